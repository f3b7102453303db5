"""Building the CSR.

One SciPy call over all arcs would miss the cache on each of them, on one thread. So the arcs are
first dealt into blocks of rows; SciPy then builds each block in cache, in a thread pool; and a
kernel sorts each row and merges repeated edges by our rule rather than SciPy's sum.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from fastgraph.arrays import (
    NO_WEIGHTS,
    Floats,
    Int32s,
    Int64Rows,
    Int64s,
    UInt16s,
    UInt32Rows,
    UInt32s,
    UInt64s,
    close_gaps,
    prefix_sums,
)
from fastgraph.graph import Adjacency
from fastgraph.io.build.numbering import EdgeList
from fastgraph.jit.intrinsics import bit_length, bits_float, copy_array, float_bits, prefetch
from fastgraph.jit.kernel import helper, kernel, parallel_kernel
from fastgraph.machine import require_memory
from fastgraph.parallel.threads import PADDING, even_ranges, run_tasks, workers_for
from fastgraph.primitives.adjacency import span
from fastgraph.primitives.sorting import sort_keys

_MAX, _MIN, _SUM = range(3)
_RULES = {"max": _MAX, "error": _MAX, "min": _MIN, "sum": _SUM}
# A block should fit in the cache, and so should the ends of all the blocks while they are dealt.
_ARCS_PER_BLOCK, _MOST_BLOCKS = 1 << 17, 1 << 10
# A row is numbered within its block by a uint16.
_ROW_BITS = 16
# Each piece has a counter for each block, so there are only enough to even out the threads.
_PIECES_PER_THREAD = 4
# Edges are renumbered and counted in short stretches, so that the counters' chain of stores does
# not hold up the gather.
_STRETCH = 1024
# When merging repeats leaves less than this share of an array, a copy gives the rest back.
_WORTH_COPYING = 0.8


class Built(NamedTuple):
    adjacency: Adjacency
    self_loops: int
    duplicates: int
    # Whether some repeated edge had two different weights.
    weights_differed: bool


class _Arcs(NamedTuple):
    """Arcs grouped by block. A row counts from its block's first."""

    rows: UInt16s
    columns: UInt32s
    weights: Floats


