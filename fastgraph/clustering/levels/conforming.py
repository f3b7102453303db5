"""Bringing a clustering up to a least size, or down to a count, between two cycles.

A single move can keep those limits but not reach them. So the clusters become the vertices of a
level, and merge there at the least loss, along edges that hold them together. Where the other
limits leave no merger, vertices are passed along chains of clusters, towards those that are too
small or away from those that have to go. The next cycle then mends the boundaries.
"""

from typing import Any, NamedTuple

import numpy as np

from fastgraph.arrays import Float32s, Floats, Int32s, Int64s, Integer, UInt32s, as_int
from fastgraph.clustering.levels.coarsening import contracted
from fastgraph.clustering.model.constrained import Constrained
from fastgraph.clustering.model.instance import Instance, affinity_at, size_of, weight_of
from fastgraph.clustering.moves.mover import Mover
from fastgraph.clustering.moves.state import State, has_room, move, volume_of
from fastgraph.jit.kernel import helper, kernel
from fastgraph.primitives.adjacency import arcs_of, degree_of, span
from fastgraph.primitives.contraction import WeightedRows, contract
from fastgraph.primitives.hashing import draw, fraction
from fastgraph.primitives.labels import Groups, group_by_label, renumber
from fastgraph.primitives.tally import Tallies, Tally, add, open_tally, take, tally_of

# Passing vertices on ends after so many rounds that bring the limits no nearer.
_PATIENCE = 12
# One round in so many dissolves some of the clusters that are too small, rather than filling them.
_DISSOLVING = 3
# Around a hub each merger lowers the gain of all the others. A round that makes less than this
# share of its mergers therefore makes the rest as well, or a star would take a round for each leaf.
_LEAST_PROGRESS = 0.125


class _ClusterLevel(NamedTuple):
    """A clustering of the finest level, as a level of its own."""

    labels: UInt32s
    mover: Mover
    bonds: Float32s

    @property
    def sizes(self) -> Int32s:
        return self.mover.instance.sizes

    def bonded_graph(self) -> Any:
        from scipy.sparse import csr_array

        graph = self.mover.instance.graph
        holds = self.bonds > 0 if len(self.bonds) else np.ones(graph.arcs, np.bool_)
        rows = holds, graph.neighbors.astype(np.int32), graph.offsets.astype(np.int32)
        matrix = csr_array(rows, shape=(graph.vertices,) * 2)
        matrix.eliminate_zeros()
        return matrix


def conformed(finest: Mover, objective: Constrained, labels: UInt32s) -> UInt32s:
    """Return connected clusters that are as near to the least size and the count as was found."""
    wanted, search = objective.requirements, finest.search
    best, fewest, idle = labels, np.inf, 0
    while idle < _PATIENCE and not (idle and search.run.should_stop()):
        labels = renumber(objective.pieces(labels, search.threads), search.threads)[0]
        state = finest.state(labels)
        sizes = state.sizes[: labels.max() + 1]
        if not _to_mend(objective, sizes):
            return labels
        clusters = _merged(
            _level_of(_ClusterLevel(labels, finest, objective.bonds), state), wanted.count
        )
        if not (left := _to_mend(objective, clusters.sizes)):
            return clusters.labels
        best, fewest, idle = (
            (clusters.labels, left, 0) if left < fewest else (best, fewest, idle + 1)
        )
        labels = _passed_on(finest, objective, clusters, idle)
    return best


def _to_mend(objective: Constrained, sizes: Int32s) -> int:
    """Count the clusters that are too small or too many. Too few cannot be mended by merging."""
    wanted = objective.requirements
    small = int(np.count_nonzero(sizes < wanted.limits.least)) - wanted.excused
    return small + max(0, len(sizes) - (wanted.count or len(sizes)))


def _level_of(fine: _ClusterLevel, state: State, is_finest: bool = True) -> _ClusterLevel:
    """Contract the clusters of a state, whose labels count from 0."""
    mover, groups, count = fine.mover, state.labels, int(state.labels.max()) + 1
    bonds = fine.bonds
    if len(bonds):
        rows = WeightedRows(mover.instance.graph, bonds)
        bonds = contract(rows, groups, count, mover.threads, narrow=True).narrow_weights
    coarse = contracted(mover, groups, state.sizes[:count], state.volumes[:count])
    return _ClusterLevel(groups if is_finest else groups[fine.labels], coarse, bonds)


