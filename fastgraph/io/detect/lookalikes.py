"""Files that would pass for an edge list, and give the wrong graph."""

import re

from fastgraph.errors import InputError
from fastgraph.io.detect.columns import usual_ends
from fastgraph.io.detect.layout import Table
from fastgraph.io.detect.sample import SAMPLE_ROWS, is_number, mostly
from fastgraph.io.files.text import HEAD_BYTES, Text

_FOREIGN = re.compile(
    rb"\s*(?:(?P<XML>\<(?:\?xml|!doctype|html|graphml|gexf))|(?P<Pajek>\*(?:vertices|network)\s)"
    rb"|(?P<GML>(?:creator\s[^\n]*\s+(?:version\s[^\n]*\s+)?)?graph\s*\[)"
    rb"|(?P<DOT>(?:strict\s+)?(?:di)?graph\b[^\n{,;\t]*\{\s*\n)"
    rb"|(?P<JSON>(?:\[\s*)?\{\s*\"|\[\s*\[))",
    re.I,
)


def refuse_other_formats(text: Text) -> None:
    if foreign := _FOREIGN.match(text.data, text.start, HEAD_BYTES):
        raise InputError(
            f"{text.name} looks like {foreign.lastgroup}, which fastgraph does not read; "
            "export the edges as CSV, or use --format csv if it is an edge list"
        )


def refuse_lookalikes(text: Text, table: Table, width: int) -> None:
    if mostly(table.rows, lambda row: re.fullmatch(r"[(\[][^)\]]*", row.field(0))):
        raise text.error(
            table.rows[0].offset,
            "the ids look like tuples that the delimiter has split; quote them, "
            "or use --delimiter, or --columns 1,2 if they are meant so",
        )
    if _is_symmetric_matrix(table, width):
        raise text.error(
            table.rows[0].offset,
            "this looks like an adjacency matrix; save a row for each edge instead, "
            "or use --columns 1,2 if it is an edge list",
        )


def _is_symmetric_matrix(table: Table, width: int) -> bool:
    """Judge by the corner of it that was sampled."""
    first = int(table.names is not None and not table.names[0])  # after any row names
    count = len(table.rows)
    if count < 4 or count != min(width - first, SAMPLE_ROWS) or usual_ends(table.names or ()):
        return False
    corner = [tuple(row.field(first + at) for at in range(count)) for row in table.rows]
    numeric = all(is_number(entry) for row in corner for entry in row)
    return numeric and corner == list(zip(*corner, strict=True))
