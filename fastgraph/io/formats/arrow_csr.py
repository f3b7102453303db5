"""The CSR as an Arrow IPC file, which is mapped rather than read.

It is one record batch with a row a vertex. The kernels check no bounds, so every arc is checked
here first.
"""

import zlib
from typing import IO, Any

import numpy as np
import pyarrow as pa

from fastgraph.arrays import NO_WEIGHTS, Int64s, UInt64s, as_int
from fastgraph.errors import InputError, OptionError
from fastgraph.graph import MAX_VERTICES, Adjacency, CsrGraph, Origin, SortedAdjacency
from fastgraph.ids import Strings, VertexIds
from fastgraph.io.build.assemble import MAX_WEIGHT
from fastgraph.io.files.sources import Source
from fastgraph.io.options import ReadOptions
from fastgraph.jit.intrinsics import float_bits
from fastgraph.jit.kernel import parallel_kernel
from fastgraph.parallel.threads import arc_ranges
from fastgraph.primitives.adjacency import arcs_of
from fastgraph.primitives.hashing import mix64
from fastgraph.system.machine import available_memory
from fastgraph.system.mappings import Mapped, advise

VERSION = 1
_MAGIC_BYTES = 8
_VERSION_KEY, _CHECKSUM_KEY = b"fastgraph_version", b"fastgraph_crc32"
_TYPES = {
    "id": (pa.int64(), pa.large_string()),
    "neighbors": (pa.large_list(pa.uint32()),),
    "weights": (pa.large_list(pa.float64()),),
    "vertex_weights": (pa.large_list(pa.int64()),),
}


def write_arrow(graph: CsrGraph, file: IO[bytes]) -> None:
    offsets, neighbors, weights = graph._adjacency
    ids = graph._ids.as_given()
    columns = {"id": ids.to_arrow(), "neighbors": _lists(offsets, neighbors)}
    if graph.weighted:
        columns["weights"] = _lists(offsets, weights)
    if (loads := graph._vertex_weights) is not None:
        starts = np.arange(graph.vertices + 1) * loads.shape[1]
        columns["vertex_weights"] = _lists(starts, loads.ravel())
    metadata = {_VERSION_KEY: str(VERSION), _CHECKSUM_KEY: _checksum(ids, loads)}
    batch = pa.record_batch(columns).replace_schema_metadata(metadata)
    with pa.ipc.new_file(
        file, batch.schema, options=pa.ipc.IpcWriteOptions(allow_64bit=True)
    ) as out:
        out.write_batch(batch)


def _lists(starts: Int64s, values: Any) -> Any:
    return pa.LargeListArray.from_arrays(starts, values)


def _checksum(ids: VertexIds, loads: Int64s | None) -> bytes:
    """Of all but the edges, each of which is stored twice and so checks itself."""
    arrays: list[Any] = [ids.values]
    if isinstance(ids.values, Strings):
        offsets, data = ids.values
        arrays = [np.diff(offsets), data[offsets[0] : offsets[-1]]]
    total = 0
    for array in arrays + ([] if loads is None else [loads.ravel()]):
        total = zlib.crc32(np.ascontiguousarray(array).data, total)
    return b"%08x" % total


def is_finished_graph(schema: Any) -> bool:
    """Either sign is enough, so that damage to one does not make the file pass for a table."""
    has_keys = any(key.startswith(b"fastgraph_") for key in schema.metadata or ())
    return has_keys or (
        schema.names[:2] == ["id", "neighbors"] and schema.types[1] in _TYPES["neighbors"]
    )


def read_arrow_csr(source: Source, origin: Origin, options: ReadOptions) -> CsrGraph:
    if options.bipartite or options.vertices is not None:
        raise OptionError(
            f"{origin.name} is a finished graph; give --bipartite or --vertices to `convert`"
        )
    origin.account.shape = "adjacency list"
    try:
        reader = pa.ipc.open_file(pa.py_buffer(source.data))
        metadata = reader.schema.metadata or {}
        # The schema stands at both ends of the file. One wrong bit in either can hide a column.
        opening = pa.ipc.open_stream(pa.py_buffer(source.data)[_MAGIC_BYTES:]).schema
        _require(opening.equals(reader.schema), "its columns have been changed")
        _check_version(origin.name, metadata.get(_VERSION_KEY))
        graph = _graph_of(reader, origin)
        _require(
            metadata.get(_CHECKSUM_KEY) == _checksum(graph._ids, graph._vertex_weights),
            "its ids do not match their checksum",
        )
        _check_arcs(graph._adjacency, options.threads)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(
            f"{origin.name} is cut off or damaged ({error}); copy or convert it again"
        ) from None
    if isinstance(source.data, Mapped) and len(source.data) > available_memory():
        # Solvers jump from row to row. Reading ahead of each would push out what they need next.
        advise(source.data, "MADV_RANDOM")
    return graph


