"""Reading anyone's solution file, with the same tolerance as a graph's."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastgraph.arrays import Int64s, UInt32s
from fastgraph.errors import InputError
from fastgraph.graph import CsrGraph
from fastgraph.ids import RECORD_SEPARATOR, Strings, VertexIds
from fastgraph.io.build.spelling import as_integers, joined, numeric_order, text_order
from fastgraph.io.detect.names import (
    first_named,
    is_row_number,
    plain_name,
    table_columns,
    usual_ends,
)
from fastgraph.io.files.names import input_name
from fastgraph.io.files.sources import load_sources
from fastgraph.io.files.text import Text, excerpt
from fastgraph.io.formats.frames import rows_in_memory
from fastgraph.io.formats.typed_solutions import NamedColumns, typed_or_text
from fastgraph.io.options import ReadOptions
from fastgraph.io.parse.fields import Fields, read_fields
from fastgraph.io.parse.layout import Table, find_table, with_header
from fastgraph.io.parse.respelling import undo_backslashes
from fastgraph.io.parse.rows import Layout, Row, is_number, sample_rows
from fastgraph.io.parse.values import as_text, first_true

# For each column of a kind of solution, its usual names.
Roles: TypeAlias = tuple[tuple[str, ...], ...]

VERTEX = (
    "vertex",
    "node",
    "id",
    "vertexid",
    "nodeid",
    "name",
    "member",
    "v",
    "u",
    "ids",
    "vertices",
    "uniqueid",
    "recordid",
    "record",
)
LABEL = (
    *(
        "cluster",
        "clusterid",
        "community",
        "part",
        "partition",
        "block",
        "group",
        "color",
        "colour",
    ),
    *("modularityclass", "membership", "label", "labels", "pivot", "entity", "entityid"),
)
SCORE = ("score",)
LABELLING: Roles = (VERTEX, LABEL)
SOURCES: Roles = (VERTEX, ("source", "sourcedataset", "table", "dataset"))
# Stands for the two ends of an edge, which have many usual names.
ENDS: Roles = ((), ())


class InvalidSolution(InputError):
    """The file can be read, but is not a solution of its kind for this graph."""


class Labels(NamedTuple):
    # Each vertex's label, as a position in `names`, which is the distinct labels in order.
    labels: UInt32s
    names: Any


def read_solution(
    path: Path,
    graph: CsrGraph | None,
    roles: Roles,
    least: int,
    encoding: str | None,
    notes: list[str],
) -> Fields:
    """Return a text column for each role that the file has, which must be at least `least`."""
    name = input_name(path)
    text = typed_or_text(load_sources(path), name, encoding)
    if isinstance(text, NamedColumns):
        names = text.names
        chosen = _positions(names, len(names or roles), roles)
        fields = _fetched(text.fetch, names, chosen, graph, roles)
    else:
        table = _find_solution_table(text, graph, roles, least)
        names = table.names
        notes += table.notes
        layout = _layout_of(text, table, roles, least)

        def fetch(columns: tuple[int, ...]) -> Fields:
            return read_fields(text, layout._replace(columns=columns), 1)

        fields = _fetched(fetch, names, layout.columns, graph, roles)
    # One column is METIS's labels, unless it says that it is the vertices.
    only_vertices = (
        names
        and len(fields.columns) == 1 < len(roles)
        and _named_positions(names, roles)[0] is not None
    )
    if len(fields.columns) < least or only_vertices:
        raise InputError(f"{name} has too few columns; is it this kind of solution?")
    return fields


def fields_of_table(
    table: Any, name: str, graph: CsrGraph | None, roles: Roles, least: int
) -> Fields:
    """The same, for an Arrow table."""
    if table.num_columns < least:
        raise InputError(f"{name} needs {least} columns, and has {table.num_columns}")

    def fetch(columns: tuple[int, ...]) -> Fields:
        return rows_in_memory([table.column(at) for at in columns], name)

    names = table.column_names
    return _fetched(fetch, names, _positions(names, len(names), roles), graph, roles)


def _fetched(
    fetch: Callable[[tuple[int, ...]], Fields],
    names: list[str] | None,
    chosen: tuple[int, ...],
    graph: CsrGraph | None,
    roles: Roles,
) -> Fields:
    """Return the chosen columns as words. Ids get their tables' names where they need them."""
    tables = table_columns(names, chosen, 2 if roles == ENDS else 1)
    wanted = tuple(dict.fromkeys(chosen + tables))
    fields = fetch(wanted)
    words = {
        at: _as_words(fields, column) for at, column in zip(wanted, fields.columns, strict=True)
    }
    fields.columns = [words[at] for at in chosen]
    ids = fields.columns[0]
    is_bare = tables and len(ids) and RECORD_SEPARATOR not in ids[0].as_py()
    if is_bare and (graph._ids.are_records if graph else len(ids.unique()) < len(ids)):
        for end, at in enumerate(tables):
            fields.columns[end] = joined(words[at], RECORD_SEPARATOR, fields.columns[end])
    return fields


