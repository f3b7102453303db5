"""Pairing off vertices that want each other's parts.

Those that want to go one way between two parts form a *line*, keenest first. Each is then the
partner of the one at the same place in the opposite line.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Floats, Int32s, Int64s, UInt32s, UInt64s
from fastgraph.jit.intrinsics import float_bits
from fastgraph.jit.kernel import helper, parallel_kernel
from fastgraph.parallel.slices import in_slices, mapped, positions_where
from fastgraph.parallel.threads import arc_ranges
from fastgraph.primitives.adjacency import span
from fastgraph.primitives.hashing import draw
from fastgraph.primitives.labels import Groups, group_by_label
from fastgraph.primitives.sorting import SORTING_ROOM, sort_keys

ALONE, _HOPELESS = -1, -2
# A key is the leading bits of the gain, then random ones, then the vertex. In id order, the two
# ends of a cut edge would be paired up.
_GAIN_BITS, _CHANCE_BITS, _VERTEX_BITS = 22, 10, 32
# Room turns up as others move, so this many of a line try their luck even if there is none now.
_HOPEFULS = 64
# A line is long with this many that would gain, and a usual gain is this quantile of theirs.
_LONG_LINE, _USUAL = 10, 0.9
# Enough gains to tell that.
_SAMPLE = 20_000


class _LineUp(NamedTuple):
    """Line 2i goes up from one part to another, and line 2i + 1 comes back."""

    groups: Groups
    bounds: Int64s
    keys: UInt64s


def find_partners(
    labels: UInt32s, targets: UInt32s, gains: Floats, room: Floats, seed: int, threads: int
) -> tuple[UInt32s, Int32s]:
    """Return the vertices whose moves may gain, and for each a partner or ALONE.

    `room` is about how many more vertices each part can take.
    """
    count, parts = len(labels), len(room)
    reach = _usual_gain(gains, parts, threads)
    keen = positions_where(
        threads, count, lambda some: (gains[some] > -reach) & (targets[some] != labels[some])
    )
    # With very many parts, some pairs share their lines, and partners that do not match.
    pairs = min(parts**2, 4 * count + 1, 2**30 + 1)

    def line_of(some: slice) -> Int64s:
        own, other = (each.take(keen[some]).astype(np.int64) for each in (labels, targets))
        return (np.minimum(own, other) * parts + np.maximum(own, other)) % pairs * 2 + (own > other)

    groups = group_by_label(mapped(threads, len(keen), np.uint32, line_of), 2 * pairs, threads)
    lines = _LineUp(groups, arc_ranges(groups.starts), np.empty(len(keen), np.uint64))
    pieces, partners = len(lines.bounds) - 1, np.empty(len(keen), np.int32)
    scratch = np.empty(len(keen) + SORTING_ROOM * pieces, np.uint64)
    _sort_lines(threads, pieces, lines, keen, gains, seed, scratch)
    _pair_off(threads, pieces, lines, targets, gains, room, partners)
    chosen = positions_where(threads, len(keen), lambda some: partners[some] != _HOPELESS)
    return groups.members[chosen], partners[chosen]


def _usual_gain(gains: Floats, parts: int, threads: int) -> float:
    """Return a gain that few pass. A partner that would lose as much is not worth lining up.

    Where the lines are long, those few head them, and find partners anyway.
    """
    step = len(gains) // _SAMPLE + 1
    positive = np.sort(gains[::step][gains[::step] > 0])
    if step * len(positive) < _LONG_LINE * parts**2:
        return float(max(in_slices(threads, len(gains), lambda some: gains[some].max())))
    return float(positive[int(_USUAL * len(positive))])


@parallel_kernel
def _sort_lines(
    _: int, piece: int, lines: _LineUp, keen: UInt32s, gains: Floats, seed: int, scratch: UInt64s
) -> None:
    """The members come as positions in `keen`, and are left as vertices."""
    starts, members = lines.groups
    for line in range(lines.bounds[piece], lines.bounds[piece + 1]):
        for place in span(starts[line], starts[line + 1]):
            vertex = keen[members[place]]
            chance = draw(seed, vertex) >> np.uint64(64 - _CHANCE_BITS)
            rank = _falling(gains[vertex]) << np.uint64(_CHANCE_BITS) | chance
            lines.keys[place] = rank << np.uint64(_VERTEX_BITS) | np.uint64(vertex)
        own = scratch[starts[line] + SORTING_ROOM * piece :]
        sort_keys(lines.keys[starts[line] : starts[line + 1]], own, _VERTEX_BITS, 64)
        for place in span(starts[line], starts[line + 1]):
            members[place] = np.uint32(lines.keys[place])


@helper
def _falling(gain: float) -> np.uint64:
    """Return the leading bits of a double, turned so that they fall as it rises."""
    bits = float_bits(abs(gain)) >> np.uint64(64 - _GAIN_BITS)
    middle = np.uint64(1 << (_GAIN_BITS - 1))
    return middle - bits if gain > 0 else middle + bits


@parallel_kernel
def _pair_off(
    _: int,
    piece: int,
    lines: _LineUp,
    targets: UInt32s,
    gains: Floats,
    room: Floats,
    partners: Int32s,
) -> None:
    starts, members = lines.groups
    for line in range(lines.bounds[piece], lines.bounds[piece + 1]):
        back = line ^ 1
        for rank in range(starts[line + 1] - starts[line]):
            place, opposite = starts[line] + rank, starts[back] + rank
            vertex, partners[place] = members[place], _HOPELESS
            if gains[vertex] <= 0:
                continue
            if opposite < starts[back + 1] and gains[vertex] + gains[members[opposite]] > 0:
                partners[place] = members[opposite]
            elif rank < room[targets[vertex]] + _HOPEFULS:
                partners[place] = ALONE
