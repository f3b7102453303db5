"""Contracting each group of vertices into one, whose edges add up the group's.

A row's length is known only once it is made. So threads make a wave of rows in a small staging
area, and then copy them to their places: the coarse graph is never held twice.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import (
    NO_NARROW_WEIGHTS,
    NO_WEIGHTS,
    Float32s,
    Int64Rows,
    Int64s,
    Integer,
    UInt32s,
    as_int,
)
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import copy_array
from fastgraph.jit.kernel import helper, team_kernel, team_step
from fastgraph.jit.team import Team
from fastgraph.parallel.threads import workers_for
from fastgraph.primitives.adjacency import arcs_of, degree_of, prefetch_rows, span
from fastgraph.primitives.blocks import block_of, blocks_of
from fastgraph.primitives.labels import Groups, group_by_label
from fastgraph.primitives.tally import (
    SPARE_ARCS,
    Tallies,
    Tally,
    add_listed,
    make_tallies,
    open_tally,
    take,
    tally_of,
)
from fastgraph.system.machine import require_memory

# A thread takes groups with about this many arcs at a time, and this many such pieces in a wave.
_PIECE_ARCS, _WAVE_PIECES = 1 << 13, 32
# The rows of `totals`: up to each group, the fine arcs, and the most coarse ones that there can be.
_FINE, _COARSE = range(2)


class WeightedRows(NamedTuple):
    """A graph whose weights may be held in 32 bits instead."""

    graph: Adjacency
    narrow_weights: Float32s = NO_NARROW_WEIGHTS
    # What each edge counts besides its 64-bit weight, or besides 1.
    shift: float = 0.0


class _Contraction(NamedTuple):
    fine: WeightedRows
    labels: UInt32s
    groups: Groups
    totals: Int64Rows
    piece_arcs: int
    # By piece of the wave: the arcs that it made, and then where they go.
    places: Int64s


def contract(
    fine: WeightedRows, labels: UInt32s, count: int, threads: int, narrow: bool = False
) -> WeightedRows:
    """Return the graph of the groups 0..count - 1. Vertices with a higher label are left out."""
    workers, groups = workers_for(threads, fine.graph.arcs), group_by_label(labels, count, threads)
    totals = np.empty((2, count + 1), np.int64)
    largest = _measure(workers, fine.graph, groups, totals)
    arcs, room = totals[:, count].tolist()
    require_memory((8 if narrow else 12) * room, "coarsening this graph")
    coarse = staging = _empty_rows(np.empty(count + 1, np.int64), room, narrow)
    piece_arcs, width, longest = arcs + 1, 1, min(largest, count)
    if workers > 1:
        piece_arcs, width = _PIECE_ARCS, _WAVE_PIECES * workers
        staging = _empty_rows(coarse.graph.offsets, min(room, width * piece_arcs + longest), narrow)
    step = _Contraction(fine, labels, groups, totals, piece_arcs, np.empty(width + 1, np.int64))
    tallies = make_tallies(workers, longest + 1, min(largest, len(labels)))
    made = _contract(workers, step, tallies, staging, coarse)
    (offsets, neighbors, weights), narrow_weights, _ = coarse
    return WeightedRows(Adjacency(offsets, neighbors[:made], weights[:made]), narrow_weights[:made])


def _empty_rows(offsets: Int64s, arcs: int, narrow: bool) -> WeightedRows:
    """Pages that are never written take no memory."""
    graph = Adjacency(offsets, np.empty(arcs, np.uint32), NO_WEIGHTS if narrow else np.empty(arcs))
    return WeightedRows(graph, np.empty(arcs, np.float32) if narrow else NO_NARROW_WEIGHTS)


@team_kernel
def _measure(team: Team, graph: Adjacency, groups: Groups, totals: Int64Rows) -> int:
    """Fill in the totals, and return the most arcs that a group has."""
    count, largest = len(groups.starts) - 1, 0
    _count_arcs(team, blocks_of(count), (graph, groups, totals[_FINE, 1:]))
    totals[_FINE, 0] = totals[_COARSE, 0] = fine = coarse = 0
    for group in span(1, count + 1):
        arcs = totals[_FINE, group]
        largest, fine, coarse = max(largest, arcs), fine + arcs, coarse + min(arcs, count)
        totals[_FINE, group], totals[_COARSE, group] = fine, coarse
    return largest


@team_step
def _count_arcs(_: int, piece: int, graph: Adjacency, groups: Groups, arcs: Int64s) -> None:
    for group in block_of(piece, len(arcs)):
        total = 0
        for position in _members_of(groups, group):
            total += degree_of(graph, groups.members[position])
        arcs[group] = total


@team_kernel
def _contract(
    team: Team, step: _Contraction, tallies: Tallies, staging: WeightedRows, coarse: WeightedRows
) -> int:
    """Return the number of coarse arcs."""
    pieces, width = step.totals[_FINE, -1] // step.piece_arcs + 1, len(step.places) - 1
    coarse.graph.offsets[0] = made = 0
    for first in range(0, pieces, width):
        wave = min(width, pieces - first)
        _make_rows(team, wave, (first, step, tallies, staging))
        step.places[wave] = 0
        for slot in range(wave + 1):
            step.places[slot], made = made, made + step.places[slot]
        # A single piece makes its rows in their places.
        if width > 1:
            _place_rows(team, wave, (first, step, staging, coarse))
    return made


@team_step
def _make_rows(
    worker: int, slot: int, first: int, step: _Contraction, tallies: Tallies, staging: WeightedRows
) -> None:
    tally, (low, high, start) = tally_of(tallies, worker), _piece_in_wave(step, first, slot)
    at = np.uint64(start)
    for group in span(low, high):
        for index in span(0, _add_up_group(step, tally, group)):
            staging.graph.neighbors[at], weight = take(tally, index)
            if len(staging.narrow_weights):
                staging.narrow_weights[at] = weight
            else:
                staging.graph.weights[at] = weight
            at += np.uint64(1)
        staging.graph.offsets[as_int(group) + 1] = as_int(at) - start
    step.places[slot] = as_int(at) - start


@team_step
def _place_rows(
    _: int, slot: int, first: int, step: _Contraction, staging: WeightedRows, coarse: WeightedRows
) -> None:
    (low, high, start), place = _piece_in_wave(step, first, slot), step.places[slot]
    made = slice(start, start + step.places[slot + 1] - place)
    copy_array(staging.graph.neighbors[made], coarse.graph.neighbors[place:])
    copy_array(staging.graph.weights[made], coarse.graph.weights[place:])
    copy_array(staging.narrow_weights[made], coarse.narrow_weights[place:])
    for group in span(low + 1, high + 1):
        coarse.graph.offsets[group] += place


@helper
def _piece_in_wave(step: _Contraction, first: int, slot: int) -> tuple[int, int, int]:
    """Return the range of its groups, and where their rows are staged."""
    low, room = _first_group(step, first + slot), step.totals[_COARSE]
    return low, _first_group(step, first + slot + 1), room[low] - room[_first_group(step, first)]


@helper
def _first_group(step: _Contraction, piece: int) -> int:
    low, high = 0, len(step.groups.starts) - 1
    while low < high:
        middle = (low + high) >> 1
        if step.totals[_FINE, middle] < piece * step.piece_arcs:
            low = middle + 1
        else:
            high = middle
    return low


@helper
def _members_of(groups: Groups, group: Integer) -> range:
    return span(groups.starts[group], groups.starts[as_int(group) + 1])


@helper
def _add_up_group(step: _Contraction, tally: Tally, group: Integer) -> int:
    """Tally a group's edges to the others. Those inside it, often most, are only passed over."""
    (graph, narrow, shift), members = step.fine, step.groups.members
    room, groups = step.totals[_COARSE], len(step.groups.starts) - 1
    mask, count, listed = open_tally(room[as_int(group) + 1] - room[group]), 0, np.uint64(0)
    is_weighted, last = len(narrow) + len(graph.weights) > 0, step.groups.starts[as_int(group) + 1]
    for position in _members_of(step.groups, group):
        prefetch_rows(graph, members, position)
        for arc in arcs_of(graph, members[position]):
            tally.labels[listed] = label = step.labels[graph.neighbors[arc]]
            if is_weighted:
                tally.weights[listed] = narrow[arc] if len(narrow) else graph.weights[arc] + shift
            listed += np.uint64((label != np.uint32(group)) & (label < np.uint32(groups)))
        if listed >= SPARE_ARCS or as_int(position) + 1 == last:
            count = add_listed(tally, mask, count, listed, is_weighted, 1 + shift)
            listed = np.uint64(0)
    return count
