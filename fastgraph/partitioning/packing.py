"""Balancing uneven vertex weights when no single move can: bin packing, blind to the cut."""

import numpy as np

from fastgraph.arrays import Floats, Int64s, UInt32s
from fastgraph.jit.kernel import kernel
from fastgraph.primitives.hashing import below, draw
from fastgraph.primitives.labels import sum_by_label

# Enough random trades to try each vertex often, within about a second.
_TRIES_PER_VERTEX, _LEAST_TRIES, _MOST_TRIES = 200, 2_000_000, 100_000_000
# One trade in this many is a move; the others are swaps, which can shift less weight.
_MOVE_EVERY = 4


def repack(weights: Floats, labels: UInt32s, parts: int, limit: float) -> UInt32s | None:
    """Return balanced labels with no empty part, close to the given ones if it can; or None."""
    tries = max(_LEAST_TRIES, min(_TRIES_PER_VERTEX * len(labels), _MOST_TRIES))
    for attempt in range(3):
        labels = _deal_heaviest_first(weights, parts) if attempt == 2 else labels.copy()
        loads, counts = sum_by_label(labels, weights, parts), np.bincount(labels, minlength=parts)
        excess = np.maximum(loads - limit, 0).sum()
        if _trade(weights, labels, loads, counts, limit, excess, tries, attempt > 0) == 0:
            return labels
    return None


def _deal_heaviest_first(weights: Floats, parts: int) -> UInt32s:
    labels = np.empty(len(weights), np.uint32)
    order = np.argsort(-weights, kind="stable")
    _deal(weights, order, np.zeros(parts), np.arange(parts), labels)
    return labels


@kernel
def _deal(weights: Floats, order: Int64s, loads: Floats, heap: Int64s, labels: UInt32s) -> None:
    """Give each vertex to the lightest part, which a heap keeps first. Ties go round."""
    for turn in range(len(order)):
        part, place = heap[0], 0
        labels[order[turn]] = part
        # The nudge sends weightless vertices to empty parts.
        loads[part] += max(weights[order[turn]], 1e-9)
        while 2 * place + 1 < len(heap):
            child = 2 * place + 1
            child += child + 1 < len(heap) and loads[heap[child + 1]] < loads[heap[child]]
            if loads[heap[child]] >= loads[part]:
                break
            heap[place], place = heap[child], child
        heap[place] = part


@kernel
def _trade(
    weights: Floats,
    labels: UInt32s,
    loads: Floats,
    counts: Int64s,
    limit: float,
    excess: float,
    tries: int,
    wander: bool,
) -> float:
    """Make random trades that lower the total excess or, to `wander`, keep it. Return it."""
    for attempt in range(tries):
        if excess == 0:
            break
        first, second = below(draw(1, attempt), len(labels)), below(draw(2, attempt), len(labels))
        source, target = labels[first], labels[second]
        swaps = attempt % _MOVE_EVERY > 0 or counts[source] == 1
        surplus = weights[first] - swaps * weights[second]
        change = max(0.0, loads[source] - surplus - limit) + max(
            0.0, loads[target] + surplus - limit
        )
        change -= max(0.0, loads[source] - limit) + max(0.0, loads[target] - limit)
        if source != target and (change < 0 or (wander and change == 0)):
            loads[source], loads[target] = loads[source] - surplus, loads[target] + surplus
            counts[source], counts[target] = counts[source] - 1 + swaps, counts[target] + 1 - swaps
            labels[first], labels[second] = target, source if swaps else target
            excess += change
    return excess
