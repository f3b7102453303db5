"""How two labellings of the same vertices overlap, and which label of one stands for which."""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Bools, Int64s, UInt32s
from fastgraph.jit.kernel import kernel

# No label, as of a vertex that is new.
NOWHERE = 2**32 - 1


class Renaming(NamedTuple):
    # By earlier label: the present one that takes it over, or NOWHERE.
    heirs: UInt32s
    # The vertices that so keep their label.
    kept: int


def inherit_labels(earlier: UInt32s, count: int, labels: UInt32s) -> Renaming:
    """Hand down the earlier labels 0..count - 1, the largest overlap first, and each just once.

    So a split leaves the label with the larger piece, and a merger keeps that of the larger.
    """
    pairs, shared = np.unique(earlier.astype(np.uint64) << 32 | labels, return_counts=True)
    olds, news = (pairs >> 32).astype(np.uint32), pairs.astype(np.uint32)
    sizes = np.bincount(news, shared)
    # Equal overlaps go to the larger cluster, which has newcomers besides.
    order = np.lexsort((-sizes[news], -shared))
    heirs = np.full(count, NOWHERE, np.uint32)
    return Renaming(heirs, _hand_down(olds, news, shared, order, np.zeros(len(sizes), bool), heirs))


@kernel
def _hand_down(
    olds: UInt32s, news: UInt32s, shared: Int64s, order: Int64s, is_named: Bools, heirs: UInt32s
) -> int:
    kept = 0
    for at in order:
        if olds[at] != NOWHERE and heirs[olds[at]] == NOWHERE and not is_named[news[at]]:
            heirs[olds[at]], is_named[news[at]], kept = news[at], True, kept + shared[at]
    return kept
