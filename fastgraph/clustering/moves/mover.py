"""Local search on one level: annealing and descent, on one thread or on all."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import Floats, UInt32s
from fastgraph.clustering import efforts
from fastgraph.clustering.model.objectives import Instance
from fastgraph.clustering.moves.choice import State, choose, state_of
from fastgraph.clustering.moves.independent import ParallelSweeper, batches_of
from fastgraph.clustering.moves.patches import undo_losing_patches
from fastgraph.clustering.moves.sequential import Queue, sweep_in_order, work_off
from fastgraph.clustering.moves.temperatures import typical_margin
from fastgraph.jit.kernel import kernel
from fastgraph.parallel.batches import Batches
from fastgraph.parallel.slices import copied
from fastgraph.primitives.adjacency import max_degree
from fastgraph.primitives.contraction import Level, contract
from fastgraph.primitives.hashing import derive
from fastgraph.primitives.tally import Tallies, make_tallies, tally_of
from fastgraph.run.limits import Run

# Work between two looks at the clock: about a hundredth of a second.
STRETCH = 2_000_000
# With less than this share awake, and this much work, a queue on one thread beats a sweep on all.
_FEW_AWAKE, _QUEUED_WORK = 1 / 64, 100_000
# A busy vertex has at least the mean degree divided by this.
_BUSY_DIVISOR = 3
# A cycle's descents stop after this many sweeps, since the next level or cycle takes up the rest.
_DESCENT_SWEEPS = 8
# A reheat cools by this factor, and a descent does the rest.
_COOLING = 0.1
# Enough vertices to tell a typical margin.
_SAMPLE = 500
# The sweeps of a queue whose gains are gathered in one call.
_SWEEPS_AT_ONCE = 256


class Mover:
    """Moves the vertices of one level, keeping the scratch space between calls.

    A search that is *shared* has all the threads to itself. That is decided by the graph's size.
    """

    def __init__(self, instance: Instance, run: Run, is_shared: bool) -> None:
        self.instance, self.run, self._is_shared = instance, run, is_shared
        self.work = efforts.sweep_work(instance.graph)
        in_batches = is_shared and self.work > min(efforts.SMALL_LEVEL, efforts.SMALL_GRAPH)
        self._parallel = ParallelSweeper(instance, run) if in_batches else None
        self.threads = run.threads if in_batches else 1
        self.tallies = (
            self._parallel.tallies
            if self._parallel
            else make_tallies(1, max_degree(instance.graph, 1) + 1)
        )

    @cached_property
    def batches(self) -> Batches:
        return self._parallel.batches if self._parallel else batches_of(self.instance, 1)

    @cached_property
    def _busy_batches(self) -> Batches:
        graph = self.instance.graph
        least = math.ceil(graph.arcs / max(_BUSY_DIVISOR * graph.vertices, 1))
        return batches_of(self.instance, self.threads, least)

    def shuffled_batches(self, salt: int) -> Batches:
        """Ids often follow a crawl, and in their order the first cluster would swallow too much."""
        return self.batches.taken(np.random.default_rng(salt).permutation(len(self.batches.spans)))

    def contracted(self, groups: UInt32s, count: int) -> "Mover":
        graph, shift, masses, penalty = self.instance
        graph, masses = contract(Level(graph, masses), groups, count, self.threads, shift)
        return Mover(Instance(graph, 0.0, masses, penalty), self.run, self._is_shared)

    def state(self, labels: UInt32s, sleeps: bool = True) -> State:
        return state_of(self.instance, labels, self.threads, sleeps)

    def sweep(self, state: State, temperatures: Floats, salt: int, everyone: bool = True) -> float:
        """Sweep once at each temperature, and return the gain.

        Vertices of low degree cost much and gain little, so a parallel sweep may leave them out.
        """
        gain, stretch = 0.0, 1 if self._parallel else STRETCH // self.work + 1
        for first in range(0, len(temperatures), stretch):
            some, step = temperatures[first : first + stretch], derive(salt, first)
            if self.run.should_stop():
                break
            if self._parallel:
                gain += self._parallel.sweep(
                    state, some[0], step, self.batches if everyone else self._busy_batches
                )
            else:
                gain += sweep_in_order(self.instance, state, self.tallies, some, step)
        return gain

    def descend(
        self, state: State, salt: int, sweeps: int = _DESCENT_SWEEPS, shuffled: bool = False
    ) -> float:
        """Make improving moves for some sweeps, or until every vertex sleeps. Return the gain."""
        batches = self.shuffled_batches(salt) if shuffled else None
        return sum(self.descent(state, salt, sweeps, sweeps, None, batches))

    def descent(
        self,
        state: State,
        salt: int,
        sweeps: int,
        most_in_batches: int,
        order: UInt32s | None,
        shuffled: Batches | None = None,
    ) -> Iterator[float]:
        """Yield each sweep's gain: in batches while many are awake, then from a queue."""
        done = 0
        while self._parallel and done < min(sweeps, most_in_batches) and not self.run.should_stop():
            share = np.count_nonzero(state.awake) / max(1, len(state.awake))
            if share < _FEW_AWAKE and share * self.work < _QUEUED_WORK:
                break
            yield self._parallel.sweep(state, 0.0, derive(salt, done), shuffled or self.batches)
            done += 1
        if done < sweeps and not self.run.should_stop():
            order = (
                np.concatenate([each.vertices for each in shuffled.each()]) if shuffled else order
            )
            waiting = np.flatnonzero(state.awake) if order is None else order[state.awake[order]]
            yield from self._work_off(state, waiting, salt, sweeps - done)

    def _work_off(
        self, state: State, waiting: NDArray[np.integer], salt: int, sweeps: int
    ) -> Iterator[float]:
        done = 0
        queue, gains = Queue.of(waiting, len(state.awake)), np.zeros(_SWEEPS_AT_ONCE + 1)
        while queue.waiting and done < sweeps:
            if self.run.should_stop():
                yield float(gains[0])
                return
            room = gains[: min(_SWEEPS_AT_ONCE, sweeps - done)]
            ended = work_off(self.instance, state, self.tallies, queue, STRETCH, salt, room)
            yield from gains[:ended].tolist()
            gains[0], gains[1:], done = gains[ended], 0, done + ended

    def margin(self, state: State) -> float:
        count = len(state.labels)
        sample = np.arange(0, count, count // _SAMPLE + 1, dtype=np.uint32)
        margins = np.empty(len(sample))
        _measure(self.instance, state, self.tallies, sample, margins)
        return typical_margin(margins)

    def improve(self, labels: UInt32s, heat: float, sweeps: int, seed: int) -> None:
        """Descend, in place; then anneal from a heat, and keep the patches where that gained."""
        if self.run.should_stop():
            return
        state = self.state(labels)
        self.descend(state, seed)
        if sweeps and (hot := heat * self.margin(state)):
            before = copied(labels, self.threads)
            state.awake.fill(True)
            gain = self.sweep(state, hot * _COOLING ** np.linspace(0, 1, sweeps), derive(seed, 1))
            gain += self.descend(state, derive(seed, 2))
            if (
                self.run.should_stop()
                or gain + undo_losing_patches(self.instance, state, before, self.threads) < 0
            ):
                labels[:] = before


@kernel
def _measure(
    instance: Instance, state: State, tallies: Tallies, sample: UInt32s, margins: Floats
) -> None:
    tally = tally_of(tallies, 0)
    for index in range(len(sample)):
        margins[index] = choose(instance, state, tally, sample[index], 0.0, np.uint64(0)).margin
