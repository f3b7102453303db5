"""`fastgraph compare`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import fastgraph
from fastgraph.cli.options import Printing
from fastgraph.cli.running import Command

_SCORES = {
    "adjusted_rand": "Adjusted Rand",
    "nmi": "NMI",
    "pair_precision": "Pair precision",
    "pair_recall": "Pair recall",
    "pair_f1": "Pair F1",
}


def compare(
    a: Annotated[Path, Argument(metavar="A", readable=False, help="A clustering or a partition.")],
    b: Annotated[Path, Argument(metavar="B", readable=False, help="Another, taken as the truth.")],
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="Such as cp1252.  [default: UTF-8, or as marked]")
    ] = None,
    *,
    printing: Printing,
) -> None:
    """Score one clustering or partition against another."""
    command = Command(printing, [a, b])
    with command.working():
        result = fastgraph.compare(a, b, encoding=encoding)
    facts = asdict(result) | {"input": [str(a), str(b)], "options": {"encoding": encoding}}
    counts = (
        f"{result.vertices:,} in both, {result.only_in_a:,} only in A, "
        f"{result.only_in_b:,} only in B"
    )
    rows = [("Vertices", counts), *((title, f"{facts[key]:.6f}") for key, title in _SCORES.items())]
    command.report(facts, rows)
