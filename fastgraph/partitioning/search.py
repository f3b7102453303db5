"""The driver of `partition`: its passes, the time limit and the trace.

Every effort begins with the same quick pass, so none is worse than `fast`. More passes follow for
as long as they pay. At `best`, a small graph gets a population instead.
"""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from fastgraph.arrays import UInt32s
from fastgraph.formatting import amount
from fastgraph.parallel.slices import copied
from fastgraph.partitioning import efforts
from fastgraph.partitioning.balancing.tightening import tightest_connected
from fastgraph.partitioning.components import split_by_component
from fastgraph.partitioning.efforts import Course, Kind, PartitionEffort, Plan, Step, level_work
from fastgraph.partitioning.homes import with_pins_joined
from fastgraph.partitioning.initial.growing import grown
from fastgraph.partitioning.model.goal import Goal, searchable
from fastgraph.partitioning.multilevel import GAVE_UP, Found, Pass, best_found, overlay_of
from fastgraph.partitioning.population import Breeder
from fastgraph.partitioning.small_components import set_aside
from fastgraph.primitives.hashing import derive
from fastgraph.run.stopping import StoppingRule

TRACE_COLUMNS = ("round", "cut", "temperature")

# A quick pass that misses its constraints is tried again this often. Except at `fast`, as many
# other passes follow, or for a small graph's vertex weights this many.
_RETRIES, _SMALL_ATTEMPTS = 3, 24
# Except at `best`, a pass coarsens by at least this factor, and bisects with no more than this
# share of a sweep of the finest level. Bisecting would otherwise be most of its work.
_LEAST_SHRINKING, _BISECTING_SWEEPS = 20, 0.5
# This much is too little to notice, and gives a tiny graph all of its tries.
_TINY_WORK = 4000
# Where a quick pass takes less than this work, the patience grows towards it, by up to this factor.
_SMALL_WORK, _SMALL_PATIENCE = 2e7, 3
# Flows pay if they take this share off the cut for the work of a sweep of the finest level, and so
# many such sweeps may pass with no gain.
_FLOW_PRICE, _FLOW_PATIENCE = 0.002, 8
# A short boundary has fewer edges than this for each vertex.
_SHORT_BOUNDARY = 0.005
# A cut of more than this share of the weight is near a random one.
_NEAR_RANDOM = 0.3
# A start is settled if the quick pass leaves this share of its cost, and poor if less than this.
_SETTLED, _POOR = 0.98, 0.8


def partition_labels(goal: Goal, effort: str, is_hopeless: bool = False) -> UInt32s | None:
    """Return the best labels found that meet the goal, or None if there were none.

    Connected parts that could not be balanced are returned as nearly so as they came.
    """
    run = goal.run
    goal = replace(goal, finest=goal.finest._replace(graph=searchable(goal.finest.graph)))
    if not goal.connected:
        return _searched(goal, effort)
    if np.isinf(goal.finest.stakes).any():
        # The paths must not depend on the imbalance or on the clock, as a search would.
        guide = grown(goal.finest, goal.finest.pins(), goal.balance, run.threads)
        if (joined := with_pins_joined(goal.finest, guide, run.threads)) is None:
            return None
        goal = replace(goal, finest=joined)
    if not is_hopeless and (labels := _searched(goal, effort)) is not None:
        return labels
    if (labels := tightest_connected(goal)) is None or not goal.is_met_by(labels):
        return labels
    plan = efforts.quick_plan(goal.has_hubs)
    refined = Pass(goal, plan, run.seed, run.threads, True).run(labels.copy(), labels)
    return best_found(Found(goal.cost_of(goal.finest, labels, run.threads), labels), refined).labels


def _searched(goal: Goal, effort: str) -> UInt32s | None:
    run, level = goal.run, goal.finest
    pieces = split_by_component(goal) if goal.connected else []
    if pieces is None:
        return None
    if pieces:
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
    if goal.parts > 1 and (small := set_aside(goal)):
        rest = _solve(small.rest, effort) if small.rest else np.empty(0, np.uint32)
        if rest is not None:
            return small.filled(rest)
    return _solve(goal, effort)


