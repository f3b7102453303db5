"""Heating a partition of one level and cooling it again, at temperatures measured on the graph."""

import math
from collections.abc import Callable

import numpy as np

from fastgraph.arrays import Bools, FloatRows, Floats
from fastgraph.parallel.batches import interleaved_batches
from fastgraph.parallel.slices import copied
from fastgraph.parallel.threads import ARC_STEPS, PADDING, workers_for
from fastgraph.partitioning.efforts import level_work
from fastgraph.partitioning.model.balance import Assignment, WeightedGraph
from fastgraph.partitioning.refinement import moves
from fastgraph.partitioning.refinement.gain_table import cut_from_table, make_gain_table
from fastgraph.partitioning.refinement.moves import Parts, Proposals, Scratch, Shards
from fastgraph.primitives.adjacency import total_weight
from fastgraph.primitives.elementary import powers
from fastgraph.primitives.hashing import derive
from fastgraph.run.limits import Run

# Work between two looks at the clock.
_STRETCH = 8_000_000
# In units of a light edge: cold enough that it is seldom cut by chance.
_COLD = 0.12
# How far a load may be from its limit, in vertices, for most of a schedule and at its end.
_LOOSE, _TIGHT = 1.3, 0.25
# By how much prices outgrow the pull of a growing part. Much less, and one part swallows the rest.
_CONVEXITY = 16
# Enough edges to tell a typical weight.
_WEIGHT_SAMPLE = 2000
# A light edge counts as no less than the median over this, or cooling would waste its sweeps.
_WEIGHT_RANGE = 10
# Heating starts just above cold, in steps that are small enough not to overshoot by much.
_FIRST_WARMTH, _WARMING, _MOST_WARMINGS = 1.5, 1.2, 60
# Heating goes at most this share of the way to a random cut, beyond which nothing is remembered.
_TOWARDS_RANDOM = 0.4
# A coarse level cools only by this factor, since the next level is heated again.
_PARTIAL_COOLING = 8
# Prices drift, so sleepers look again this often in a cooling, and at least every so many sweeps.
_WAKINGS, _LONGEST_SLEEP = 2, 16
# Rows of the trace for one cooling.
_REPORTS = 20
# The shares of a schedule at which, and over which, the loads are pressed home.
_TIGHTEN_AT, _TIGHTEN_OVER = 0.75, 0.2
# Chance moves a part's load by about the root of its share of a batch, divided by this.
_CROWD_DAMPING = 8
# Soft prices let a load stray by this share of the root of its part's vertices.
_SOFTNESS = 0.07
# A shard needs this many of a batch's vertices for each part, or its prices would be too jumpy.
_SHARD_VERTICES, _MOST_SHARDS = 256, 8


def make_scratch(workers: int, parts: int) -> Scratch:
    return Scratch(
        np.zeros((workers, parts + PADDING)), np.zeros((workers, 2 * parts + PADDING), np.uint32)
    )


