"""What balanced means: bounds on each part's load, for each column of the vertex weights."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fastgraph.arrays import NO_HOMES, NO_WEIGHTS, FloatRows, Floats, Int64s, Integer, UInt32s
from fastgraph.graph import Adjacency
from fastgraph.jit.kernel import helper
from fastgraph.primitives.labels import Totals, totals_by_label
from fastgraph.primitives.overlaps import NOWHERE

# A coarse level may miss its targets by this many of its mean vertices, which finer levels mend. To
# insist would split parts into scattered pieces.
COARSE_SLACK = 1.5


class WeightedGraph(NamedTuple):
    graph: Adjacency
    # A row a vertex. They are whole numbers, so their sums are exact.
    weights: FloatRows
    # By vertex, or empty: a part or NOWHERE, and what it costs to be in any other. A pinned vertex
    # has an infinite stake, and is never away.
    homes: UInt32s = NO_HOMES
    stakes: Floats = NO_WEIGHTS

    def pins(self) -> UInt32s:
        """Return each vertex's part if it is pinned, and else NOWHERE."""
        if not len(self.homes):
            return np.full(self.graph.vertices, NOWHERE, np.uint32)
        return np.where(np.isinf(self.stakes), self.homes, np.uint32(NOWHERE))

    def stakes_lost(self, labels: UInt32s) -> float:
        return float(self.stakes[labels != self.homes].sum()) if len(self.homes) else 0.0


@helper
def stake_in(level: WeightedGraph, vertex: Integer, part: Integer) -> float:
    return level.stakes[vertex] if len(level.homes) and level.homes[vertex] == part else 0.0


@helper
def is_pinned(level: WeightedGraph, vertex: Integer) -> bool:
    return len(level.homes) > 0 and level.stakes[vertex] == np.inf


class Balance(NamedTuple):
    """All but `scales` have a row a part and a column a weight."""

    targets: FloatRows
    lower: FloatRows
    upper: FloatRows
    # What makes the columns comparable: one over each one's total.
    scales: Floats

    def holds(self, loads: FloatRows) -> bool:
        return bool(np.all((self.lower <= loads) & (loads <= self.upper)))

    def widened(self, slack: Floats) -> "Balance":
        """Return bounds that are at least this far from the targets, in each column."""
        lower, upper = self.targets - slack, self.targets + slack
        return self._replace(
            lower=np.minimum(self.lower, lower), upper=np.maximum(self.upper, upper)
        )


class Assignment(NamedTuple):
    labels: UInt32s
    loads: FloatRows
    counts: Int64s
    lower: FloatRows
    upper: FloatRows
    # What a unit of load above the upper bound counts for, and one below the lower.
    over_costs: FloatRows
    under_costs: FloatRows

    def is_balanced(self) -> bool:
        return bool(
            self.counts.all() and np.all((self.lower <= self.loads) & (self.loads <= self.upper))
        )


def make_balance(
    totals: Sequence[int], shares: Sequence[Fraction], imbalance: float, even: bool
) -> Balance:
    """A part may weigh ⌊(1 + imbalance) ⌈share x total⌉⌋, in fractions: 1.15 * 100 is below 115."""
    slack = Fraction(repr(imbalance))
    bounds = {
        share: [
            (
                max(0, math.ceil((1 - slack) * math.floor(share * total))) * even,
                min(total, math.floor((1 + slack) * math.ceil(share * total))),
            )
            for total in totals
        ]
        for share in set(shares)
    }
    lower, upper = (
        np.array([bounds[share] for share in shares], np.float64).transpose(2, 0, 1).copy()
    )
    targets = np.array(shares, np.float64)[:, None] * np.array(totals, np.float64)
    return Balance(targets, lower, upper, 1 / np.maximum(totals, 1))


def _totals_by_column(
    weights: FloatRows, labels: UInt32s, parts: int, threads: int
) -> list[Totals]:
    return [
        totals_by_label(labels, np.ascontiguousarray(each), parts, threads) for each in weights.T
    ]


def loads_of(weights: FloatRows, labels: UInt32s, parts: int, threads: int = 1) -> FloatRows:
    return np.column_stack(
        [each.sums for each in _totals_by_column(weights, labels, parts, threads)]
    )


def assign(level: WeightedGraph, labels: UInt32s, balance: Balance, threads: int = 1) -> Assignment:
    parts = len(balance.targets)
    costs = np.tile(balance.scales, (parts, 1))
    totals = _totals_by_column(level.weights, labels, parts, threads)
    loads = np.column_stack([each.sums for each in totals])
    counts = totals[0].counts.astype(np.int64)
    return Assignment(labels, loads, counts, balance.lower, balance.upper, costs, costs.copy())


def bulk_of(weights: FloatRows, scales: Floats) -> Floats:
    """Return one figure for each row of weights."""
    return weights[:, 0] if len(scales) == 1 else (weights * scales).sum(axis=1)


@helper
def _excess_at(parts: Assignment, part: Integer, column: int, load: float) -> float:
    over = parts.over_costs[part, column] * max(0.0, load - parts.upper[part, column])
    return over + parts.under_costs[part, column] * max(0.0, parts.lower[part, column] - load)


@helper
def excess(parts: Assignment, first: Integer, second: Integer) -> float:
    """Return how far two parts are outside their bounds."""
    total = 0.0
    for column in range(parts.loads.shape[1]):
        total += _excess_at(parts, first, column, parts.loads[first, column]) + _excess_at(
            parts, second, column, parts.loads[second, column]
        )
    return total


@helper
def excess_after(parts: Assignment, source: Integer, target: Integer, weights: Floats) -> float:
    """As `excess`, once these weights have gone from one part to the other."""
    total = 0.0
    for column in range(len(weights)):
        total += _excess_at(
            parts, source, column, parts.loads[source, column] - weights[column]
        ) + _excess_at(parts, target, column, parts.loads[target, column] + weights[column])
    return total


@helper
def shift(parts: Assignment, weights: FloatRows, vertex: Integer, target: Integer) -> None:
    shift_load(parts, parts.labels[vertex], target, weights[vertex, 0], weights[vertex])
    parts.labels[vertex] = target


@helper
def shift_load(
    parts: Assignment, source: Integer, target: Integer, first: float, weights: Floats
) -> None:
    """Move a vertex's weights, of which the first is given apart, but not its label."""
    parts.loads[source, 0] -= first
    parts.loads[target, 0] += first
    for column in range(1, len(weights)):
        parts.loads[source, column] -= weights[column]
        parts.loads[target, column] += weights[column]
    parts.counts[source] -= 1
    parts.counts[target] += 1
