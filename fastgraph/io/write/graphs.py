"""Writing a graph in another format. What a format cannot hold is refused, kept aside or noted."""

from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from fastgraph.arrays import Floats, UInt32s, prefix_sums
from fastgraph.errors import OptionError, OutputError
from fastgraph.formatting import counted
from fastgraph.graph import CsrGraph
from fastgraph.ids import Strings
from fastgraph.io.files.names import format_of_name, has_tabs
from fastgraph.io.options import format_named
from fastgraph.io.write.rows import Column, id_table, number_column, write_lines, write_rows
from fastgraph.io.write.safe_files import KeptAsideError, check_output, open_output
from fastgraph.io.write.targets import has_own_folder

WRITABLE = ("csv", "metis", "mtx", "parquet", "npz", "arrow")
_ENDINGS_BESIDE = {"ids": ".ids.csv", "vertex weights": ".vertices.csv"}
# Ids that a reader would take for something else unless they were quoted: a missing value, or part
# of a rule under a header.
_MISTAKEN = r"|^(?i:na|n/a|nan|null|none|<na>|\\n)$|^[-=+|:; ]+$"


def output_format(path: Path, chosen: str | None) -> str:
    kind = format_named(chosen) if chosen else "csv" if str(path) == "-" else format_of_name(path)
    if kind not in WRITABLE:
        raise OptionError(
            f"cannot tell which format to write to {path}; end its name with .csv, .tsv, .graph, "
            f".mtx, .parquet, .npz or .arrow, or give --to one of {', '.join(WRITABLE)}"
        )
    return kind


def write_graph(graph: CsrGraph, path: Path, kind: str, threads: int) -> list[str]:
    """Write the graph, and return notes on what had to be done to fit it in."""
    notes = []
    if kind == "metis":
        _require_metis_weights(graph, path)
        notes += _note_wrapping(graph)
    if kind in ("csv", "parquet") and (
        isolated := np.count_nonzero(graph._adjacency.degrees() == 0)
    ):
        alone = counted(int(isolated), "isolated vertex", "isolated vertices")
        notes.append(f"wrote {alone} as self-loops, which read back as isolated vertices")
    beside = None
    if lost := _lost_in(kind, graph):
        if not has_own_folder(path):
            raise OutputError(f"{kind} cannot hold this graph's {lost}; name a file, not {path}")
        check_output(beside := _beside(path, lost), graph._origin.files)
        notes.append(f"{kind} cannot hold this graph's {lost}; they are in {beside}")
    with ExitStack() as stack:
        # Both are written before either is put in place, so that they describe the same graph.
        if beside:
            _write_vertices(graph, stack.enter_context(open_output(beside)), threads)
        try:
            with open_output(path) as file:
                if kind == "csv":
                    _write_csv(graph, file, threads, has_tabs(path))
                else:
                    _WRITERS[kind](graph, file, threads)
        except KeptAsideError as error:
            if lost:
                with open_output(_beside(error.kept, lost)) as file:
                    _write_vertices(graph, file, threads)
            raise
    return notes + _remove_outdated(path, beside, graph)


def _lost_in(kind: str, graph: CsrGraph) -> str | None:
    """Name what the format cannot hold, which goes to a file beside the graph's."""
    if kind in ("metis", "mtx") and not graph._ids.counts_from(1):
        return "ids"
    if kind not in ("metis", "npz", "arrow") and graph._vertex_weights is not None:
        return "vertex weights"
    return None


def _beside(path: Path, lost: str) -> Path:
    return path.with_name(path.name + _ENDINGS_BESIDE[lost])


def _remove_outdated(path: Path, written: Path | None, graph: CsrGraph) -> list[str]:
    """A file beside the graph that this one replaced would give it the wrong ids or weights."""
    notes = []
    for lost in _ENDINGS_BESIDE if has_own_folder(path) else ():
        old = _beside(path, lost)
        if old == written or not old.is_file():
            continue
        fate = f"{old} does not describe the new {path.name}; delete it"
        with suppress(OSError):
            check_output(old, graph._origin.files)
            with old.open("rb") as file:
                is_ours = file.read(2) == b"1,"
            if is_ours:
                old.unlink()
                fate = f"removed {old}, which described the earlier {path.name}"
        notes.append(fate)
    return notes


def _write_vertices(graph: CsrGraph, file: IO[bytes], threads: int) -> None:
    """A row a vertex: its number from 1, its id, and any weights."""
    vertices = np.arange(graph.vertices)
    weights = () if graph._vertex_weights is None else graph._vertex_weights.T
    columns = [Column(vertices + 1), Column(vertices, id_table(graph._ids)), *map(Column, weights)]
    write_rows(file, columns, threads)
    file.flush()


def _rows(graph: CsrGraph) -> tuple[UInt32s, UInt32s, Floats]:
    """Return the edges, and a self-loop for each isolated vertex."""
    tails, heads, weights = graph._adjacency.edge_list()
    isolated = np.flatnonzero(graph._adjacency.degrees() == 0).astype(np.uint32)
    weights = np.append(weights, np.zeros(len(isolated))) if graph.weighted else weights
    return np.append(tails, isolated), np.append(heads, isolated), weights


