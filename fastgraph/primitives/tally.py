"""Adding up weight by label, around one vertex or cluster at a time.

An array with a slot for each label would miss the cache on every arc, and take memory for each
thread. This hash table uses a prefix of its arrays sized to the job in hand, and is left clean.

    mask = open_tally(arcs)
    count = add(tally, mask, count, label, weight)   # for each arc
    label, weight = take(tally, index)               # for each index below count

A caller that can pass over many arcs first lists the others, in `labels` and `weights`, and then
calls `add_listed`.
"""

from typing import Any, NamedTuple

import numpy as np

from fastgraph.arrays import FloatRows, Floats, Integer, UInt32Rows, UInt32s
from fastgraph.jit.intrinsics import bit_length
from fastgraph.jit.kernel import helper
from fastgraph.parallel.threads import PADDING
from fastgraph.system.pages import returnable

# A mispredicted probe costs more than a sparse table does, as long as the table stays in cache.
_SMALLEST, _SPARSENESS, _SPARSE_UP_TO = 2048, 8, 1 << 14
# The lists have room for this many arcs besides the longest row.
SPARE_ARCS = 512


class Tallies(NamedTuple):
    """A table for each worker."""

    keys: UInt32Rows
    sums: FloatRows
    slots: UInt32Rows
    labels: UInt32Rows
    weights: FloatRows


class Tally(NamedTuple):
    keys: UInt32s  # label + 1, or 0 where empty
    sums: Floats
    slots: UInt32s  # those in use, in the order first seen
    labels: UInt32s
    weights: Floats


def make_tallies(workers: int, most_labels: int, longest_row: int = 0) -> Tallies:
    """Return clean tables. Their pages take no memory until a large row touches them."""
    needed, lists = 2 << most_labels.bit_length(), (workers, longest_row + SPARE_ARCS + PADDING)
    size = max(needed, min(max(_SPARSENESS * needed, _SMALLEST), _SPARSE_UP_TO))
    return Tallies(
        returnable((workers, size), np.uint32),
        returnable((workers, size), np.float64),
        np.empty((workers, most_labels + PADDING), np.uint32),
        np.empty(lists, np.uint32),
        np.empty(lists),
    )


@helper
def tally_of(tallies: Tallies, worker: int) -> Tally:
    keys, sums, slots, labels, weights = tallies
    return Tally(keys[worker], sums[worker], slots[worker], labels[worker], weights[worker])


@helper
def open_tally(most_labels: int) -> Any:
    """Return the mask of a table with room for this many labels."""
    needed = 2 << bit_length(most_labels)
    return np.uint64(max(needed, min(max(_SPARSENESS * needed, _SMALLEST), _SPARSE_UP_TO)) - 1)


@helper
def _find(tally: Tally, mask: Any, key: Any) -> Any:
    slot = (np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(32) & mask
    # One test for "neither empty nor ours", which is nearly always false and so well predicted.
    while min(np.uint32(tally.keys[slot] ^ key), tally.keys[slot]) != 0:
        slot = (slot + np.uint64(1)) & mask
    return slot


@helper
def add(tally: Tally, mask: Any, count: Integer, label: Integer, weight: float) -> int:
    """Add weight to a label, and return the new count of labels."""
    key = np.uint32(label + 1)
    slot = _find(tally, mask, key)
    tally.slots[np.uint64(count)] = slot
    count += tally.keys[slot] == 0
    tally.keys[slot] = key
    tally.sums[slot] += weight
    return count


@helper
def add_listed(
    tally: Tally, mask: Any, count: int, listed: Integer, is_weighted: bool, weight: float
) -> int:
    """Add the first entries of the lists, each with its own weight or else with this one."""
    for index in range(np.uint64(listed)):
        each = tally.weights[index] if is_weighted else weight
        count = add(tally, mask, count, tally.labels[index], each)
    return count


@helper
def take(tally: Tally, index: Integer) -> tuple[Any, float]:
    """Return and remove the label that was seen `index`-th, with its weight."""
    slot = tally.slots[index]
    label, weight = np.uint32(tally.keys[slot] - 1), tally.sums[slot]
    tally.keys[slot] = 0
    tally.sums[slot] = 0.0
    return label, weight
