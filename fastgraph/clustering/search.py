"""The driver of `cluster`: which search a graph gets, for how long, and when the bound is found."""

import math
from typing import NamedTuple

from fastgraph.clustering import efforts
from fastgraph.clustering.bound.packing import lower_bound, settled
from fastgraph.clustering.efforts import Method
from fastgraph.clustering.evolution.population import DEFAULT_GENERATIONS, Population
from fastgraph.clustering.levels.cycling import Cycles
from fastgraph.clustering.levels.gains import dissolve_losing_clusters
from fastgraph.clustering.model.objectives import Disagreements, Objective, Scored
from fastgraph.clustering.model.problem import Problem, best_of
from fastgraph.clustering.moves import temperatures as heat
from fastgraph.clustering.moves.annealing import Anneal
from fastgraph.clustering.start import pairing
from fastgraph.run.limits import Run

# A guess at the speed of a thread. It sets only the heat of a search that goes by the clock.
_WORK_PER_SECOND = 1e8
# The share of a time limit that is kept for the bound. The search comes first, and gets the rest.
_BOUND_SHARE = 0.2
# Up to this many arcs the bound is quick, and may be close enough for the best effort to stop at.
_QUICK_BOUND = 1_000_000
# The further starts of the fast effort, on a graph so small that they take no time.
_FAST_RIVALS = 2


class Answer(NamedTuple):
    found: Scored
    bound: float | None


def find_clusters(objective: Objective, effort: str, wants_bound: bool, run: Run) -> Answer:
    """Return the best clustering found, each of whose clusters positive edges hold together."""
    method = efforts.method_for(objective.instance, effort, run.threads)
    is_shared = efforts.is_shared(objective.instance.graph, method, effort)
    problem, population = Problem(objective, run, is_shared), None
    with run.until(1 - _BOUND_SHARE * wants_bound):
        found = _start(problem, method)
        if effort == "fast" or (method is Method.FLAT and is_shared):
            found = _search_once(problem, method, found, effort)
        else:
            population = Population(problem, method, _with_pairs(problem, method, found))
            found = _evolve(population, problem, DEFAULT_GENERATIONS, effort, 0.0)
    goes_on, bound = population is not None and effort == "best", 0.0
    may_stop_at_bound = (
        goes_on and isinstance(objective, Disagreements) and problem.graph.arcs < _QUICK_BOUND
    )
    if wants_bound or may_stop_at_bound:
        run.monitor.phase("Bounding")
        with run.until(min(1, run.time_used + _BOUND_SHARE) if goes_on else 1):
            bound = lower_bound(problem.instance, found, run)
    if population and goes_on:
        run.monitor.phase("Searching")
        generations = math.inf if run.time_limit < math.inf else population.generations_for(effort)
        found = _evolve(population, problem, generations, effort, bound)
    found = _finished(problem, found)
    problem.record(found.cost)
    return Answer(found, settled(bound, found.cost) if wants_bound else None)


def _start(problem: Problem, method: Method) -> Scored:
    run = problem.run
    run.monitor.phase("PIVOT" if method is Method.FLAT else "Contracting")
    found = problem.pivot(run.seed) if method is Method.FLAT else Cycles(problem, run.seed).start()
    problem.record(found.cost)
    run.monitor.phase("Searching")
    return found


def _with_pairs(problem: Problem, method: Method, found: Scored) -> Scored:
    if method is not Method.FLAT or not pairing.may_pay(problem.graph) or problem.run.should_stop():
        return found
    mover, labels = problem.mover(), pairing.paired_labels(problem.graph)
    mover.descend(mover.state(labels), problem.run.seed)
    return best_of(found, problem.scored(labels))


def _search_once(problem: Problem, method: Method, found: Scored, effort: str) -> Scored:
    run = problem.run
    if not found.cost:
        return found
    if method is not Method.FLAT:
        cycles = Cycles(problem, run.seed + 1)
        rivals = _FAST_RIVALS * (efforts.sweep_work(problem.graph) <= efforts.SMALL_MULTILEVEL)
        return cycles.improve(best_of(found, *cycles.with_rivals(found, rivals)))
    sweeps = expected = float(efforts.total_sweeps(problem.graph, effort))
    if effort == "best" and run.time_limit < math.inf:
        work = run.time_limit * problem.threads * _WORK_PER_SECOND
        sweeps, expected = math.inf, work / efforts.sweep_work(problem.graph)
    anneal = Anneal(problem, found, run.seed, traced=True)
    found = _with_pairs(problem, method, anneal.run(heat.single_heat(expected), sweeps))
    # Merging only gains, and the cost is counted afresh at the end.
    return found._replace(labels=anneal.merged(found))


def _evolve(
    population: Population, problem: Problem, generations: float, effort: str, bound: float
) -> Scored:
    """Breed up to a number of generations, or until the bound shows that none can do better."""
    run = problem.run
    while population.generation < generations and not run.should_stop():
        is_optimal = settled(bound, population.best.cost) == population.best.cost
        if is_optimal or (population.is_unanimous and effort != "best"):
            break
        population.breed(generations)
        problem.report(
            max(population.generation / generations, run.time_used), population.best.cost
        )
    return population.best


def _finished(problem: Problem, found: Scored) -> Scored:
    objective, run = problem.objective, problem.run
    found = objective.connected(found.labels, run.threads)
    # Only a search that was cut short leaves clusters that cost more than they save.
    if run.was_limited and (not problem.is_shared or found.cost > objective.cost_alone()):
        found = problem.scored(dissolve_losing_clusters(problem.instance, found.labels))
    return found
