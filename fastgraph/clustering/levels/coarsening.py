"""From a level to the next coarser one, and back.

A vertex that is alone and that no edge attracts would stay alone on every coarser level. It is
*settled*, and left out of them.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import NO_WEIGHTS, Floats, Int32s, Int64Rows, Integer, UInt32Rows, UInt32s
from fastgraph.clustering.model.instance import Instance, affinity_at, size_of
from fastgraph.clustering.moves.mover import Mover
from fastgraph.clustering.moves.state import (
    ACTIVE,
    INTERIOR,
    State,
    blank_state,
    leave_alone,
    with_sources,
)
from fastgraph.graph import NO_GRAPH, Adjacency
from fastgraph.jit.kernel import helper, team_kernel, team_step
from fastgraph.jit.team import Team
from fastgraph.primitives.adjacency import arcs_of
from fastgraph.primitives.blocks import BLOCK, block_of, blocks_of
from fastgraph.primitives.overlaps import NOWHERE

# The rows of the counts by block: labels in use for clusters and for groups, and settled vertices.
_CLUSTERS, _GROUPS, _SETTLED = range(3)


class CoarseVertices(NamedTuple):
    """The next level, but for its edges."""

    # By fine vertex: its coarse one. The settled vertices are numbered after those.
    groups: UInt32s
    sizes: Int32s
    weights: Floats
    state: State


def number_groups(mover: Mover, clusters: State, groups: State) -> CoarseVertices:
    """Make a vertex of each group, which must lie inside a cluster. Both states are used up."""
    labels, has_volumes = len(clusters.sizes), len(clusters.volumes) > 0
    counts = np.empty((3, labels // BLOCK + 2), np.int64)
    count = _count(mover.threads, mover.instance, clusters, groups, counts)
    coarse = CoarseVertices(
        np.empty(len(groups.labels), np.uint32),
        np.empty(count, np.int32),
        np.empty(count) if has_volumes else NO_WEIGHTS,
        blank_state(count, has_volumes),
    )
    numbers = np.empty((2, labels), np.uint32)
    _number(mover.threads, clusters, groups, counts, numbers, coarse)
    if not len(clusters.homes):
        return coarse
    renamed = np.append(np.where(clusters.sizes > 0, numbers[_CLUSTERS], NOWHERE), NOWHERE)
    homes = np.empty(len(groups.labels), np.uint32)
    # A group's members have one home, so it is no matter whose is stored last.
    homes[coarse.groups] = renamed.take(clusters.homes, mode="clip")
    return coarse._replace(state=coarse.state._replace(homes=homes[:count]))


def contracted(mover: Mover, groups: UInt32s, sizes: Int32s, weights: Floats) -> Mover:
    """Return the level whose vertices are the groups that have these sizes and weights."""
    search = mover.search
    search.work += mover.work
    coarse = mover.instance.of_groups(groups, sizes, weights, mover.threads, search.problem.is_tame)
    return Mover(coarse, search)


def project(
    fine: Instance, groups: UInt32s, graph: Adjacency, coarse: State, threads: int
) -> State:
    """Put each vertex in its group's cluster. A coarse graph tells which groups are interior."""
    state = blank_state(len(groups), len(coarse.volumes) > 0)
    if graph is NO_GRAPH:
        coarse.margins.fill(ACTIVE)
    _project(threads, fine, groups, graph, coarse, state)
    if len(coarse.homes):
        homes = np.append(coarse.homes, np.uint32(NOWHERE))
        state = state._replace(homes=homes.take(groups, mode="clip"))
    return with_sources(fine, state)


@team_kernel
def _count(
    team: Team, instance: Instance, clusters: State, groups: State, counts: Int64Rows
) -> int:
    """Fill in the counts before each block, and return the number of groups."""
    blocks = counts.shape[1] - 1
    _empty_settled(team, blocks, (instance, clusters, groups, counts))
    _count_used(team, blocks, (clusters, groups, counts))
    for row in range(len(counts)):
        counts[row, blocks] = total = 0
        for block in range(blocks + 1):
            counts[row, block], total = total, total + counts[row, block]
    return counts[_GROUPS, blocks]


@team_step
def _empty_settled(
    _: int, block: int, instance: Instance, clusters: State, groups: State, counts: Int64Rows
) -> None:
    """A settled vertex's cluster and group get a size of 0, and so no number."""
    settled = 0
    for vertex in block_of(block, len(clusters.labels)):
        if _is_settled(instance, clusters, np.uint32(vertex)):
            clusters.sizes[clusters.labels[vertex]] = groups.sizes[groups.labels[vertex]] = 0
            settled += 1
    counts[_SETTLED, block] = settled


