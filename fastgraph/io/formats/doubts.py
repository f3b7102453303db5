"""What a sample of an edge list leaves open, and all of its ids settle: whether its first row is a
header, whether its comments are rows, and whether `NA` is a vertex."""

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from fastgraph.errors import InputError
from fastgraph.ids import Strings, VertexIds
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.detect.evidence import shape_of
from fastgraph.io.detect.headers import is_plainly_data
from fastgraph.io.files.text import Text, excerpt
from fastgraph.io.options import ReadOptions
from fastgraph.io.parse.layout import Table
from fastgraph.io.parse.rows import Layout, is_number, split_fields

if TYPE_CHECKING:
    from fastgraph.io.formats.table_rows import RowReader
    from fastgraph.io.parse.fields import Fields

# So many comments are judged.
MOST_DOUBTS = 50
# What programs write for a missing value, and the ids among which that could be one more.
_MISSING = {
    "NA": "[A-Z]{2}",
    "NULL": "[A-Z]+",
    **dict.fromkeys(("nan", "null"), "[a-z]+"),
    **dict.fromkeys(("None", "NaN", "N/A", "<NA>", "\\N"), ""),
}
# An edge that touches no other is no surprise in a graph where this share of the edges are so.
_OFTEN_ALONE = 0.1
_FEWEST_TO_JUDGE = 3


def header_was_data(table: Table, reader: "RowReader", options: ReadOptions) -> bool:
    """Whether the rest of the file shows that a row which was taken for a header is an edge."""
    if (ids := reader.text_ids()) is None or not table.rows:
        return False
    import pyarrow as pa
    import pyarrow.compute as pc

    from fastgraph.io.build.spelling import as_integers

    assert table.header
    if any(
        not is_number(table.header.field(at)) and is_number(table.rows[0].field(at))
        for at in range(2, len(table.header.fields))
    ):
        return False  # A word above weights is no weight.
    if table.guessed == "above integers":
        return options.ids == "auto" and as_integers(ids).null_count > 0
    return (
        not reader.repeated_header
        and pc.any(pc.is_in(ids, pa.array(table.names, ids.type))).as_py()
    )


def check_first_row(
    text: Text,
    table: Table,
    layout: Layout,
    parsed: Parsed,
    all_integers: bool,
    options: ReadOptions,
) -> list[str]:
    """A header can pass for an edge that touches no other. Refuse it, or return a note."""
    if table.header:
        line = excerpt(text.line_at(table.header.offset)[0])
        is_guess = table.guessed and not all_integers
        return [f"read {line} as a header; if it is an edge, use --no-header"] if is_guess else []
    first, *below = table.rows
    if options.header is not None or layout.attributes or table.names:
        return []
    is_numbered = first.fields == list(map(str, range(len(first.fields))))
    if is_numbered:
        # pandas numbers columns that have no names, and gives each of its floats a point.
        is_odd = not {"0", "1", "2"} & {row.field(at) for row in below for at in (0, 1)}
        is_doubtful = len(first.fields) == 3 and all("." in row.field(2) for row in below)
    else:
        is_odd, is_doubtful = not (all_integers or _is_like_the_rest(table)), False
    alone = _share_alone(parsed) if is_odd else None
    if alone is not None and alone < _OFTEN_ALONE:
        is_doubtful |= is_numbered or max(map(len, first.fields)) > 1
    line = excerpt(text.line_at(layout.start)[0])
    if is_doubtful and len(below) >= _FEWEST_TO_JUDGE:
        cures = "for a header, use --header; for an edge, use --no-header"
        raise text.error(layout.start, f"{line} could be a header or an edge; {cures}")
    note = f"read the first row, {line}, as an edge; if it is a header, use --header"
    return [] if alone is None or is_numbered else [note]


def _is_like_the_rest(table: Table) -> bool:
    if is_plainly_data(table):
        return True
    first, *below = table.rows
    shapes = {shape_of(field) for row in below for field in row.fields}
    return any("0" in shape and shape in shapes for shape in map(shape_of, first.fields))


def _share_alone(parsed: Parsed) -> float | None:
    """If the first edge touches no other, return the share of the others that are so."""
    batches, codes = parsed.edges.batches, len(parsed.edges.vertex_of)
    mentions = sum(np.bincount(ends.ravel(), minlength=codes) for ends, _ in batches)
    is_single = np.asarray(mentions) == 1
    if not is_single[batches[0].ends[0]].all():
        return None
    alone = sum(int(is_single[ends].all(axis=1).sum()) for ends, _ in batches)
    return (alone - 1) / max(1, len(parsed.edges) - 1)


