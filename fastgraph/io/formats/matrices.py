"""SciPy sparse matrices, in memory or in an `.npz` file."""

import io
import zipfile
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from fastgraph.arrays import NO_WEIGHTS, FloatRows, Floats, Int64s
from fastgraph.errors import FastgraphError, InputError
from fastgraph.graph import Origin
from fastgraph.ids import Strings, VertexIds
from fastgraph.io.build.assemble import Parsed, are_edges
from fastgraph.io.build.numbering import EdgeList, require_vertices
from fastgraph.io.build.sides import counted_sides
from fastgraph.io.files.sources import Source
from fastgraph.io.options import ReadOptions
from fastgraph.system.machine import require_memory

_ARRAYS_OF_IDS = ({"fastgraph_ids"}, {"fastgraph_id_offsets", "fastgraph_id_bytes"})


def read_matrix(matrix: Any, origin: Origin, options: ReadOptions) -> Parsed:
    """Each stored entry is an edge. A matrix that is not square is a bipartite graph."""
    if matrix.ndim != 2:
        raise InputError(f"{origin.name} must have two dimensions")
    if matrix.dtype.kind not in "biuf" and options.weighted is not False:
        raise InputError(f"{origin.name} holds {matrix.dtype}, not real weights; use --unweighted")
    rows, columns = matrix.shape
    has_sides = rows != columns or options.bipartite
    require_vertices(rows + columns * has_sides, origin.name)
    record_matrix(origin, has_sides)
    entries = _checked_copy(matrix, origin.name)
    if not has_sides and _is_symmetric(entries):
        entries = sp.triu(entries)
    entries = entries.tocoo()
    if options.bipartite and not (is_allowed := np.isfinite(entries.data)).all():
        places = tuple(axis[is_allowed] for axis in entries.coords)
        entries = sp.coo_array((entries.data[is_allowed], places), entries.shape)
    ends = np.column_stack(entries.coords)
    plain = options.weighted is False or bool(np.all(entries.data == 1))
    weights = NO_WEIGHTS if plain else entries.data.astype(np.float64)

    def where(entry: int) -> str:
        return f"{origin.name}, entry ({entries.coords[0][entry]}, {entries.coords[1][entry]})"

    if has_sides:
        # Under --bipartite the ids are the matrix's own indices, as they are for a square one.
        first = 0 if options.bipartite else 1
        return Parsed(counted_sides(ends, weights, (rows, columns), first), where)
    return Parsed(EdgeList.of_vertices(VertexIds.counting(0, rows), ends, weights), where)


def record_matrix(origin: Origin, has_sides: bool) -> None:
    origin.account.shape = "two-sided table" if has_sides else "square matrix"
    origin.account.weight = "entries"


def entries_of(array: FloatRows, options: ReadOptions) -> tuple[Int64s, Int64s, Floats]:
    """Return the rows, columns and weights of the cells that are edges."""
    rows, columns = np.nonzero(are_edges(array, options))
    weights = array[rows, columns]
    return rows, columns, NO_WEIGHTS if np.all(weights == 1) else weights


