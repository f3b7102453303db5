"""Temperatures that fit a graph.

A level that is near a local optimum is measured by its *margins*: what each vertex's best move
would lose. They grow with degree and weight, and their median ignores the vertices that must-links
pin. A sparse graph with no structure yet has no margins to speak of, and is measured by its
weights.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Float32s, Floats
from fastgraph.clustering.moves.state import TIE, WIDEST
from fastgraph.graph import Adjacency
from fastgraph.jit.kernel import kernel
from fastgraph.primitives.elementary import power, powers

# In units of `Scale`. Sparse regions freeze below 0.7 and dense ones far above it, so the searches
# of one generation start at different heats.
FRESH_HEATS = (3.0, 8.0, 1.5, 0.8)
REHEATS = (0.45, 0.7, 0.35, 1.2)
_COLD = 0.12
# In margins. A dense graph is still liquid above these, and all but frozen at the last.
TABLE_HEATS = (0.2, 0.3, 0.25, 0.45)
TABLE_REHEATS = (0.12, 0.2, 0.15, 0.25)
TABLE_COLD = 0.06
# Too cold for any loss, but it still breaks ties at random.
_TIES_ONLY = 1e-3
# A search on its own starts at this factor times this power of its sweeps, and no hotter than this:
# a short one has no time to cool from far. Fitted on social graphs.
_SINGLE_FACTOR, _SINGLE_POWER, _SINGLE_MOST = 0.065, 0.55, 1.5
# Enough weights to tell a typical one.
_SAMPLE = 100_000
# Enough vertices to tell a typical margin.
_MARGIN_SAMPLE = 100
# A weight this many times the lower quartile is a constraint, which no useful heat would break.
_CONSTRAINT = 300
# The heaviest of the others freeze at once too, so they count as no more than this quantile.
_HEAVY = 0.9
# Where costs do not move in whole steps, there are small losses to be frozen out too.
_UNSTEPPED = 4
# Cooling further than this would leave too few sweeps for each temperature.
_WIDEST_RANGE = 1000


class Scale(NamedTuple):
    """What a heat of 1 means at the two ends of a schedule."""

    hot: float
    cold: float

    def temperatures(self, heat: float, progress: Floats) -> Floats:
        hot, cold = heat * self.hot, _COLD * self.cold
        return hot * powers(min(cold, hot) / hot, progress) if hot else np.zeros(len(progress))

    def ties_only(self) -> Floats:
        return np.array([_TIES_ONLY * self.cold])


def single_heat(sweeps: float) -> float:
    return min(_SINGLE_MOST, _SINGLE_FACTOR * power(sweeps, _SINGLE_POWER))


def _without_constraints(values: Floats) -> Floats:
    """Return the positive values that are not out of all proportion, in order."""
    values = np.sort(values[(values > 0) & (values < np.inf)])
    return values[values <= _CONSTRAINT * values[len(values) // 4]] if len(values) else values


def scale_of_weights(graph: Adjacency, missing: float) -> Scale:
    weights = _without_constraints(np.abs(graph.weights[:: graph.arcs // _SAMPLE + 1]))
    weights = weights if len(weights) else np.ones(1)
    hot = float(np.minimum(weights, weights[int(_HEAVY * len(weights))]).mean())
    cold = min(float(weights[len(weights) // 4]), missing or np.inf)
    # Costs differ by whole steps only if everything is a multiple of the smallest.
    stepped = not np.any(weights % cold) and not missing % cold
    return Scale(hot, max(cold if stepped else cold / _UNSTEPPED, hot / _WIDEST_RANGE))


def typical_margin(margins: Float32s) -> float:
    """Return the median among the vertices that have anything to lose, or else 0."""
    return _median_margin(margins, np.empty(_MARGIN_SAMPLE))


@kernel
def _median_margin(margins: Float32s, sample: Floats) -> float:
    count, vertex, step = 0, 0, len(margins) // len(sample) + 1
    while vertex < len(margins):
        margin, place = margins[vertex], count
        if not TIE < margin < WIDEST:
            vertex += 1
            continue
        while place and sample[place - 1] > margin:
            sample[place], place = sample[place - 1], place - 1
        sample[place], count, vertex = margin, count + 1, vertex + step
    if not count:
        return 0.0
    most = _CONSTRAINT * sample[count // 4]
    while sample[count - 1] > most:
        count -= 1
    return sample[count // 2]
