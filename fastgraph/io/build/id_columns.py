"""From two Arrow columns of ids, of any type, to numbered vertices."""

from collections.abc import Callable
from contextlib import suppress
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastgraph.arrays import Floats, Int64s, UInt32Rows
from fastgraph.ids import Strings, VertexIds
from fastgraph.io.build.interning import IdTable
from fastgraph.io.build.numbering import EdgeBatch, EdgeList, number_integers
from fastgraph.io.build.sides import join_sides, split_sides
from fastgraph.io.build.spelling import as_integers, mask_of, numeric_order, text_order
from fastgraph.io.detect.evidence import MISSING
from fastgraph.io.files.text import excerpt
from fastgraph.io.options import ReadOptions
from fastgraph.io.parse.fields import Fields
from fastgraph.io.parse.values import as_text, first_true, holds_text, is_text
from fastgraph.system.pages import returnable

_BLANK = "an end of the edge is blank; fill it in, or delete the row"
# So many ids show that a file's are text, without a look at the rest.
_PROBE = 1000
# The table of a stream starts with room for so many chunks like its first.
_LONG_STREAM = 24


def number_columns(
    fields: Fields, weights: Floats, options: ReadOptions, notes: list[str]
) -> tuple[EdgeList, bool]:
    """Number the first two columns, using them up. Also return whether all ids are integers."""
    ends = IdColumns(options)
    ends.add(fields, weights)
    return ends.numbered(fields.where, notes)


class IdColumns:
    """The ends of edges, as they arrive. They are kept as integers until some are not."""

    def __init__(
        self, options: ReadOptions, batches: list[EdgeBatch] | None = None, is_long: bool = False
    ) -> None:
        self._expected = _LONG_STREAM if is_long else 1
        self._options, self.batches = options, [] if batches is None else batches
        # Once there is text: a table for both columns or, with --bipartite, one for each.
        self._tables: list[IdTable] = []

    @property
    def has_text(self) -> bool:
        return bool(self._tables)

    def text_ids(self) -> Any:
        return _joined_ids([array for table in self._tables for array in table.found])

    def add(self, fields: Fields, weights: Floats) -> None:
        """Take the first two columns, using them up."""
        columns = [
            column if _is_clean_dictionary(column) else exact_ids(fields, column)
            for column in fields.columns[:2]
        ]
        fields.columns = []
        ends = returnable((len(columns[0]), 2), np.uint32)
        if self._options.ids != "text" and not self.has_text:
            numbers = [each for each in map(_plain_integers, columns) if each is not None]
            if len(numbers) == 2:
                self.batches.append(EdgeBatch(np.column_stack(numbers), weights))
                return
        if not self.has_text:
            self._turn_to_text(self._expected * ends.size)
        columns = [each.cast(pa.string()) if each.type == pa.int64() else each for each in columns]
        self._intern(fields, columns, ends)
        self.batches.append(EdgeBatch(ends, weights))

    def _turn_to_text(self, mentions: int) -> None:
        sides = 1 + self._options.bipartite
        self._tables = [IdTable(self._options.threads, mentions) for _ in range(sides)]
        for at, (ends, weights) in enumerate(self.batches):
            self.batches[at] = EdgeBatch(returnable(ends.shape, np.uint32), weights)
            spelled = [pa.chunked_array([side]).cast(pa.large_string()) for side in ends.T]
            self._intern(Fields([], str), spelled, self.batches[at].ends)

    def _intern(self, fields: Fields, columns: list[Any], ends: UInt32Rows) -> None:
        suspects = list(filter(is_text, columns))
        for table, sides in zip(self._tables, self._sides(), strict=True):
            arrays = [chunk for side in sides for chunk in columns[side].chunks]
            codes = [
                ends[start:stop, side]
                for side in sides
                for start, stop in pairwise([0, *accumulate(map(len, columns[side].chunks))])
            ]
            try:
                new = _joined_ids(table.add(arrays, codes))
            except pa.ArrowInvalid:
                new = [as_text(fields, column) for column in suspects]  # raises, with the line
            if pc.min(pc.binary_length(new)).as_py() == 0:
                blanks = (first_true(pc.equal(pc.binary_length(each), 0)) for each in suspects)
                raise fields.error(min(row for row in blanks if row is not None), _BLANK)

    def _sides(self) -> list[list[int]]:
        return [[0], [1]] if self._options.bipartite else [[0, 1]]

    def numbered(self, where: Callable[[int], str], notes: list[str]) -> tuple[EdgeList, bool]:
        """Also return whether all ids are integers."""
        batches, self.batches, threads = self.batches, [], self._options.threads
        if self.has_text:
            sets = [
                _number_text(_Distinct(table, batches, sides, where), self._options.ids, notes)
                for table, sides in zip(self._tables, self._sides(), strict=True)
            ]
            self._tables = []
            pa.default_memory_pool().release_unused()
        else:
            edges = number_integers(batches, threads)
            return split_sides(edges) if self._options.bipartite else edges, True
        if len(sets) == 1:
            return sets[0]
        # Each side has its own spellings, and may be numbers where the other is text.
        (left, is_left_whole), (right, is_right_whole) = sets
        ends = np.column_stack([left.vertex_of[left.ends[:, 0]], right.vertex_of[left.ends[:, 1]]])
        return join_sides(left.ids, right.ids, ends, left.weights), is_left_whole and is_right_whole


