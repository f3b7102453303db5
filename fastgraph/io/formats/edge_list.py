"""An edge list in delimited text, whose reading is checked again once every id is known."""

import re
from dataclasses import replace

from fastgraph.errors import InputError
from fastgraph.graph import Origin
from fastgraph.ids import Strings
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.detect.edges import EdgeColumns
from fastgraph.io.detect.shapes import choose_reading
from fastgraph.io.detect.texts import sample_of
from fastgraph.io.files.chunks import Chunks
from fastgraph.io.files.text import Text
from fastgraph.io.formats import doubts
from fastgraph.io.formats.accounting import record_edges, tables_of, weight_attribute
from fastgraph.io.formats.table_rows import RowReader
from fastgraph.io.options import ReadOptions
from fastgraph.io.parse.layout import Table
from fastgraph.io.parse.rows import ANY_WIDTH, Layout


def read_edge_list(
    text: Text,
    table: Table,
    reading: EdgeColumns,
    origin: Origin,
    options: ReadOptions,
    chunks: Chunks | None,
) -> Parsed:
    """With `chunks`, the text is only their head."""
    layout = _layout_of(text, table, reading, options)
    if layout.attributes:
        options = _with_weight_attribute(table, origin, options)
    header = text.line_at(table.header.offset)[0] if table.header else b""
    reader = RowReader(text, layout, options, header)
    reader.read_rest(chunks.rest() if chunks else ())
    if (
        table.header
        and table.guessed
        and doubts.header_was_data(table, reader.text_ids(), reader.doubts, options)
    ):
        where, guessed = text.where(table.header.offset), layout
        table = replace(table, rows=[table.header, *table.rows], header=None, guessed=None)
        chosen = choose_reading(sample_of(text, table), replace(options, format="csv"))
        assert isinstance(chosen, EdgeColumns)
        reading, layout = chosen, _layout_of(text, table, chosen, options)
        origin.understood["header"] = "no"
        del origin.account.skipped["header"]
        if not chunks:
            reader = RowReader(text, layout, options)
        elif layout.columns == guessed.columns:
            reader.add_row(header, where)
        else:
            raise InputError(
                f"{where}: this looked like a header, but later rows have ids like its words; "
                "say which it is with --header or --no-header"
            )
    if not layout.attributes:
        record_edges(reading, origin, options)
    parsed, all_integers = reader.finish(origin.notes)
    origin.account.skip("decoration", reader.decorations)
    if not all_integers:
        doubts.check_text_ids(text, table, layout, reader.doubts, parsed, options)
    origin.notes += doubts.check_first_row(text, table, layout, parsed, all_integers, options)
    if reader.tables:
        parsed = replace(reader.tables.applied(parsed, origin, options), comments=parsed.comments)
        all_integers &= origin.sources is not None
    if isinstance(parsed.edges.ids.values, Strings) and all_integers and not options.bipartite:
        origin.understood["ids"] = "numbers, kept as spelled"
    return parsed


def _layout_of(text: Text, table: Table, reading: EdgeColumns, options: ReadOptions) -> Layout:
    rows, delimiter = table.rows, table.delimiter
    start = rows[0].offset if rows else len(text.data)
    if reading.sample.has_attributes and not options.columns:
        return Layout(start, delimiter, (0, 1, 2), 3, table.comments, attributes=True)
    width = ANY_WIDTH if options.columns else max(2, reading.sample.width)
    return Layout(
        start, delimiter, reading.columns, width, table.comments, tables=tables_of(reading)
    )


def _with_weight_attribute(table: Table, origin: Origin, options: ReadOptions) -> ReadOptions:
    """NetworkX ends each row with a dictionary. One that later rows bring can only be `weight`."""
    dictionaries = " ".join(field for row in table.rows for field in row.fields[2:])
    found = dict(re.findall(r"""['"]([^'"]+)['"]: *((?:np\.\w+\()?-?[\d.])?""", dictionaries))
    origin.account.ends, origin.understood["columns"] = ("1", "2"), "1, 2, 3"
    if options.weight is None and options.wants_weights and "weight" not in found:
        numeric = [name for name, start in found.items() if start]
        return replace(options, weight=weight_attribute(list(found), numeric, origin, options))
    origin.account.weight = options.weight or "weight"
    origin.account.ignored_columns = tuple(name for name in found if name != origin.account.weight)
    return options