def build_csr(edges: EdgeList, duplicates: str, threads: int) -> Built:
    vertices, listed = len(edges.ids), len(edges.ends)
    threads = workers_for(threads, listed)
    require_memory(listed * (28 if len(edges.weights) else 12) + 16 * vertices, "the graph")
    wanted_blocks = min(_MOST_BLOCKS, 2 * listed // _ARCS_PER_BLOCK + 1)
    shift = min(_ROW_BITS, (vertices // wanted_blocks).bit_length())
    arcs, starts = _deal_into_blocks(edges, shift, (vertices >> shift) + 1, threads)
    edges.ends, edges.weights = edges.ends[:0].copy(), NO_WEIGHTS
    degrees = np.empty(vertices, np.int64)

    def build(block: int) -> tuple[int, bool]:
        stretch = slice(starts[block], starts[block + 1])
        own = _Arcs(arcs.rows[stretch], arcs.columns[stretch], arcs.weights[stretch])
        own_degrees = degrees[block << shift : (block + 1) << shift]
        return _build_block(own, own_degrees, vertices, _RULES[duplicates])

    kept, differed = zip(*run_tasks(threads, build, range(len(starts) - 1)), strict=True)
    counts = np.array(kept)
    adjacency = Adjacency(
        prefix_sums(degrees),
        _shrunk(arcs.columns, starts, counts),
        _shrunk(arcs.weights, starts, counts) if len(arcs.weights) else NO_WEIGHTS,
    )
    proper = int(starts[-1]) // 2
    return Built(adjacency, listed - proper, proper - adjacency.arcs // 2, any(differed))


def _shrunk(array: NDArray[Any], starts: Int64s, counts: Int64s) -> NDArray[Any]:
    kept = close_gaps(array, starts, counts)
    return kept.copy() if len(kept) < _WORTH_COPYING * len(array) else kept


def _deal_into_blocks(
    edges: EdgeList, shift: int, blocks: int, threads: int
) -> tuple[_Arcs, Int64s]:
    pieces = 1 if threads == 1 else _PIECES_PER_THREAD * threads
    bounds = even_ranges(len(edges.ends), pieces)
    cursors = np.zeros((pieces, blocks + PADDING), np.int64)
    _renumber_and_count(threads, pieces, edges.ends, edges.vertex_of, bounds, shift, cursors)
    places = prefix_sums(cursors[:, :blocks].T.ravel())
    cursors[:, :blocks] = places[:-1].reshape(blocks, pieces).T
    total = int(places[-1])
    weights = np.empty(total) if len(edges.weights) else NO_WEIGHTS
    arcs = _Arcs(np.empty(total, np.uint16), np.empty(total, np.uint32), weights)
    _deal(threads, pieces, edges.ends, edges.weights, bounds, shift, cursors, arcs)
    return arcs, places[::pieces]


@parallel_kernel
def _renumber_and_count(
    _: int,
    piece: int,
    ends: UInt32Rows,
    vertex_of: UInt32s,
    bounds: Int64s,
    shift: int,
    counts: Int64Rows,
) -> None:
    own = counts[piece]
    start, stop = bounds[piece], bounds[piece + 1]
    for first in range(start, stop, _STRETCH):
        for edge in span(first, min(first + _STRETCH, stop)):
            ends[edge, 0], ends[edge, 1] = vertex_of[ends[edge, 0]], vertex_of[ends[edge, 1]]
        for edge in span(first, min(first + _STRETCH, stop)):
            if ends[edge, 0] != ends[edge, 1]:
                own[np.uint32(ends[edge, 0] >> shift)] += 1
                own[np.uint32(ends[edge, 1] >> shift)] += 1


@parallel_kernel
def _deal(
    _: int,
    piece: int,
    ends: UInt32Rows,
    weights: Floats,
    bounds: Int64s,
    shift: int,
    cursors: Int64Rows,
    arcs: _Arcs,
) -> None:
    own = cursors[piece]
    for edge in span(bounds[piece], bounds[piece + 1]):
        if ends[edge, 0] != ends[edge, 1]:
            for side in range(2):
                row = ends[edge, side]
                block = np.uint32(row >> shift)
                at = np.uint64(own[block])
                own[block] += 1
                arcs.rows[at] = row & ((1 << shift) - 1)
                arcs.columns[at] = ends[edge, 1 - side]
                # There are more streams than the hardware's prefetcher follows.
                prefetch(arcs.rows, at + np.uint64(32))
                prefetch(arcs.columns, at + np.uint64(16))
                if len(weights):
                    arcs.weights[at] = weights[edge] + 0.0  # -0.0 becomes 0.0


def _build_block(arcs: _Arcs, degrees: Int64s, vertices: int, rule: int) -> tuple[int, bool]:
    """Leave the block's finished rows at the front of its own arrays."""
    if not len(arcs.rows):
        degrees[:] = 0
        return 0, False
    weighted = len(arcs.weights) > 0
    data = arcs.weights if weighted else np.empty(len(arcs.rows), np.int8)
    coordinates = (arcs.rows.astype(np.int32), arcs.columns.view(np.int32))
    block = coo_array((data, coordinates), shape=(len(degrees), vertices))
    block.has_canonical_format = True  # or SciPy would add up repeated edges
    built = block.tocsr()
    starts = built.indptr.astype(np.int64)
    scratch = np.empty(2 * int(np.diff(starts).max()) + 256, np.uint64)
    columns = built.indices.astype(np.int32, copy=False)
    weights = built.data if weighted else NO_WEIGHTS
    return _tidy_rows(starts, columns, weights, rule, vertices, scratch, arcs, degrees)


@kernel
def _tidy_rows(
    starts: Int64s,
    columns: Int32s,
    weights: Floats,
    rule: int,
    vertices: int,
    scratch: UInt64s,
    out: _Arcs,
    degrees: Int64s,
) -> tuple[int, bool]:
    if _is_tidy(starts, columns):
        copy_array(columns, out.columns)
        copy_array(weights, out.weights)
        for row in range(len(degrees)):
            degrees[row] = starts[row + 1] - starts[row]
        return len(columns), False
    written, differed = 0, False
    for row in range(len(degrees)):
        start, length = starts[row], starts[row + 1] - starts[row]
        keys = scratch[:length]
        for place in range(length):
            keys[place] = np.int64(columns[start + place]) << 33 | place
        sort_keys(keys, scratch[length:], 33, 33 + bit_length(vertices))
        degrees[row] = -written
        first = 0
        while first < length:
            last = first + 1
            while last < length and (keys[last] ^ keys[first]) >> np.uint64(33) == 0:
                last += 1
            out.columns[written] = keys[first] >> np.uint64(33)
            if len(weights):
                weight, differ = _merge(keys[first:last], weights[start:], rule, scratch[length:])
                out.weights[written] = weight
                differed |= differ
            written, first = written + 1, last
        degrees[row] += written
    return written, differed


@helper
def _is_tidy(starts: Int64s, columns: Int32s) -> bool:
    """Whether every row rises strictly: every step that does not is between two rows."""
    drops = 0
    for arc in range(len(columns) - 1):
        drops += columns[arc + 1] <= columns[arc]
    for row in range(len(starts) - 1):
        if 0 < starts[row] < starts[row + 1]:
            drops -= columns[starts[row]] <= columns[starts[row] - 1]
    return drops == 0


@helper
def _merge(keys: UInt64s, weights: Floats, rule: int, scratch: UInt64s) -> tuple[float, bool]:
    """Return one weight for the repeats at the keys' places, and whether they differ."""
    least, most = np.inf, -np.inf
    for place in range(len(keys)):
        weight = weights[keys[place] & np.uint64(2**33 - 1)]
        least, most = min(least, weight), max(most, weight)
        keys[place] = float_bits(weight)
    if rule != _SUM:
        return most if rule == _MAX else least, least != most
    # Round-off depends on the order of a sum, so that must not be the order of the file.
    sort_keys(keys, scratch, 0, 64)
    total = 0.0
    for place in range(len(keys)):
        total += bits_float(keys[place])
    return total, least != most
