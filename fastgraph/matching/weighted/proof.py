"""The dual solution that bounds every matching's weight, in whole numbers."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import Amounts, Floats, Int64s, UInt32s, whole_numbers
from fastgraph.matching.weighted.duals import Duals
from fastgraph.matching.weighted.units import Units, to_python

_HALF_WORD = 32


@dataclass(frozen=True)
class Proof:
    """Each edge's weight times `scale`, plus `bonus`, is at most the duals of its ends and of the
    sets that hold both. Under "minimize" that goes for the negated weights. Sets count from 1."""

    objective: str
    scale: int
    bonus: int
    vertex_duals: NDArray[Any]
    homes: UInt32s
    set_duals: NDArray[Any]
    parents: UInt32s
    sizes: Int64s

    def proof(self) -> "Proof":
        """As for the duals of a table, which become a proof only when one is asked for."""
        return self

    def scaled_sum(self, weights: Floats) -> int:
        factor = self.scale // (-2 if self.objective == "minimize" else 2)
        whole = np.rint(weights * float(factor))
        return 2 * exact_total(whole_numbers(whole, np.abs(whole).max(initial=0) < 2.0**63))

    def scaled_bound(self, edges: int) -> int:
        """No matching with at least so many edges has a greater `scaled_sum`."""
        sets = (self.set_duals.astype(object) * (self.sizes // 2)).sum()
        return exact_total(self.vertex_duals) + int(sets) - self.bonus * edges

    def unscaled(self, amount: int) -> Fraction:
        return Fraction(-amount if self.objective == "minimize" else amount, self.scale)


def exact_total(numbers: NDArray[Any]) -> int:
    """Add up the high and the low halves apart, so that neither overflows."""
    high, low = numbers >> _HALF_WORD, numbers & (2**_HALF_WORD - 1)
    return (int(high.sum()) << _HALF_WORD) + int(low.sum())


def proof_of(
    duals: Duals, units: Units, objective: str, violations: Amounts | None = None
) -> Proof:
    """The search lowers the floor of the duals where the proof adds a bonus to the weights.

    If it was stopped, the two ends of an edge that is not covered share what it lacks.
    """
    vertex_duals = to_python(duals.vertex_duals) + units.bonus
    if violations is not None:
        vertex_duals += (to_python(violations) + 1) // 2
    return Proof(
        objective,
        2 * int(abs(units.factor)),
        2 * units.bonus,
        vertex_duals,
        duals.homes,
        to_python(duals.set_duals)[1:],
        duals.parents[1:],
        duals.sizes[1:],
    )
