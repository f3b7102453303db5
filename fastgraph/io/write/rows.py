"""Writing rows of integers and text, with no Python loop over them."""

from collections.abc import Sequence
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import Bools, Bytes, Floats, Int64Rows, Int64s
from fastgraph.ids import Strings, VertexIds
from fastgraph.jit.kernel import helper, kernel
from fastgraph.parallel.threads import run_tasks

# Rows are formatted a few megabytes at a time, and only a few blocks a thread wait to be written.
_BLOCK_ROWS, _BLOCKS_PER_THREAD = 1 << 17, 4
_LONGEST_INTEGER = 20
_LF, _MINUS, _ZERO = b"\n-0"
_NEEDS_QUOTES = r'[,"\r\n]|^[#%\s\x{A0}\x{FEFF}]|[\s\x{A0}]$'
# What a spreadsheet would run, unless it is just a number.
_FORMULA = r"^[=+\-@\t\r]"
_PLAIN_NUMBER = r"^[+-]?[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?$"
_NO_TEXT = Strings.of(np.zeros(1, np.int64), np.empty(0, np.uint8))


class Column(NamedTuple):
    """Integers to write or, with a `table`, positions in it of what to write."""

    values: NDArray[np.integer]
    table: Strings | Int64s | None = None


def formula_like(ids: VertexIds) -> Any | None:
    """Return an Arrow mask of the ids that a spreadsheet would run, or None if there are none."""
    if not isinstance(ids.values, Strings):
        return None
    import pyarrow.compute as pc

    names = ids.values.to_arrow()
    risky = pc.match_substring_regex(names, _FORMULA)
    if pc.any(risky).as_py():
        risky = pc.and_not(risky, pc.match_substring_regex(names, _PLAIN_NUMBER))
    return risky if pc.any(risky).as_py() else None


def id_table(
    ids: VertexIds, spreadsheet: bool = False, tabs: bool = False, also: str = ""
) -> Strings | Int64s:
    """Return the ids as CSV fields. `also` adds to the pattern of those that are quoted."""
    if not isinstance(ids.values, Strings):
        return ids.values
    import pyarrow.compute as pc

    from fastgraph.io.build.spelling import joined

    names = ids.values.to_arrow()
    if spreadsheet and (risky := formula_like(ids)) is not None:
        names = pc.if_else(risky, joined("'", names), names)
    # Spreadsheets in many locales split at semicolons, which could uncover a formula.
    pattern = _NEEDS_QUOTES + r"|\t" * (tabs or spreadsheet) + "|;" * spreadsheet + also
    awkward = pc.match_substring_regex(names, pattern)
    if pc.any(awkward).as_py():
        names = pc.if_else(awkward, joined('"', pc.replace_substring(names, '"', '""'), '"'), names)
    return Strings.from_arrow(names)


def number_column(numbers: Floats, rows: NDArray[np.integer] | None = None) -> Column:
    """Return a column of numbers[rows], each in the shortest form that reads back exactly."""
    if np.all((np.abs(numbers) < 2**53) & (numbers == np.floor(numbers))):
        whole = numbers.astype(np.int64)
        return Column(whole) if rows is None else Column(rows, whole)
    import pyarrow as pa

    table = Strings.from_arrow(pa.array(numbers).cast(pa.large_string()))
    return Column(np.arange(len(numbers)) if rows is None else rows, table)


def write_rows(
    file: IO[bytes], columns: Sequence[Column], threads: int, delimiter: str = ","
) -> None:
    is_text = np.array([isinstance(column.table, Strings) for column in columns])
    text, bases = _one_table(columns)

    def format_block(start: int) -> Bytes:
        cells = np.stack(
            [_cells(column, base, start) for column, base in zip(columns, bases, strict=True)]
        )
        words = cells[is_text]
        size = (text.offsets[words + 1] - text.offsets[words]).sum()
        out = np.empty(size + (_LONGEST_INTEGER + 1) * cells.size, np.uint8)
        return out[: _format_rows(cells, is_text, text, ord(delimiter), out)]

    starts = range(0, len(columns[0].values), _BLOCK_ROWS)
    for wave in range(0, len(starts), _BLOCKS_PER_THREAD * threads):
        for block in run_tasks(
            threads, format_block, starts[wave : wave + _BLOCKS_PER_THREAD * threads]
        ):
            file.write(block.data)


def _one_table(columns: Sequence[Column]) -> tuple[Strings, list[int]]:
    """Join the columns' text tables, and return where each one's entries begin."""
    offsets, data, bases = [_NO_TEXT.offsets], [_NO_TEXT.data], []
    for column in columns:
        bases.append(sum(map(len, offsets)) - 1)
        if isinstance(table := column.table, Strings):
            offsets.append(table.offsets[1:] - table.offsets[0] + sum(map(len, data)))
            data.append(table.data[table.offsets[0] : table.offsets[-1]])
    return Strings.of(np.concatenate(offsets), np.concatenate(data)), bases


def _cells(column: Column, base: int, start: int) -> Int64s:
    values = column.values[start : start + _BLOCK_ROWS].astype(np.int64, copy=False)
    if column.table is None:
        return values
    return values + base if isinstance(column.table, Strings) else column.table[values]


@kernel
def _format_rows(
    cells: Int64Rows, is_text: Bools, text: Strings, delimiter: int, out: Bytes
) -> int:
    at = 0
    for row in range(cells.shape[1]):
        for column in range(len(cells)):
            cell = cells[column, row]
            if is_text[column]:
                for source in range(text.offsets[cell], text.offsets[cell + 1]):
                    out[at] = text.data[source]
                    at += 1
            else:
                at = _put_integer(out, at, cell)
            out[at] = delimiter
            at += 1
        out[at - 1] = _LF
    return at


def write_lines(file: IO[bytes], starts: Int64s, values: Int64s) -> None:
    """Write values[starts[i]:starts[i + 1]] as line i, separated by spaces."""
    for first in range(0, len(starts) - 1, _BLOCK_ROWS):
        block = starts[first : first + _BLOCK_ROWS + 1]
        out = np.empty((_LONGEST_INTEGER + 1) * (block[-1] - block[0]) + len(block), np.uint8)
        file.write(out[: _format_lines(block, values, ord(" "), out)].data)


@kernel
def _format_lines(starts: Int64s, values: Int64s, delimiter: int, out: Bytes) -> int:
    at = 0
    for line in range(len(starts) - 1):
        for index in range(starts[line], starts[line + 1]):
            at = _put_integer(out, at, values[index]) + 1
            out[at - 1] = delimiter
        at += starts[line] == starts[line + 1]
        out[at - 1] = _LF
    return at


_POWERS_OF_TEN = np.array([10**power for power in range(20)], np.uint64)


@helper
def _put_integer(out: Bytes, at: int, value: int) -> int:
    """Write an integer, and return where it ends."""
    out[at] = _MINUS
    at += value < 0
    rest = np.uint64(0) - np.uint64(value) if value < 0 else np.uint64(value)
    digits = 1
    while rest >= _POWERS_OF_TEN[digits]:
        digits += 1
    for place in range(digits):
        out[np.uint64(at + digits - 1 - place)] = np.uint64(_ZERO) + rest % np.uint64(10)
        rest //= np.uint64(10)
    return at + digits
