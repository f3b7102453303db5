"""Lists of neighbours, in lines, cells or columns; Cytoscape's SIF; and an `edge_index` as text."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastgraph.arrays import NO_WEIGHTS, Floats, Int64s, prefix_sums
from fastgraph.errors import InputError
from fastgraph.graph import Origin
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.build.id_columns import number_columns
from fastgraph.io.build.more_vertices import with_vertices
from fastgraph.io.build.spelling import mask_of
from fastgraph.io.detect.neighbors import PADDING, NeighborColumns
from fastgraph.io.files.text import Text, excerpt
from fastgraph.io.options import BLANKS, ReadOptions
from fastgraph.io.parse.fields import Fields
from fastgraph.io.parse.grammars import ARROW, Grammar
from fastgraph.io.parse.values import as_text, first_true, holds_text, weight_attributes, weights_of
from fastgraph.system.machine import require_memory

_BYTES_A_BYTE = 12
_LGL_LINE = r"^(?P<mark># )?(?P<id>\S+)\s*(?P<rest>\S*)$"
_NETWORKX_LINE = r"^(?P<mark>)(?P<id>[^{]+?)\W(?P<rest>\d+|\{.*\})$"


class _Words(NamedTuple):
    """The words of some rows, and the row of each."""

    words: Any
    rows: Int64s

    def take(self, chosen: Any) -> "_Words":
        return _Words(self.words.take(chosen), self.rows[chosen])

    def places(self) -> Int64s:
        return np.arange(len(self.rows)) - np.searchsorted(self.rows, self.rows)


def _lines(text: Text, start: int, comments: bytes, origin: Origin) -> Fields:
    """Return the lines that are neither blank nor comments."""
    require_memory(_BYTES_A_BYTE * len(text.data), f"reading {text.name}")
    data = bytes(text.data[start:]).replace(b"\r", b"\n")
    if (zero := data.find(b"\0")) >= 0:
        raise text.error(start + zero, "there is a zero byte; check the file and --encoding")
    lines = pc.split_pattern(pa.array([data], pa.large_binary()), "\n").flatten()
    starts = start + prefix_sums(pc.binary_length(lines).to_numpy() + 1)
    lines = pc.utf8_trim(
        as_text(Fields([], lambda row: text.where(int(starts[row]))), lines), " \t"
    )
    firsts = pc.utf8_slice_codeunits(lines, 0, 1)
    is_comment = mask_of(pc.is_in(firsts, pa.array(list(comments.decode()), lines.type)))
    origin.account.skip("comment", int(is_comment.sum()))
    if not len(kept := np.flatnonzero(~is_comment & mask_of(pc.not_equal(firsts, "")))):
        raise InputError(f"{text.name} is empty: it has no rows")
    return Fields([lines.take(kept)], lambda row: text.where(int(starts[kept[row]])))


def _split(cells: Any, separators: str) -> _Words:
    """Split at any of some characters, where a blank stands for tabs too."""
    separators += "\t" * (BLANKS in separators)
    for separator in separators[1:]:
        cells = pc.replace_substring(cells, separator, separators[0])
    lists = pc.split_pattern(cells, separators[0])
    words = _unquoted(lists.flatten())
    filled = np.flatnonzero(mask_of(pc.not_equal(words, "")))
    return _Words(words, pc.list_parent_indices(lists).to_numpy()).take(filled)


def _unquoted(words: Any) -> Any:
    words = pc.utf8_trim(words, ' \t"\xa0')
    is_quoted = pc.and_(pc.starts_with(words, "'"), pc.ends_with(words, "'"))
    return (
        pc.if_else(is_quoted, pc.utf8_slice_codeunits(words, 1, -1), words)
        if pc.any(is_quoted).as_py()
        else words
    )


def _joined(
    heads: Any,
    neighbors: _Words,
    weights: Floats,
    where: Callable[[int], str],
    origin: Origin,
    options: ReadOptions,
) -> Parsed:
    """Join the head of each row, which is a vertex in any case, to the row's neighbours."""
    rows = neighbors.rows
    ends = [pa.chunked_array([side]) for side in (heads.take(rows), neighbors.words)]
    fields = Fields(ends, lambda edge: where(int(rows[edge])))
    edges = number_columns(fields, weights, options, origin.notes)[0]
    return Parsed(
        with_vertices(edges, Fields([pa.chunked_array([heads])], where), options, []), fields.where
    )


