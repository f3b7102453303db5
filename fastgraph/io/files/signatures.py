"""Telling a format from its first bytes or its suffix, and naming those that we do not read."""

import re
from pathlib import Path
from typing import Any

from fastgraph.errors import InputError
from fastgraph.io.files.archives import is_zip, zip_format
from fastgraph.io.files.names import uncompressed
from fastgraph.io.files.sources import Source
from fastgraph.io.files.text import HEAD_BYTES, Text

_COMMENTED = rb"\s*+(?:(?:[%#]|//)[^\n]*+\s*+)*+"
_PROLOGUE = rb"\s*+(?:<\?[^>]*+>\s*+|<!--.*?-->\s*+|<!doctype[^\[>]*+(?:\[.*?\]\s*)?>\s*+)*+"
_BINARIES = {
    "parquet": (b"PAR1\x15",),
    "npy": (b"\x93NUMP",),
    # A file, a stream, and the first version of Feather.
    "arrow": (b"ARROW1\0\0", b"\xff\xff\xff\xff", b"FEA1\0"),
}
_BY_LIBRARIES = {
    "json": rb'\s*(?:(?:\[\s*)?\{\s*"|\[\s*[\[\]]|\[(?:"[^"\n]*"|\d+),[^\n\[\]]*\]\r?\n\[)',
    "graphml": _PROLOGUE + rb"<graphml",
    "gexf": _PROLOGUE + rb"<gexf",
    "pajek": _COMMENTED + rb"\*(?:vertices|network)\s",
    "gml": _COMMENTED + rb"(?:(?:creator|version)\s+(?:\"[^\"]*\"|\S+)\s+)*graph\s*\[",
}
_OTHER_TEXTS = {
    "XGMML": _PROLOGUE + rb"<graph\b",
    "HTML": _PROLOGUE + rb"<html|\s*<!doctype html",
    "XML": rb"\s*<(?:\?xml|!doctype)",
    "DOT": _COMMENTED + rb"(?:strict\s+)?(?:di)?graph\b[^\n{,;\t]*\s*\{(?:\s*\n|[^\n]*(?:--|->))",
    "GDF": rb"\s*nodedef>",
    "UCINET DL": rb"\s*dl[\s,]+n\s*=",
    "LEDA": _COMMENTED + rb"LEDA\.GRAPH",
    "LEMON's LGF": _COMMENTED + rb"@nodes\s",
    "Tulip's TLP": rb"\s*\(tlp\s",
    "Netdraw's VNA": rb"\s*\*(?:node|tie) data",
    "graph6 or sparse6": rb">>(?:graph|sparse|digraph)6<<",
    "Ligra's adjacency graph": rb"(?:Weighted)?AdjacencyGraph\s",
    "SteinLib's STP": rb"33D32945\s",
    "TSPLIB": rb"NAME ?:[^\n]*\n(?:COMMENT|TYPE) ?:",
    "Turtle": _COMMENTED + rb"@prefix\s",
    "a Git LFS pointer": rb"version https://git-lfs",
    # Nodes with their labels, a line of one `#`, and then the edges.
    "TGF": rb"(?:\d++[ \t]++[^\d\s][^\n]*+\n)++#[ \t\r]*\n\d+[ \t]+\d",
}
_OTHER_BINARIES = {
    "an old Excel workbook (.xls)": rb"\xd0\xcf\x11\xe0",
    "Snappy": rb"\xff\x06\0\0sNaPpY",
    "LZ4": rb"\x04\x22\x4d\x18",
    "a 7-Zip archive": rb"7z\xbc\xaf",
    "a RAR archive": rb"Rar!\x1a",
    "Avro": rb"Obj\x01[^\n]*avro\.",
    "ORC": rb"ORC[\0-\x08\x0b\x0e-\x1f]|ORC\n[\0-\x08]",
    "HDF5": rb"\x89HDF",
    "a MATLAB file": rb"MATLAB \d\.\d MAT-file",
    "an SQLite database": rb"SQLite format 3",
    "a DuckDB database": rb"(?s:.{8})DUCK.\0",
    "a Python pickle": rb"\x80[\x02-\x05][\x95c(\]}]",
    "R's own data file": rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]",
    "graph-tool's binary format": rb"\xe2\x9b\xbe gt",
    "a PDF document": rb"%PDF-\d",
    "a picture": rb"\x89PNG|\xff\xd8\xff",
}
_OTHER_SUFFIXES = {
    ".tgf": "TGF",
    ".hgr": "an hMETIS hypergraph",
    **dict.fromkeys((".g6", ".s6"), "graph6 or sparse6"),
    **dict.fromkeys((".dot", ".gv"), "DOT"),
}


def _first_match(patterns: dict[str, bytes], head: Any, flags: int = 0) -> str | None:
    # Most files start so, and compiling all the patterns would take longer than a small job.
    if re.match(rb"\d+[,;\t ]\d+[,;\t\r\n ]", head):
        return None
    return next((name for name, start in patterns.items() if re.match(start, head, flags)), None)


def _head_of(text: Text) -> bytes:
    return bytes(text.data[text.start : text.start + 16 * HEAD_BYTES])


def library_format(text: Text) -> str | None:
    """Return the name of a format that another library reads for us."""
    return _first_match(_BY_LIBRARIES, _head_of(text), re.I | re.S)


def binary_format(sources: list[Source]) -> str | None:
    name, data = next((source for source in sources if len(source.data)), sources[0])[:2]
    if is_zip(data):
        return zip_format(name, data)
    head = bytes(data[:HEAD_BYTES])
    if other := _first_match(_OTHER_BINARIES, head):
        raise InputError(
            f"{name} is {other}, which fastgraph does not read; save the edges as CSV or Parquet"
        )
    return next((kind for kind, marks in _BINARIES.items() if head.startswith(marks)), None)


def refuse_other_formats(text: Text, path: Path) -> None:
    other = _OTHER_SUFFIXES.get(uncompressed(path).suffix.lower())
    if other := other or _first_match(_OTHER_TEXTS, _head_of(text), re.I | re.S):
        raise InputError(
            f"{text.name} looks like {other}, which fastgraph does not read; "
            "export the edges as CSV"
        )
