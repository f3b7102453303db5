"""Building the CSR.

One SciPy call over all arcs would miss the cache on each of them, on one thread. So the arcs are
first dealt into blocks of rows; SciPy then builds each block in cache, in a thread pool; and a
kernel sorts each row and merges repeated edges by our rule rather than SciPy's sum.

Edges are dealt a wave at a time and blocks are built a band at a time, each freeing what it has
used. So the edges, the dealt arcs and the CSR are never all there at once.
"""

import sys
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fastgraph.arrays import (
    NO_WEIGHTS,
    Floats,
    Int32s,
    Int64s,
    UInt16s,
    UInt32Rows,
    UInt32s,
    UInt64s,
    prefix_sums,
)
from fastgraph.graph import Adjacency, SortedAdjacency
from fastgraph.io.build.numbering import EdgeBatch, EdgeList
from fastgraph.jit.intrinsics import bit_length, bits_float, copy_array, float_bits, prefetch
from fastgraph.jit.kernel import helper, kernel
from fastgraph.parallel.slices import close_gaps
from fastgraph.parallel.threads import PADDING, even_ranges, run_tasks, workers_for
from fastgraph.primitives.adjacency import span
from fastgraph.primitives.sorting import SORTING_ROOM, sort_keys
from fastgraph.system.machine import has_ulimit, require_memory
from fastgraph.system.pages import Stretchy, can_remap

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
# So many waves and bands, unless they would have too few edges or blocks for the threads.
_STEPS, FEWEST_IN_A_WAVE, _BLOCKS_A_THREAD = 24, 1 << 22, 8

# Up to this many edges and vertices, blocks and SciPy take longer to set up than sorting does.
SMALL_LIST = 4000
# Up to this many, so does importing SciPy, if nothing has done that yet.
_LIST_WITHOUT_SCIPY = 300_000


class Built(NamedTuple):
    adjacency: SortedAdjacency
    self_loops: int
    duplicates: int
    # Whether some repeated edge had two different weights.
    weights_differed: bool


class _Arcs(NamedTuple):
    """Arcs grouped by block. A row counts from its block's first."""

    rows: UInt16s
    columns: UInt32s
    weights: Floats


class _Rows(NamedTuple):
    """Where finished rows go."""

    columns: UInt32s
    weights: Floats
    degrees: Int64s


