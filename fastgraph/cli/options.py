"""The arguments and options that commands share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Exit, Option

from fastgraph.checks import SOLUTION_KINDS
from fastgraph.io.options import DECLARATIONS, ReadOptions


def choice(name: str, words: str, help: str) -> Any:
    """An option that takes one of some words, given as `a|b|c`."""

    def check(value: str | None) -> str | None:
        if value is not None and value not in words.split("|"):
            raise BadParameter(f"{value!r} is not one of {words.replace('|', ', ')}.")
        return value

    return Option(name, metavar=words, help=help, callback=check)


def file_option(*names: str, help: str) -> Any:
    return Option(*names, metavar="FILE", help=help, readable=False)


def _check_kind(kind: str) -> str:
    if kind not in SOLUTION_KINDS:
        raise BadParameter(f"{kind!r} is not one of {', '.join(SOLUTION_KINDS)}.")
    return kind


GraphPath = Annotated[
    Path,
    Argument(
        metavar="GRAPH",
        readable=False,
        help="A file, an archive, a folder of shards, or - for standard input.",
    ),
]
Kind = Annotated[
    str,
    Argument(
        metavar="KIND",
        help="clustering, matching, partition or semiclusters.",
        callback=_check_kind,
    ),
]
SolutionPath = Annotated[
    Path, Argument(metavar="SOLUTION", readable=False, help="Anyone's file, or Spark's folder.")
]
Effort = Annotated[str, choice("--effort", "default|fast|best", "How much work to do.")]
TimeLimit = Annotated[
    float | None,
    Option(metavar="SECONDS", help="Cap the solving time. Only --effort best uses all of it."),
]
Describe = Annotated[
    Path | None, file_option(help="Write the size, weights and best-connected members of each.")
]
Trace = Annotated[Path | None, file_option(help="Write a row a round, as CSV.")]
Plot = Annotated[Path | None, file_option(help="Draw the trace, as .png, .svg or .pdf.")]
Parts = Annotated[int, Option("--parts", "-k", metavar="K", help="The number of parts.")]
MinSize = Annotated[
    int | None,
    Option(metavar="N", help="The fewest members in a group.  [default: 2, or 1 under pregel]"),
]
GroupScore = Annotated[
    str, choice("--score", "density|cohesion", "density favours tight groups, cohesion whole ones.")
]
MaxSize = Annotated[int, Option(metavar="N", help="The most members in a group.")]
BoundaryFactor = Annotated[
    float,
    Option(metavar="F", help="How much the weight across a group's boundary counts against it."),
]
MostEdges = Annotated[
    bool, Option("--most-edges", help="With --weighted: the heaviest of the largest matchings.")
]
Minimize = Annotated[
    bool, Option("--minimize", help="With --weighted: the lightest of the largest matchings.")
]
Capacity = Annotated[
    str | None,
    Option(metavar="L,R", help="With --bipartite: the most partners of a left and a right vertex."),
]
CapacityFile = Annotated[
    Path | None, file_option(help="With --bipartite: rows of vertex,capacity.")
]
Fixed = Annotated[
    Path | None, file_option(help="Rows of vertex,part, for vertices that are pinned.")
]
Rules = Annotated[str, choice("--rules", "connected|pregel", "pregel is the published form.")]


@dataclass
class Judging:
    """The options that say what a good clustering is, named as the library's keywords."""

    objective: Annotated[
        str, choice("--objective", "disagreements|modularity", "modularity finds communities.")
    ] = "disagreements"
    resolution: Annotated[
        float, Option(metavar="X", help="For modularity. More gives smaller communities.")
    ] = 1.0
    missing_cost: Annotated[
        float | None,
        Option(
            metavar="X",
            help="The cost of two vertices in one cluster with no edge. Less gives larger "
            "clusters.  [default: 1, or 0.1 with --probabilities]",
        ),
    ] = None
    probabilities: Annotated[
        bool, Option("--probabilities", help="Read the weights as match probabilities.")
    ] = False
    threshold: Annotated[
        float, Option(metavar="P", help="The probability that counts neither way.")
    ] = 0.5


