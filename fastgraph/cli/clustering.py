"""`fastgraph cluster`, `pivot` and `refine`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import fastgraph
from fastgraph.checks import LEAF_SIZE
from fastgraph.cli.options import (
    Describe,
    Effort,
    GraphPath,
    Input,
    Judging,
    Linking,
    Plot,
    Printing,
    Solving,
    TimeLimit,
    Trace,
    choice,
    file_option,
)
from fastgraph.cli.running import Summary, run_solver
from fastgraph.formatting import amount

if TYPE_CHECKING:
    from fastgraph.api.clustering.result import Clustering

# Clusters of a smaller mean size than this are seldom what was hoped for.
_TINY = 4


def cluster(
    graph: GraphPath,
    effort: Effort = "default",
    time_limit: TimeLimit = None,
    bound: Annotated[
        bool, Option("--bound", help="Also compute a lower bound on the cost.")
    ] = False,
    start: Annotated[Path | None, file_option(help="An earlier clustering to update.")] = None,
    move_cost: Annotated[
        float | None,
        Option(
            metavar="X",
            help="What a vertex must gain to change its label.  [default: by the graph]",
        ),
    ] = None,
    min_size: Annotated[
        int | None, Option(metavar="N", help="The fewest members of a cluster.")
    ] = None,
    max_size: Annotated[
        int | None, Option(metavar="N", help="The most members of a cluster.")
    ] = None,
    hierarchy: Annotated[Path | None, file_option(help="Also write nested clusters.")] = None,
    leaf_size: Annotated[
        int, Option(metavar="N", help="With --hierarchy: a larger cluster is clustered again.")
    ] = LEAF_SIZE,
    trace: Trace = None,
    plot: Plot = None,
    describe: Describe = None,
    *,
    judging: Judging,
    linking: Linking,
    solving: Solving,
    printing: Printing,
    reading: Input,
) -> None:
    """Correlation clustering, communities or linked records, by a multilevel search."""

    def solve() -> "Clustering":
        return fastgraph.cluster(
            graph,
            effort=effort,
            time_limit=time_limit,
            bound=bound,
            start=start,
            move_cost=move_cost,
            min_size=min_size,
            max_size=max_size,
            hierarchy=hierarchy is not None,
            leaf_size=leaf_size,
            **vars(linking),
            seed=solving.seed,
            **vars(judging),
            **reading,
        )

    run_solver(
        [graph, start, *linking.files],
        "clustering",
        solving,
        printing,
        reading,
        solve,
        _summary,
        description=describe,
        hierarchy=hierarchy,
        trace=trace,
        plot=plot,
    )


def pivot(
    graph: GraphPath,
    order: Annotated[
        str, choice("--order", "hash|random", "A seeded hash, or a seeded permutation.")
    ] = "hash",
    describe: Describe = None,
    *,
    solving: Solving,
    printing: Printing,
    reading: Input,
) -> None:
    """Correlation clustering by PIVOT alone."""

    def solve() -> "Clustering":
        return fastgraph.pivot(graph, order=order, seed=solving.seed, **reading)

    run_solver([graph], "pivot", solving, printing, reading, solve, _summary, description=describe)


def refine(
    graph: GraphPath,
    clustering: Annotated[
        Path, Argument(metavar="CLUSTERING", readable=False, help="The clustering to start from.")
    ],
    iterations: Annotated[
        int | None, Option(metavar="N", help="The most sweeps.  [default: until no move helps]")
    ] = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Cap the solving time.")
    ] = None,
    trace: Trace = None,
    plot: Plot = None,
    describe: Describe = None,
    *,
    judging: Judging,
    solving: Solving,
    printing: Printing,
    reading: Input,
) -> None:
    """Improve a clustering by local search, never making it worse."""

    def solve() -> "Clustering":
        return fastgraph.refine(
            graph,
            clustering,
            iterations=iterations,
            time_limit=time_limit,
            seed=solving.seed,
            **vars(judging),
            **reading,
        )

    run_solver(
        [graph, clustering],
        "refined",
        solving,
        printing,
        reading,
        solve,
        _summary,
        description=describe,
        trace=trace,
        plot=plot,
    )


def _summary(result: "Clustering") -> Summary:
    import numpy as np

    cost, bound = result.disagreements, result.lower_bound
    name, spell = (
        ("Disagreements", amount) if result.modularity is None else ("Modularity", "{:.6f}".format)
    )
    before = f" (from {spell(result.trace[0][1])})" if result.command == "refine" else ""
    rows = [
        (name, spell(cost if result.modularity is None else result.modularity) + before),
        ("All alone", spell(result._score_alone())),
    ]
    if bound is not None:
        gap = f", so within {cost / bound - 1:.2%} of optimal" if bound else ""
        rows.append(
            ("Lower bound", amount(bound) + (", so this is optimal" if cost <= bound else gap))
        )
    rows.append(("Clusters", f"{result.clusters:,}"))
    for title, value in (
        ("Resolution", result.resolution),
        ("Missing cost", result.missing_cost),
        ("Moved", result.moved),
        ("Levels", result.levels),
    ):
        if value is not None:
            rows.append((title, amount(value)))
    if result.clusters:
        sizes = np.unique(result.labels, return_counts=True)[1]
        alone = np.count_nonzero(sizes == 1)
        rows.append(
            (
                "Cluster sizes",
                f"largest {sizes.max():,}, mean {sizes.mean():.1f}, singletons {alone:,}",
            )
        )
        criterion = result._criterion
        is_plain = (
            criterion.missing_cost > 0
            and result.missing_cost is None
            and criterion.resolution is criterion.threshold is None
        )
        if result.command == "cluster" and is_plain and result.edges and sizes.mean() < _TINY:
            rows.append(("Larger clusters", "lower --missing-cost, or use --objective modularity"))
    return rows