def _find_solution_table(text: Text, graph: CsrGraph | None, roles: Roles, least: int) -> Table:
    # Ids may hold other delimiters, or look like lists and rules. A first field that is a vertex
    # settles that the rows are to be taken as they stand.
    undo_backslashes(text, len(text.data))
    for delimiter in ",\t":
        rows = sample_rows(text, text.start, delimiter)
        if rows and len(rows[0].fields) >= least and _has_our_header(text, rows[0]):
            return Table(delimiter, rows[1:], rows[0])
        has_header = bool(rows) and _is_header(rows[0], roles, graph)
        first = next(iter(rows[has_header:]), None)
        if first and len(first.fields) >= least and _names_a_vertex(first, graph):
            table = Table(delimiter, rows)
            return with_header(text, table, None) if has_header else table
    table = find_table(text, ReadOptions(), lambda row, _: _is_header(row, roles, graph))
    if table.guessed and table.header and _names_a_vertex(table.header, graph):
        table.rows, table.header = [table.header, *table.rows], None
    return table


def _has_our_header(text: Text, row: Row) -> bool:
    """A byte-order mark or quotes set it apart, even where its names are ids too."""
    is_marked = text.start > 0 or text.data[row.offset] == ord('"')
    is_all_quoted = text.data[row.offset : row.end].count(b'"') > 2
    names = ",".join(row.fields).removesuffix(",weight")
    return is_marked and not is_all_quoted and names in ("u,v", "left,right", "vertex")


def _layout_of(text: Text, table: Table, roles: Roles, least: int) -> Layout:
    first = table.header or next(iter(table.rows), None)
    filled = [at for at, field in enumerate(first.fields) if field] if first else [len(roles) - 1]
    width = max(least, max(filled, default=0) + 1)
    # A matching may have its weights beside it.
    if not table.header and width > len(roles) + (roles == ENDS):
        raise text.error(
            table.rows[0].offset,
            f"expected at most {len(roles)} fields, not {width}; is it this kind of solution?",
        )
    start = table.rows[0].offset if table.rows else len(text.data)
    return Layout(start, table.delimiter, _positions(table.names, width, roles), width)


def _as_words(fields: Fields, column: Any) -> Any:
    words = as_text(fields, column).combine_chunks()
    if (row := first_true(pc.equal(pc.fill_null(words, ""), ""))) is not None:
        raise fields.error(row, "a field is blank; fill it in, or delete the row")
    return words


def _named_positions(names: list[str], roles: Roles) -> list[int | None]:
    if roles == ENDS:
        by_side = (0, 1) if list(map(plain_name, names[:2])) == ["left", "right"] else None
        return list(usual_ends(names) or by_side or (None, None))
    return [first_named([plain_name(name) for name in names], role) for role in roles]


def _positions(names: list[str] | None, width: int, roles: Roles) -> tuple[int, ...]:
    """Give each role the column of its usual name, or else the first one that is left."""
    named = _named_positions(names, roles) if names else [None] * len(roles)
    left = [at for at in range(width) if at not in named]
    if names and len(left) > named.count(None) and is_row_number(names[0]):
        left.remove(0)
    if SCORE in roles and names and named[-1] is None:
        named.pop()
    chosen = [left.pop(0) if at is None and left else at for at in named]
    return tuple(at for at in chosen if at is not None)


def _is_header(row: Row, roles: Roles, graph: CsrGraph | None) -> bool:
    if not row.fields or any(map(is_number, row.fields)):
        return False
    named = _named_positions(row.fields, roles)
    if roles == ENDS:
        return None not in named and not all(_is_vertex(row.fields[at or 0], graph) for at in named)
    return (len(named) > 1 and None not in named[:2]) or (
        any(at is not None for at in named) and not _names_a_vertex(row, graph)
    )


def _names_a_vertex(row: Row, graph: CsrGraph | None) -> bool:
    return _is_vertex(row.field(0), graph)


def _is_vertex(word: str, graph: CsrGraph | None) -> bool:
    if graph is None:
        return False
    words = pa.array([word], pa.large_string())
    return any(places_among(ids, words)[0] >= 0 for ids in (graph._ids, *(graph._ids.sides or ())))