def _make_shards(loads: FloatRows, batch_size: int) -> Shards:
    parts, columns = loads.shape
    count = int(np.clip(batch_size // (_SHARD_VERTICES * parts), 1, _MOST_SHARDS))
    return Shards(
        np.empty_like(loads),
        np.empty_like(loads),
        np.zeros((count * (parts + PADDING), columns)),
        np.zeros((count, parts + PADDING), np.int64),
    )


class Annealer:
    """Changes a level's labels in place, and remembers the best balanced ones that it passes.

    With no `batches`, it sweeps in order on one thread.
    """

    def __init__(
        self,
        level: WeightedGraph,
        assignment: Assignment,
        near: Bools,
        batches: int,
        strands: bool,
        is_soft: bool,
        seed: int,
        threads: int,
        run: Run,
    ) -> None:
        self.level, self._run, self._seed, self._calls = level, run, seed, 0
        graph, labels, self._work, self._count = (
            level.graph,
            assignment.labels,
            level_work(level),
            len(assignment.counts),
        )
        self._batches = interleaved_batches(graph, batches, threads) if batches else None
        self.threads = workers_for(threads, ARC_STEPS * self._work / batches) if batches else 1
        self.work = self._work
        grains = assignment.loads.sum(axis=0) / graph.vertices
        self.parts = Parts(
            assignment,
            multipliers=np.zeros_like(assignment.loads),
            softness=1 / np.where(grains > 0, grains, 1) ** 2,
            table=make_gain_table(graph, labels, self._count, threads),
            states=near * np.uint8(moves.AWAKE),
            strands=strands,
        )
        self._scratch = make_scratch(self.threads, self._count)
        self.cut = cut_from_table(graph, labels, self.parts.table, self.threads)
        self.cut += level.stakes_lost(labels)
        self.best_labels, self.best_cut = (
            copied(labels, threads),
            self.cut if assignment.is_balanced() else math.inf,
        )
        weights = graph.weights[:: graph.arcs // _WEIGHT_SAMPLE + 1]
        weights = np.sort(weights[weights > 0]) if weights.any() else np.ones(1)
        self.cold = _COLD * max(
            weights[len(weights) // 4], weights[len(weights) // 2] / _WEIGHT_RANGE
        )
        self.warm = _FIRST_WARMTH * self.cold
        self._total = total_weight(graph, threads)
        # A part that grows pulls harder, in proportion to the density of the cut edges.
        self._least_penalty = _CONVEXITY * 2 * self.cut / graph.vertices**2
        longest, pieces = self._batches.room() if self._batches else (0, 0)
        self._proposals = Proposals(
            np.empty(longest, moves.PROPOSAL), *np.empty((2, pieces), np.int64)
        )
        self._shards = _make_shards(assignment.loads, longest)
        # A batch sees one set of prices, so they must be too soft to send it all the same way.
        crowd = math.sqrt(longest / self._count) / _CROWD_DAMPING
        self._give = max(1.0, crowd, is_soft * _SOFTNESS * math.sqrt(graph.vertices / self._count))

    @property
    def near(self) -> Bools:
        """Marks at least the vertices with a neighbour in another part."""
        return self.parts.states != moves.INSIDE

    def surcharge(self) -> float:
        """Return what shedding the excess load is likely to add to the cut."""
        excess = np.maximum(self.parts.assignment.loads - self.parts.assignment.upper, 0)
        return float((self.parts.multipliers * excess).sum())

    def heat(self, cut_rise: float) -> float:
        """Warm up until the cut has risen by a share of itself, and return that temperature.

        Meshes and social graphs melt at very different temperatures, but look alike by this
        measure. The share is of the way to a random cut where that is nearer.
        """
        temperature, lowest = self.warm, self.cut
        random_cut = self._total * (1 - 1 / self._count)
        for _ in range(_MOST_WARMINGS):
            self._sweep(np.full(2, temperature), np.full(2, _LOOSE), np.arange(2) == 0)
            lowest = min(lowest, self.cut)
            if (
                self.cut >= lowest + cut_rise * min(lowest, _TOWARDS_RANDOM * (random_cut - lowest))
                or self._run.should_stop()
            ):
                break
            temperature *= _WARMING
        return temperature

    def cool(
        self,
        hot: float,
        sweeps: int,
        finish: bool,
        time_ends: float = 1.0,
        report: Callable[[float, float], None] | None = None,
    ) -> None:
        """Cool from a temperature. To `finish` is to go right down, and to press the loads home."""
        run, hot = self._run, max(hot, self.cold)
        cold = self.cold if finish else max(self.cold, hot / _PARTIAL_COOLING)
        longest = sweeps // _REPORTS + 1 if report else sweeps
        stretch = max(1, min(sweeps, _STRETCH // self._work, longest))
        sleep = max(1, min(_LONGEST_SLEEP, sweeps // _WAKINGS))
        began, done, progress = run.time_used, 0, 0.0
        while progress < 1 and not run.should_stop():
            count = min(stretch, sweeps - done)
            steps = np.minimum(1, progress + np.arange(1, count + 1) / sweeps)
            tightening = np.clip((steps - _TIGHTEN_AT) / _TIGHTEN_OVER, 0, 1) * finish
            temperatures = hot * powers(cold / hot, steps)
            wakes = np.arange(done, done + count) % sleep == sleep // 2
            self._sweep(temperatures, _LOOSE * powers(_TIGHT / _LOOSE, tightening), wakes)
            done += count
            progress = run.hurried(done / sweeps, began, time_ends)
            if report:
                report(self.cut, temperatures[-1])

    def _sweep(self, temperatures: Floats, slacks: Floats, wakes: Bools) -> None:
        self._calls += 1
        deepest = moves.INSIDE if self.parts.strands else moves.ASLEEP
        salt = derive(self._seed, self._calls)
        penalties = self._least_penalty + temperatures / np.square(slacks * self._give)
        if self._batches is None:
            self.cut, self.best_cut, work = moves.sweep_in_order(
                self.level,
                self.parts,
                self._scratch,
                temperatures,
                penalties,
                np.where(wakes, np.uint8(deepest), np.uint8(moves.AWAKE)),
                salt,
                self.cut,
                self.best_cut,
                self.best_labels,
            )
            self.work += work
            return
        state = self._batches, self.level, self.parts, self._proposals, self._shards, self._scratch
        for step, (temperature, penalty) in enumerate(zip(temperatures, penalties, strict=True)):
            if wakes[step]:
                np.putmask(self.parts.states, self.parts.states >= deepest, moves.AWAKE)
            if not self._run.should_stop():
                self.work += moves.sweep_in_batches(
                    self.threads, *state, temperature, penalty, derive(salt, step)
                )
        level, labels = self.level, self.parts.assignment.labels
        self.cut = cut_from_table(level.graph, labels, self.parts.table, self.threads)
        self.cut += level.stakes_lost(labels)