def _solve(goal: Goal, effort_name: str) -> UInt32s | None:
    if goal.parts == 1:
        return np.zeros(goal.finest.graph.vertices, np.uint32)
    if goal.is_update:
        homes = grown(goal.finest, goal.finest.homes, goal.balance, goal.run.threads)
        goal = replace(goal, finest=goal.finest._replace(homes=homes))
    effort, search = efforts.PRESETS[effort_name], _Driver(goal)
    mended = search.mend() if goal.is_update else math.inf
    quick_work = search.begin()
    if effort.courses and not search.is_over:
        kind = _kind_of(goal, search.best.cut)
        course = effort.courses[kind]
        if goal.charges_for_moves and not effort.is_thorough:
            course = course.for_update(kind, search.best.cut > _SETTLED * mended)
        is_endless = effort.is_thorough and goal.run.time_limit < math.inf
        if effort.is_thorough and _is_small(goal):
            # Annealing is slow to straighten out a thin shape, which one careful pass gets right.
            search.take(course.steps[0], effort)
            search.best = Breeder(goal, course.steps[0].plan, is_endless).evolve(search.best)
        else:
            search.follow(course, effort, quick_work, is_endless)
    return search.best.labels if search.best.cut < math.inf else None


def _is_small(goal: Goal) -> bool:
    return level_work(goal.finest) <= min(efforts.SMALL_GRAPH, efforts.SMALL_LEVEL)


def _kind_of(goal: Goal, cut: float) -> Kind:
    if _is_small(goal) and goal.is_tight:
        return Kind.TIGHT
    if goal.has_hubs:
        return Kind.SOCIAL if goal.is_large_cut(cut) else Kind.WEB
    if goal.is_worth_annealing(cut):
        return Kind.SMALL_PARTS
    return Kind.ROAD if goal.boundary_share(cut) < _SHORT_BOUNDARY else Kind.MESH


