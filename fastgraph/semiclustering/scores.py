"""The rules of a search, and the two scores of a group."""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Integer
from fastgraph.jit.kernel import helper

# What each member adds to the denominator of cohesion, in typical edge weights. Anything from 4 to
# 8 finds protein complexes about as well.
PENALTY = 6.0


class Rules(NamedTuple):
    min_size: int
    max_size: int
    per_vertex: int
    boundary_factor: float
    # The published rules, under which a singleton is a group.
    pregel: bool
    by_cohesion: bool
    penalty: float = PENALTY
    # Whether sums may have round-off, so that a group's must be counted afresh.
    recounts: bool = False


@helper
def cohesion_of(rules: Rules, inside: float, strength: float, size: Integer) -> float:
    """Under the density score this guides the growth, and follows the boundary factor."""
    factor = 1.0 if rules.by_cohesion else 2 * rules.boundary_factor
    return inside / (inside + factor * max(strength - 2 * inside, 0.0) + rules.penalty * size)


@helper
def score_of(rules: Rules, inside: float, strength: float, size: Integer) -> float:
    if size < 1:
        return -np.inf
    if rules.by_cohesion:
        return cohesion_of(rules, inside, strength, size)
    if size == 1:
        return 1.0
    return (inside - rules.boundary_factor * (strength - 2 * inside)) / (size * (size - 1) >> 1)
