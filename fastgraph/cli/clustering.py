"""`fastgraph cluster`, `pivot` and `refine`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import fastgraph
from fastgraph.cli.options import (
    Effort,
    GraphPath,
    Input,
    MissingCost,
    Plot,
    Printing,
    Solving,
    TimeLimit,
    Trace,
    choice,
)
from fastgraph.cli.running import Summary, run_solver
from fastgraph.formatting import amount

if TYPE_CHECKING:
    from fastgraph.api.clustering import Clustering


def cluster(
    graph: GraphPath,
    effort: Effort = "default",
    time_limit: TimeLimit = None,
    missing_cost: MissingCost = 1.0,
    bound: Annotated[
        bool, Option("--bound", help="Also compute a lower bound on the cost.")
    ] = False,
    trace: Trace = None,
    plot: Plot = None,
    *,
    solving: Solving,
    printing: Printing,
    reading: Input,
) -> None:
    """Correlation clustering: PIVOT, then annealed local search."""

    def solve() -> "Clustering":
        return fastgraph.cluster(
            graph,
            effort=effort,
            time_limit=time_limit,
            missing_cost=missing_cost,
            bound=bound,
            seed=solving.seed,
            **reading,
        )

    run_solver([graph], "clustering", solving, printing, solve, _summary, trace=trace, plot=plot)


def pivot(
    graph: GraphPath,
    order: Annotated[
        str, choice("--order", "hash|random", "A seeded hash, or a seeded permutation.")
    ] = "hash",
    *,
    solving: Solving,
    printing: Printing,
    reading: Input,
) -> None:
    """Correlation clustering by PIVOT alone."""

    def solve() -> "Clustering":
        return fastgraph.pivot(graph, order=order, seed=solving.seed, **reading)

    run_solver([graph], "pivot", solving, printing, solve, _summary)


def refine(
    graph: GraphPath,
    clustering: Annotated[
        Path, Argument(metavar="CLUSTERING", readable=False, help="The clustering to start from.")
    ],
    iterations: Annotated[
        int | None, Option(metavar="N", help="The most sweeps.  [default: until no move helps]")
    ] = None,
    missing_cost: MissingCost = 1.0,
    trace: Trace = None,
    plot: Plot = None,
    *,
    solving: Solving,
    printing: Printing,
    reading: Input,
) -> None:
    """Improve a clustering by local search, never raising its cost."""

    def solve() -> "Clustering":
        return fastgraph.refine(
            graph,
            clustering,
            iterations=iterations,
            missing_cost=missing_cost,
            seed=solving.seed,
            **reading,
        )

    run_solver(
        [graph, clustering], "refined", solving, printing, solve, _summary, trace=trace, plot=plot
    )


def _summary(result: "Clustering") -> Summary:
    import numpy as np

    cost, bound = result.disagreements, result.lower_bound
    before = f" (from {amount(result.trace[0][1])})" if result.command == "refine" else ""
    rows = [("Disagreements", amount(cost) + before)]
    if bound is not None:
        gap = f", so within {cost / bound - 1:.2%} of optimal" if bound else ""
        rows.append(
            ("Lower bound", amount(bound) + (", so this is optimal" if cost <= bound else gap))
        )
    rows.append(("Clusters", f"{result.clusters:,}"))
    if result.clusters:
        sizes = np.bincount(result.labels)
        alone = np.count_nonzero(sizes == 1)
        rows.append(
            (
                "Cluster sizes",
                f"largest {sizes.max():,}, mean {sizes.mean():.1f}, singletons {alone:,}",
            )
        )
    return rows
