"""The options that say how a graph is read."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fastgraph.checks import check_choice
from fastgraph.errors import OptionError

FORMATS = ("auto", "csv", "metis", "pace", "dimacs", "mtx", "konect", "parquet", "npz")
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
}
_DELIMITER_NAMES = {
    "\\t": "\t",
    "tab": "\t",
    "space": BLANKS,
    "whitespace": BLANKS,
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
}


@dataclass(frozen=True)
class ReadOptions:
    """What the caller said about a file. None and "auto" leave it to detection."""

    format: str = "auto"
    delimiter: str | None = None
    encoding: str | None = None
    header: bool | None = None
    columns: tuple[str, ...] | None = None
    ids: str = "auto"
    decimal: str = "auto"
    weighted: bool | None = None
    duplicates: str = "max"
    threads: int = 1

    @classmethod
    def checked(cls, **given: Any) -> "ReadOptions":
        given = {name: value for name, value in given.items() if value is not None}
        cleaners: dict[str, Any] = {
            "format": format_named,
            "delimiter": _delimiter,
            "encoding": _encoding,
            "columns": _columns,
            "header": bool,
            "weighted": bool,
            "ids": lambda value: check_choice("ids", value, ("auto", "number", "text")),
            "decimal": lambda value: check_choice("decimal", value, ("auto", "point", "comma")),
            "duplicates": lambda value: check_choice(
                "duplicates", value, ("max", "min", "sum", "error")
            ),
            "threads": int,
        }
        if unknown := sorted(given.keys() - cleaners.keys()):
            raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
        return cls(**{name: cleaners[name](value) for name, value in given.items()})


def format_named(name: str) -> str:
    plain = str(name).lower().replace("-", "").replace("_", "")
    return check_choice("format", _FORMAT_ALIASES.get(plain, plain), FORMATS)


def delimiter_name(delimiter: str) -> str:
    names = {value: name for name, value in _DELIMITER_NAMES.items()}
    return names.get(delimiter, delimiter)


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


def _columns(given: str | Sequence[str | int]) -> tuple[str, ...]:
    parts = given.split(",") if isinstance(given, str) else given
    columns = tuple(str(part).strip() for part in parts)
    if len(columns) not in (2, 3) or not all(columns):
        raise OptionError(
            f"--columns takes SRC,DST or SRC,DST,WEIGHT, by name or position from 1, not {given!r}"
        )
    return columns
