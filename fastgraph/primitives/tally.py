"""Adding up weight by label, around one vertex or cluster at a time.

An array with a slot for each label would miss the cache on every arc, and take memory for each
thread. This hash table uses a prefix of its arrays sized to the job in hand, and is left clean.

    mask = open_tally(arcs)
    count = add(tally, mask, count, label, weight)   # for each arc
    label, weight = take(tally, index)               # for each index below count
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


class Tallies(NamedTuple):
    """A table for each worker."""

    keys: UInt32Rows
    sums: FloatRows
    slots: UInt32Rows


class Tally(NamedTuple):
    keys: UInt32s  # label + 1, or 0 where empty
    sums: Floats
    slots: UInt32s  # those in use, in the order first seen


def make_tallies(workers: int, most_labels: int) -> Tallies:
    """Return clean tables. Their pages take no memory until a large row touches them."""
    size = max(_SPARSE_UP_TO, 2 << most_labels.bit_length())
    return Tallies(
        returnable((workers, size), np.uint32),
        returnable((workers, size), np.float64),
        np.empty((workers, most_labels + PADDING), np.uint32),
    )


@helper
def tally_of(tallies: Tallies, worker: int) -> Tally:
    return Tally(tallies.keys[worker], tallies.sums[worker], tallies.slots[worker])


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
def take(tally: Tally, index: Integer) -> tuple[Any, float]:
    """Return and remove the label that was seen `index`-th, with its weight."""
    slot = tally.slots[index]
    label, weight = np.uint32(tally.keys[slot] - 1), tally.sums[slot]
    tally.keys[slot] = 0
    tally.sums[slot] = 0.0
    return label, weight
