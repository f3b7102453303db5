"""Reading a graph from a path: detect the format, and hand over to its reader."""

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from fastgraph.errors import InputError, OptionError
from fastgraph.graph import CsrGraph, Origin
from fastgraph.ids import Strings
from fastgraph.io.build.assemble import Parsed, assemble
from fastgraph.io.build.sides import split_sides
from fastgraph.io.files.archives import is_tar, is_zip
from fastgraph.io.files.chunks import Chunks
from fastgraph.io.files.folders import part_files
from fastgraph.io.files.names import format_of_name, input_name
from fastgraph.io.files.signatures import (
    binary_format,
    library_format,
    refuse_other_formats,
)
from fastgraph.io.files.sources import Feed, Source
from fastgraph.io.files.text import Text, decode
from fastgraph.io.formats.dimacs import looks_like_dimacs
from fastgraph.io.formats.json_limits import refuse_large_document
from fastgraph.io.formats.konect import looks_like_konect
from fastgraph.io.formats.matrix_market import looks_like_matrix_market
from fastgraph.io.formats.shards import has_key_columns, with_key_columns
from fastgraph.io.options import ReadOptions

# Each is imported when it is needed, since most need pyarrow or SciPy.
READERS = {
    "csv": "text_tables.read_text_table",
    "metis": "metis.read_metis",
    "pace": "dimacs.read_dimacs",
    "dimacs": "dimacs.read_dimacs",
    "mtx": "matrix_market.read_matrix_market",
    "konect": "konect.read_konect",
    "sif": "lists.read_sif",
    "adjlist": "text_tables.read_text_table",
    "matrix": "text_tables.read_text_table",
    "graphml": "libraries.read_xml_graph",
    "gexf": "libraries.read_xml_graph",
    "gml": "libraries.read_by_igraph",
    "pajek": "libraries.read_by_igraph",
    "xlsx": "text_tables.read_text_table",
    "parquet": "parquet.read_parquet",
    "npz": "matrices.read_npz",
    "arrow": "arrow_tables.read_arrow_files",
    "json": "json_files.read_json",
    "npy": "numpy_arrays.read_npy",
}
_BINARY = ("parquet", "npz", "npy", "xlsx", "arrow")
_WITH_COLUMNS = ("csv", "xlsx", "parquet", "npy", "arrow", "json")
_SHAPES = {"metis": "adjacency list", "sif": "adjacency list", "mtx": "sparse matrix"}
# These say how a table is laid out, whatever file holds it.
_TABLE_SHAPES = ("auto", "matrix", "adjlist", "csv")
_WITH_ATTRIBUTES = ("graphml", "gexf", "gml", "pajek")


def reader_of(kind: str) -> Callable[..., Parsed]:
    module, name = READERS[kind].split(".")
    return getattr(import_module(f"fastgraph.io.formats.{module}"), name)


def read_graph(path: Path, options: ReadOptions) -> CsrGraph:
    origin = Origin(input_name(path), str(path))
    origin.files = (
        (path,) if str(path) == "-" else tuple(part.absolute() for part in part_files(path))
    )
    read = _parse(path, origin, options)
    graph = read if isinstance(read, CsrGraph) else finish(read, origin, options)
    origin.understood.setdefault(
        "ids", "text" if isinstance(graph._ids.values, Strings) else "numbers"
    )
    return graph


def finish(parsed: Parsed, origin: Origin, options: ReadOptions) -> CsrGraph:
    if options.vertices is not None:
        from fastgraph.io.build.more_vertices import with_vertices
        from fastgraph.io.formats.vertex_lists import read_vertex_list

        edges = parsed.edges
        edges = split_sides(edges) if options.bipartite and not edges.ids.sides else edges
        more = read_vertex_list(options.vertices, edges.ids, origin, options)
        parsed.edges = with_vertices(edges, more, options, origin.notes)
        if parsed.vertex_weights is not None and len(parsed.edges.ids) > len(edges.ids):
            raise OptionError(f"{origin.name} weighs its vertices, so --vertices cannot add any")
        del edges
    return assemble(parsed, origin, options)


