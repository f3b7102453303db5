"""The driver of `partition`: its passes, the time limit and the trace.

Every effort begins with the same quick pass, so none is worse than `fast`. A large graph then gets
passes one after another, each on all threads. A small one gets a population.
"""

import itertools
import math

import numpy as np

from fastgraph.arrays import UInt32s
from fastgraph.formatting import amount
from fastgraph.parallel.slices import copied
from fastgraph.partitioning import efforts
from fastgraph.partitioning.components import split_by_component
from fastgraph.partitioning.model.balance import Balance, WeightedGraph
from fastgraph.partitioning.model.goal import Goal, searchable
from fastgraph.partitioning.multilevel import Found, Pass, best_found, overlay_of
from fastgraph.partitioning.population import Breeder
from fastgraph.partitioning.small_components import set_aside
from fastgraph.primitives.hashing import derive
from fastgraph.run.limits import Run

TRACE_COLUMNS = ("round", "cut", "temperature")

# The quick pass spends on a coarse level no more than this many sweeps of the finest would take.
_QUICK_COARSE_SWEEPS = 2
# Nor on its bisections, in the same unit.
_QUICK_BISECTING_SWEEPS = 0.5
# A quick pass that misses its constraints is tried again this often.
_RETRIES = 3
# Without hubs, the third pass is the first that anneals.
_PASSES_WITH_ANNEALING = 3
# With this share of the weight cut, two partitions have too little in common to contract.
_NEAR_RANDOM = 0.3


def partition_labels(
    level: WeightedGraph, balance: Balance, connected: bool, effort: str, run: Run
) -> UInt32s | None:
    """Return the best labels found that meet the constraints, or None if there were none."""
    goal = Goal(level._replace(graph=searchable(level.graph)), balance, connected, run)
    if connected and (pieces := split_by_component(goal)):
        labels = np.empty(level.graph.vertices, np.uint32)
        done = 0
        for piece in pieces:
            done += len(piece.vertices)
            with run.until(done / len(labels)):
                own = _solve(piece.goal, effort)
            if own is None:
                return None
            labels[piece.vertices] = piece.parts[own]
        return labels
    if goal.parts > 1 and (filler := set_aside(goal)):
        rest = _solve(filler.rest, effort) if filler.rest else np.empty(0, np.uint32)
        if rest is not None:
            return filler.filled(rest)
    return _solve(goal, effort)


def _solve(goal: Goal, effort: str) -> UInt32s | None:
    if goal.parts == 1:
        return np.zeros(goal.finest.graph.vertices, np.uint32)
    kind, run = efforts.kind_of(goal.finest, goal.has_hubs), goal.run
    work = efforts.level_work(goal.finest)
    quick = kind.quick._replace(
        coarse_work=min(kind.quick.coarse_work, _QUICK_COARSE_SWEEPS * work),
        bisecting_work=min(kind.quick.bisecting_work, _QUICK_BISECTING_SWEEPS * work),
    ).scaled_to(goal.finest.graph.vertices)
    for attempt in range(1 + _RETRIES):
        best = Pass(
            goal, quick, derive(run.seed, -1 - attempt), run.threads, attempt > 0, goal.record
        ).run()
        if best.cut < math.inf:
            break
    goal.record(best.cut)
    if effort != "fast" and best.cut and not run.should_stop():
        preset = efforts.PRESETS[effort]
        open_ended = effort == "best" and run.time_limit < math.inf
        if work <= min(efforts.SMALL_GRAPH, efforts.SMALL_LEVEL):
            # Annealing is slow to straighten out a thin shape, which one careful pass gets right.
            best = _repeat(goal, kind, best, 2)
            best = Breeder(goal, kind, preset, open_ended).evolve(best)
        else:
            # Fresh passes over a near-random graph all end alike.
            budget = kind.work / (2 if goal.is_thick(best.cut, _NEAR_RANDOM) else 1)
            passes = int(np.clip(budget // work, kind.fewest_passes, kind.most_passes))
            passes = max(passes, _PASSES_WITH_ANNEALING * goal.is_worth_annealing(best.cut))
            best = _repeat(
                goal, kind, best, math.inf if open_ended else passes * preset.passes_factor
            )
    return best.labels if best.cut < math.inf else None


def _repeat(goal: Goal, kind: efforts.Kind, best: Found, passes: float) -> Found:
    """Take turns at a fresh pass and one from the best."""
    run, rival, is_near_random = goal.run, best, goal.is_thick(best.cut, _NEAR_RANDOM)
    for step in itertools.count(1):
        if step >= passes or not best.cut or run.should_stop():
            break
        is_fresh = (step + is_near_random) % 2 == 1 or math.isinf(best.cut)
        plans = (
            kind.fresh if is_fresh else (kind.reheating,) if is_near_random else kind.recombining
        )
        plan = plans[(step - 1) // 2 % len(plans)]
        if not goal.has_hubs and best.cut < math.inf:
            plan = plan.widened_for(goal.boundary_share(best.cut))
        one = Pass(goal, plan, derive(run.seed, step), run.threads, True, goal.record)
        if is_fresh:
            found = one.run()
            best, rival = (found, best) if found.cut < best.cut else (best, found)
        else:
            other = best if is_near_random or math.isinf(rival.cut) else rival
            regions = overlay_of(best, other, goal.parts, run.threads)
            best = best_found(one.run(copied(best.labels, run.threads), regions), best)
        goal.record(best.cut)
        run.monitor.advance(max(step / passes, run.time_used), f"cut {amount(best.cut)}")
    return best
