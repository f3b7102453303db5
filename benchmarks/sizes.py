"""A job at every size, from 100 edges to 20 million, beside each peer that is installed."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import families, shapes
from benchmarks.datasets import Unavailable
from benchmarks.matchers import Assigners, Matchers
from benchmarks.partitioners import Partitioners
from benchmarks.report import Row
from benchmarks.rivals import Outcome, Rivals, warm_up

EDGES = (100, 500, 3000, 20_000, 100_000, 500_000, 3_000_000, 20_000_000)
# Each gives about so many edges. The social one ends near the standard graph.
SHAPES: dict[str, Callable[[int], families.Rows]] = {
    "social": lambda edges: shapes.social(edges // 12 + 30, int(1.28 * edges) + 60),
    "mesh": lambda edges: families.delaunay(edges // 3 + 4),
    "communities": lambda edges: families.communities(edges // 7 + 50),
}
_PARTS = 8


class Entrants(NamedTuple):
    edges: int
    tools: dict[str, Callable[[], Outcome]]


def _communities(shape: str, edges: int, _: float, folder: Path) -> Entrants:
    rivals = Rivals(SHAPES[shape](edges))
    tools: dict[str, Callable[[], Outcome]] = {
        "fastgraph, fast": partial(rivals.communities, "fast"),
        "fastgraph": partial(rivals.communities, "default"),
        "Leiden, 10 iterations": rivals.leiden,
        "PLM": partial(rivals.plm, refine=False),
        "PLM with refinement": partial(rivals.plm, refine=True),
        "GVE-Leiden": partial(rivals.gve_leiden, folder),
    }
    return Entrants(rivals.graph.edges, tools)


def _partition(shape: str, edges: int, _: float, folder: Path) -> Entrants:
    rivals = Partitioners(SHAPES[shape](edges), folder)
    tools: dict[str, Callable[[], Outcome]] = {
        "fastgraph, fast": partial(rivals.ours, _PARTS, effort="fast"),
        "fastgraph": partial(rivals.ours, _PARTS),
        "METIS": partial(rivals.metis, _PARTS),
        "KaMinPar": partial(rivals.kaminpar, _PARTS),
        "Mt-KaHyPar": partial(rivals.mtkahypar, _PARTS),
    }
    return Entrants(rivals.graph.edges, tools)


def _matching(shape: str, edges: int, timeout: float, folder: Path) -> Entrants:
    rivals = Matchers(SHAPES[shape](edges), folder)
    lemon = partial(rivals.lemon, timeout)
    return Entrants(rivals.graph.edges, {"fastgraph": rivals.ours, "LEMON": lemon})


def _assignment(_: str, edges: int, __: float, ___: Path) -> Entrants:
    """A square table of random fractions, whatever the shape."""
    side = math.isqrt(edges)
    rivals = Assigners(np.random.default_rng(0).random((side, side)))
    return Entrants(side**2, {"fastgraph": rivals.ours, "SciPy": rivals.scipy})


JOBS = {
    "communities": _communities,
    "partition": _partition,
    "matching": _matching,
    "assignment": _assignment,
}


def sweep(job: str, shape: str, most_edges: int, timeout: float, folder: Path) -> Iterator[Row]:
    """A tool is left out once its last time, scaled to the next size, is past the timeout."""
    seconds_an_edge: dict[str, float] = {}
    warm_up()
    for size in (count for count in EDGES if count <= most_edges):
        edges, tools = JOBS[job](shape, size, timeout, folder)
        for tool, solve in tools.items():
            row: Row = {"edges": edges, "tool": tool}
            if seconds_an_edge.get(tool, 0) * size > timeout:
                yield row | {"status": "would time out"}
                continue
            try:
                outcome = solve()
            except (ImportError, Unavailable):
                yield row | {"status": "missing"}
            except RuntimeError as problem:
                yield row | {"status": str(problem)}
            else:
                seconds_an_edge[tool] = outcome.seconds / size
                yield row | {"score": outcome.score, "ms": 1000 * outcome.seconds, "status": "ok"}