def read_dense_matrix(array: Any, origin: Origin, options: ReadOptions) -> Parsed:
    try:
        array = np.ma.filled(array.astype(np.float64, copy=False), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{origin.name} must hold numbers to be read as a matrix") from None
    rows, columns, _ = entries_of(array, options)
    return read_matrix(
        sp.coo_array((array[rows, columns], (rows, columns)), array.shape), origin, options
    )


def _checked_copy(matrix: Any, name: str) -> Any:
    """Return a canonical CSR copy. SciPy's conversions trust the indices, so check them first."""
    try:
        if matrix.format in ("csr", "csc", "bsr"):
            build = getattr(sp, f"{matrix.format}_array")
            copy = build((matrix.data, matrix.indices, matrix.indptr), matrix.shape, copy=True)
            if np.any(np.diff(copy.indptr) < 0):
                raise ValueError("indptr must not fall")
            copy.check_format(full_check=True)
        else:
            if matrix.format == "dia":
                matrix = sp.dia_array((matrix.data, matrix.offsets), matrix.shape)
            entries = matrix.tocoo()
            copy = sp.coo_array((entries.data, entries.coords), matrix.shape, copy=True)
    except (ValueError, TypeError, IndexError) as error:
        raise InputError(f"{name} is not a well-formed sparse matrix: {error}") from None
    # Repeated entries add up, as they do everywhere in SciPy, but must not overflow a small type.
    copy.data = copy.data.astype(np.float64) if copy.dtype.kind in "iuf" else copy.data
    copy = copy.tocsr()
    copy.sum_duplicates()
    if matrix.format == "bsr":
        copy.eliminate_zeros()  # They only pad its blocks.
    return copy


def _is_symmetric(matrix: Any) -> bool:
    mirror = matrix.T.tocsr()
    arrays = ("indptr", "indices", "data")
    return all(np.array_equal(getattr(matrix, each), getattr(mirror, each)) for each in arrays)


def read_npz(sources: list[Source], origin: Origin, options: ReadOptions) -> Parsed:
    """Read what `scipy.sparse.save_npz` writes, with the extra arrays that `convert` adds."""
    try:
        arrays = _checked_arrays(sources[0].data, origin.name)
        if "format" not in arrays:
            raise InputError(f"{origin.name} is not a SciPy sparse matrix; save one with save_npz")
        extras = {key: arrays[key] for key in arrays if key.startswith("fastgraph_")}
        if extras and options.bipartite:
            raise InputError(
                f"{origin.name} was converted as one set of vertices; drop --bipartite"
            )
        if extras and extras.keys() - {"fastgraph_vertex_weights"} not in _ARRAYS_OF_IDS:
            raise ValueError("it has only some of the arrays that `convert` writes")
        return _with_extras(read_matrix(_matrix_of(arrays), origin, options), extras)
    except FastgraphError:
        raise
    except Exception as error:  # zipfile, zlib, NumPy and SciPy each have their own
        raise InputError(
            f"{origin.name} is not a valid SciPy .npz file ({error}); is it cut off or damaged?"
        ) from None


def _checked_arrays(data: Any, name: str) -> dict[str, Any]:
    """Read each member to its end, which is where its checksum is checked."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        require_memory(4 * sum(member.file_size for member in members), f"reading {name}")
        # A wrong length in the directory can swallow the entries after it.
        listed = int.from_bytes(data[data.rfind(b"PK\5\6") :][10:12], "little")
        if len(members) != listed:
            raise ValueError("its directory does not match its members")
        arrays = {}
        for member in members:
            with archive.open(member) as file:
                arrays[member.filename.removesuffix(".npy")] = np.lib.format.read_array(file)
                if file.read(1):
                    raise ValueError(f"{member.filename} is longer than its array")
    return arrays


def _matrix_of(arrays: dict[str, Any]) -> Any:
    form, shape = arrays["format"].astype(str).item(), tuple(arrays["shape"])
    if form == "coo":
        places = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
        return sp.coo_array((arrays["data"], tuple(places)), shape)
    if form == "dia":
        return sp.dia_array((arrays["data"], arrays["offsets"]), shape)
    build = {"csr": sp.csr_array, "csc": sp.csc_array, "bsr": sp.bsr_array}[form]
    return build((arrays["data"], arrays["indices"], arrays["indptr"]), shape)


def _with_extras(parsed: Parsed, extras: dict[str, Any]) -> Parsed:
    vertices = len(parsed.edges.ids)
    if "fastgraph_ids" in extras:
        numbers = extras["fastgraph_ids"].astype(np.int64, casting="safe")
        if numbers.ndim != 1 or np.any(numbers[1:] <= numbers[:-1]):
            raise ValueError("its ids do not rise")
        parsed.edges.ids = VertexIds(numbers)
    elif "fastgraph_id_offsets" in extras:
        offsets = extras["fastgraph_id_offsets"].astype(np.int64, casting="safe")
        strings = Strings.of(offsets, extras["fastgraph_id_bytes"].astype(np.uint8, casting="safe"))
        strings.to_arrow().validate(full=True)
        if len(strings.to_arrow().unique()) != vertices:
            raise ValueError("its ids are not distinct")
        parsed.edges.ids = VertexIds(strings)
    if len(parsed.edges.ids) != vertices:
        raise ValueError("its ids do not match its matrix")
    if (weights := extras.get("fastgraph_vertex_weights")) is not None:
        weights = weights.astype(np.int64, casting="safe")
        shaped = weights.ndim == 2 and len(weights) == vertices and weights.shape[1] > 0
        if not shaped or np.any(weights < 0) or np.any(weights.sum(axis=0, dtype=float) >= 2**53):
            raise ValueError("its vertex weights do not match its matrix")
        parsed = replace(parsed, vertex_weights=weights)
    return parsed
