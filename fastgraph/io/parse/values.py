"""Turning Arrow columns into numbers, with an error that names the row of the first bad one."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastgraph.arrays import Floats
from fastgraph.io.files.text import excerpt
from fastgraph.io.parse.fields import Fields

_GROUPED = r"^[+-]?[1-9][0-9]{{0,2}}(\{0}[0-9]{{3}})+(\{1}[0-9]*)?$"
_ATTRIBUTE = r"""['"]%s['"]: *(?:np\.\w+\()?['"]?(?P<weight>[^,})'"]*)"""


def first_true(mask: Any) -> int | None:
    row = pc.index(pc.fill_null(mask, False), True).as_py()
    return None if row < 0 else int(row)


def cast_or_blame(column: Any, kind: Any, blame: Callable[[int], Exception]) -> Any:
    """Cast a column. Arrow does not say which value failed, so bisect to find the first."""
    try:
        return column.cast(kind)
    except pa.ArrowInvalid:
        low, high = 0, len(column)
    while high - low > 1:
        middle = (low + high) // 2
        try:
            column[low:middle].cast(kind)
            low = middle
        except pa.ArrowInvalid:
            high = middle
    raise blame(low)


def is_text(column: Any) -> bool:
    kinds = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())
    return column.type in kinds


def holds_text(column: Any) -> bool:
    """Whether its type is text, or a dictionary of it. Fields split from a file are bytes."""
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    return kind in (pa.string(), pa.large_string())


def as_text(fields: Fields, column: Any) -> Any:
    def blame(row: int) -> Exception:
        return fields.error(
            row,
            f"{excerpt(column[row].as_py())} is not UTF-8; "
            "name the file's code page with --encoding, such as cp1252",
        )

    try:
        return cast_or_blame(column, pa.large_string(), blame)
    except pa.ArrowNotImplementedError:
        raise fields.error(0, f"a column holds {column.type}, not numbers or text") from None


def weights_of(
    fields: Fields,
    column: Any,
    decimal: str,
    comma_is_decimal: bool = False,
    cure: str = "correct it, or use --unweighted",
) -> Floats:
    """Return a column as weights. NaN and infinity are left for the caller to refuse."""

    def blame(row: int) -> Exception:
        value = column[row].as_py()
        what = f"the weight {excerpt(value)} is not a number" if value else "the weight is blank"
        return fields.error(row, f"{what}; {cure}")

    if column.null_count:
        raise blame(first_true(pc.is_null(column)) or 0)
    if is_text(column):
        try:
            numbers = column.cast(pa.float64()) if decimal != "comma" else None
        except pa.ArrowInvalid:
            numbers = None
        if numbers is None:
            spelled = _with_decimal_points(
                fields, as_text(fields, column), decimal, comma_is_decimal
            )
            numbers = cast_or_blame(spelled, pa.float64(), blame)
    else:
        try:
            numbers = column.cast(pa.float64(), safe=False)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            raise fields.error(0, f"weights must be numbers, not {column.type}") from None
    return np.asarray(numbers).copy()


def decimal_mark(fields: Fields, column: Any, comma_is_decimal: bool) -> str:
    """Return "point" or "comma" as a column of text shows it, or "auto" if it has no comma."""
    commas = pc.match_substring(column, ",")
    if first_true(commas) is None:
        return "auto"
    column = _tidied(as_text(fields, column))
    for mark, grouping, name in ((".", ",", "point"), (",", ".", "comma")):
        # A number with both marks leaves no doubt which is which.
        both = _GROUPED.format(grouping, mark).replace("*)?$", "+)$")
        if pc.any(pc.match_substring_regex(column, both)).as_py():
            return name
    grouped = pc.match_substring_regex(column, _GROUPED.format(",", "."))
    only_decimal = comma_is_decimal or pc.any(pc.and_not(commas, grouped)).as_py()
    if not only_decimal or has_points(column):
        raise doubtful_comma(fields, column)
    return "comma"


def has_points(column: Any) -> bool:
    return bool(pc.any(pc.match_substring(column, ".")).as_py())


def doubtful_comma(fields: Fields, column: Any) -> Exception:
    row = first_true(pc.match_substring(column, ",")) or 0
    return fields.error(
        row,
        f"the comma in the weight {excerpt(column[row].as_py())} could mark decimals or "
        "thousands; say which with --decimal comma or --decimal point",
    )


def _tidied(column: Any) -> Any:
    return pc.replace_substring(pc.utf8_trim_whitespace(column), "\u2212", "-")


def _with_decimal_points(fields: Fields, column: Any, decimal: str, comma_is_decimal: bool) -> Any:
    decimal = decimal_mark(fields, column, comma_is_decimal) if decimal == "auto" else decimal
    column = _tidied(column)
    if decimal == "auto":
        return column
    mark, grouping = (".", ",") if decimal == "point" else (",", ".")
    grouped = pc.match_substring_regex(column, _GROUPED.format(grouping, mark))
    # A grouping mark anywhere else must make the number fail, not turn into a decimal point.
    column = pc.if_else(
        grouped,
        pc.replace_substring(column, grouping, ""),
        pc.replace_substring(column, grouping, "?"),
    )
    return pc.replace_substring(column, mark, ".")


def weight_attributes(fields: Fields, column: Any, name: str | None) -> Any | None:
    """Return each NetworkX dictionary's `weight`, 1 where absent, or None if all are."""
    column = as_text(fields, column)
    broken = pc.invert(pc.and_(pc.starts_with(column, "{"), pc.ends_with(column, "}")))
    if (row := first_true(broken)) is not None:
        raise fields.error(
            row,
            f"expected a dictionary of attributes, not {excerpt(column[row].as_py())}; "
            "if ids hold the delimiter, write the file with another",
        )
    weights = pc.struct_field(
        pc.extract_regex(column, _ATTRIBUTE % re.escape(name or "weight")), "weight"
    )
    return None if weights.null_count == len(weights) else pc.fill_null(weights, "1")
