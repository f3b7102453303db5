"""How far two labellings of the same vertices agree."""

import math
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from fastgraph.arrays import Int64s, UInt32s


class Agreement(NamedTuple):
    adjusted_rand: float
    nmi: float
    pair_precision: float
    pair_recall: float
    pair_f1: float


def agreement(found: UInt32s, truth: UInt32s) -> Agreement:
    """A ratio of nothing to nothing is 1: no pair is wrong, or the two labellings are the same."""
    cells = pa.array(found.astype(np.int64) << 32 | truth).value_counts().field("counts").to_numpy()
    tables = np.bincount(found), np.bincount(truth), cells
    claimed, true, shared = map(_pairs, tables)
    everyone = math.comb(len(found), 2)
    # Hubert and Arabie's index, in whole numbers up to the one division.
    chance = claimed * true
    rand = _ratio(2 * (shared * everyone - chance), (claimed + true) * everyone - 2 * chance)
    first, second, joint = (_entropy(sizes, len(found)) for sizes in tables)
    nmi = _ratio(2 * max(0.0, first + second - joint), first + second)
    return Agreement(
        rand, nmi, _ratio(shared, claimed), _ratio(shared, true), _ratio(2 * shared, claimed + true)
    )


def _pairs(sizes: Int64s) -> int:
    return int((sizes * (sizes - 1) // 2).sum())


def _entropy(sizes: Int64s, total: int) -> float:
    """By size, so that the sum is short and the order of the labels has no say in it."""
    counts = np.bincount(sizes)
    present = np.flatnonzero(counts[1:]) + 1
    return math.fsum(counts[present] * present / total * np.log(total / present))


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else 1.0
