"""`fastgraph semicluster`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import fastgraph
from fastgraph.cli.options import (
    BoundaryFactor,
    Describe,
    GraphPath,
    GroupScore,
    Input,
    MaxSize,
    MinSize,
    Printing,
    Rules,
    Solving,
    file_option,
)
from fastgraph.cli.running import Summary, run_solver
from fastgraph.formatting import counted, listed

if TYPE_CHECKING:
    from fastgraph.api.semiclustering import SemiClustering

_GROUPS_SHOWN = 5


def semicluster(
    graph: GraphPath,
    score: GroupScore = "density",
    min_size: MinSize = None,
    max_size: MaxSize = 10,
    per_vertex: Annotated[int, Option(metavar="N", help="The groups that each vertex keeps.")] = 3,
    max_clusters: Annotated[
        int | None, Option(metavar="N", help="Keep only the best.  [default: all]")
    ] = None,
    boundary_factor: BoundaryFactor = 0.5,
    max_overlap: Annotated[
        float,
        Option(
            metavar="X", help="Drop a group that shares more than this share with a better one."
        ),
    ] = 0.5,
    supersteps: Annotated[
        int, Option(metavar="N", help="The most supersteps after the first.")
    ] = 30,
    rules: Rules = "connected",
    log_weights: Annotated[
        bool, Option("--log-weights", help="Use log(1 + weight), as suits amounts of money.")
    ] = False,
    memberships: Annotated[Path | None, file_option(help="Write each vertex's own list.")] = None,
    describe: Describe = None,
    *,
    solving: Solving,
    printing: Printing,
    reading: Input,
) -> None:
    """Small overlapping groups whose members deal mostly with each other."""

    def solve() -> "SemiClustering":
        return fastgraph.semicluster(
            graph,
            score=score,
            min_size=min_size,
            max_size=max_size,
            per_vertex=per_vertex,
            max_clusters=max_clusters,
            boundary_factor=boundary_factor,
            max_overlap=max_overlap,
            supersteps=supersteps,
            rules=rules,
            log_weights=log_weights,
            seed=solving.seed,
            **reading,
        )

    run_solver(
        [graph],
        "semiclusters",
        solving,
        printing,
        reading,
        solve,
        _summary,
        memberships=memberships,
        description=describe,
    )


def _summary(result: "SemiClustering") -> Summary:
    rows = [
        (
            "Groups",
            f"{result.clusters:,}, covering {counted(result.covered, 'vertex', 'vertices')}",
        ),
        (
            "Supersteps",
            f"{result.supersteps} ({'converged' if result.converged else 'not converged'})",
        ),
    ]
    for group in range(min(result.clusters, _GROUPS_SHOWN)):
        members = result.members[result.offsets[group] : result.offsets[group + 1]]
        names = [result._job.graph._ids.name(member)[:40] for member in members.tolist()]
        rows.append((f"Group {group}", f"score {result.scores[group]:.4g}: {listed(names)}"))
    return rows
