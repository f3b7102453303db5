"""The arguments and options that commands share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Argument, BadParameter, Exit, Option

if TYPE_CHECKING:
    from fastgraph.api.reading import Reading


def choice(name: str, words: str, help: str) -> Any:
    """An option that takes one of some words, given as `a|b|c`."""

    def check(value: str | None) -> str | None:
        if value is not None and value not in words.split("|"):
            raise BadParameter(f"{value!r} is not one of {words.replace('|', ', ')}.")
        return value

    return Option(name, metavar=words, help=help, callback=check)


def file_option(*names: str, help: str) -> Any:
    return Option(*names, metavar="FILE", help=help, readable=False)


GraphPath = Annotated[
    Path,
    Argument(
        metavar="GRAPH",
        readable=False,
        help="A file, a folder of part-* files, or - for standard input.",
    ),
]
Effort = Annotated[str, choice("--effort", "default|fast|best", "How much work to do.")]
TimeLimit = Annotated[
    float | None,
    Option(metavar="SECONDS", help="Cap the solving time. Only --effort best uses all of it."),
]
Trace = Annotated[Path | None, file_option(help="Write a row a round, as CSV.")]
Plot = Annotated[Path | None, file_option(help="Draw the trace, as .png, .svg or .pdf.")]
MissingCost = Annotated[
    float,
    Option(
        metavar="X",
        help="The cost of two vertices in one cluster with no edge. Less gives larger clusters.",
    ),
]
Parts = Annotated[int, Option("--parts", "-k", metavar="K", help="The number of parts.")]
Imbalance = Annotated[
    float, Option(metavar="X", help="How much heavier than an even share a part may be.")
]
MaxSize = Annotated[int, Option(metavar="N", help="The most members in a group.")]
BoundaryFactor = Annotated[
    float,
    Option(metavar="F", help="How much the weight across a group's boundary counts against it."),
]
Rules = Annotated[str, choice("--rules", "connected|pregel", "pregel is the published form.")]


@dataclass
class Solving:
    """The options of every solver."""

    output: Annotated[
        Path | None,
        file_option(
            "--output",
            "-o",
            help="Where to write; - is standard output.  [default: named after GRAPH]",
        ),
    ] = None
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same bytes.")] = 0
    spreadsheet: Annotated[
        bool,
        Option("--spreadsheet", help="Add a byte-order mark and a header, and defuse formulas."),
    ] = False


@dataclass
class Printing:
    """The options of every command."""

    json: Annotated[
        bool, Option("--json", help="Print one JSON object in place of the summary.")
    ] = False
    quiet: Annotated[bool, Option("--quiet", "-q", help="Print no progress, notes or summary.")] = (
        False
    )


@dataclass
class Input:
    """The options of every command that reads a graph."""

    threads: Annotated[int | None, Option(metavar="N", help="[default: all cores]")] = None
    weighted: Annotated[
        bool | None, Option("--weighted/--unweighted", help="Use the edge weights, or drop them.")
    ] = None
    format: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="csv, metis, pace, dimacs, mtx, konect, parquet or npz.  [default: detected]",
        ),
    ] = None
    delimiter: Annotated[
        str | None, Option(metavar="CHAR", help="A character, tab or space.  [default: detected]")
    ] = None
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="Such as cp1252.  [default: UTF-8, or as marked]")
    ] = None
    header: Annotated[
        bool | None, Option("--header/--no-header", help="Whether the first row names the columns.")
    ] = None
    columns: Annotated[
        str | None, Option(metavar="SRC,DST[,WEIGHT]", help="By name, or by position from 1.")
    ] = None
    ids: Annotated[
        str, choice("--ids", "auto|number|text", "Whether 7 and 007 are one vertex or two.")
    ] = "auto"
    decimal: Annotated[
        str, choice("--decimal", "auto|point|comma", "The decimal mark in weights.")
    ] = "auto"
    duplicates: Annotated[
        str, choice("--duplicates", "max|min|sum|error", "What a repeated edge weighs.")
    ] = "max"

    def keywords(self) -> "Reading":
        return cast("Reading", vars(self))


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of a command's option groups, and hand the command the groups."""
    own = inspect.signature(command).parameters.values()
    groups = {
        each.name: each.annotation for each in own if each.annotation in (Solving, Printing, Input)
    }
    shown = [each for each in own if each.name not in groups] + [
        inspect.Parameter(
            each.name, inspect.Parameter.KEYWORD_ONLY, default=each.default, annotation=each.type
        )
        for group in groups.values()
        for each in fields(group)
    ]

    @wraps(command)
    def gather(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{each.name: given.pop(each.name) for each in fields(group)})
        try:
            command(**given)
        except BrokenPipeError:
            # As the signal would have ended it. Typer's own choice is 1, which here means
            # "invalid".
            raise Exit(141) from None
        except KeyboardInterrupt:
            raise Exit(130) from None

    gather.__signature__ = inspect.Signature(shown)  # type: ignore[attr-defined]
    gather.__annotations__ = {each.name: each.annotation for each in shown}
    return gather