def _named_format(first: Source, origin: Origin) -> str | None:
    """An archive's member, or a folder's file, has the name that tells."""
    return format_of_name(Path(first.name)) or format_of_name(Path(origin.name))


def _as_stream(feed: Feed, origin: Origin, options: ReadOptions) -> Parsed | None:
    """Read a large list of edges as it arrives. Any other format is read whole."""
    first, path = feed.start[0], Path(feed.start[0].name)
    is_packed = any(is_zip(source.data) or is_tar(source.data) for source in feed.start)
    if (
        feed.is_whole
        or is_packed
        or has_key_columns(first)
        or options.format not in ("auto", "csv")
    ):
        return None
    named = _named_format(first, origin)
    if (options.format == "auto" and named not in (None, "csv")) or binary_format(feed.start):
        return None
    chunks = Chunks(origin.name, feed, options.encoding, options.threads)
    is_edges = options.format == "csv" or _text_format(chunks.head, named, path) == "csv"
    if not is_edges or not chunks.has_short_lines:
        return None
    origin.understood = {
        "format": "csv",
        "compression": first.compression or "none",
        "encoding": chunks.head.encoding,
    }
    return reader_of("csv")(chunks.head, origin, options, chunks)


def _parse(path: Path, origin: Origin, options: ReadOptions) -> Parsed | CsrGraph:
    feed = Feed(path)
    if parsed := _as_stream(feed, origin, options):
        return parsed
    refuse_large_document(feed, options.format)
    sources = feed.whole(options.threads)
    path, named, asked = Path(sources[0].name), _named_format(sources[0], origin), options.format
    kind = binary_format(sources) if asked in _TABLE_SHAPES else None
    kind = kind or (asked if asked != "auto" else named if named in _BINARY else None)
    origin.understood = {"format": kind or "", "compression": sources[0].compression or "none"}
    if kind in _BINARY:
        _check_options(kind, len(sources), origin, options)
    if kind in ("parquet", "npz", "npy", "arrow"):
        return reader_of(kind)(sources[0] if kind == "npy" else sources, origin, options)
    if kind == "xlsx":
        from fastgraph.io.formats.libraries import sheet_as_text

        return reader_of(kind)(sheet_as_text(sources[0]), origin, replace(options, delimiter=","))
    text, count = decode(origin.name, with_key_columns(sources), options.encoding), len(sources)
    del sources
    is_json = kind in ("matrix", "adjlist") and library_format(text) == "json"
    kind = "json" if is_json else kind or _text_format(text, named, path)
    origin.understood |= {"format": kind, "encoding": text.encoding}
    _check_options(kind, count, origin, options)
    origin.account.shape = _SHAPES.get(kind, origin.account.shape)
    return reader_of(kind)(
        text, origin, replace(options, format=kind) if kind == "adjlist" else options
    )


def _check_options(kind: str, files: int, origin: Origin, options: ReadOptions) -> None:
    if files > 1 and kind in (*_WITH_ATTRIBUTES, "npz", "npy", "xlsx"):
        raise InputError(f"{origin.name}: a folder of {kind} files is not one graph; name one file")
    if kind == "metis" and options.bipartite:
        raise OptionError(f"{origin.name}: a METIS file has no two columns; drop --bipartite")
    if options.weight is not None and kind not in (*_WITH_COLUMNS, *_WITH_ATTRIBUTES):
        raise OptionError(
            f"{origin.name}: {kind} has no named weights; use --weighted, not --weight"
        )
    has_fields = kind in (*_WITH_COLUMNS, "sif", "adjlist", "matrix", "npz", *_WITH_ATTRIBUTES)
    if not has_fields and (options.columns or options.delimiter or options.ids == "text"):
        origin.notes.append(f"--columns, --delimiter and --ids do not apply to the {kind} format")


def _text_format(text: Text, named: str | None, path: Path) -> str:
    """A file's own banner counts for more than its name."""
    if looks_like_matrix_market(text):
        return "mtx"
    if looks_like_konect(text):
        return "konect"
    if looks_like_dimacs(text):
        return "dimacs"
    if kind := library_format(text):
        return kind
    if named in (None, "csv"):
        refuse_other_formats(text, path)
    return named or "csv"