def _write_csv(graph: CsrGraph, file: IO[bytes], threads: int, tabs: bool) -> None:
    tails, heads, weights = _rows(graph)
    table, delimiter = id_table(graph._ids, tabs=tabs, also=_MISTAKEN), "\t" if tabs else ","
    columns = [Column(tails, table), Column(heads, table)]
    columns += [number_column(weights)] if graph.weighted else []
    # Quoted for text ids, so that an edge between `source` and `target` is not the header again.
    names = ["source", "target", "weight"][: len(columns)]
    if isinstance(table, Strings) and {"source", "target"} <= set(graph.ids):
        names[0] = '"source"'
    file.write(delimiter.join(names).encode() + b"\n")
    write_rows(file, columns, threads, delimiter)


def _write_parquet(graph: CsrGraph, file: IO[bytes], _: int) -> None:
    import pyarrow as pa

    from fastgraph.io.files.seals import write_sealed_parquet

    tails, heads, weights = _rows(graph)
    ids = graph._ids.as_given().to_arrow()
    columns = {"source": ids.take(tails), "target": ids.take(heads)}
    write_sealed_parquet(pa.table(columns | ({"weight": weights} if graph.weighted else {})), file)


def _write_matrix_market(graph: CsrGraph, file: IO[bytes], threads: int) -> None:
    tails, heads, weights = graph._adjacency.edge_list()
    field = "real" if graph.weighted else "pattern"
    file.write(f"%%MatrixMarket matrix coordinate {field} symmetric\n".encode())
    file.write(f"{graph.vertices} {graph.vertices} {graph.edges}\n".encode())
    # A symmetric matrix lists its lower triangle.
    columns = [Column(heads + 1), Column(tails + 1)]
    write_rows(file, columns + ([number_column(weights)] if graph.weighted else []), threads, " ")


def _require_metis_weights(graph: CsrGraph, path: Path) -> None:
    weights = graph._adjacency.weights
    bad = weights[(weights < 1) | (weights >= 2**63) | (weights != np.floor(weights))]
    if len(bad):
        raise OutputError(
            f"{path}: METIS takes only whole edge weights of 1 or more, and this graph has "
            f"{bad[0]:g}; choose another format, or drop the weights with --unweighted"
        )


def _note_wrapping(graph: CsrGraph) -> list[str]:
    """METIS adds up the weights too, in integers of the same width."""
    loads = 0 if graph._vertex_weights is None else graph._vertex_weights.sum(axis=0).max()
    if max(graph._adjacency.weights.sum(), loads) < 2**31:
        return []
    return [
        "a weight, or the sum of them, is past 2,147,483,647, which METIS's usual 32-bit build "
        "would wrap; scale the weights down, or use a 64-bit build"
    ]


def _write_metis(graph: CsrGraph, file: IO[bytes], _: int) -> None:
    offsets, neighbors, weights = graph._adjacency
    values, starts = neighbors.astype(np.int64) + 1, offsets
    if graph.weighted:
        values, starts = np.column_stack([values, weights.astype(np.int64)]).ravel(), 2 * offsets
    constraints = 0 if graph._vertex_weights is None else graph._vertex_weights.shape[1]
    if graph._vertex_weights is not None:
        places = np.repeat(starts[:-1], constraints)
        values = np.insert(values, places, graph._vertex_weights.ravel())
        starts = prefix_sums(np.diff(starts) + constraints)
    header = f"{graph.vertices} {graph.edges}"
    header += (
        f" 0{int(constraints > 0)}{int(graph.weighted)}" if constraints or graph.weighted else ""
    )
    file.write(f"{header}{f' {constraints}' if constraints > 1 else ''}\n".encode())
    write_lines(file, starts, values)


def _write_npz(graph: CsrGraph, file: IO[bytes], _: int) -> None:
    """Write `scipy.sparse.save_npz`'s arrays, and ours beside them, which SciPy passes over."""
    matrix, ids = graph.to_scipy(), graph._ids.as_given().values
    arrays: dict[str, Any] = {
        "format": b"csr",
        "shape": matrix.shape,
        "_is_array": True,
        "data": matrix.data,
        "indices": matrix.indices,
        "indptr": matrix.indptr,
    }
    if isinstance(ids, Strings):
        arrays |= {"fastgraph_id_offsets": ids.offsets, "fastgraph_id_bytes": ids.data}
    else:
        arrays["fastgraph_ids"] = ids
    if graph._vertex_weights is not None:
        arrays["fastgraph_vertex_weights"] = graph._vertex_weights
    np.savez_compressed(file, **arrays)


def _write_arrow(graph: CsrGraph, file: IO[bytes], _: int) -> None:
    from fastgraph.io.formats.arrow_csr import write_arrow

    write_arrow(graph, file)


_WRITERS = {
    "arrow": _write_arrow,
    "metis": _write_metis,
    "mtx": _write_matrix_market,
    "parquet": _write_parquet,
    "npz": _write_npz,
}
