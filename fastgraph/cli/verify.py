"""`fastgraph verify`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import fastgraph
from fastgraph.cli.display import say_error
from fastgraph.cli.options import (
    Balancing,
    BoundaryFactor,
    Capacity,
    CapacityFile,
    Fixed,
    GraphPath,
    GroupScore,
    Input,
    Judging,
    Kind,
    Linking,
    Minimize,
    MostEdges,
    Printing,
    Rules,
    SolutionPath,
    file_option,
)
from fastgraph.cli.running import Command, graph_row
from fastgraph.formatting import amount, listed


def verify(
    kind: Kind,
    graph: GraphPath,
    solution: SolutionPath,
    certificate: Annotated[
        Path | None, file_option(help="A Tutte-Berge set, to prove a matching maximum.")
    ] = None,
    duals: Annotated[
        Path | None, file_option(help="With --weighted: duals that must prove a matching the best.")
    ] = None,
    most_edges: MostEdges = False,
    minimize: Minimize = False,
    capacity: Capacity = None,
    capacities: CapacityFile = None,
    fixed: Fixed = None,
    parts: Annotated[
        int | None,
        Option("--parts", "-k", metavar="K", help="The number of parts.  [default: as found]"),
    ] = None,
    boundary_factor: BoundaryFactor = 0.5,
    score: GroupScore = "density",
    log_weights: Annotated[
        bool, Option("--log-weights", help="Score semiclusters by log(1 + weight).")
    ] = False,
    min_size: Annotated[
        int | None,
        Option(
            metavar="N",
            help="The fewest members.  [default: for semiclusters, 2 or under pregel 1]",
        ),
    ] = None,
    max_size: Annotated[
        int | None, Option(metavar="N", help="The most members.  [default: for semiclusters, 10]")
    ] = None,
    start: Annotated[
        Path | None, file_option(help="An earlier answer, to count the moves from.")
    ] = None,
    rules: Rules = "connected",
    *,
    judging: Judging,
    linking: Linking,
    balancing: Balancing,
    printing: Printing,
    reading: Input,
) -> None:
    """Check and score anyone's solution. Exit 1 if it is invalid."""
    command = Command(
        printing,
        [
            graph,
            solution,
            certificate,
            duals,
            balancing.vertex_weights,
            start,
            fixed,
            capacities,
            *linking.files,
        ],
        (),
        reading,
    )
    with command.working():
        result = fastgraph.verify(
            kind,
            graph,
            solution,
            certificate=certificate,
            duals=duals,
            most_edges=most_edges,
            minimize=minimize,
            capacity=capacity,
            capacities=capacities,
            fixed=fixed,
            parts=parts,
            boundary_factor=boundary_factor,
            score=score,
            log_weights=log_weights,
            min_size=min_size,
            max_size=max_size,
            rules=rules,
            **vars(judging),
            start=start,
            **vars(linking),
            **vars(balancing),
            **reading,
        )
    if result.problem and printing.quiet and not printing.json:
        say_error(result.problem)
    rows = [
        graph_row(result.vertices, result.edges),
        ("Valid", "yes" if result.valid else f"no: {result.problem}"),
        *(
            (key.replace("_", " ").capitalize(), _spell(key, value))
            for key, value in result._scores().items()
        ),
    ]
    command.report(result._json(), rows, exit_code=int(not result.valid))


def _spell(key: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "not proven" if key == "maximum" else "no"
    return listed([str(each) for each in value]) if isinstance(value, list) else amount(value)
