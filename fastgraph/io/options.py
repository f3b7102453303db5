"""The options that say how a graph is read: the one list that the library and the commands use."""

import codecs
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal, NamedTuple, SupportsIndex, TypedDict, get_args

from fastgraph.checks import check_choice, check_count
from fastgraph.errors import OptionError
from fastgraph.formatting import printable

Format = Literal[
    "auto", "csv", "metis", "pace", "dimacs", "mtx", "konect", "parquet", "npz", "npy", "sif",
    "adjlist", "matrix", "xlsx", "graphml", "gml", "gexf", "pajek", "arrow", "json",
]  # fmt: skip
# The first choice of each is its default.
Comments = Literal["auto", "marked", "none"]
Ids = Literal["auto", "number", "text"]
DecimalMark = Literal["auto", "point", "comma"]
Duplicates = Literal["max", "min", "sum", "error"]

FORMATS: tuple[str, ...] = get_args(Format)
# Stands for any run of spaces and tabs.
BLANKS = " "

_FORMAT_ALIASES = {
    "edgelist": "csv",
    "edges": "csv",
    "tsv": "csv",
    "txt": "csv",
    "graph": "metis",
    "gr": "pace",
    "matrixmarket": "mtx",
    "net": "pajek",
    "excel": "xlsx",
    "feather": "arrow",
    "jsonl": "json",
    "ndjson": "json",
}
_DELIMITER_NAMES = {
    "\\t": "\t",
    "tab": "\t",
    "space": BLANKS,
    "whitespace": BLANKS,
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
    "\\x01": "\x01",
}


def format_named(name: str) -> str:
    plain = str(name).lower().replace("-", "").replace("_", "")
    return check_choice("format", _FORMAT_ALIASES.get(plain, plain), FORMATS)


def delimiter_name(delimiter: str) -> str:
    names = {value: name for name, value in _DELIMITER_NAMES.items()}
    return names.get(delimiter, printable(delimiter))


def _delimiter(given: str) -> str:
    delimiter = _DELIMITER_NAMES.get(str(given).lower(), str(given))
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '0123456789"\r\n\0':
        raise OptionError(
            "--delimiter must be tab, space, or one ASCII character other than a digit, "
            f"a quote or a line end, not {given!r}"
        )
    return delimiter


def _encoding(name: str) -> str:
    try:
        "".encode(name)  # refuses codecs such as hex, which are not for text
        return codecs.lookup(name).name
    except (LookupError, TypeError, ValueError):
        raise OptionError(
            f"--encoding {name!r} is not a known text encoding; try utf-8, utf-16 or cp1252"
        ) from None


def _columns(given: str | Iterable[str | int]) -> tuple[str, ...]:
    parts = given.split(",") if isinstance(given, str) else given
    columns = tuple(str(part).strip() for part in parts)
    if len(columns) not in (2, 3) or not all(columns):
        raise OptionError(
            f"--columns takes SRC,DST or SRC,DST,WEIGHT, by name or position from 1, not {given!r}"
        )
    return columns


def _vertices(given: Any) -> Path | tuple[Any, ...]:
    if isinstance(given, str | os.PathLike):
        return Path(given)
    if isinstance(given, int) and not isinstance(given, bool):
        raise OptionError("vertices= takes a file or the ids; Graph.from_edges takes a count")
    return tuple(given.tolist() if hasattr(given, "tolist") else given)


class Declaration(NamedTuple):
    """How one option is checked, and how the command line shows it."""

    clean: Callable[[Any], Any]
    help: str
    # A placeholder, the choices as `a|b`, a flag, or a pair as `--on/--off`.
    shown: str
    typed_as: type = str


def _declared(default: Any, *declaration: Any) -> Any:
    return field(default=default, metadata={"declaration": Declaration(*declaration)})


def _one_of(name: str, choices: Any, help: str) -> Any:
    words = get_args(choices)
    return _declared(
        words[0], lambda value: check_choice(name, value, words), help, "|".join(words)
    )


@dataclass(frozen=True)
class ReadOptions:
    """What the caller said about a file. None and "auto" leave it to detection."""

    threads: int = _declared(
        1, lambda count: check_count("threads", count, 1), "[default: all cores]", "N", int
    )
    weighted: bool | None = _declared(
        None, bool, "Use the edge weights, or drop them.", "--weighted/--unweighted", bool
    )
    format: str = _declared(
        "auto", format_named, f"{', '.join(FORMATS[1:])}.  [default: detected]", "NAME"
    )
    delimiter: str | None = _declared(
        None, _delimiter, "A character, tab or space.  [default: detected]", "CHAR"
    )
    encoding: str | None = _declared(
        None, _encoding, "Such as cp1252.  [default: UTF-8, or as marked]", "NAME"
    )
    header: bool | None = _declared(
        None, bool, "Whether the first row names the columns.", "--header/--no-header", bool
    )
    comments: str = _one_of(
        "comments", Comments, "Whether lines that start with # or % are comments."
    )
    columns: tuple[str, ...] | None = _declared(
        None, _columns, "By name, or by position from 1.", "SRC,DST[,WEIGHT]"
    )
    weight: str | None = _declared(
        None, str, "The column or attribute to weigh by. It implies --weighted.", "NAME"
    )
    vertices: Path | tuple[Any, ...] | None = _declared(
        None, _vertices, "Add the ids in this file's first column.", "FILE"
    )
    ids: str = _one_of("ids", Ids, "Whether 7 and 007 are one vertex or two.")
    decimal: str = _one_of("decimal", DecimalMark, "The decimal mark in weights.")
    duplicates: str = _one_of("duplicates", Duplicates, "What a repeated edge weighs.")
    bipartite: bool = _declared(
        False,
        bool,
        "The two columns, or a matrix's rows and columns, are separate sets.",
        "--bipartite",
        bool,
    )
    # Set by the jobs that ask for them, rather than by the caller. Among costs, a zero is an edge.
    probabilities: bool = False
    costs: bool = False

    @property
    def wants_weights(self) -> bool:
        return bool(self.weighted or self.probabilities)

    @classmethod
    def checked(cls, **given: Any) -> "ReadOptions":
        given = {name: value for name, value in given.items() if value is not None}
        if unknown := sorted(given.keys() - DECLARATIONS.keys()):
            raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
        if "weight" in given and not given.setdefault("weighted", True):
            raise OptionError("--weight names the weights, which --unweighted drops; give one")
        return cls(**{name: DECLARATIONS[name].clean(value) for name, value in given.items()})


DECLARATIONS: dict[str, Declaration] = {
    each.name: each.metadata["declaration"] for each in fields(ReadOptions) if each.metadata
}


class ReadKeywords(TypedDict, total=False):
    """The same options as a caller gives them, for type checkers. None stands for the default.

    A checker cannot work these out from `ReadOptions`, so a test holds the two together.
    """

    threads: SupportsIndex | None
    weighted: bool | None
    # Editors offer the names. A name may also be an alias, and in any case.
    format: Format | str | None
    delimiter: str | None
    encoding: str | None
    header: bool | None
    comments: Comments | None
    columns: str | Iterable[str | int] | None
    weight: str | int | None
    vertices: str | os.PathLike[str] | Iterable[Any] | None
    ids: Ids | None
    decimal: DecimalMark | None
    duplicates: Duplicates | None
    bipartite: bool | None


def asks_for_weights(reading: Mapping[str, Any]) -> bool:
    return bool(reading.get("weighted") or reading.get("weight") is not None)
