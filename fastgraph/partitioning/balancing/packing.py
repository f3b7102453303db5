"""Balancing uneven vertex weights when no single move can: bin packing, blind to the cut."""

import numpy as np

from fastgraph.arrays import Floats, Int64s, Integer, UInt32s
from fastgraph.jit.kernel import helper, kernel
from fastgraph.partitioning.model.balance import (
    Assignment,
    Balance,
    WeightedGraph,
    assign,
    bulk_of,
    excess,
    is_pinned,
    shift,
)
from fastgraph.primitives.hashing import below, draw
from fastgraph.primitives.overlaps import NOWHERE
from fastgraph.run.limits import Run

# Enough random trades to try each vertex often, within a few seconds.
_TRIES_PER_VERTEX, _LEAST_TRIES, _MOST_TRIES = 200, 2_000_000, 100_000_000
# Trades between two looks at the clock.
_STRETCH = 200_000
# One trade in this many is a move; the others are swaps, which can shift less weight.
_MOVE_EVERY = 4


def repack(level: WeightedGraph, labels: UInt32s, balance: Balance, run: Run) -> UInt32s | None:
    """Return balanced labels with no empty part, close to the given ones if it can; or None."""
    tries = _tries_for(len(labels), len(balance.targets))
    for attempt in range(3):
        parts = assign(
            level, _deal_heaviest_first(level, balance) if attempt == 2 else labels.copy(), balance
        )
        for first in range(0, tries, _STRETCH):
            _trade(level, parts, first, first + _STRETCH, attempt > 0)
            if parts.is_balanced():
                return parts.labels
            if run.should_stop():
                break
    return None


def _tries_for(vertices: int, parts: int) -> int:
    """A handful of vertices have so few labellings that fewer trades try each of them often."""
    bits = min(vertices * (parts - 1).bit_length(), _LEAST_TRIES.bit_length())
    plenty = _TRIES_PER_VERTEX * vertices
    return min(max(_LEAST_TRIES, plenty), plenty * 2**bits, _MOST_TRIES)


def _deal_heaviest_first(level: WeightedGraph, balance: Balance) -> UInt32s:
    bulks, labels = bulk_of(level.weights, balance.scales), level.pins()
    is_free, targets = labels == NOWHERE, bulk_of(balance.targets, balance.scales)
    loads = np.bincount(labels[~is_free], bulks[~is_free], len(targets))
    labels[is_free] = deal(bulks[is_free], loads - targets)
    return labels


def deal(bulks: Floats, surpluses: Floats) -> UInt32s:
    """Give each item, heaviest first, to the part that is then furthest below its target."""
    labels, heap = np.empty(len(bulks), np.uint32), np.argsort(surpluses, kind="stable")
    _deal(
        np.ascontiguousarray(bulks),
        np.argsort(-bulks, kind="stable"),
        surpluses.copy(),
        heap,
        labels,
    )
    return labels


@kernel
def _deal(bulks: Floats, order: Int64s, surpluses: Floats, heap: Int64s, labels: UInt32s) -> None:
    for turn in range(len(order)):
        part, place = heap[0], 0
        labels[order[turn]] = part
        # The nudge sends weightless vertices to empty parts.
        surpluses[part] += max(bulks[order[turn]], 1e-9 * abs(surpluses[part]), 1e-300)
        while 2 * place + 1 < len(heap):
            child = 2 * place + 1
            child += child + 1 < len(heap) and surpluses[heap[child + 1]] < surpluses[heap[child]]
            if surpluses[heap[child]] >= surpluses[part]:
                break
            heap[place], place = heap[child], child
        heap[place] = part


@kernel
def _trade(level: WeightedGraph, parts: Assignment, start: int, stop: int, wander: bool) -> None:
    """Make random trades that lower the excess or, to `wander`, keep it while there is any."""
    labels, left = parts.labels, 0
    for part in range(len(parts.counts)):
        left += excess(parts, part, part) > 0
    for attempt in range(start, stop):
        first, second = below(draw(1, attempt), len(labels)), below(draw(2, attempt), len(labels))
        source, target = labels[first], labels[second]
        if source == target or not left or is_pinned(level, first) or is_pinned(level, second):
            continue
        swaps, before = (
            attempt % _MOVE_EVERY > 0 or parts.counts[source] == 1,
            excess(parts, source, target),
        )
        left -= _count_outside(parts, source, target)
        shift(parts, level.weights, first, target)
        shift(parts, level.weights, second, source if swaps else target)
        after = excess(parts, source, target)
        if after > before or (after == before and not wander):
            shift(parts, level.weights, first, source)
            shift(parts, level.weights, second, target)
        left += _count_outside(parts, source, target)


@helper
def _count_outside(parts: Assignment, first: Integer, second: Integer) -> int:
    return (1 if excess(parts, first, first) else 0) + (1 if excess(parts, second, second) else 0)
