"""The weights that a search works with: their logarithms, their unit, and their rounding.

A group that is reached by two routes must have one score, to the last bit, or it would be ranked
twice. So weights are rounded to a grid on which every group's sums are exact. The strongest vertex
sets that grid, and an edge that is too light for it keeps its own leading bits instead. Then sums
may have round-off, and each group's are counted afresh, in the order of its members.
"""

import math

import numpy as np

from fastgraph.arrays import Bools, FloatRows, Floats, Int32s, Int64s
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import bits_float, float_bits
from fastgraph.jit.kernel import helper, parallel_kernel
from fastgraph.parallel.threads import even_ranges, pieces_for
from fastgraph.primitives.adjacency import find_arc, span
from fastgraph.primitives.elementary import log1p
from fastgraph.semiclustering.records import INSIDE, MEMBERS, SIZE, STRENGTH
from fastgraph.semiclustering.scores import PENALTY, Rules

# No weight is rounded to fewer bits. Those that it loses let sums of similar weights be exact.
_KEPT_BITS = 40
# Dividing by the typical weight leaves round-off in the last bits, which must not settle a tie.
_KEPT_BITS_OF_A_RATIO = 36
_MANTISSA_BITS = 53
# Enough weights to tell where the heaviest tenth begins.
_SAMPLE = 1 << 16


def with_log_weights(graph: Adjacency, threads: int) -> Adjacency:
    return graph._replace(weights=log1p(graph.weights, threads))


def fitted(graph: Adjacency, rules: Rules, threads: int) -> tuple[Adjacency, Rules]:
    """Return the rounded weights, and the rules with a penalty in their units."""
    if not graph.weighted:
        return graph, rules
    typical = _typical_weight(graph)
    if rules.by_cohesion:
        graph = graph._replace(weights=graph.weights / typical)
        bits = graph.weights.view(np.uint64)
        dropped = np.uint64(_MANTISSA_BITS - _KEPT_BITS_OF_A_RATIO)
        bits += np.uint64(1) << dropped - np.uint64(1)
        bits >>= dropped
        bits <<= dropped
    else:
        rules = rules._replace(penalty=PENALTY * typical)
    largest_sum = rules.max_size * graph.strengths().max(initial=0)
    step = math.ldexp(1.0, max(math.frexp(largest_sum)[1] - _MANTISSA_BITS + 1, -1022))
    bounds, rounded = even_ranges(graph.arcs, pieces_for(graph.arcs)), np.empty(graph.arcs)
    is_off_grid = np.zeros(len(bounds) - 1, np.bool_)
    _round(threads, len(is_off_grid), graph.weights, step, bounds, rounded, is_off_grid)
    if not np.array_equal(rounded, graph.weights):
        graph = graph._replace(weights=rounded)
    return graph, rules._replace(recounts=bool(is_off_grid.any()))


def _typical_weight(graph: Adjacency) -> float:
    """The upper quartile, which neither a mass of faint edges nor a few huge ones can move far."""
    weights = graph.weights[graph.weights > 0]
    if not len(weights):
        return 1.0
    return float(np.quantile(weights, 0.75, method="inverted_cdf", overwrite_input=True))


@parallel_kernel
def _round(
    _: int,
    piece: int,
    weights: Floats,
    step: float,
    bounds: Int64s,
    rounded: Floats,
    is_off_grid: Bools,
) -> None:
    dropped, one, strays = np.uint64(_MANTISSA_BITS - _KEPT_BITS), np.uint64(1), 0
    for arc in span(bounds[piece], bounds[piece + 1]):
        weight = weights[arc]
        on_grid = np.rint(weight / step) * step
        own = bits_float((float_bits(weight) + (one << dropped - one)) >> dropped << dropped)
        fits = on_grid == weight or weight >= step * 2.0 ** (_KEPT_BITS - 1)
        rounded[arc] = on_grid if fits else own
        strays += rounded[arc] != on_grid
    is_off_grid[piece] = strays > 0


@helper
def recount(graph: Adjacency, strengths: Floats, words: Int32s, sums: Floats) -> None:
    """Give a record the sums that follow from its members alone."""
    inside = strength = 0.0
    for place in range(MEMBERS, MEMBERS + words[SIZE]):
        strength += strengths[words[place]]
        for earlier in range(MEMBERS, place):
            arc = find_arc(graph, words[place], words[earlier])
            inside += graph.weights[arc] if arc >= 0 else 0.0
    sums[INSIDE], sums[STRENGTH] = inside, strength


def share_of_heaviest_tenth(graph: Adjacency, threads: int) -> float:
    """Return how much of the weight the heaviest tenth of the edges with any weight hold."""
    sample = graph.weights[:: len(graph.weights) // _SAMPLE + 1]
    if not len(sample := sample[sample > 0]):
        return 0.0
    least = float(np.quantile(sample, 0.9, method="inverted_cdf"))
    bounds = even_ranges(graph.arcs, pieces_for(graph.arcs))
    totals = np.empty((len(bounds) - 1, 3))
    _add_up(threads, len(totals), graph.weights, least, bounds, totals)
    count, whole, excess = totals.sum(axis=0)
    return float((excess + least * count / 10) / whole)


@parallel_kernel
def _add_up(
    _: int, piece: int, weights: Floats, least: float, bounds: Int64s, totals: FloatRows
) -> None:
    count, whole, excess = 0, 0.0, 0.0
    for weight in weights[bounds[piece] : bounds[piece + 1]]:
        count, whole, excess = count + (weight > 0), whole + weight, excess + max(weight - least, 0)
    totals[piece, 0], totals[piece, 1], totals[piece, 2] = count, whole, excess
