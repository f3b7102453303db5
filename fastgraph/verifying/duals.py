"""The bound that a dual solution puts on a matching's weight, in whole numbers with no round-off.

If every edge weighs at most the duals of its ends and of the sets that hold both, then no matching
weighs more than the vertices' duals plus each set's dual times half of its size, rounded down.
With capacities, each dual counts for each of its vertex's places, and an edge that weighs more than
its ends' duals adds the rest, since it can be used just once.
"""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import Floats, Int64s, whole_numbers
from fastgraph.graph import Adjacency, CsrGraph
from fastgraph.io.files.text import excerpt
from fastgraph.io.formats.duals import StatedDuals
from fastgraph.io.formats.solutions import InvalidSolution
from fastgraph.verifying.edges import EdgeBlock, over_arcs

# A weight below 1e-100 may have lost its last bits, which are worth less than this.
_NEGLIGIBLE = 2.0**-400
# Beyond this a double cannot tell a multiple of a decimal scale from its neighbours.
_EXACT = 2.0**52
_LARGEST_SCALE, _ROOMY = 2**402, 2**60


class Judged(NamedTuple):
    bound: Fraction
    is_met: bool


class _Nest:
    """The sets, with each one's ancestors 1, 2, 4... steps up."""

    def __init__(self, duals: StatedDuals) -> None:
        self.totals, self.depths = duals.set_duals, (np.arange(len(duals.parents)) > 0).astype(int)
        self.sizes = np.bincount(duals.homes, minlength=len(duals.parents))
        self.ancestors, above = [], duals.parents
        while above.any():
            self.ancestors.append(above)
            self.totals = self.totals + self.totals[above]
            self.depths = self.depths + self.depths[above]
            self.sizes = self.sizes + np.bincount(above, self.sizes, len(above)).astype(np.int64)
            self.sizes[0], above = 0, above[above]
        self.ancestors.append(above)

    def shared(self, first: Int64s, second: Int64s) -> NDArray[Any]:
        """Add up the duals of the sets that hold both of each pair of sets."""
        lead = self.depths[first] - self.depths[second]
        low, high = np.where(lead > 0, first, second), np.where(lead > 0, second, first)
        for power, above in enumerate(self.ancestors):
            low = np.where(abs(lead) >> power & 1, above[low], low)
        for above in reversed(self.ancestors):
            differ = above[low] != above[high]
            low, high = np.where(differ, above[low], low), np.where(differ, above[high], high)
        return self.totals[np.where(low == high, low, self.ancestors[0][low])]


def judge(
    graph: CsrGraph,
    adjacency: Adjacency,
    duals: StatedDuals,
    matched: Floats,
    name: str,
    threads: int,
    capacities: Int64s | None = None,
) -> Judged:
    """Bound the matchings with at least as many edges as this one, and say if it meets that."""
    if not 0 < duals.scale <= _LARGEST_SCALE or float(duals.scale) != duals.scale:
        raise InvalidSolution(f"{name}: the scale must be a power of 2 or of 10, or twice one")
    if duals.bonus < 0 or (duals.bonus and duals.objective == "heaviest"):
        raise InvalidSolution(f"{name}: the bonus cannot be {duals.bonus} for this objective")
    scale = float(-duals.scale if duals.objective == "minimize" else duals.scale)
    ends = scale * adjacency.weights.min(initial=0), scale * adjacency.weights.max(initial=0)
    reach = max(map(abs, ends)) + duals.bonus + int(duals.vertex_duals.max(initial=0))
    kind = np.int64 if max(reach, duals.set_duals.astype(object).sum()) < _ROOMY else object
    duals = duals._replace(
        vertex_duals=duals.vertex_duals.astype(kind), set_duals=duals.set_duals.astype(kind)
    )
    nest = _Nest(duals)

    def scaled(weights: Floats) -> NDArray[Any]:
        whole = np.rint(weights * scale)
        is_exact = duals.scale.bit_count() == 1 or np.abs(whole).max(initial=0) < _EXACT
        if not is_exact or np.abs(whole / scale - weights).max(initial=0) > _NEGLIGIBLE:
            raise InvalidSolution(f"{name}: its scale does not make this graph's weights whole")
        return whole_numbers(whole, kind is not object)

    def uncovered(arcs: EdgeBlock) -> int:
        once = np.flatnonzero(arcs.tails < arcs.heads)
        tails, heads = arcs.tails[once], arcs.heads[once]
        assert arcs.weights is not None or not len(once)
        weights = scaled(np.empty(0) if arcs.weights is None else arcs.weights[once])
        lack = weights + duals.bonus - duals.vertex_duals[tails] - duals.vertex_duals[heads]
        short = np.flatnonzero(lack > 0)
        if capacities is not None:
            return int(lack[short].astype(object).sum())
        short = short[
            lack[short] > nest.shared(duals.homes[tails[short]], duals.homes[heads[short]])
        ]
        if len(short):
            one, other = (excerpt(graph._ids.name(int(end[short[0]]))) for end in (tails, heads))
            raise InvalidSolution(f"{name}: the duals do not cover the edge {one}, {other}")
        return 0

    bound = sum(over_arcs(adjacency, uncovered, threads)) - duals.bonus * len(matched)
    bound += int((duals.set_duals.astype(object) * (nest.sizes // 2)).sum())
    bound += int(
        (duals.vertex_duals.astype(object) * (1 if capacities is None else capacities)).sum()
    )
    weight = int(scaled(matched).astype(object).sum())
    # One more edge, even if all were the lightest, would break the bound: so there is none to add.
    lightest = int(np.rint(min(ends)))
    has_most = duals.objective == "heaviest" or duals.bonus > weight - (len(matched) + 1) * lightest
    return Judged(Fraction(bound, int(scale)), bound == weight and has_most)