@dataclass
class Linking:
    """What a clustering must meet, besides its sizes, named as the library's keywords."""

    clusters: Annotated[int | None, Option(metavar="K", help="Exactly this many clusters.")] = None
    must_link: Annotated[Path | None, file_option(help="Pairs that are always in one cluster.")] = (
        None
    )
    cannot_link: Annotated[
        Path | None, file_option(help="Pairs that are never in one cluster.")
    ] = None
    one_per_source: Annotated[
        bool, Option("--one-per-source", help="No cluster has two records of one table.")
    ] = False
    sources: Annotated[
        Path | None, file_option(help="Rows of vertex,source. It implies --one-per-source.")
    ] = None

    @property
    def files(self) -> list[Path | None]:
        return [self.must_link, self.cannot_link, self.sources]


@dataclass
class Balancing:
    """The options that say what a partition must meet, named as the library's keywords."""

    imbalance: Annotated[
        float, Option(metavar="X", help="How much heavier than its share a part may be.")
    ] = 0.03
    vertex_weights: Annotated[
        Path | None, file_option(help="Rows of vertex,weight[,weight...]. Each column is balanced.")
    ] = None
    balance: Annotated[
        str, choice("--balance", "vertices|edges|both", "edges is the sum of degrees.")
    ] = "vertices"
    part_sizes: Annotated[
        str | None, Option(metavar="A,B,...", help="Each part's share.  [default: equal]")
    ] = None
    even: Annotated[bool, Option("--even", help="Bound the parts from below too.")] = False
    connected: Annotated[bool, Option("--connected", help="Each part is one piece.")] = False


@dataclass
class Solving:
    """The options of every solver."""

    output: Annotated[
        Path | None,
        file_option(
            "--output",
            "-o",
            help="Where to write. Its suffix gives the format, and - is standard output.  "
            "[default: CSV, named after GRAPH]",
        ),
    ] = None
    output_header: Annotated[
        bool, Option("--output-header", help="Name the columns in the first row of text.")
    ] = False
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


class Input(dict[str, Any]):
    """The options of every command that reads a graph, as the library's keywords."""


def _parameters_of(group: type) -> list[inspect.Parameter]:
    if group is Input:
        return [_reading_parameter(name) for name in DECLARATIONS]
    own = inspect.signature(group).parameters.values()
    return [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in own]


def _reading_parameter(name: str) -> inspect.Parameter:
    _, help, shown, typed_as = DECLARATIONS[name]
    if "|" in shown:
        option, default = choice(f"--{name}", shown, help), getattr(ReadOptions, name)
    elif typed_as is bool:
        option, default = Option(shown, help=help), None
    else:
        option, default = Option(f"--{name}", metavar=shown, help=help), None
    annotation: Any = Annotated[typed_as | None, option]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of a command's option groups, and hand the command the groups."""
    own = inspect.signature(command).parameters
    groups = {
        name: _parameters_of(each.annotation)
        for name, each in own.items()
        if each.annotation in (Balancing, Judging, Linking, Solving, Printing, Input)
    }
    shown = [each for name, each in own.items() if name not in groups]
    shown += [each for members in groups.values() for each in members]

    @wraps(command)
    def gather(**given: Any) -> None:
        for name, members in groups.items():
            values = {each.name: given.pop(each.name) for each in members}
            given[name] = own[name].annotation(**values)
        try:
            command(**given)
        except BrokenPipeError:
            # As the signal would have ended it. Typer's own choice is 1, which here means
            # "invalid".
            raise Exit(141) from None
        except KeyboardInterrupt:
            raise Exit(130) from None
        except EOFError as error:
            # Typer would take it for an answer to a prompt, and exit 1.
            raise OSError(str(error)) from error

    gather.__signature__ = inspect.Signature(shown)  # type: ignore[attr-defined]
    gather.__annotations__ = {each.name: each.annotation for each in shown}
    return gather