def read_list_lines(
    text: Text, start: int, grammar: Grammar, comments: bytes, origin: Origin, options: ReadOptions
) -> Parsed:
    """A line is a vertex and then its neighbours, perhaps as `a: b, c` or `a -> [b, c]`."""
    lines = _lines(text, start, comments, origin)
    cells = (
        pc.replace_substring_regex(lines.columns[0], ARROW, "\t")
        if "\t" in grammar.separators
        else lines.columns[0]
    )
    if grammar.has_quotes:
        # Mark the separators that are outside quotes, and split at those alone.
        stops = "".join(f"\\x{ord(each):02x}" for each in grammar.separators + "\t")
        cells = pc.replace_substring_regex(cells, f' *("[^"]*"|[^{stops}]*)[{stops}]', "\\1\x1f")
    words = _split(cells, "\x1f" if grammar.has_quotes else grammar.separators)
    is_head = words.places() == 0
    heads, later = words.take(np.flatnonzero(is_head)), words.take(np.flatnonzero(~is_head))
    later = later._replace(rows=np.searchsorted(heads.rows, later.rows))
    fields = Fields([heads.words], lambda row: lines.where(int(heads.rows[row])))
    return _read_lists(fields, later, grammar, origin, options)


def read_list_cells(
    fields: Fields, grammar: Grammar, origin: Origin, options: ReadOptions
) -> Parsed:
    """The first column has vertices, and the second their lists: spelled out, or typed as lists."""
    fields.columns = list(map(_whole, fields.columns))
    origin.text_ends = (holds_text(fields.columns[0]),) * 2
    if not pa.types.is_nested((cells := fields.columns[1]).type):
        cells = pc.replace_substring_regex(as_text(fields, cells).fill_null(""), r"^c\(", "(")
        return _read_lists(fields, _split(cells, grammar.separators), grammar, origin, options)
    if pa.types.is_struct(cells.type) or pa.types.is_nested(cells.type.value_type):
        raise fields.error(0, f"neighbours must be a list of ids, not {cells.type}")
    rows = np.repeat(np.arange(len(cells)), pc.list_value_length(cells).fill_null(0))
    return _read_lists(fields, _Words(cells.flatten(), rows), Grammar(""), origin, options)


def _read_lists(
    heads: Fields, words: _Words, grammar: Grammar, origin: Origin, options: ReadOptions
) -> Parsed:
    origin.account.shape, weights = "adjacency list", NO_WEIGHTS
    if grammar.is_weighted:
        if len(odd := np.flatnonzero(np.bincount(words.rows) % 2)):
            raise heads.error(int(odd[0]), "a neighbour has no weight, as the others do; add one")
        words, amounts = (words.take(np.arange(at, len(words.rows), 2)) for at in (0, 1))
        by_amount = Fields([], lambda at: heads.where(int(amounts.rows[at])))
        weights = weights_of(by_amount, amounts.words, "point")
    return _joined(heads.columns[0], words, weights, heads.where, origin, options)


def _whole(column: Any) -> Any:
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