def marked_rows(text: Text, layout: Layout, start: int, stop: int) -> list[tuple[str, list[str]]]:
    """Return the place and the ends of some comments that would parse as rows."""
    found: list[tuple[str, list[str]]] = []
    for mark in re.compile(rb"[#%](?=[^\s#%])").finditer(text.data, start, stop):
        at = mark.start()
        if text.data[at] in layout.comments and (at == text.start or text.data[at - 1] in b"\r\n"):
            fields = split_fields(text, at, layout.delimiter)[0]
            is_wide = max(layout.columns) < len(fields) and not any(fields[layout.width :])
            if is_wide and (
                layout.attributes or all(is_number(fields[each]) for each in layout.columns[2:])
            ):
                found.append((text.where(at), [fields[each] for each in layout.columns[:2]]))
        if len(found) == MOST_DOUBTS:
            break
    return found


def check_text_ids(
    text: Text,
    table: Table,
    layout: Layout,
    reader: "RowReader",
    parsed: Parsed,
    options: ReadOptions,
) -> None:
    if table.header and reader.repeated_header and options.header is None:
        raise InputError(
            f"{reader.repeated_header}: the header appears again; "
            "delete it, or use --header if it is an edge"
        )
    ids = parsed.edges.ids
    sides = [side for side in ids.sides or (ids,) if isinstance(side.values, Strings)]
    if options.comments == "auto":
        above = marked_rows(
            text, layout, table.header.end if table.header else text.start, layout.start
        )
        _refuse_marked_rows(
            [*above, *reader.doubtful], list(ids.sides or (ids,)), bool(table.header)
        )
    if options.ids != "text" and not _is_quoted(text, layout):
        for side in sides:
            _refuse_missing(
                side,
                _MISSING.keys() - reader.quoted,
                parsed,
                ids.sides is not None and side is ids.sides.right,
            )


def _places(ids: VertexIds, words: list[str]) -> Any:
    """Return the vertices whose ids are among some words."""
    import pyarrow as pa
    import pyarrow.compute as pc

    spelled = ids.to_arrow().cast(pa.large_string())
    return pc.indices_nonzero(pc.is_in(spelled, pa.array(words, pa.large_string()))).to_pylist()


def _refuse_marked_rows(
    rows: list[tuple[str, list[str]]], sides: list[VertexIds], has_header: bool
) -> None:
    """An edge that was commented out starts with a mark and a vertex."""
    words = [word.lstrip("#%") for _, ends in rows for word in ends]
    known = {side.name(vertex) for side in sides if words for vertex in _places(side, words)}
    for where, (first, second) in rows:
        if (
            first[:1] in "#%"
            and first[1:] not in known
            and (has_header or second.lstrip("#%") in known)
        ):
            raise InputError(
                f"{where}: this could be a comment, or an edge from {excerpt(first)}; if ids start "
                f"with {first[0]}, use --comments none; for a comment, use --comments marked"
            )


def _refuse_missing(ids: VertexIds, words: set[str], parsed: Parsed, is_right: bool) -> None:
    for vertex in _places(ids, sorted(words)):
        word, spread = (
            ids.name(vertex),
            np.linspace(0, len(ids) - 1, min(len(ids), 100)).astype(int),
        )
        others = [name for name in map(ids.name, spread) if name != word]
        if 2 * sum(bool(re.fullmatch(_MISSING[word], name)) for name in others) < len(others):
            edges = parsed.edges
            offset = len(edges.ids) - len(ids) if is_right else 0
            row = int(np.argmax((edges.vertex_of[edges.ends] == vertex + offset).any(axis=1)))
            assert parsed.where
            raise InputError(
                f"{parsed.where(row)}: the id {excerpt(word)} looks like a missing value; "
                "delete such rows, or use --ids text if it is a vertex"
            )


def quoted_words(text: Text) -> set[str]:
    """Return the words for a missing value that are in quotes, and so are ids."""
    has_quotes = text.data.find(b'"') >= 0
    return {word for word in _MISSING if has_quotes and text.data.find(f'"{word}"'.encode()) >= 0}


def _is_quoted(text: Text, layout: Layout) -> bool:
    """Whether the words of the first rows are all in quotes, as R writes them."""
    head = bytes(text.data[layout.start : layout.start + 1024]).rpartition(b"\n")[0]
    return b'"' in head and not re.search(
        rb"[^\W\deE]", re.sub(rb'"[^"]*"|\bNA\b|TRUE|FALSE', b"", head)
    )


def refuse_bare_missing(text: Text, layout: Layout, fields: "Fields") -> None:
    """R quotes an id that is spelled NA, and leaves a missing one bare."""
    if not _is_quoted(text, layout):
        return
    import pyarrow.compute as pc

    is_missing = [pc.equal(column, b"NA") for column in fields.columns[:2]]
    if sum(pc.sum(each, min_count=0).as_py() for each in is_missing) > len(
        re.findall(b'"NA"', text.data)
    ):
        row = pc.index(pc.or_(*is_missing), True).as_py()
        raise fields.error(row, "an end of the edge is NA, R's missing value; delete such rows")
