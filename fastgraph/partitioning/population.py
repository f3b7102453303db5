"""A small graph's search: generations of passes, a thread each.

The first start afresh, and later ones recombine or reheat the best so far. Every level is annealed,
which on so small a graph finds more than a search of the boundary alone.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from fastgraph.formatting import amount
from fastgraph.parallel.threads import run_tasks
from fastgraph.partitioning.efforts import FM, Plan, level_work
from fastgraph.partitioning.model.goal import Goal
from fastgraph.partitioning.multilevel import GAVE_UP, GROWTHS, Found, Pass, overlay_of
from fastgraph.primitives.hashing import derive

# The generations, how many of the first start afresh, and how many of the others share parents.
_GENERATIONS, _FRESH_GENERATIONS, _SIDE_BY_SIDE = 48, 6, 3
# The most sweeps, and the most work, for the finest level of a first pass.
_MOST_SWEEPS, _FINEST_WORK = 400, 4e8
# More parents than this would seldom be drawn.
_POPULATION = 8
# Which suits a graph is not known beforehand, so the passes on a small one try them in turn.
_CUT_RISES = (0.5, 0.2, 1.0)
# Fewer sweeps than this are no schedule at all.
_FEWEST_SWEEPS = 6
# Of this many children, one only reheats its parent, and late in a search one starts afresh.
_BROOD = 4
# Later children run up to 2^this times as long, a doubling for each so many generations.
_MOST_DOUBLINGS, _GENERATIONS_A_DOUBLING = 4, 8
# Parents come from the best one or few at first, and from one more after each so many generations.
_PARENT_RANKS, _GENERATIONS_A_RANK = (2, 8), 4
# A sweep of a coarse level is budgeted as if it were no larger than this.
_COARSE_SWEEP_WORK = 40_000
# Annealing reshapes the parts of a smallest graph of this many vertices a part at little cost, and
# so each pass does that several times.
_SMALLEST_EACH, _MELTINGS = 30, 3
# Two partitions are alike if they agree on this share of a sample of this size.
_ALIKE_SHARE, _ALIKE_SAMPLE = 0.95, 5000


@dataclass
class Breeder:
    goal: Goal
    # The plan that the passes vary.
    plan: Plan
    open_ended: bool

    def evolve(self, start: Found) -> Found:
        run, population = self.goal.run, [start]
        width = run.searches_at_once(self.open_ended)
        generations = math.inf if self.open_ended else _GENERATIONS
        done = 0
        while done < generations and population[0].cut and not run.should_stop():
            # Fresh generations need no parents, and so can all run at once.
            count = _SIDE_BY_SIDE if done else _FRESH_GENERATIONS
            count = 1 if self.open_ended else count
            numbers = range(done * width, (done + count) * width)
            children = run_tasks(
                run.threads, partial(self._child, width, population, numbers[0]), numbers
            )
            population = _survivors(children + population, self.goal.parts) or [start]
            done += count
            self.goal.record(population[0].cut)
            run.monitor.advance(
                max(done / generations, run.time_used), f"cut {amount(population[0].cut)}"
            )
        return population[0]

    def _child(self, width: int, parents: list[Found], traced: int, number: int) -> Found:
        goal, generation = self.goal, number // width
        if goal.run.should_stop():
            return GAVE_UP
        work, seed = level_work(goal.finest), derive(goal.run.seed, number)
        sweeps = max(_FEWEST_SWEEPS, min(_MOST_SWEEPS, int(_FINEST_WORK / work)))
        # A long search starts afresh now and then, or its population would all become one.
        is_renewal = generation > 2 * _FRESH_GENERATIONS and number % _BROOD == _BROOD - 1
        is_fresh = generation < _FRESH_GENERATIONS or is_renewal or math.isinf(parents[0].cut)
        if generation >= _FRESH_GENERATIONS:
            doublings = min(_MOST_DOUBLINGS, 1 + generation // _GENERATIONS_A_DOUBLING)
            sweeps *= 2 << derive(seed, 1) % doublings
        cut_rise = _CUT_RISES[number % len(_CUT_RISES)]
        plan = self.plan._replace(
            coarsening=self.plan.coarsening._replace(
                growth=GROWTHS[number % len(GROWTHS)], rounds=3
            ),
            smallest=0,
            smallest_each=_SMALLEST_EACH,
            bisecting_work=0,
            restarts=_MELTINGS,
            sweeps=sweeps,
            coarse_work=sweeps * min(work, _COARSE_SWEEP_WORK) / 2,
            cut_rise=cut_rise,
            coarse_cut_rise=cut_rise,
            always_anneals=True,
        )
        if goal.is_worth_annealing(parents[0].cut):
            # Minimum cuts along so long a boundary would cost more than all the annealing.
            plan = plan._replace(refining=FM)
        # Only one of the passes that run at once may add to the trace.
        one = Pass(goal, plan, seed, 1, True, goal.record if number == traced else None)
        if is_fresh:
            return one.run()
        first, second = (
            parents[
                derive(seed, side) % min(len(parents), side + generation // _GENERATIONS_A_RANK)
            ]
            for side in _PARENT_RANKS
        )
        if number % _BROOD == 0:
            return one.reheat(first.labels.copy())
        return one.run(first.labels.copy(), overlay_of(first, second, goal.parts))


def _survivors(candidates: list[Found], parts: int) -> list[Found]:
    """Keep the best few, without those that are nearly the same as a better one."""
    kept: list[Found] = []
    for found in sorted(candidates, key=lambda each: each.cut):
        if (
            found.cut < math.inf
            and len(kept) < _POPULATION
            and not any(_alike(found, other, parts) for other in kept)
        ):
            kept.append(found)
    return kept


def _alike(first: Found, second: Found, parts: int) -> bool:
    """Whether nearly all of a sample of vertices are grouped the same way, whatever the labels."""
    step = len(first.labels) // _ALIKE_SAMPLE + 1
    pairs = first.labels[::step].astype(np.int64) * parts + second.labels[::step]
    counts = np.sort(np.unique(pairs, return_counts=True)[1])
    return bool(counts[-parts:].sum() > _ALIKE_SHARE * len(pairs))
