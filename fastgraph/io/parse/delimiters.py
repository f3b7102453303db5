"""Finding a text's delimiter from its first rows."""

import re
from collections.abc import Callable

from fastgraph.io.files.text import MAX_ROW_BYTES, Text
from fastgraph.io.options import BLANKS, delimiter_name
from fastgraph.io.parse.rows import MOST_TITLES, Row, is_number, mostly, sample_rows

_MARKED_DELIMITERS = "\t;|,"
# Tried where none of those splits the rows: Hive's, ASCII's own, and MovieLens's `::`.
_RARE_DELIMITERS = "\x01\x1f:~^"
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]+,[0-9]+")


def find_delimiter(
    text: Text, start: int, is_header: Callable[[Row], bool], comments: bytes
) -> str:
    """Choose the delimiter that shows a header, else integer ids, else the only one that fits."""
    samples = {
        each: sample_rows(text, start, each, comments) for each in _MARKED_DELIMITERS + BLANKS
    }
    for each in _RARE_DELIMITERS:
        is_sure = not each.isprintable() or not any(map(_splits, samples.values()))
        has_it = text.data.find(each.encode(), start, start + MAX_ROW_BYTES) >= 0
        if is_sure and has_it and _splits(sample_rows(text, start, each, comments)):
            return each
    if mostly(samples["\t"], lambda row: row.field(0).endswith((",", ";", "|"))):
        del samples["\t"]  # The tabs only pad another delimiter.
    fitting = [each for each, rows in samples.items() if _splits(rows)]
    for each in fitting:
        if any(is_header(row) for row in samples[each][: MOST_TITLES + 1]):
            return each
    for each in fitting:
        if mostly(samples[each], Row.has_integers):
            return each
    for each in fitting:
        # NetworkX ends each row with a dictionary, whose own commas mean nothing.
        if all(row.field(2).startswith("{") for row in samples[each]):
            return each
    # One that splits every row alike comes before one that only some cells hold.
    even = [each for each in fitting if len({len(row.fields) for row in samples[each]}) == 1]
    if (
        even
        and even[0] not in (fitting[0], BLANKS)
        and not all(len(row.fields) > 1 for row in samples[fitting[0]])
    ):
        return even[0]
    if len(fitting) > 1 and _is_ambiguous(fitting[0], fitting[1], samples):
        names = " or ".join(delimiter_name(each) for each in fitting[:2])
        raise text.error(
            samples[fitting[0]][0].offset,
            f"the delimiter could be {names}; say which with --delimiter",
        )
    if fitting:
        return fitting[0]
    return max(samples, key=lambda each: sum(len(row.fields) > 1 for row in samples[each]))


def _splits(rows: list[Row]) -> bool:
    # The last rows are the likeliest to be data rather than titles.
    return mostly(rows, lambda row: len(row.fields) > 1) or (
        len(rows) > 2 and all(len(row.fields) > 1 for row in rows[-2:])
    )


def _is_ambiguous(likelier: str, other: str, samples: dict[str, list[Row]]) -> bool:
    if likelier == "\t":
        return False
    if other == BLANKS:
        return mostly(samples[BLANKS], lambda row: _DECIMAL_COMMA.fullmatch(row.field(2)))
    regular = len({len(row.fields) for row in samples[other]}) == 1
    return regular and any(
        other in field and not is_number(field) for row in samples[likelier] for field in row.fields
    )
