"""Small components, each searched from a gain table of its own, side by side in one call.

Linked records fall into thousands of these, as do the lower levels of a hierarchy. Under limits a
better answer is often a swap away. A table finds that by breaking clusters up; a cycle does not.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import FloatRows, Int32Rows, Int64Rows, Int64s, UInt32Rows, UInt32s, as_int
from fastgraph.clustering.model.instance import Instance
from fastgraph.clustering.model.objectives import Scored
from fastgraph.clustering.model.problem import Search, best_of
from fastgraph.clustering.moves import gain_table
from fastgraph.clustering.moves.gain_table import (
    ROUND_OFF,
    Pairs,
    ShareTable,
    fill_pairs,
    fill_shares,
    iterate,
)
from fastgraph.jit.kernel import parallel_kernel
from fastgraph.parallel.slices import gathered
from fastgraph.parallel.threads import PADDING, workers_for
from fastgraph.primitives.hashing import draw
from fastgraph.primitives.labels import Groups, group_by_label, numbers_of

# Two vertices need no search.
_FEWEST = 3
# The vertices that a thread takes at a time, and the work between two looks at the clock.
_PIECE_VERTICES, _STRETCH = 256, 50_000_000
# The rows that a worker has in each kind of scratch space.
_WORD_ROWS, _FLOAT_ROWS = 7, 2


class _TableRoom(NamedTuple):
    """Each worker has two square blocks of the first two, and some rows of the others."""

    amounts: FloatRows
    clashes: Int32Rows
    words: UInt32Rows
    floats: FloatRows
    sizes: Int32Rows
    numbers: Int64Rows


class ComponentTables:
    def __init__(self, search: Search) -> None:
        problem, threads = search.problem, search.threads
        roots = problem.objective.pieces(np.zeros(problem.graph.vertices, np.uint32), threads)
        sizes = np.bincount(roots)
        self._search, self._width = search, gain_table.SMALLEST_LEVEL
        self.are_all = bool(sizes.max() <= self._width)
        chosen = np.flatnonzero((sizes >= _FEWEST) & (sizes <= self._width))
        numbers = gathered(numbers_of(chosen, len(sizes), threads), roots, threads)
        self._groups = group_by_label(numbers, len(chosen), threads)

    def improved(self, found: Scored, patience: int) -> Scored:
        search, (starts, members), width = self._search, self._groups, self._width
        if not len(members):
            return found
        instance = search.problem.instance
        labels = search.problem.objective.pieces(found.labels, search.threads)
        places = np.zeros_like(labels)
        places[members] = np.arange(len(members)) - np.repeat(starts[:-1], np.diff(starts))
        bounds = np.append(
            np.searchsorted(starts, range(0, len(members), _PIECE_VERTICES)), len(starts) - 1
        )
        workers = workers_for(search.threads, patience * len(members))
        room = _TableRoom(
            np.empty((2 * workers * width, width)),
            np.empty((2 * workers * width, width), np.int32),
            np.empty((_WORD_ROWS * workers, width + PADDING), np.uint32),
            np.empty((_FLOAT_ROWS * workers, width + PADDING)),
            np.empty((workers, width + PADDING), np.int32),
            np.empty((workers, width + PADDING), np.int64),
        )
        at_once, salt = _STRETCH // (_PIECE_VERTICES * (patience + width)) + 1, search.salt()
        for first in range(0, len(bounds) - 1, at_once):
            if search.run.should_stop():
                break
            some = bounds[first : first + at_once + 1]
            step = instance, self._groups, some, places, room, float(patience), salt, labels
            _search_each(workers, len(some) - 1, *step)
        return best_of(search.scored(labels), found)


@parallel_kernel
def _search_each(
    worker: int,
    piece: int,
    instance: Instance,
    components: Groups,
    bounds: Int64s,
    places: UInt32s,
    room: _TableRoom,
    patience: float,
    salt: int,
    labels: UInt32s,
) -> None:
    """Each label is a vertex of its component, before and after."""
    width, words, floats = room.amounts.shape[1], _WORD_ROWS * worker, _FLOAT_ROWS * worker
    first, second = 2 * worker * width, (2 * worker + 1) * width
    for component in range(bounds[piece], bounds[piece + 1]):
        members = components.members[
            components.starts[component] : components.starts[component + 1]
        ]
        count = len(members)
        limited = count * instance.limits.are_set
        gains, clashes = room.amounts[first : first + count], room.clashes[first : first + limited]
        sizes, numbers = room.sizes[worker, :count], room.numbers[worker, :count]
        least_gain = ROUND_OFF * fill_pairs(instance, members, places, gains, clashes, sizes)
        table = ShareTable(
            Pairs(gains, least_gain, clashes, sizes, instance.limits.most, instance.stakes),
            room.amounts[second : second + count],
            room.clashes[second : second + limited],
            room.words[words, :count],
            room.words[words + 1, :count],
            labels[:0],
            room.words[words + 2, :count],
            room.words[words + 3, :count],
            room.words[words + 4, :count],
            room.floats[floats, :3],
        )
        start, best = room.words[words + 5, :count], room.words[words + 6, :count]
        for place in range(count):
            start[place] = places[labels[members[place]]]
        fill_shares(table, start, numbers)
        own_salt = as_int(draw(salt, component) >> np.uint64(1))
        iterate(table, best, room.floats[floats + 1, :count], patience * count, own_salt)
        for place in range(count):
            labels[members[place]] = members[table.labels[place]]