@helper
def _is_settled(instance: Instance, clusters: State, vertex: Integer) -> bool:
    for arc in arcs_of(instance.graph, vertex):
        if affinity_at(instance, arc) > 0:
            return False
    return clusters.sizes[clusters.labels[vertex]] == size_of(instance, vertex)


@team_step
def _count_used(_: int, block: int, clusters: State, groups: State, counts: Int64Rows) -> None:
    used_clusters = used_groups = 0
    for label in block_of(block, len(clusters.sizes)):
        used_clusters += clusters.sizes[label] > 0
        used_groups += groups.sizes[label] > 0
    counts[_CLUSTERS, block], counts[_GROUPS, block] = used_clusters, used_groups


@team_kernel
def _number(
    team: Team,
    clusters: State,
    groups: State,
    counts: Int64Rows,
    numbers: UInt32Rows,
    coarse: CoarseVertices,
) -> None:
    _number_labels(team, counts.shape[1] - 1, (clusters, groups, counts, numbers, coarse))
    _lift(team, blocks_of(len(groups.labels)), (clusters, groups, counts, numbers, coarse))


@team_step
def _number_labels(
    _: int,
    block: int,
    clusters: State,
    groups: State,
    counts: Int64Rows,
    numbers: UInt32Rows,
    coarse: CoarseVertices,
) -> None:
    """Labels are mostly vertices, so numbering them in order keeps neighbours close."""
    for row, state, sizes, volumes in (
        (np.int64(_CLUSTERS), clusters, coarse.state.sizes, coarse.state.volumes),
        (np.int64(_GROUPS), groups, coarse.sizes, coarse.weights),
    ):
        number, stop = np.uint64(counts[row, block]), np.uint64(counts[row, block + 1])
        for label in block_of(block, len(state.sizes)):
            if number == stop:
                break
            numbers[row, label], sizes[number] = number, state.sizes[label]
            if len(volumes):
                volumes[number] = state.volumes[label]
            number += np.uint64(state.sizes[label] > 0)


@team_step
def _lift(
    _: int,
    block: int,
    clusters: State,
    groups: State,
    counts: Int64Rows,
    numbers: UInt32Rows,
    coarse: CoarseVertices,
) -> None:
    spare = len(coarse.sizes) + counts[_SETTLED, block]
    has_settled = counts[_SETTLED, block + 1] > counts[_SETTLED, block]
    for vertex in block_of(block, len(groups.labels)):
        label = groups.labels[vertex]
        if has_settled and groups.sizes[label] == 0:
            coarse.groups[vertex], spare = spare, spare + 1
        else:
            coarse.groups[vertex] = group = numbers[_GROUPS, label]
            coarse.state.labels[group] = numbers[_CLUSTERS, clusters.labels[vertex]]


@team_kernel
def _project(
    team: Team, instance: Instance, groups: UInt32s, graph: Adjacency, coarse: State, fine: State
) -> None:
    _mark_interior(team, blocks_of(len(graph.offsets) - 1), (graph, coarse))
    _hand_down(team, blocks_of(len(fine.sizes)), (instance, groups, coarse, fine))


@team_step
def _mark_interior(_: int, block: int, graph: Adjacency, state: State) -> None:
    for vertex in block_of(block, len(graph.offsets) - 1):
        margin = INTERIOR
        for arc in arcs_of(graph, np.uint32(vertex)):
            if state.labels[graph.neighbors[arc]] != state.labels[vertex]:
                margin = ACTIVE
                break
        state.margins[vertex] = margin


@team_step
def _hand_down(
    _: int, block: int, instance: Instance, groups: UInt32s, coarse: State, fine: State
) -> None:
    count, first_spare = len(coarse.labels), len(coarse.sizes)
    for label in block_of(block, first_spare):
        fine.sizes[label] = coarse.sizes[label]
        if len(fine.volumes):
            fine.volumes[label] = coarse.volumes[label]
    for vertex in block_of(block, len(groups)):
        group = groups[vertex]
        if group < count:
            fine.labels[vertex], fine.margins[vertex] = coarse.labels[group], coarse.margins[group]
        else:
            leave_alone(instance, fine, vertex, first_spare + group - count)
            fine.margins[vertex] = INTERIOR