def read_neighbor_columns(
    fields: Fields, reading: NeighborColumns, origin: Origin, options: ReadOptions
) -> Parsed:
    """The fields are any heads, the neighbours, and any weights."""
    origin.account.shape, count = "table of neighbours", len(fields.columns[0])
    heads = pa.array(np.arange(count)) if reading.heads is None else fields.columns.pop(0)
    width, origin.text_ends = len(reading.neighbors), (holds_text(heads),) * 2
    places = np.arange(count * width).reshape(width, count).T.ravel()

    def by_row(columns: list[Any]) -> Any:
        chunks = [chunk for each in columns for chunk in as_text(fields, each).chunks]
        return pa.chunked_array(chunks, pa.large_string()).combine_chunks().take(places)

    words = by_row(fields.columns[:width]).fill_null("")
    kept = np.flatnonzero(~mask_of(pc.is_in(pc.utf8_lower(words), pa.array(PADDING, words.type))))
    neighbors, weights = _Words(_as_whole(words.take(kept)), kept // width), NO_WEIGHTS
    if reading.weights:
        by_weight = Fields([], lambda at: fields.where(int(neighbors.rows[at])))
        weights = weights_of(by_weight, by_row(fields.columns[width:]).take(kept), options.decimal)
    heads = _as_whole(_whole(as_text(fields, heads)))
    return _joined(heads, neighbors, weights, fields.where, origin, options)


def _as_whole(ids: Any) -> Any:
    """pandas makes floats of a column of integers that has gaps."""
    return pc.replace_substring_regex(ids, r"^(\d+)\.0$", r"\1")


def read_multiline(text: Text, origin: Origin, options: ReadOptions) -> Parsed:
    """A line for a vertex, then one for each neighbour: as NetworkX writes them, or as LGL does."""
    origin.account.shape, is_lgl = "adjacency list", text.data.find(b"{", text.start) < 0
    lines = _lines(text, text.start, b"" if is_lgl else b"#", origin)
    parts = pc.extract_regex(lines.columns[0], _LGL_LINE if is_lgl else _NETWORKX_LINE)
    marks, ids, rests = parts.flatten()
    is_head = mask_of(pc.equal(marks, "# ") if is_lgl else pc.invert(pc.starts_with(rests, "{")))
    if (row := first_true(pc.is_null(parts)) if is_head[0] else 0) is not None:
        line = excerpt(lines.columns[0][row].as_py())
        raise lines.error(row, f"{line} is not a vertex, nor a neighbour of one; correct it")
    tops, later = np.flatnonzero(is_head), np.flatnonzero(~is_head)
    neighbors = _Words(ids.take(later), (np.cumsum(is_head) - 1)[later])
    by_head = Fields([rests.take(tops)], lambda head: lines.where(int(tops[head])))
    by_edge = Fields([], lambda edge: lines.where(int(later[edge])))
    amounts, weights = rests.take(later), NO_WEIGHTS
    if not is_lgl:
        _check_counts(by_head, neighbors.rows)
        amounts = weight_attributes(by_edge, amounts, options.weight)
    elif pc.any(pc.not_equal(amounts, "")).as_py():
        amounts = pc.replace_substring_regex(amounts, "^$", "1")
    else:
        amounts = None
    if amounts is not None and options.weighted is not False:
        weights = weights_of(by_edge, amounts, "point")
    return _joined(ids.take(tops), neighbors, weights, by_head.where, origin, options)


def _check_counts(counts: Fields, rows: Int64s) -> None:
    promised = counts.columns[0].cast(pa.float64()).to_numpy()
    found = np.bincount(rows, minlength=len(promised))
    if (row := first_true(pa.array(promised != found))) is not None:
        fault = f"the line promises {promised[row]:.0f} neighbours, but has {found[row]}"
        raise counts.error(row, f"{fault}; if the file is not cut off, correct it")


def read_sif(text: Text, origin: Origin, options: ReadOptions) -> Parsed:
    """A row is a vertex, a relation, and any vertices; with a tab in the file, spaces are kept."""
    lines = _lines(text, text.start, b"" if options.comments == "none" else b"#", origin)
    words = _split(
        lines.columns[0], options.delimiter or ("\t" if text.data.find(b"\t") >= 0 else BLANKS)
    )
    counts, places = np.bincount(words.rows, minlength=len(lines.columns[0])), words.places()
    if len(short := np.flatnonzero((counts == 2) | (counts == 0))):
        raise lines.error(
            int(short[0]),
            "a SIF row needs a vertex after its relation; complete it, or use --format csv",
        )
    heads, later = (words.take(np.flatnonzero(each)) for each in (places == 0, places > 1))
    return _joined(heads.words, later, NO_WEIGHTS, lines.where, origin, options)


def read_two_rows(text: Text, origin: Origin, options: ReadOptions) -> Parsed:
    origin.account.shape = "edge list in two rows"
    origin.notes.append(
        "read the two rows as the sources and the targets; --format csv reads each as an edge"
    )
    lines = _lines(text, text.start, b"", origin)
    words = _split(lines.columns[0], " ,;").words
    sides = [
        pa.chunked_array([side]) for side in (words[: len(words) // 2], words[len(words) // 2 :])
    ]
    fields = Fields(sides, lambda _: lines.where(1))
    return Parsed(number_columns(fields, NO_WEIGHTS, options, origin.notes)[0], fields.where)