def find_ends(graph: CsrGraph, columns: list[Any]) -> Int64s:
    """Return the two vertices of each row, or -1. Under --bipartite each column is one side."""
    if (sides := graph._ids.sides) is None:
        return np.column_stack([find_vertices(graph, words) for words in columns])
    left, right = map(places_among, sides, columns)
    return np.column_stack([left, np.where(right < 0, -1, right + len(sides.left))])


def find_vertices(graph: CsrGraph, words: Any) -> Int64s:
    """Return the vertex that each id names, or -1."""
    return places_among(graph._ids, words)


def places_among(known: VertexIds, words: Any) -> Int64s:
    ids = known.values
    if not isinstance(ids, Strings):
        integers = as_integers(words)
        try:
            return places_in(integers.cast(pa.int64()), pa.array(ids))
        except pa.ArrowInvalid:  # one is past 64 bits
            return places_in(integers, pa.array(ids).cast(pa.large_string()))
    names = ids.to_arrow()
    vertices = places_in(words, names)
    if vertices.min(initial=0) < 0:
        # --spreadsheet puts an apostrophe before an id that looks like a formula.
        vertices = np.where(vertices < 0, places_in(words, joined("'", names)), vertices)
    return vertices


def places_in(values: Any, known: Any) -> Int64s:
    return pc.fill_null(pc.index_in(values, known), -1).to_numpy().astype(np.int64)


def first_repeat(values: Int64s) -> int | None:
    """Return the first position whose value came before. Negative values do not count."""
    order = np.argsort(values, kind="stable")
    repeats = order[1:][(np.diff(values[order]) == 0) & (values[order[1:]] >= 0)]
    return int(repeats.min()) if len(repeats) else None


def first_fault(fields: Fields, *faults: tuple[int | None, Any]) -> None:
    """Raise for the earliest of some (row or None, function from row to message) pairs."""
    found = [(row, index) for index, (row, _) in enumerate(faults) if row is not None]
    if found:
        row, index = min(found)
        raise InvalidSolution(f"{fields.where(row)}: {faults[index][1](row)}")


def first_where(mask: Any) -> int | None:
    return int(np.argmax(mask)) if mask.any() else None


def unknown_vertex(words: Any, vertices: Int64s) -> tuple[int | None, Any]:
    return first_where(
        vertices < 0
    ), lambda row: f"{excerpt(words[row].as_py())} is not a vertex of the graph"


def encode_labels(words: Any) -> Labels:
    """Number labels in their own order. If all are integers, `1`, `01` and `1.0` are one."""
    integers = as_integers(words)
    numeric = not integers.null_count
    encoded = (integers if numeric else words).dictionary_encode()
    order = (numeric_order if numeric else text_order)(encoded.dictionary)
    return Labels(
        np.argsort(order).astype(np.uint32)[encoded.indices.to_numpy()],
        encoded.dictionary.take(order),
    )


def read_labels(path: Path, graph: CsrGraph, encoding: str | None, notes: list[str]) -> Labels:
    return labels_of(read_solution(path, graph, LABELLING, 1, encoding, notes), str(path), graph)


def labels_of(fields: Fields, name: str, graph: CsrGraph) -> Labels:
    """Take `vertex,label` rows, or METIS's one label a line, which must cover each vertex once."""
    labels, names = encode_labels(fields.columns[-1])
    if len(fields.columns) == 1:
        if len(labels) != graph.vertices:
            raise InvalidSolution(
                f"{name} has {len(labels)} labels, one a line, for {graph.vertices} vertices"
            )
        return Labels(labels, names)
    by_vertex = np.empty_like(labels)
    by_vertex[each_vertex_once(fields, name, graph)] = labels
    return Labels(by_vertex, names)


def each_vertex_once(fields: Fields, name: str, graph: CsrGraph) -> Int64s:
    """Return the vertex in each row's first field, which must cover the graph."""
    words = fields.columns[0]
    vertices = find_vertices(graph, words)
    first_fault(
        fields,
        unknown_vertex(words, vertices),
        (
            first_repeat(vertices),
            lambda row: f"vertex {excerpt(words[row].as_py())} is listed twice",
        ),
    )
    if len(vertices) < graph.vertices:
        absent = np.flatnonzero(np.bincount(vertices, minlength=graph.vertices) == 0)
        more = f" (and {len(absent) - 1:,} more)" if len(absent) > 1 else ""
        raise InvalidSolution(
            f"{name}: vertex {excerpt(graph._ids.name(int(absent[0])))}{more} is missing; "
            "every vertex needs a row"
        )
    return vertices
