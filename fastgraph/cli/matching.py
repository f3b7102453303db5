"""`fastgraph match`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import fastgraph
from fastgraph.cli.options import GraphPath, Input, Printing, Solving, choice, file_option
from fastgraph.cli.running import Summary, run_solver
from fastgraph.formatting import amount, counted

if TYPE_CHECKING:
    from fastgraph.api.matching import Matching


def match(
    graph: GraphPath,
    maximal: Annotated[bool, Option("--maximal", help="Stop after the edge bids.")] = False,
    bids: Annotated[
        str,
        choice("--bids", "degree|uniform", "Favour low degrees, or bid at random as published."),
    ] = "degree",
    certificate: Annotated[
        Path | None, file_option(help="Write the Tutte-Berge set that proves the upper bound.")
    ] = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Cap the solving time.")
    ] = None,
    *,
    solving: Solving,
    printing: Printing,
    reading: Input,
) -> None:
    """A proven maximum matching: edge bids, then augmenting paths."""

    def solve() -> "Matching":
        return fastgraph.match(
            graph,
            maximal=maximal,
            bids=bids,
            time_limit=time_limit,
            seed=solving.seed,
            **reading,
        )

    run_solver([graph], "matching", solving, printing, solve, _summary, certificate=certificate)


def _summary(result: "Matching") -> Summary:
    rows = [
        (
            "Matching",
            f"{counted(result.size, 'edge')}, after {counted(result.rounds, 'round')} of bids",
        )
    ]
    if result.weight is not None:
        rows.append(("Weight", amount(result.weight)))
    if result.maximum:
        guarantee = "proven maximum"
    elif not result.maximal:
        guarantee = "valid, but stopped before it was maximal"
    elif result.weight is not None:
        guarantee = "maximal and greedy by weight, so at least half of the best weight"
    else:
        guarantee = "maximal: no edge can be added, but a larger matching may exist"
    return [*rows, ("Upper bound", counted(result.upper_bound, "edge")), ("Guarantee", guarantee)]