def _is_clean_dictionary(column: Any) -> bool:
    """Whether it is a dictionary of text with no faulty entry, and less work than its rows."""
    if not (pa.types.is_dictionary(column.type) and holds_text(column)) or column.null_count:
        return False
    dictionaries = [chunk.dictionary for chunk in column.chunks]
    return sum(map(len, dictionaries)) < len(column) and not any(
        each.null_count or pc.min(pc.binary_length(each)).as_py() == 0 for each in dictionaries
    )


def _plain_integers(column: Any) -> Int64s | None:
    """Return a column as numbers, unless that would change how some id is spelled."""
    if column.type == pa.int64():
        return column.to_numpy()
    if not is_text(column):
        return None
    with suppress(pa.ArrowInvalid):
        column[:_PROBE].cast(pa.int64())
        numbers = column.cast(pa.int64())
        if numbers.cast(pa.string()).cast(column.type).equals(column):
            return numbers.to_numpy()
    return None


def _joined_ids(arrays: list[Any]) -> Any:
    wide = pa.chunked_array([each.cast(pa.large_binary()) for each in arrays], pa.large_binary())
    return wide.combine_chunks().cast(pa.large_string())


def _number_text(distinct: "_Distinct", mode: str, notes: list[str]) -> tuple[EdgeList, bool]:
    integers = None if mode == "text" else _integers(distinct, mode, notes)
    if integers is None:
        order = text_order(distinct.ids)
        return distinct.numbered(order, np.arange(len(order)), distinct.ids.take(order)), False
    return _number_spellings(distinct, integers, mode), True


def exact_ids(fields: Fields, column: Any) -> Any:
    """Return a column as text or as 64-bit integers, without changing any id."""
    if pa.types.is_dictionary(column.type):
        # Spelled out, text can pass the 2 GiB that plain strings hold.
        kind = column.type.value_type
        kind = {pa.string(): pa.large_string(), pa.binary(): pa.large_binary()}.get(kind, kind)
        chunks = [chunk.dictionary.cast(kind).take(chunk.indices) for chunk in column.chunks]
        column = pa.chunked_array(chunks, kind)
    if column.null_count:
        raise fields.error(first_true(pc.is_null(column)) or 0, _BLANK)
    if getattr(column.type, "storage_type", column.type) == pa.binary(16):
        return pa.chunked_array(list(map(_uuid_text, column.chunks)), pa.large_string())
    if pa.types.is_floating(column.type):
        values = column.to_numpy()
        exact = 2.0 ** (np.finfo(values.dtype).nmant + 1)
        bad = np.flatnonzero(~(np.abs(values) < exact) | (values != np.floor(values)))
        if len(bad):
            raise fields.error(
                int(bad[0]),
                f"the id {values[bad[0]]} is a float but not an exact integer; "
                "store ids as integers or as text",
            )
        return pa.chunked_array([values.astype(np.int64)])
    if is_text(column):
        return column
    if pa.types.is_decimal(column.type):
        with suppress(pa.ArrowInvalid):  # Whole ones lose their zeros after the point.
            column = column.cast(pa.decimal256(76, 0))
    is_number = pa.types.is_integer(column.type) or pa.types.is_decimal(column.type)
    kinds = [pa.int64()] if is_number or not len(column) else []
    for kind in [*kinds, pa.large_string()]:
        try:
            return column.cast(kind)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            continue
    raise fields.error(0, f"ids must be integers or text, not {column.type}; see --columns")


