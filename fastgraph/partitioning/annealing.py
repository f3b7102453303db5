"""Heating a partition of one level and cooling it again, at temperatures measured on the graph."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fastgraph.arrays import Floats, UInt32s
from fastgraph.parallel.batches import PIECE, interleaved_batches, piece_count
from fastgraph.partitioning import moves
from fastgraph.partitioning.gain_table import cut_from_links, make_links
from fastgraph.partitioning.moves import Parts, Proposals, Scratch
from fastgraph.primitives.contraction import Level
from fastgraph.primitives.hashing import derive
from fastgraph.primitives.labels import sum_by_label
from fastgraph.run import Run

# A level with more work a sweep than this is swept in parallel batches.
SMALL_LEVEL = 4_000_000

_BATCHES = 32
# Work between two looks at the clock.
_STRETCH = 8_000_000
# In units of a light edge: cold enough that it is seldom cut by chance.
_COLD = 0.12
# How far a load strays from its limit, in vertices, for most of a schedule and at its end.
_LOOSE, _TIGHT = 1.3, 0.25
# By how much prices outgrow the pull of a growing part. Much less, and one part swallows the rest.
_CONVEXITY = 16


def level_work(level: Level) -> int:
    return level.graph.arcs + 8 * level.graph.vertices


@dataclass(frozen=True)
class Goal:
    parts: int
    limit: float
    run: Run


def make_parts(level: Level, labels: UInt32s, goal: Goal, threads: int) -> Parts:
    return Parts(
        labels,
        sum_by_label(labels, level.vertex_weights, goal.parts),
        np.bincount(labels, minlength=goal.parts),
        np.zeros(goal.parts),
        goal.limit,
        make_links(level.graph, labels, goal.parts, threads),
        np.ones(len(labels), np.bool_),
    )


def make_scratch(workers: int, parts: int) -> Scratch:
    return Scratch(np.zeros((workers, parts + 16)), np.zeros((workers, parts + 32), np.uint32))


class Annealer:
    """Changes a level's labels in place, and remembers the best balanced ones that it passes."""

    def __init__(self, level: Level, labels: UInt32s, goal: Goal, seed: int, threads: int) -> None:
        self.level, self.goal, self._seed, self._calls = level, goal, seed, 0
        graph, self._work = level.graph, level_work(level)
        self._batches = (
            interleaved_batches(graph.vertices, _BATCHES) if self._work > SMALL_LEVEL else []
        )
        self.threads = threads if self._batches else 1
        self.parts = make_parts(level, labels, goal, self.threads)
        self._scratch = make_scratch(self.threads, goal.parts)
        self.cut = cut_from_links(graph, labels, self.parts.links, self.threads)
        self.best_labels = labels.copy()
        self.best_cut = self.cut if self.parts.loads.max() <= goal.limit else math.inf
        weights = graph.weights[:: graph.arcs // 2000 + 1]
        weights = np.sort(weights[weights > 0]) if weights.any() else np.ones(1)
        self.cold = _COLD * max(weights[len(weights) // 4], weights[len(weights) // 2] / 10)
        self._grain = float(level.vertex_weights.mean()) or 1.0
        self._total = float(graph.weights.sum() if graph.weighted else graph.arcs) / 2
        # A part that grows pulls harder, in proportion to the density of the cut edges.
        self._least_stiffness = (
            _CONVEXITY * 2 * self.cut / (float(level.vertex_weights.sum()) or 1.0) ** 2
        )
        pieces = max(map(piece_count, self._batches), default=0)
        vertices, sources, targets = np.empty((3, pieces * PIECE), np.uint32)
        self._proposals = Proposals(
            vertices, sources, targets, np.empty(pieces * PIECE), np.empty(pieces, np.int64)
        )

    def heat(self, swell: float) -> float:
        """Warm up until the cut has swollen by a share of itself, and return that temperature.

        Meshes and social graphs melt at very different temperatures, but look alike by this
        measure. The share is of the way to a random cut where that is nearer.
        """
        temperature, lowest = 1.5 * self.cold, self.cut
        random_cut = self._total * (1 - 1 / self.goal.parts)
        for _ in range(60):
            self._sweep(np.full(2, temperature), np.full(2, _LOOSE))
            lowest = min(lowest, self.cut)
            if (
                self.cut >= lowest + swell * min(lowest, 0.4 * (random_cut - lowest))
                or self.goal.run.should_stop()
            ):
                break
            temperature *= 1.2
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
        run, hot = self.goal.run, max(hot, self.cold)
        cold = self.cold if finish else max(self.cold, hot / 8)
        stretch = max(
            1, min(sweeps, max(4, _STRETCH // self._work), sweeps // 20 + 1 if report else sweeps)
        )
        began, done, progress = run.time_used, 0, 0.0
        while progress < 1 and not run.should_stop():
            count = min(stretch, sweeps - done)
            steps = np.minimum(1, progress + np.arange(1, count + 1) / sweeps)
            tightening = np.clip((steps - 0.75) / 0.2, 0, 1) * finish
            temperatures = hot * (cold / hot) ** steps
            self._sweep(temperatures, _LOOSE * (_TIGHT / _LOOSE) ** tightening)
            done += count
            progress = run.hurried(done / sweeps, began, time_ends)
            if report:
                report(self.cut, temperatures[-1])

    def _sweep(self, temperatures: Floats, strays: Floats) -> None:
        self._calls += 1
        salt = derive(self._seed, self._calls)
        if not self._batches:
            stiffnesses = self._least_stiffness + temperatures / (strays * self._grain) ** 2
            self.cut, self.best_cut = moves.sweep_in_order(
                self.level,
                self.parts,
                self._scratch,
                temperatures,
                stiffnesses,
                salt,
                self.cut,
                self.best_cut,
                self.best_labels,
            )
            return
        # A batch sees one set of prices, so they must be too soft to send it all the same way.
        crowd = max(1.0, math.sqrt(len(self._batches[0]) / self.goal.parts) / 8)
        self.parts.awake.fill(True)
        for step, (temperature, stray) in enumerate(zip(temperatures, strays, strict=True)):
            if not self.goal.run.should_stop():
                stiffness = self._least_stiffness + temperature / (stray * crowd * self._grain) ** 2
                self._sweep_in_batches(temperature, stiffness, derive(salt, step))
        self.cut = cut_from_links(
            self.level.graph, self.parts.labels, self.parts.links, self.threads
        )

    def _sweep_in_batches(self, temperature: float, stiffness: float, salt: int) -> None:
        level, parts, proposals = self.level, self.parts, self._proposals
        for batch in self._batches:
            pieces = piece_count(batch)
            moves.propose(
                self.threads,
                pieces,
                level,
                parts,
                self._scratch,
                batch,
                temperature,
                stiffness,
                salt,
                proposals,
            )
            moves.admit(level, parts, pieces, stiffness, proposals)
            moves.announce(self.threads, pieces, level, parts, proposals)
        moves.adjust_tolls(parts, stiffness)