class _Wave:
    """The arcs of some edges. The last block comes first, so that the first are freed first."""

    def __init__(
        self, batches: list[EdgeBatch], vertex_of: UInt32s, shift: int, blocks: int, threads: int
    ) -> None:
        shares = 1 if threads == 1 else -(-_PIECES_PER_THREAD * threads // len(batches))
        pieces = [
            EdgeBatch(ends[start:stop], weights[start:stop])
            for ends, weights in batches
            for start, stop in pairwise(even_ranges(len(ends), shares).tolist())
        ]
        cursors = np.zeros((len(pieces), blocks + PADDING), np.int64)

        def count(piece: int) -> None:
            _renumber_and_count(pieces[piece].ends, vertex_of, shift, cursors[piece])

        run_tasks(threads, count, range(len(pieces)))
        places = prefix_sums(cursors[:, blocks - 1 :: -1].T.ravel())
        cursors[:, blocks - 1 :: -1] = places[:-1].reshape(blocks, len(pieces)).T
        # Block b is from stops[b + 1] to stops[b].
        self.stops, total = places[:: -len(pieces)], int(places[-1])
        weighted = any(len(batch.weights) for batch in batches)
        self._arrays = [
            Stretchy(total, np.uint16),
            Stretchy(total, np.uint32),
            Stretchy(total * weighted, np.float64),
        ]
        self.arcs = arcs = _Arcs(*(each.array for each in self._arrays))
        run_tasks(
            threads, lambda at: _deal(*pieces[at], shift, cursors[at], arcs), range(len(pieces))
        )

    def free_before(self, block: int) -> None:
        lengths = [min(len(array), int(self.stops[block])) for array in self.arcs]
        del self.arcs
        for each, length in zip(self._arrays, lengths, strict=True):
            each.resize(length)
        self.arcs = _Arcs(*(each.array for each in self._arrays))


def build_csr(edges: EdgeList, duplicates: str, threads: int) -> Built:
    vertices, listed, weighted = len(edges.ids), len(edges), edges.weighted
    if listed + vertices <= (SMALL_LIST if "scipy.sparse" in sys.modules else _LIST_WITHOUT_SCIPY):
        return _build_small(edges, _RULES[duplicates])
    threads = workers_for(threads, listed)
    freed = listed - max(len(batch.ends) for batch in edges.batches)
    # The waves shrink as the rows grow: step by step, or else only by halves.
    overlap = 1 / _STEPS if can_remap() else 1 / 2
    needed = (1 + overlap) * listed * (28 if weighted else 12) - freed * (16 if weighted else 8)
    require_memory(int(needed) + 16 * vertices, "the graph")
    wanted_blocks = min(_MOST_BLOCKS, 2 * listed // _ARCS_PER_BLOCK + 1)
    shift = min(_ROW_BITS, (vertices // wanted_blocks).bit_length())
    blocks, waves = (vertices >> shift) + 1, []
    while edges.batches:
        batches = _take_batches(edges, max(FEWEST_IN_A_WAVE, listed // _STEPS))
        waves.append(_Wave(batches, edges.vertex_of, shift, blocks, threads))
        del batches
    proper = sum(int(wave.stops[0]) for wave in waves) // 2
    adjacency, differed = _build_bands(
        waves, vertices, shift, weighted, _RULES[duplicates], threads
    )
    return Built(
        SortedAdjacency(adjacency), listed - proper, proper - adjacency.arcs // 2, differed
    )


def _build_small(edges: EdgeList, rule: int) -> Built:
    vertices, ends, weights = len(edges.ids), edges.vertex_of[edges.ends], edges.weights
    is_proper = ends[:, 0] != ends[:, 1]
    rows, columns = ends[is_proper].ravel(), ends[is_proper, ::-1].ravel()
    order = rows.argsort(kind="stable")
    # Adding 0.0 makes -0.0 into 0.0.
    weights = weights[is_proper][order >> 1] + 0.0 if len(weights) else NO_WEIGHTS
    out = _Rows(np.empty_like(columns), np.empty_like(weights), np.empty(vertices, np.int64))
    starts = prefix_sums(np.bincount(rows, minlength=vertices))
    kept, differed = _tidy(starts, columns[order].view(np.int32), weights, rule, vertices, out)
    adjacency = Adjacency(prefix_sums(out.degrees), out.columns[:kept], out.weights[:kept])
    proper = len(rows) // 2
    return Built(SortedAdjacency(adjacency), len(ends) - proper, proper - kept // 2, differed)


def _take_batches(edges: EdgeList, count: int) -> list[EdgeBatch]:
    """Remove the first batches, with at least so many edges. In order, a sorted file stays so."""
    totals = np.cumsum([len(batch.ends) for batch in edges.batches])
    taken = edges.batches[: np.searchsorted(totals, count) + 1]
    del edges.batches[: len(taken)]
    return taken


def _build_bands(
    waves: list[_Wave], vertices: int, shift: int, weighted: bool, rule: int, threads: int
) -> tuple[Adjacency, bool]:
    sizes = sum(-np.diff(wave.stops) for wave in waves)
    assert isinstance(sizes, np.ndarray)
    # Pages that are not yet written cost nothing, except under a `ulimit`.
    room = 0 if has_ulimit() else int(sizes.sum())
    neighbors, weights = Stretchy(room, np.uint32), Stretchy(room * weighted, np.float64)
    degrees, filled, differed = np.empty(vertices, np.int64), 0, False
    band = max(_BLOCKS_A_THREAD * threads, len(sizes) // _STEPS)
    for first in range(0, len(sizes), band):
        starts = prefix_sums(sizes[first : first + band])
        room = max(room, filled + int(starts[-1]))
        neighbors.resize(room)
        weights.resize(room * weighted)
        rows = _Rows(neighbors.array[filled:], weights.array[filled:], degrees[first << shift :])
        kept, differ = _build_band(waves, first, starts, rows, shift, vertices, rule, threads)
        del rows
        filled, differed = filled + kept, differed or differ
        for wave in waves:
            wave.free_before(first + len(starts) - 1)
    neighbors.resize(filled)
    weights.resize(filled * weighted)
    kept_weights = weights.array if weighted and filled else NO_WEIGHTS
    return Adjacency(prefix_sums(degrees), neighbors.array, kept_weights), differed


def _build_band(
    waves: list[_Wave],
    first: int,
    starts: Int64s,
    out: _Rows,
    shift: int,
    vertices: int,
    rule: int,
    threads: int,
) -> tuple[int, bool]:
    """Return the arcs that were kept, and whether repeats differed in weight."""

    def build(at: int) -> tuple[int, bool]:
        parts = [
            [array[wave.stops[first + at + 1] : wave.stops[first + at]] for array in wave.arcs]
            for wave in waves
        ]
        degrees = out.degrees[at << shift : (at + 1) << shift]
        own = _Rows(out.columns[starts[at] :], out.weights[starts[at] :], degrees)
        return _build_block(parts, own, vertices, rule)

    kept, differed = zip(*run_tasks(threads, build, range(len(starts) - 1)), strict=True)
    for array in (out.columns, out.weights):
        if len(array):
            close_gaps(array, starts, np.array(kept))
    return sum(kept), any(differed)


@kernel
def _renumber_and_count(ends: UInt32Rows, vertex_of: UInt32s, shift: int, own: Int64s) -> None:
    stop = len(ends)
    for first in range(0, stop, _STRETCH):
        for edge in span(first, min(first + _STRETCH, stop)):
            ends[edge, 0], ends[edge, 1] = vertex_of[ends[edge, 0]], vertex_of[ends[edge, 1]]
        for edge in span(first, min(first + _STRETCH, stop)):
            if ends[edge, 0] != ends[edge, 1]:
                own[np.uint32(ends[edge, 0] >> shift)] += 1
                own[np.uint32(ends[edge, 1] >> shift)] += 1


@kernel
def _deal(ends: UInt32Rows, weights: Floats, shift: int, own: Int64s, arcs: _Arcs) -> None:
    for edge in span(0, len(ends)):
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


def _build_block(parts: list[list[Any]], out: _Rows, vertices: int, rule: int) -> tuple[int, bool]:
    """Build the rows from each wave's arcs of one block."""
    from scipy.sparse import coo_array

    rows, columns, weights = zip(*parts, strict=True)
    coordinates = (np.concatenate(rows, dtype=np.int32), np.concatenate(columns).view(np.int32))
    if not len(coordinates[0]):
        out.degrees[:] = 0
        return 0, False
    weighted = any(map(len, weights))
    data = np.concatenate(weights) if weighted else np.empty(len(coordinates[0]), np.int8)
    block = coo_array((data, coordinates), shape=(len(out.degrees), vertices))
    block.has_canonical_format = True  # or SciPy would add up repeated edges
    built = block.tocsr()
    starts, indices = built.indptr.astype(np.int64), built.indices.astype(np.int32, copy=False)
    return _tidy(starts, indices, built.data if weighted else NO_WEIGHTS, rule, vertices, out)


def _tidy(
    starts: Int64s, columns: Int32s, weights: Floats, rule: int, vertices: int, out: _Rows
) -> tuple[int, bool]:
    longest = int((starts[1:] - starts[:-1]).max(initial=0))
    scratch = np.empty(2 * longest + SORTING_ROOM, np.uint64)
    return _tidy_rows(starts, columns, weights, rule, vertices, scratch, out)


@kernel
def _tidy_rows(
    starts: Int64s,
    columns: Int32s,
    weights: Floats,
    rule: int,
    vertices: int,
    scratch: UInt64s,
    out: _Rows,
) -> tuple[int, bool]:
    degrees = out.degrees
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