def _merged(clusters: _ClusterLevel, count: int | None) -> _ClusterLevel:
    """Merge in rounds: the smallest clusters while any is too small, and then the best pairs."""
    while (spare := len(clusters.sizes) - (count or 1)) > 0:
        mover, sizes = clusters.mover, clusters.sizes
        state, small = mover.singletons(), np.flatnonzero(sizes < mover.instance.limits.least)
        step = mover.instance, state, clusters.bonds, mover.tallies
        mergers = _merge(*step, small[np.argsort(sizes[small], kind="stable")], -np.inf, spare)
        if not mergers and count:
            gains = np.empty(len(sizes))
            _rate_mergers(*step, gains)
            # A merger changes the gains of others, so only the better half are made at once.
            order = np.argsort(-gains, kind="stable")[: spare + 1]
            better = order[: len(order) // 2]
            mergers = _merge(*step, order, gains[better[-1]], spare)
            if mergers < _LEAST_PROGRESS * len(better):
                mergers += _merge(*step, better, -np.inf, spare - mergers)
        if not mergers:
            break
        clusters = _level_of(clusters, mover.state(renumber(state.labels)[0]), is_finest=False)
    return clusters


@kernel
def _rate_mergers(
    instance: Instance, state: State, bonds: Float32s, tallies: Tallies, gains: Floats
) -> None:
    for vertex in range(len(gains)):
        gains[vertex] = _best_merger(instance, state, bonds, tally_of(tallies, 0), vertex)[1]


@kernel
def _merge(
    instance: Instance,
    state: State,
    bonds: Float32s,
    tallies: Tallies,
    order: Int64s,
    least_gain: float,
    most: int,
) -> int:
    """Let each vertex that is still alone join its best neighbour. Return how many did."""
    mergers = 0
    for vertex in order:
        if mergers < most and state.sizes[vertex] == size_of(instance, vertex):
            target, gain = _best_merger(instance, state, bonds, tally_of(tallies, 0), vertex)
            if target != vertex and gain >= least_gain:
                move(instance, state, vertex, target)
                mergers += 1
    return mergers


@helper
def _holds(bonds: Float32s, arc: Integer) -> bool:
    return not len(bonds) or bonds[arc] > 0


@helper
def _best_merger(
    instance: Instance, state: State, bonds: Float32s, tally: Tally, vertex: int
) -> tuple[int, float]:
    graph, count = instance.graph, 0
    mask, rate = (
        open_tally(degree_of(graph, vertex)),
        instance.resolution * weight_of(instance, vertex),
    )
    # The clusters that a bond leads to are tallied first, and only they can be chosen.
    for arc in arcs_of(graph, vertex):
        if _holds(bonds, arc):
            count = add(tally, mask, count, state.labels[graph.neighbors[arc]], 0.0)
    bonded, best, best_gain = count, vertex, -np.inf
    for arc in arcs_of(graph, vertex):
        label = state.labels[graph.neighbors[arc]]
        count = add(tally, mask, count, label, affinity_at(instance, arc))
    for index in range(count):
        label, affinity = take(tally, index)
        gain = affinity - rate * volume_of(state, label)
        if index < bonded and gain > best_gain and has_room(instance, state, vertex, label):
            best, best_gain = as_int(label), gain
    return best, best_gain


class _Passing(NamedTuple):
    """Each cluster in the order grows to a size, at the cost of neighbours of a higher rank."""

    order: Int64s
    ranks: Floats
    size: int
    salt: int


def _passed_on(
    finest: Mover, objective: Constrained, clusters: _ClusterLevel, idle: int
) -> UInt32s:
    """The longer that nothing has helped, the further a chain may reach."""
    from scipy.sparse.csgraph import dijkstra

    limits, count, search = finest.instance.limits, objective.requirements.count, finest.search
    graph, sizes = clusters.bonded_graph(), clusters.sizes
    generator = np.random.default_rng(search.salt())
    blurred = sizes * (1 + idle / _PATIENCE * generator.random(len(sizes)))
    by_size = np.argsort(blurred, kind="stable")
    by_size = by_size[np.diff(graph.indptr)[by_size] > 0]
    small, excess = by_size[sizes[by_size] < limits.least], len(sizes) - (count or len(sizes))
    if excess > 0:
        sources, is_filling = by_size[:excess], False
    elif count or idle % _DISSOLVING < _DISSOLVING - 1:
        sources, is_filling = small, True
    else:
        sources, is_filling = small[: (len(small) + 1) // 2], False
    if not len(sources):
        return clusters.labels
    distances = dijkstra(graph, indices=sources, unweighted=True, min_only=True, limit=2 + idle)
    # Ties are broken, so that two neighbours that are both in need do not wait for each other.
    ranks = (distances + generator.random(len(sizes)) / 2) * (1 if is_filling else -1)
    order = np.argsort(ranks, kind="stable")
    order = order[np.isfinite(ranks[order])]
    passing = _Passing(order, ranks, limits.least if is_filling else limits.most, search.salt())
    state = finest.state(clusters.labels.copy())
    members = group_by_label(state.labels, len(sizes), search.threads)
    _grow(finest.instance, state, objective.bonds, members, passing, np.empty_like(state.labels))
    search.work += finest.work
    return state.labels


@kernel
def _grow(
    instance: Instance,
    state: State,
    bonds: Float32s,
    members: Groups,
    passing: _Passing,
    queue: UInt32s,
) -> None:
    """Grow breadth first, from the members in a random rotation."""
    graph, ranks = instance.graph, passing.ranks
    for label in passing.order:
        first, done, end = members.starts[label], 0, 0
        length = members.starts[label + 1] - first
        turn = int(fraction(draw(passing.salt, label)) * length)
        for place in span(0, length):
            queue[end] = vertex = members.members[first + (turn + as_int(place)) % length]
            end += state.labels[vertex] == label
        while done < end and state.sizes[label] < passing.size:
            vertex, done = queue[done], done + 1
            for arc in arcs_of(graph, vertex):
                neighbor = graph.neighbors[arc]
                is_donor = _holds(bonds, arc) and ranks[state.labels[neighbor]] > ranks[label]
                is_wanted = is_donor and state.sizes[label] < passing.size
                if is_wanted and has_room(instance, state, neighbor, label):
                    move(instance, state, neighbor, label)
                    queue[end], end = neighbor, end + 1
