"""Edge lists in delimited text, and the other layouts that such text turns out to have."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fastgraph.errors import InputError
from fastgraph.graph import Origin
from fastgraph.ids import Strings
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.detect import headers, shapes
from fastgraph.io.detect.columns import Evidence, choose_columns
from fastgraph.io.detect.contents import columns_of, shape_of
from fastgraph.io.detect.layout import ANY_WIDTH, Layout, Table, find_table, with_header
from fastgraph.io.detect.names import probability_column, table_columns, two_kinds
from fastgraph.io.detect.sample import SAMPLE_ROWS, Row, rows_from_all_over, sample_rows
from fastgraph.io.files.chunks import Chunks
from fastgraph.io.files.text import Text, excerpt
from fastgraph.io.formats.count_lines import below_counts, may_begin_with_counts
from fastgraph.io.formats.table_rows import RowReader
from fastgraph.io.options import ReadOptions, delimiter_name


def read_edge_list(
    text: Text, origin: Origin, options: ReadOptions, chunks: Chunks | None = None
) -> Parsed:
    """With `chunks`, the text is only their head."""
    is_free = options.format == "auto" and not options.columns
    if is_free and options.header is None and (read_lines := _line_reader(text, origin, options)):
        return read_lines(chunks.whole() if chunks else text, origin, options)
    table = _find_edge_table(text, options, chunks.next_top() if chunks else [])
    if is_free and chunks and _may_have_another_layout(text, table, options):
        return read_edge_list(chunks.whole(), origin, options)
    if is_free and not chunks and (other := _read_other_layout(text, table, origin, options)):
        return other
    layout, notes = _layout_of(text, table, options)
    header = text.line_at(table.header.offset)[0] if table.header else b""
    reader = RowReader(text, layout, options, header)
    reader.read_rest(chunks.rest() if chunks else ())
    if table.header and table.guessed and _was_data(table, reader, options):
        where, guessed = text.where(table.header.offset), layout
        table = Table(table.delimiter, [table.header, *table.rows], notes=table.notes)
        layout, notes = _layout_of(text, table, options)
        if not chunks:
            reader = RowReader(text, layout, options)
        elif layout.columns == guessed.columns:
            reader.add_row(header, where)
        else:
            raise InputError(
                f"{where}: this looked like a header, but later rows have ids like its words; "
                "say which it is with --header or --no-header"
            )
    parsed, all_integers = reader.finish(notes)
    if table.header and reader.repeated_header and options.header is None and not all_integers:
        raise InputError(
            f"{reader.repeated_header}: the header appears again; "
            "delete it, or use --header if it is an edge"
        )
    if not all_integers:
        notes += _check_first_row(text, table, parsed, layout, options)
    origin.notes += table.notes + notes
    if reader.tables:
        parsed = reader.tables.applied(parsed, origin, options)
        all_integers &= origin.sources is not None
    names = table.names or []
    shown = [names[at] if at < len(names) and names[at] else str(at + 1) for at in layout.columns]
    origin.probability_column = probability_column(names, layout.columns)
    origin.two_kinds = two_kinds(names, layout.columns)
    origin.understood |= {
        "delimiter": delimiter_name(layout.delimiter),
        "header": "yes" if table.header else "in a comment" if names else "no",
        "columns": ", ".join(shown[: 3 if parsed.edges.weighted else 2]),
    }
    if isinstance(parsed.edges.ids.values, Strings) and all_integers and not options.bipartite:
        origin.understood["ids"] = "numbers, kept as spelled"
    return parsed


def _find_edge_table(text: Text, options: ReadOptions, later_tops: list[bytes]) -> Table:
    def find(header: bool | None) -> Table:
        told = replace(options, header=header)
        return find_table(text, told, lambda row, below: headers.has_usual_names(row, below, told))

    table = find(options.header)
    if not table.rows and not table.header:
        raise InputError(f"{text.name} is empty: it has no edges and no header")
    # --header means a comment that names the columns, if the row below that is plainly an edge.
    plain = find(False) if options.header else table
    if plain.header or not plain.rows or options.header is False:
        return table
    if options.header is None and headers.stands_out(text, table, later_tops):
        return with_header(text, table, guessed="unlike the rows")
    if (names := headers.commented_header(text, plain, options)) and (
        options.header is None or headers.is_plainly_data(plain)
    ):
        return replace(plain, commented=names)
    return table


def _line_reader(text: Text, origin: Origin, options: ReadOptions) -> Callable[..., Parsed] | None:
    """Tell the layouts whose rows may be too long, or too loose, to be sampled as a table."""
    is_two_rows = shapes.is_two_rows(text)
    if not is_two_rows and (options.delimiter or not shapes.has_colons(text)):
        return None
    from fastgraph.io.formats import lists

    origin.understood["format"] = "two rows" if is_two_rows else "adjlist"
    return lists.read_two_rows if is_two_rows else lists.read_adjacency_list


def _first_rows(text: Text, table: Table) -> tuple[list[Row], shapes.Grid | None]:
    """Return them with any header, and how they are a matrix."""
    rows = sample_rows(text, (table.header or table.rows[0]).offset, table.delimiter)
    is_whole = len(rows) < SAMPLE_ROWS and not sample_rows(text, rows[-1].end, table.delimiter)
    is_whole &= not text.continues
    rows = shapes.without_trailing_separators(rows)
    return rows, shapes.grid_of([row.fields for row in rows], is_whole)


def _may_have_another_layout(head: Text, table: Table, options: ReadOptions) -> bool:
    """Those are read whole."""
    is_bare = options.header is None and not table.names
    return bool(_first_rows(head, table)[1]) or (
        is_bare and (may_begin_with_counts(head, table) or shapes.is_adjacency_list(table))
    )


def _read_other_layout(
    text: Text, table: Table, origin: Origin, options: ReadOptions
) -> Parsed | None:
    rows, grid = _first_rows(text, table)
    if grid:
        from fastgraph.io.formats.grids import read_grid_rows

        return read_grid_rows(text, rows, table.delimiter, grid, origin, options)
    if options.header is None and not table.names:
        if parsed := below_counts(text, table, origin, options):
            return parsed
        if shapes.is_adjacency_list(table):
            from fastgraph.io.formats.lists import read_adjacency_list

            origin.understood["format"] = "adjlist"
            return read_adjacency_list(text, origin, replace(options, delimiter=table.delimiter))
    return None


def _layout_of(text: Text, table: Table, options: ReadOptions) -> tuple[Layout, list[str]]:
    rows, names = table.rows, table.names
    start = rows[0].offset if rows else len(text.data)
    if table.header is None and not options.columns and rows[0].field(2).startswith("{"):
        return Layout(start, table.delimiter, (0, 1, 2), 3, attributes=True), []
    width = len(rows[0].fields if names is None else names)
    # Trailing separators do not make a column: a value that turns up there later is an error.
    while width > 2 and not any(row.field(width - 1) for row in [table.header or rows[0], *rows]):
        width -= 1
    if not options.columns:
        shapes.refuse_lookalikes(text, table, width)
    rows = rows_from_all_over(text, rows, table.delimiter) if width > 2 else rows
    sample, where = (
        columns_of([row.fields for row in rows], width, text.continues),
        text.where((table.header or rows[0]).offset),
    )
    columns, notes = choose_columns(
        Evidence(where, names, width, sample, table.header is None), options
    )
    tables = table_columns(names and names[:width], columns)
    tables = tables if set(tables).isdisjoint(columns) else ()
    width = ANY_WIDTH if options.columns else max(2, width)
    return Layout(start, table.delimiter, columns, width, tables=tables), notes


def _was_data(table: Table, reader: RowReader, options: ReadOptions) -> bool:
    """Whether the rest of the file shows that a row which was taken for a header is an edge."""
    if (ids := reader.text_ids()) is None:
        return False
    import pyarrow as pa
    import pyarrow.compute as pc

    from fastgraph.io.build.spelling import as_integers

    if table.guessed == "above integers":
        return options.ids == "auto" and as_integers(ids).null_count > 0
    return 0 < pc.sum(pc.is_in(ids, pa.array(table.names, ids.type)), min_count=0).as_py() < 2


def _check_first_row(
    text: Text, table: Table, parsed: Parsed, layout: Layout, options: ReadOptions
) -> list[str]:
    """With text ids, a header can pass for an edge."""
    if table.header:
        line = text.line_at(table.header.offset)[0]
        if table.guessed:
            return [f"read {excerpt(line)} as a header; if it is an edge, use --no-header"]
    elif (
        options.header is None
        and not (layout.attributes or table.names)
        and _is_odd_one_out(table, parsed)
    ):
        line = text.line_at(layout.start)[0]
        return [f"read the first row, {excerpt(line)}, as an edge; if it is a header, use --header"]
    return []


def _is_odd_one_out(table: Table, parsed: Parsed) -> bool:
    """Whether the first row is words that come nowhere else, and follow no pattern of the ids."""
    shapes_below = {shape_of(field) for row in table.rows[1:] for field in row.fields}
    is_patterned = any(
        "0" in shape and shape in shapes_below for shape in map(shape_of, table.rows[0].fields)
    )
    if headers.is_plainly_data(table) or is_patterned:
        return False
    first, second = parsed.edges.batches[0].ends[0]
    mentions = 0
    for ends, _ in parsed.edges.batches:
        if (mentions := mentions + int(np.count_nonzero((ends == first) | (ends == second)))) > 2:
            return False
    return True
