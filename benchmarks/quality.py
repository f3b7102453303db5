"""Comparing found groups with known ones."""

from collections import defaultdict
from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import NDArray


def best_match_f1(found: list[set[int]], truth: list[set[int]]) -> float:
    """Return each group's F1 with its best match on the other side, averaged both ways."""
    return (_one_way(found, truth) + _one_way(truth, found)) / 2


def _one_way(groups: list[set[int]], others: list[set[int]]) -> float:
    holding = defaultdict(list)
    for other in others:
        for vertex in other:
            holding[vertex].append(other)

    def best(group: set[int]) -> float:
        near = (other for vertex in group for other in holding[vertex])
        return max(
            (2 * len(group & other) / (len(group) + len(other)) for other in near), default=0
        )

    return fmean(map(best, groups))


def pairwise_f1(ids: NDArray[Any], labels: NDArray[Any], truth: NDArray[Any]) -> float:
    """Return the F1 of the pairs put together. `truth` has an `id, entity` row a record."""

    def pairs(keys: NDArray[Any]) -> int:
        sizes = np.unique(keys, axis=0, return_counts=True)[1]
        return int((sizes * (sizes - 1) // 2).sum())

    truth = truth[np.argsort(truth[:, 0])]
    entities = truth[np.searchsorted(truth[:, 0], ids), 1]
    return 2 * pairs(np.column_stack([labels, entities])) / (pairs(labels) + pairs(truth[:, 1]))
