"""Tables in delimited text: choose a reading, and hand over to the reader of its shape."""

from fastgraph.graph import Origin
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.detect.edges import EdgeColumns
from fastgraph.io.detect.evidence import Sample
from fastgraph.io.detect.lists import AdjacencyLists, OtherLines
from fastgraph.io.detect.matrices import Matrix
from fastgraph.io.detect.readings import Reading
from fastgraph.io.detect.shapes import choose_reading
from fastgraph.io.detect.texts import table_and_sample
from fastgraph.io.files.chunks import Chunks
from fastgraph.io.files.text import Text
from fastgraph.io.formats.count_lines import below_counts, may_begin_with_counts
from fastgraph.io.formats.edge_list import read_edge_list
from fastgraph.io.options import ReadOptions, delimiter_name
from fastgraph.io.parse.layout import Table
from fastgraph.io.parse.rows import ANY_WIDTH, Layout, are_a_triangle


def read_text_table(
    text: Text, origin: Origin, options: ReadOptions, chunks: Chunks | None = None
) -> Parsed:
    """With `chunks`, the text is only their head. Only an edge list is read as they arrive."""
    table, sample = table_and_sample(text, options, chunks.next_top() if chunks else [])
    reading = choose_reading(sample, options)
    is_edges = isinstance(reading, EdgeColumns) and not reading.packing
    is_bare = options.format == "auto" and not options.columns and options.header is None
    is_bare = is_bare and is_edges and not table.names and not table.skipped.get("counts")
    if chunks and (not is_edges or (is_bare and may_begin_with_counts(text, table))):
        return read_text_table(chunks.whole(), origin, options)
    _record_lines(text, table, reading, origin)
    if is_bare and not chunks and (parsed := below_counts(text, table, origin, options)):
        return parsed
    if isinstance(reading, EdgeColumns) and is_edges:
        return read_edge_list(text, table, reading, origin, options, chunks)
    return _read_other_shape(text, table, reading, origin, options)


def _record_lines(text: Text, table: Table, reading: Reading, origin: Origin) -> None:
    if isinstance(reading, OtherLines):
        return
    sample, has_header = reading.sample, bool(reading.sample.header) and not table.commented
    above = text.data[text.start : _start_of(text, sample)].splitlines()
    comments = sum(line.lstrip()[:1] in table.comments for line in above if line.strip())
    skipped = {"header": has_header, "comment": comments, "decoration": text.decorations}
    for role, count in (table.skipped | skipped).items():
        origin.account.skip(role, int(count))
    origin.notes += table.notes
    origin.understood |= {
        "delimiter": delimiter_name(table.delimiter),
        "header": "yes" if has_header else "in a comment" if table.commented else "no",
    }


def _start_of(text: Text, sample: Sample) -> int:
    return sample.rows[0].offset if sample.rows else text.start if sample.fault else len(text.data)


def _read_other_shape(
    text: Text, table: Table, reading: Reading, origin: Origin, options: ReadOptions
) -> Parsed:
    from fastgraph.io.formats import lists
    from fastgraph.io.formats.columns import read_columns
    from fastgraph.io.parse.fields import Fields, read_fields

    start = _start_of(text, reading.sample)
    if isinstance(reading, OtherLines):
        origin.understood["format"] = "adjlist" if reading.layout == "multiline" else reading.layout
        if reading.layout == "metis":
            from fastgraph.io.formats.metis import read_metis

            origin.account.shape = "adjacency list"
            return read_metis(text, origin, options)
        read = lists.read_two_rows if reading.layout == "two rows" else lists.read_multiline
        return read(text, origin, options)
    if isinstance(reading, AdjacencyLists) and not reading.columns:
        origin.understood["format"] = "adjlist"
        return lists.read_list_lines(text, start, reading.grammar, table.comments, origin, options)

    def fetch(columns: tuple[int, ...]) -> Fields:
        width = ANY_WIDTH if options.columns else reading.sample.width
        layout = Layout(
            start,
            table.delimiter,
            columns,
            width,
            table.comments,
            may_be_short=not isinstance(reading, EdgeColumns)
            and (not isinstance(reading, Matrix) or are_a_triangle(table.rows)),
        )
        fields = read_fields(text, layout, options.threads)
        origin.account.skip("comment", fields.comments)
        return fields

    return read_columns(reading, fetch, origin, options)
