"""The driver of `cluster`: which method a graph gets, for how long, and when the bound is found."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Floats, UInt32s
from fastgraph.clustering import efforts
from fastgraph.clustering.bound.packing import lower_bound, settled
from fastgraph.clustering.levels.merging import dissolve_losing_clusters
from fastgraph.clustering.methods.components import ComponentTables
from fastgraph.clustering.methods.flat import Flat
from fastgraph.clustering.methods.method import Method
from fastgraph.clustering.methods.multilevel import Multilevel
from fastgraph.clustering.methods.table import FromTable
from fastgraph.clustering.methods.update import Update
from fastgraph.clustering.model.constrained import Constrained
from fastgraph.clustering.model.objectives import ModularityWithin, Objective, Scored
from fastgraph.clustering.model.problem import Problem, Search, best_of
from fastgraph.clustering.moves import gain_table
from fastgraph.clustering.population import Population
from fastgraph.parallel.slices import in_slices
from fastgraph.run.limits import Run

# Where a missing edge costs this share of a mean edge, clusters are small and tight.
_HIGH_MISSING_COST = 0.25
# A gain table pays when this share of the pairs are edges, and takes 16 bytes a pair to set up.
_DENSE, LARGEST_TABLE = 0.1, 3000
# The share of a time limit that is kept for the bound. The search comes first, and gets the rest.
_BOUND_SHARE = 0.2
# Up to this many arcs the bound is quick, and may be close enough for a search to stop at.
_QUICK_BOUND = 1_000_000


class Answer(NamedTuple):
    found: Scored
    bound: float | None


def find_clusters(
    objective: Objective, effort: str, wants_bound: bool, run: Run, first: UInt32s | None = None
) -> Answer:
    """Return the best clustering found, each of whose clusters positive edges hold together."""
    problem = Problem(objective, run, first)
    if not problem.graph.arcs:
        alone = objective.scored(np.arange(problem.graph.vertices, dtype=np.uint32), run.threads)
        return Answer(finish(problem, alone), 0.0 if wants_bound else None)
    method, bound, is_best = _method_for(problem, effort), 0.0, effort == "best"
    is_quick = objective.name == "disagreements" and problem.graph.arcs < _QUICK_BOUND
    is_bounded = wants_bound or (is_best and is_quick)
    # With no negative edge, the bound does not build on an answer, and so can end the search.
    is_bound_first = (
        is_bounded and is_quick and run.time_limit == math.inf and not problem.is_signed
    )
    if is_bound_first:
        bound = _bound(problem, None)
    sweeps = math.inf if run.time_limit < math.inf else efforts.BEST.sweeps_for(problem.sweep_work)
    with run.until(1 - _BOUND_SHARE * wants_bound):
        run.monitor.phase("PIVOT" if type(method) is Flat else "Contracting")
        if is_best and isinstance(method, Flat) and method.is_shared:
            # On a large graph, one long anneal beats any number of shorter ones.
            found, is_best = method.anneal_once(sweeps), False
        else:
            found = _best_among(_improvements(method), problem, bound)
    if is_bounded and not is_bound_first:
        with run.until(min(1, run.time_used + _BOUND_SHARE) if is_best else 1):
            bound = _bound(problem, found)
    if is_best and not _is_over(run, found, bound):
        found = _best_among(Population(method, found).generations(sweeps), problem, bound)
    found = finish(problem, found)
    return Answer(found, settled(bound, found.cost) if wants_bound else None)


def _method_for(problem: Problem, effort: str) -> Method:
    graph, objective, preset = problem.graph, problem.objective, efforts.PRESETS[effort]
    if isinstance(objective, Constrained) and objective.requirements.earlier:
        return Update(problem, preset)
    if objective.name != "disagreements" or problem.instance.limits.bind_below:
        return Multilevel(problem, preset)
    is_dense = graph.vertices <= LARGEST_TABLE and graph.arcs > _DENSE * graph.vertices**2
    if problem.is_tame and (is_dense or graph.vertices <= gain_table.SMALLEST_LEVEL):
        return FromTable(problem, preset)
    missing, weights = objective.missing, objective.graph.weights
    is_tight = missing and missing >= _HIGH_MISSING_COST * _mean_positive(weights, problem.run)
    return (Flat if is_tight else Multilevel)(problem, preset)


def _improvements(method: Method) -> Iterator[Scored]:
    """Where components are apt to be small and hard, tables finish them, or stand in for steps."""
    problem, answers = method.problem, method.improvements()
    instance, is_nested = problem.instance, isinstance(problem.objective, ModularityWithin)
    suits_tables = problem.is_tame and not instance.limits.bind_below and not len(instance.stakes)
    if not (suits_tables and (instance.limits.are_set or is_nested)) or isinstance(
        method, FromTable
    ):
        yield from answers
        return
    small = ComponentTables(Search(problem, True, -3))
    for found in islice(answers, 1 if small.are_all else None):
        yield found
    patience = efforts.NESTED_PATIENCE if is_nested else method.effort.first_cycle.table_patience
    yield small.improved(found, patience)


def _mean_positive(weights: Floats, run: Run) -> float:
    def sum_and_count(some: slice) -> tuple[float, float]:
        return np.maximum(weights[some], 0).sum(), int(np.count_nonzero(weights[some] > 0))

    if not len(weights):
        return 1.0
    total, count = np.sum(in_slices(run.threads, len(weights), sum_and_count), axis=0)
    return float(total / max(1, count))


def _best_among(answers: Iterator[Scored], problem: Problem, bound: float) -> Scored:
    """Take answers until the bound shows that none can be better, or the time is up.

    The first of equals is kept, so that a bound changes how soon the search ends and nothing else.
    """
    best = next(answers)
    problem.run.monitor.phase("Searching")
    while True:
        problem.record(best.cost)
        problem.report(None, best.cost)
        if _is_over(problem.run, best, bound) or (found := next(answers, None)) is None:
            return best
        best = best_of(best, found)


def _is_over(run: Run, found: Scored, bound: float) -> bool:
    is_optimal = not found.shortfall and settled(bound, found.cost) == found.cost
    return is_optimal or run.should_stop()


def _bound(problem: Problem, found: Scored | None) -> float:
    """It leaves any requirements out, which can only raise the cost."""
    objective = problem.objective
    problem.run.monitor.phase("Bounding")
    if isinstance(objective, Constrained):
        found = found and objective.plainly(found)
        objective = objective.plain
    return lower_bound(objective.instance, found, problem.run)


def finish(problem: Problem, found: Scored) -> Scored:
    objective, run = problem.objective, problem.run
    found = objective.connected(found.labels, run.threads)
    # Only a search that was cut short leaves clusters that cost more than they save.
    is_small = problem.sweep_work <= efforts.SMALL_GRAPH
    may_dissolve = not problem.instance.limits.bind_below and not len(problem.instance.stakes)
    if run.was_limited and may_dissolve and (is_small or found.cost > objective.cost_alone()):
        labels = dissolve_losing_clusters(problem.instance, found.labels)
        found = objective.scored(labels, run.threads)
    found = objective.plainly(found) if isinstance(objective, Constrained) else found
    problem.record(found.cost)
    return found
