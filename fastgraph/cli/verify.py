"""`fastgraph verify`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from fastgraph.checks import check_count, check_number
from fastgraph.cli.display import say_error
from fastgraph.cli.options import (
    BoundaryFactor,
    GraphPath,
    Imbalance,
    Input,
    MaxSize,
    MissingCost,
    Printing,
    Rules,
    file_option,
)
from fastgraph.cli.running import Command, graph_row
from fastgraph.formatting import amount, listed

_KINDS = ("clustering", "matching", "partition", "semiclusters")


def verify(
    kind: Annotated[
        str, Argument(metavar="KIND", help="clustering, matching, partition or semiclusters.")
    ],
    graph: GraphPath,
    solution: Annotated[
        Path, Argument(metavar="SOLUTION", readable=False, help="Anyone's file, or Spark's folder.")
    ],
    missing_cost: MissingCost = 1.0,
    certificate: Annotated[
        Path | None, file_option(help="A Tutte-Berge set, to prove a matching maximum.")
    ] = None,
    parts: Annotated[
        int | None,
        Option("--parts", "-k", metavar="K", help="The number of parts.  [default: as found]"),
    ] = None,
    imbalance: Imbalance = 0.03,
    boundary_factor: BoundaryFactor = 0.5,
    max_size: MaxSize = 10,
    rules: Rules = "connected",
    *,
    printing: Printing,
    reading: Input,
) -> None:
    """Check and score anyone's solution. Exit 1 if it is invalid."""
    if kind not in _KINDS:
        raise BadParameter(f"{kind!r} is not one of {', '.join(_KINDS)}.", param_hint="KIND")
    if certificate and kind != "matching":
        raise BadParameter("only a matching has one.", param_hint="--certificate")
    settings: dict[str, tuple[Any, ...]] = {
        "clustering": (check_number("missing-cost", missing_cost),),
        "matching": (certificate, bool(reading["weighted"])),
        "partition": (
            parts if parts is None else check_count("parts", parts, 1),
            check_number("imbalance", imbalance),
        ),
        "semiclusters": (
            check_number("boundary-factor", boundary_factor),
            check_count("max-size", max_size, 1),
            rules == "pregel",
        ),
    }
    command, problem = Command(printing, [graph, solution, certificate]), None
    with command.working():
        from fastgraph.api.reading import load
        from fastgraph.api.verifying import Verifier
        from fastgraph.io.formats.solutions import InvalidSolution

        job = load(
            graph,
            "on request" if kind in ("clustering", "matching") else "non-negative",
            reading,
        )
        verifier = Verifier(job, solution, reading["encoding"])
        command.monitor.phase("Checking")
        try:
            getattr(verifier, kind)(*settings[kind])
        except InvalidSolution as fault:
            problem = str(fault)
    if problem and printing.quiet and not printing.json:
        say_error(problem)
    facts = job.facts("verify", solved=False) | {"valid": problem is None, "problem": problem}
    rows = [
        graph_row(job.graph.vertices, job.graph.edges),
        ("Valid", f"no: {problem}" if problem else "yes"),
    ]
    rows += [
        (key.replace("_", " ").capitalize(), _spell(key, value))
        for key, value in verifier.scores.items()
    ]
    command.report(facts | verifier.scores, rows, exit_code=int(problem is not None))


def _spell(key: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "not proven" if key == "maximum" else "no"
    return listed([str(each) for each in value]) if isinstance(value, list) else amount(value)
