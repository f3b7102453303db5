"""The formats that other libraries read for us: Excel, GraphML, GEXF, GML and Pajek."""

import csv
import io
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from fastgraph.errors import FastgraphError, InputError, LimitError
from fastgraph.formatting import listed
from fastgraph.graph import Origin
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.build.numbering import require_vertices
from fastgraph.io.files.sources import Source
from fastgraph.io.files.text import Text
from fastgraph.io.formats.nodes import from_named_ends, weight_named
from fastgraph.io.options import ReadOptions
from fastgraph.system.machine import require_memory

_TITLES = {"xlsx": "Excel", "graphml": "GraphML", "gexf": "GEXF", "gml": "GML", "pajek": "Pajek"}
# A tree of Python objects takes about this many times the bytes of its file.
_BYTES_A_BYTE = 30


@contextmanager
def _library(module: str, kind: str, name: str) -> Iterator[Any]:
    try:
        library = import_module(module)
    except ImportError:
        raise InputError(
            f"{name} is {_TITLES[kind]}, which needs {module}, from the `formats` extra: "
            f"run `pip install {module}`"
        ) from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about drawing attributes that they pass over
            yield library
    except (FastgraphError, MemoryError):
        raise
    except Exception as error:  # each library and parser has its own
        cause = re.sub(r"Error at \S+: ", "", str(error))
        raise InputError(
            f"{name} is not valid {_TITLES[kind]} ({cause}); correct it, or export it again"
        ) from None


def _refuse_entities(name: str, data: Any) -> None:
    if data.find(b"<!ENTITY") >= 0:
        raise LimitError(
            f"{name} defines XML entities, which can expand without limit; remove them"
        )


def sheet_as_text(source: Source) -> Text:
    """Return the sheet as CSV, with a line a row."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(sheet_rows(source, keeps_blanks=True))
    return Text(source.name, text.getvalue().encode())


def sheet_rows(source: Source, keeps_blanks: bool = False) -> list[tuple[Any, ...]]:
    """Return the rows of the one sheet, or of the one that is named for the edges."""
    with _library("openpyxl", "xlsx", source.name) as openpyxl:
        import zipfile

        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            require_memory(
                3 * sum(each.file_size for each in archive.filelist), f"reading {source.name}"
            )
            for member in archive.filelist:
                _refuse_entities(source.name, archive.open(member).read(1 << 16))
        book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # A stated size may be wrong, or all that a sheet can hold.
        sheets = [sheet for sheet in book.worksheets if any(map(_is_filled, sheet.values))]
        named = [sheet for sheet in sheets if re.search("(?i)edge|link", sheet.title)]
        if len(sheets) > 1 and len(named) != 1:
            raise InputError(
                f"{source.name} has several sheets: {listed([sheet.title for sheet in sheets])}; "
                "name the one with the edges `Edges`, or save it as CSV"
            )
        rows = chain.from_iterable(sheet.values for sheet in named or sheets)
        return list(rows if keeps_blanks else filter(_is_filled, rows))


def _is_filled(row: tuple[Any, ...]) -> bool:
    return any(cell is not None for cell in row)


def read_xml_graph(text: Text, origin: Origin, options: ReadOptions) -> Parsed:
    kind = origin.understood["format"]
    _refuse_entities(text.name, text.data)
    require_memory(_BYTES_A_BYTE * len(text.data), f"reading {text.name}")
    data = bytes(text.data[text.start :]).lstrip()
    if text.encoding != "utf-8":
        data = re.sub(rb"^<\?xml.*?\?>", b"", data)  # It has been made UTF-8 since.
    with _library("networkx", kind, text.name) as networkx:
        if kind == "gexf":
            graph = networkx.read_gexf(io.BytesIO(data))
        else:
            if len(re.findall(rb"</graph>\s*<graph\b", data)):
                raise InputError(f"{text.name} holds several graphs; save one on its own")
            graph = networkx.read_graphml(io.BytesIO(data))
    *ends, attributes = zip(*graph.edges(data=True), strict=True) if graph.size() else ((), (), ())
    defaults = graph.graph.get("edge_default", {})
    some = defaults | dict(chain.from_iterable(map(dict.items, attributes)))
    name = weight_named(some, origin, options)
    weights = [each.get(name, defaults.get(name)) for each in attributes] if name else []
    return from_named_ends(list(graph), ends, weights, origin, options)


def read_by_igraph(text: Text, origin: Origin, options: ReadOptions) -> Parsed:
    kind, data = origin.understood["format"], bytes(text.data[text.start :])
    require_memory(_BYTES_A_BYTE * len(data), f"reading {text.name}")
    if kind == "pajek" and (count := re.search(rb"(?im)^\s*\*vertices\s+(\d{1,30})", data)):
        require_vertices(int(count[1]), text.where(text.start + count.start(1)))
    with _library("igraph", kind, text.name) as igraph, tempfile.TemporaryDirectory() as folder:
        # igraph reads only from a real file.
        (path := Path(folder, "graph")).write_bytes(data + b"\n")
        graph = (igraph.Graph.Read_GML if kind == "gml" else igraph.Graph.Read_Pajek)(str(path))
        names = _vertex_names(graph, kind)
    name = weight_named(graph.es[0].attributes() if graph.ecount() else {}, origin, options)
    ends = np.array(names, object)[np.array(graph.get_edgelist(), np.int64).reshape(-1, 2)]
    # An edge without the attribute has NaN there.
    weights = [None if each != each else each for each in graph.es[name]] if name else []
    return from_named_ends(names, list(ends.T), weights, origin, options)


def _vertex_names(graph: Any, kind: str) -> list[str]:
    """Take the labels if they tell the vertices apart, and else the numbers."""
    for attribute in ("label", "name", "id"):
        if attribute in graph.vs.attributes():
            names = [
                f"{each:.0f}" if isinstance(each, float) and each % 1 == 0 else str(each)
                for each in graph.vs[attribute]
            ]
            if len(set(names) - {"", "None", "nan"}) == len(names):
                return names
    return list(map(str, range(1, graph.vcount() + 1)))
