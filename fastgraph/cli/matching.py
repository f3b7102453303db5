"""`fastgraph match`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import fastgraph
from fastgraph.cli.options import (
    Capacity,
    CapacityFile,
    GraphPath,
    Input,
    Minimize,
    MostEdges,
    Printing,
    Solving,
    choice,
    file_option,
)
from fastgraph.cli.running import Summary, run_solver
from fastgraph.errors import OptionError
from fastgraph.formatting import amount, counted
from fastgraph.io.options import asks_for_weights

if TYPE_CHECKING:
    from fastgraph.api.matching import Matching


def match(
    graph: GraphPath,
    maximal: Annotated[bool, Option("--maximal", help="Stop after the edge bids.")] = False,
    most_edges: MostEdges = False,
    minimize: Minimize = False,
    capacity: Capacity = None,
    capacities: CapacityFile = None,
    bids: Annotated[
        str,
        choice("--bids", "degree|uniform", "Favour low degrees, or bid at random as published."),
    ] = "degree",
    certificate: Annotated[
        Path | None, file_option(help="Write the Tutte-Berge set that proves the upper bound.")
    ] = None,
    duals: Annotated[
        Path | None, file_option(help="With --weighted: write the duals that prove the weight.")
    ] = None,
    unmatched: Annotated[
        Path | None, file_option(help="Write the vertices that have no partner.")
    ] = None,
    output_weights: Annotated[
        bool, Option("--output-weights", help="Write each pair's weight beside it.")
    ] = False,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Cap the solving time.")
    ] = None,
    *,
    solving: Solving,
    printing: Printing,
    reading: Input,
) -> None:
    """A proven maximum matching: the most edges or, with --weighted, the greatest weight."""
    if duals and not (asks_for_weights(reading) or capacity or capacities):
        raise OptionError("--duals proves a weight; add --weighted, or use --certificate")

    def solve() -> "Matching":
        return fastgraph.match(
            graph,
            maximal=maximal,
            most_edges=most_edges,
            minimize=minimize,
            capacity=capacity,
            capacities=capacities,
            bids=bids,
            time_limit=time_limit,
            seed=solving.seed,
            **reading,
        )

    run_solver(
        [graph, capacities],
        "matching",
        solving,
        printing,
        reading,
        solve,
        _summary,
        {"weights": output_weights},
        unmatched=unmatched,
        certificate=certificate,
        duals=duals,
    )


_PROVEN = {
    "heaviest": "proven maximum: no matching weighs more",
    "most-edges": "proven: no matching has more edges, and none with as many weighs more",
    "minimize": "proven: no matching has more edges, and none with as many weighs less",
}


def _summary(result: "Matching") -> Summary:
    bids = f", after {counted(result.rounds, 'round')} of bids" if result.rounds else ""
    rows = [("Matching", counted(result.size, "edge") + bids)]
    if result.weight is not None and result.weight_bound is not None:
        rows += [("Weight", amount(result.weight)), ("Weight bound", amount(result.weight_bound))]
    edges = counted(result.upper_bound, "edge")
    return [*rows, ("Upper bound", edges), ("Guarantee", _guarantee(result))]


def _guarantee(result: "Matching") -> str:
    objective = result._proof.objective if result._proof and result.weight is not None else None
    if result.maximum:
        return _PROVEN[objective] if objective else "proven maximum"
    if not result.maximal:
        return "valid, but stopped before it was maximal"
    if objective == "heaviest":
        return "no lighter than greedy, so at least half of the best; none outweighs the bound"
    if objective:
        return "maximal, but stopped before it was proven; none as large is beyond the bound"
    return "maximal: no edge can be added, but a larger matching may exist"
