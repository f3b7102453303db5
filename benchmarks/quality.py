"""Comparing found groups with known ones."""

from collections import defaultdict
from statistics import fmean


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