@dataclass
class _Driver:
    goal: Goal
    best: Found = GAVE_UP
    runner_up: Found = GAVE_UP
    taken: int = 0

    @property
    def is_over(self) -> bool:
        return not self.best.cut or self.goal.run.should_stop()

    @property
    def _must_try_again(self) -> bool:
        """Whether tight constraints are met is partly luck, and any answer is worth some work."""
        most = _SMALL_ATTEMPTS if _is_small(self.goal) and not self.goal.connected else _RETRIES
        return math.isinf(self.best.cut) and self.taken < most

    def mend(self) -> float:
        """Refine the homes on the finest level alone, and return what they then cost.

        Coarse levels move whole regions, which a start that is nearly right does not need.
        """
        goal, run, homes = self.goal, self.goal.run, self.goal.finest.homes
        if goal.is_met_by(homes):
            self.best = Found(goal.cost_of(goal.finest, homes, run.threads), homes.copy())
        if np.bincount(homes, minlength=goal.parts).all():
            mending = Pass(goal, efforts.quick_plan(goal.has_hubs), run.seed, run.threads, False)
            self.best = best_found(self.best, mending.reheat(homes.copy()))
        return self.best.cut

    def begin(self) -> int:
        """Make the quick pass, and return its work."""
        goal, run, homes = self.goal, self.goal.run, self.goal.finest.homes
        plan = self._fitted(efforts.quick_plan(goal.has_hubs), efforts.FAST)
        for attempt in range(1 + _RETRIES):
            seed = derive(run.seed, -1 - attempt)
            quick = Pass(goal, plan, seed, run.threads, attempt > 0, goal.record)
            is_fresh = not goal.is_update or attempt == _RETRIES
            found = quick.run() if is_fresh else quick.run(homes.copy(), homes)
            self.best = best_found(self.best, found)
            if self.best.cut < math.inf:
                break
        if goal.is_update and not self.is_over and self._has_poor_start:
            self._start_afresh(plan)
        goal.record(self.best.cut)
        return quick.work

    @property
    def _has_poor_start(self) -> bool:
        goal = self.goal
        start = goal.cost_of(goal.finest, goal.finest.homes, goal.run.threads)
        return not goal.charges_for_moves or self.best.cut < _POOR * start

    def _start_afresh(self, plan: Plan) -> None:
        """Coarsening within the homes cannot see past a start that is as good as random."""
        goal, run, level = self.goal, self.goal.run, self.goal.finest
        pins_alone = level._replace(stakes=np.where(np.isinf(level.stakes), np.inf, 0.0))
        free, seed = replace(goal, finest=pins_alone), derive(run.seed, 0)
        found = Pass(free, plan, seed, run.threads, True).run()
        if found.cut < math.inf and goal.charges_for_moves:
            found = Pass(goal, plan, seed, run.threads, True).run(found.labels, found.labels)
        self.best = best_found(self.best, found)

    def follow(
        self, course: Course, effort: PartitionEffort, quick_work: int, is_endless: bool
    ) -> None:
        """Take the steps in turn while they pay, or with `is_endless` until the time is out."""
        run, spent, patience = self.goal.run, 0.0, course.patience
        patience = float(np.clip(_SMALL_WORK / quick_work, patience, _SMALL_PATIENCE * patience))
        rule = StoppingRule(effort.price, patience, patience)
        for step in itertools.cycle(course.steps):
            if self.is_over or not (is_endless or self._must_try_again or rule.affords(step.cost)):
                return
            before = self.best.cut
            work = max(self.take(step, effort) / quick_work, step.cost / 2)
            rule.record(1 - self.best.cut / before if before < math.inf else 0.0, work)
            spent += work
            done = 0.0 if is_endless else spent / (spent + patience)
            run.monitor.advance(max(done, run.time_used), f"cut {amount(self.best.cut)}")

    def take(self, step: Step, effort: PartitionEffort) -> int:
        """Make one more pass, and return its work."""
        goal, run, best, plan, flows = self.goal, self.goal.run, self.best, step.plan, None
        self.taken += 1
        if best.cut < math.inf and not goal.has_hubs:
            plan = plan.widened_for(goal.boundary_share(best.cut))
        if best.cut < math.inf and not effort.is_thorough:
            sweep = level_work(goal.finest)
            patience = _FLOW_PATIENCE * sweep
            flows = StoppingRule(_FLOW_PRICE * best.cut / sweep, patience, patience)
        seed = derive(run.seed, self.taken)
        one = Pass(goal, self._fitted(plan, effort), seed, run.threads, True, goal.record, flows)
        if step.is_fresh or math.isinf(best.cut):
            found = one.run()
            self.runner_up = best if found.cut < best.cut else found
        else:
            found = one.run(copied(best.labels, run.threads), self._regions())
        self.best = best_found(best, found) if step.is_fresh else best_found(found, best)
        goal.record(self.best.cut)
        return one.work

    def _regions(self) -> UInt32s:
        """Near a random cut, two partitions have too little in common to contract."""
        goal, best = self.goal, self.best
        if math.isinf(self.runner_up.cut) or goal.cut_share(best.cut) > _NEAR_RANDOM:
            return best.labels
        return overlay_of(best, self.runner_up, goal.parts, goal.run.threads)

    def _fitted(self, plan: Plan, effort: PartitionEffort) -> Plan:
        if effort.is_thorough:
            return plan
        sweep = level_work(self.goal.finest)
        return plan._replace(
            smallest=min(plan.smallest, self.goal.finest.graph.vertices // _LEAST_SHRINKING),
            bisecting_work=min(plan.bisecting_work, max(_TINY_WORK, _BISECTING_SWEEPS * sweep)),
            coarse_work=min(plan.coarse_work, effort.coarse_sweeps * sweep),
        )