def _check_version(name: str, version: bytes | None) -> None:
    if version is None:
        raise InputError(
            f"{name} is laid out as `fastgraph convert` writes a graph, but has lost its version; "
            "convert the graph again"
        )
    if int(version) > VERSION:
        raise InputError(
            f"{name} has format version {int(version)}, and this fastgraph reads up to {VERSION}; "
            "upgrade it"
        )


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


def _graph_of(reader: Any, origin: Origin) -> CsrGraph:
    names = reader.schema.names
    _require(
        names[:2] == ["id", "neighbors"]
        and len(set(names)) == len(names)
        and all(field.type in _TYPES.get(field.name, ()) for field in reader.schema),
        "its columns have been changed",
    )
    _require(reader.num_record_batches == 1, "it is not one batch")
    batch = reader.get_batch(0)
    batch.validate()
    _require(batch.num_rows <= MAX_VERTICES, "it has too many rows")
    offsets, neighbors = _lists_in(batch["neighbors"], np.uint32)
    weights, loads = NO_WEIGHTS, None
    if "weights" in names:
        starts, weights = _lists_in(batch["weights"], np.float64)
        _require(np.array_equal(starts, offsets), "its weights do not match its neighbours")
    if "vertex_weights" in names:
        starts, loads = _lists_in(batch["vertex_weights"], np.int64)
        _require(len(loads) and np.ptp(np.diff(starts)) == 0, "its vertex weights are ragged")
        loads = loads.reshape(batch.num_rows, -1)
        in_range = loads.min() >= 0 and loads.sum(axis=0, dtype=float).max() < 2**53
        _require(in_range, "a vertex weight is out of range")
    return CsrGraph(
        SortedAdjacency(Adjacency(offsets, neighbors, weights)), _ids_in(batch["id"]), origin, loads
    )


def _ids_in(column: Any) -> VertexIds:
    column.validate(full=True)
    _require(not column.null_count, "an id is missing")
    if column.type == pa.int64():
        ids = _in_place(column.buffers()[1], np.int64, len(column))
        _require(np.all(ids[1:] > ids[:-1]), "its ids do not rise")
        return VertexIds(ids)
    return VertexIds(Strings.from_arrow(column))


def _lists_in(column: Any, kind: type) -> tuple[Int64s, Any]:
    _require(not column.null_count and not column.values.null_count, "a value is missing")
    _, starts, _, values = column.buffers()
    offsets = _in_place(starts, np.int64, len(column) + 1) if len(column) else np.zeros(1, np.int64)
    is_whole = offsets[0] == 0 and offsets[-1] == len(column.values)
    _require(is_whole and np.all(offsets[1:] >= offsets[:-1]), "its lists are out of order")
    return offsets, _in_place(values, kind, len(column.values))


class _Lent:
    """Presents read-only memory as writable, the one form that kernels take. None writes to it."""

    def __init__(self, array: Any) -> None:
        self._array = array
        self.__array_interface__ = array.__array_interface__ | {"data": (array.ctypes.data, False)}


def _in_place(buffer: Any, kind: type, count: int) -> Any:
    if not count:
        return np.empty(0, kind)
    array: Any = np.frombuffer(buffer, kind, count)
    return np.asarray(_Lent(array)) if array.flags.aligned else array.copy()


def _check_arcs(graph: Adjacency, threads: int) -> None:
    bounds = arc_ranges(graph.offsets)
    faults, balances = np.zeros(len(bounds) - 1, np.int64), np.zeros(len(bounds) - 1, np.uint64)
    _check_rows(threads, len(faults), graph, bounds, faults, balances)
    _require(not faults.any(), "a neighbour or a weight is out of range or of order")
    _require(balances.sum() == 0, "an edge is not the same at its two ends")


@parallel_kernel
def _check_rows(
    _: int, piece: int, graph: Adjacency, bounds: Int64s, faults: Int64s, balances: UInt64s
) -> None:
    """An edge's hash is added at one end and taken away at the other."""
    count, wrong, balance = len(graph.offsets) - 1, 0, np.uint64(0)
    for vertex in range(bounds[piece], bounds[piece + 1]):
        own, previous = np.uint64(vertex), -1
        for arc in arcs_of(graph, vertex):
            other = np.uint64(graph.neighbors[arc])
            wrong += (as_int(other) >= count) | (other == own) | (as_int(other) <= previous)
            previous = as_int(other)
            edge = mix64(min(own, other) << np.uint64(32) | max(own, other))
            if len(graph.weights):
                wrong += not abs(graph.weights[arc]) <= MAX_WEIGHT
                edge = mix64(edge ^ float_bits(graph.weights[arc]))
            balance += edge if own < other else np.uint64(0) - edge
    faults[piece], balances[piece] = wrong, balance
