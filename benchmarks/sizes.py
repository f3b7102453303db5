"""Communities at every size, from 100 edges to 20 million, beside each peer that is installed."""

from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks import families, shapes
from benchmarks.datasets import Unavailable
from benchmarks.report import Row
from benchmarks.rivals import Outcome, Rivals, warm_up

EDGES = (100, 500, 3000, 20_000, 100_000, 500_000, 3_000_000, 20_000_000)
# Each gives about so many edges. The social one ends near the standard graph.
SHAPES: dict[str, Callable[[int], families.Rows]] = {
    "social": lambda edges: shapes.social(edges // 12 + 30, int(1.28 * edges) + 60),
    "mesh": lambda edges: families.delaunay(edges // 3 + 4),
    "communities": lambda edges: families.communities(edges // 7 + 50),
}


def sweep(shape: str, most_edges: int, timeout: float, folder: Path) -> Iterator[Row]:
    """A tool is left out once its last time, scaled to the next size, is past the timeout."""
    tools: dict[str, Callable[[Rivals], Outcome]] = {
        "fastgraph, fast": lambda rivals: rivals.communities("fast"),
        "fastgraph": lambda rivals: rivals.communities("default"),
        "Leiden, 10 iterations": Rivals.leiden,
        "PLM": lambda rivals: rivals.plm(refine=False),
        "PLM with refinement": lambda rivals: rivals.plm(refine=True),
        "GVE-Leiden": lambda rivals: rivals.gve_leiden(folder),
    }
    seconds_an_edge = dict.fromkeys(tools, 0.0)
    warm_up()
    for edges in (count for count in EDGES if count <= most_edges):
        rivals = Rivals(SHAPES[shape](edges))
        for tool, solve in tools.items():
            row: Row = {"edges": rivals.graph.edges, "tool": tool}
            if seconds_an_edge[tool] * edges > timeout:
                yield row | {"status": "would time out"}
                continue
            try:
                outcome = solve(rivals)
            except (ImportError, Unavailable):
                yield row | {"status": "missing"}
                continue
            seconds_an_edge[tool] = outcome.seconds / edges
            yield row | {"score": outcome.score, "ms": 1000 * outcome.seconds, "status": "ok"}
