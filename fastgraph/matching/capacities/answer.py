"""From the arcs that a search has chosen to an answer with its bound, also if it was stopped."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import Bools, Floats, Int64Rows, Int64s, whole_numbers
from fastgraph.graph import Adjacency
from fastgraph.jit.kernel import kernel
from fastgraph.matching.weighted.proof import Proof, exact_total
from fastgraph.matching.weighted.units import Units


class Allotment(NamedTuple):
    # Each edge's left and right vertex, and its weight.
    ends: Int64Rows
    weights: Floats
    proof: Proof
    # By how much the proof's bound is above it, in the proof's units.
    gap: int
    # No matching has more edges than the cover has places, plus the edges that it misses.
    cover: Bools
    upper_bound: int


@dataclass(frozen=True)
class Edges:
    """The first vertices are the left side, and so the first half of the arcs are the edges."""

    graph: Adjacency
    left: int
    capacities: Int64s
    units: Units
    objective: str

    def best(
        self, arcs: Int64s, duals: NDArray[Any], cover: Bools | None, gap: int = 0
    ) -> Allotment:
        """The arcs may run either way. With no cover, the vertices of one side will do."""
        ends, no_sets = self._ends_of(arcs), np.empty(0, np.int64)
        proof = Proof(
            self.objective,
            2 * int(abs(self.units.factor)),
            2 * self.units.bonus,
            duals,
            np.zeros(len(duals), np.uint32),
            no_sets,
            no_sets.astype(np.uint32),
            no_sets,
        )
        if cover is None:
            degrees = self.graph.degrees()
            places, is_left = (
                np.minimum(self.capacities, degrees),
                np.arange(len(duals)) < self.left,
            )
            side = is_left if places[is_left].sum() <= places[~is_left].sum() else ~is_left
            cover, bound = side & (places < degrees), places[side].sum()
        else:
            bound = self._covering_bound(cover)
        return Allotment(ends, self._weights_of(arcs), proof, gap, cover, int(bound))

    def _covering_bound(self, cover: Bools) -> int:
        graph, left = self.graph, self.left
        is_missed = np.repeat(~cover[:left], graph.degrees()[:left])
        is_missed &= ~cover[graph.neighbors[: len(is_missed)]]
        return int(self.capacities[cover].sum()) + int(np.count_nonzero(is_missed))

    def completed(
        self, guesses: Floats, starts: list[Int64s], cover: Bools | None = None
    ) -> Allotment:
        """Add to each start the best edge that both ends have room for, again and again.

        Return the best, with a bound from the right side's guesses at their duals.
        """
        edges = np.arange(self.graph.arcs // 2)
        ends, weights = self._ends_of(edges), self._weights_of(edges)
        gains = self._whole(weights * self.units.factor) + 2 * self.units.bonus
        duals = self._whole(guesses * (np.arange(len(guesses)) >= self.left))
        duals, bound = self._bounded(ends, gains, duals)
        order = np.argsort(-weights * self.units.factor, kind="stable")
        order, keys = order[gains[order] > 0], ends[:, 0] << 32 | ends[:, 1]
        answers = []
        for start in map(self._ends_of, starts):
            is_used = np.isin(keys, start[:, 0] << 32 | start[:, 1])
            room = self.capacities - np.bincount(start.ravel(), minlength=len(duals))
            _take_in_order(ends, order, room, is_used)
            answers.append((bound - exact_total(gains[is_used]), np.flatnonzero(is_used)))
        gap, used = min(answers, key=lambda answer: answer[0])
        return self.best(used, duals, cover, gap)

    def _bounded(
        self, ends: Int64Rows, gains: NDArray[Any], duals: NDArray[Any]
    ) -> tuple[NDArray[Any], int]:
        """Give a left vertex the profit of its best edge with no place. Return the bound too."""
        profits = gains - duals[ends[:, 1]]
        order = np.lexsort((-profits.astype(np.float64), ends[:, 0]))
        crowded = np.flatnonzero((self.capacities < self.graph.degrees())[: self.left])
        left_out = order[self.graph.offsets[crowded] + self.capacities[crowded]]
        duals[crowded] = np.maximum(profits[left_out], 0)
        beyond = np.maximum(profits - duals[ends[:, 0]], 0)
        return duals, exact_total(duals.astype(object) * self.capacities) + exact_total(beyond)

    def _ends_of(self, arcs: Int64s) -> Int64Rows:
        tails = np.searchsorted(self.graph.offsets, arcs, "right") - 1
        heads = self.graph.neighbors[arcs].astype(np.int64)
        return np.column_stack([np.minimum(tails, heads), np.maximum(tails, heads)])

    def _weights_of(self, arcs: Int64s) -> Floats:
        return self.graph.weights[arcs] if self.graph.weighted else np.ones(len(arcs))

    def _whole(self, gains: Floats) -> NDArray[Any]:
        """Return them in the duals' unit."""
        return 2 * whole_numbers(np.rint(gains), self.units.width == np.int64)


@kernel
def _take_in_order(ends: Int64Rows, order: Int64s, room: Int64s, is_used: Bools) -> None:
    for edge in order:
        tail, head = ends[edge, 0], ends[edge, 1]
        if not is_used[edge] and room[tail] and room[head]:
            is_used[edge] = True
            room[tail] -= 1
            room[head] -= 1