def _uuid_text(chunk: Any) -> Any:
    chunk = getattr(chunk, "storage", chunk)
    data = np.frombuffer(chunk.buffers()[1] or b"", np.uint8).reshape(-1, 16)
    digits = data[chunk.offset : chunk.offset + len(chunk)].tobytes().hex().encode()
    text = np.insert(np.frombuffer(digits, np.uint8).reshape(-1, 32), [8, 12, 16, 20], ord("-"), 1)
    return Strings.of(np.arange(len(chunk) + 1) * text.shape[1], text.ravel()).to_arrow()


class _Distinct:
    """The distinct ids of one text column or of both, in no order, and each row's codes."""

    def __init__(
        self,
        table: IdTable,
        batches: list[EdgeBatch],
        sides: list[int],
        where: Callable[[int], str],
    ) -> None:
        self.fields, self._batches, self._sides = Fields([], where), batches, sides
        self.ids, self.codes, self.slots = _joined_ids(table.found), table.codes(), table.slots

    def first_row(self, chosen: Any) -> tuple[int, int]:
        """Return the first row with one of the chosen ids, and that id's index."""
        wanted, row = np.zeros(self.slots, np.bool_), 0
        wanted[self.codes[mask_of(chosen)]] = True
        for ends, _ in self._batches:
            codes = ends[:, self._sides].ravel()
            if len(codes) and wanted[codes[at := int(np.argmax(wanted[codes]))]]:
                return row + at // len(self._sides), int(np.argmax(self.codes == codes[at]))
            row += len(ends)
        raise AssertionError("every id is in some row")

    def quote(self, index: int) -> str:
        return excerpt(self.ids[index].as_py())

    def numbered(self, order: Int64s, vertices: Int64s, names: Any) -> EdgeList:
        """The id at order[i] is the vertex vertices[i]."""
        vertex_of = np.zeros(self.slots, np.uint32)
        vertex_of[self.codes[order]] = vertices
        values = names if isinstance(names, np.ndarray) else Strings.from_arrow(names)
        return EdgeList(VertexIds(values), self._batches, vertex_of)


def _integers(distinct: _Distinct, mode: str, notes: list[str]) -> Any | None:
    """Return each id's plain spelling if all are integers, or None if the ids are text."""
    if (
        mode == "auto"
        and as_integers(distinct.ids[:_PROBE]).null_count > len(MISSING) + _PROBE // 2
    ):
        return None
    integers = as_integers(distinct.ids)
    if not integers.null_count:
        return integers
    words = pc.is_null(integers)
    only_missing = pc.all(
        pc.is_in(pc.utf8_lower(distinct.ids.filter(words)), pa.array(MISSING))
    ).as_py()
    few = integers.null_count <= min(len(MISSING), len(integers) // 2)
    if mode == "number" or few:
        row, index = distinct.first_row(words)
        if mode == "number" or only_missing:
            cause = "is not an integer" if mode == "number" else "looks like a missing value"
            raise distinct.fields.error(
                row, f"the id {distinct.quote(index)} {cause}; correct the row, or use --ids text"
            )
        notes.append(
            f"ids are text because of {distinct.quote(index)} ({distinct.fields.where(row)})"
        )
    return None


def _number_spellings(distinct: _Distinct, integers: Any, mode: str) -> EdgeList:
    order = numeric_order(integers)
    ordered = integers.take(order)
    is_new = np.ones(len(order), np.bool_)
    is_new[1:] = mask_of(pc.not_equal(ordered[1:], ordered[:-1]))
    merged = not is_new.all()
    if merged and mode != "number":
        raise _two_spellings(distinct, pc.equal(integers, ordered[int(np.argmin(is_new))]))
    plain = merged or pc.all(pc.equal(integers, distinct.ids)).as_py() is not False
    names = ordered.filter(is_new) if plain else distinct.ids.take(order)
    with suppress(pa.ArrowInvalid):  # Integers past 64 bits stay text.
        names = np.array(names.cast(pa.int64())) if plain else names
    return distinct.numbered(order, np.cumsum(is_new) - 1, names)


def _two_spellings(distinct: _Distinct, spellings: Any) -> Exception:
    first = distinct.first_row(spellings)[1]
    row, second = distinct.first_row(
        pc.and_(spellings, pc.not_equal(distinct.ids, distinct.ids[first]))
    )
    return distinct.fields.error(
        row,
        f"{distinct.quote(first)} and {distinct.quote(second)} spell the same number; "
        "use --ids number to make them one vertex, or --ids text to keep them apart",
    )
