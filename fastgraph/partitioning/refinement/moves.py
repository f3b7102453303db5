"""Annealed moves of single vertices, under a soft limit on each part's load.

A hard limit would forbid nearly every move when the parts are full. Here a unit of weight has a
price in each part instead: max(0, multiplier + penalty * (load - limit)). After each sweep the
multipliers follow the prices, until each part rests at or below its limit. This is an augmented
Lagrangian.

On a large level, a batch proposes its moves at one set of prices. They are then admitted in order,
as the earlier ones move the prices, in a few shards side by side. Each shard has an equal share of
every part's room, and so reaches the prices that all would reach together.
"""

from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import (
    Bytes,
    FloatRows,
    Floats,
    Int64Rows,
    Int64s,
    Integer,
    UInt32Rows,
    UInt32s,
)
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import copy_array, prefetch
from fastgraph.jit.kernel import helper, kernel, team_kernel, team_step
from fastgraph.jit.team import Team, at_most
from fastgraph.parallel.batches import (
    RUN,
    Batch,
    Batches,
    batch_at,
    packed_in,
    positions_of,
    vertex_ahead,
)
from fastgraph.partitioning.model.balance import (
    Assignment,
    WeightedGraph,
    is_pinned,
    shift,
    shift_load,
    stake_in,
)
from fastgraph.partitioning.refinement.gain_table import (
    NO_ROW,
    GainTable,
    prefetch_row,
    row_of,
    update_neighbors,
    update_neighbors_atomically,
)
from fastgraph.primitives.adjacency import arcs_of, degree_of, span, weight_at
from fastgraph.primitives.hashing import below, draw, gumbel

# How much of the gap between a multiplier and its price closes in a sweep.
_MULTIPLIER_RATE = 0.1
# A vertex whose best move loses this many temperatures sleeps until a neighbour moves.
_SLEEP = 6.0
# A vertex's state. One inside its part can only be stranded, until a neighbour moves.
INSIDE, ASLEEP, AWAKE = range(3)
# In arcs of a plain sweep: the work of a visit besides what it reads.
_VISIT_WORK = 10


class Parts(NamedTuple):
    assignment: Assignment
    multipliers: FloatRows
    # By column: one over the square of a mean vertex, in which units the penalty is given.
    softness: Floats
    table: GainTable
    states: Bytes
    # Whether a vertex may go to a part that it does not touch, as the leaves of a full hub must.
    strands: bool


class Scratch(NamedTuple):
    """By worker: the weight to each part, all zero between uses, and two lists of parts."""

    ties: FloatRows
    listed: UInt32Rows


# The weight is the vertex's first. The budget is the most that the move can pay and be chosen.
PROPOSAL = np.dtype(
    [(name, np.uint32) for name in ("vertex", "source", "target")]
    + [(name, np.float64) for name in ("weight", "budget")],
    align=True,
)
_ProposalRecords: TypeAlias = Annotated[NDArray[Any], PROPOSAL]


class Proposals(NamedTuple):
    """A piece's proposals are packed at the front of its own stretch of the records."""

    records: _ProposalRecords
    # By piece.
    counts: Int64s
    works: Int64s


class Shards(NamedTuple):
    """Each shard's share of the room in each part, and by shard what it has used of that."""

    lower: FloatRows
    upper: FloatRows
    # What each part has gained. A shard has a row of counts, and a row of loads for each of those.
    loads: FloatRows
    counts: Int64Rows


@helper
def _price(
    parts: Parts, part: Integer, first: float, weights: Floats, share: float, penalty: float
) -> float:
    """Return what these weights pay in a part, at its load plus a share of them."""
    # The first column stands outside the loop, which most graphs then never set up.
    price = _column_price(parts, part, 0, first, share, penalty)
    for column in range(1, len(weights)):
        price += _column_price(parts, part, column, weights[column], share, penalty)
    return price


@helper
def _column_price(
    parts: Parts, part: Integer, column: int, weight: float, share: float, penalty: float
) -> float:
    bounds, slope = parts.assignment, penalty * parts.softness[column]
    load = bounds.loads[part, column] + share * weight
    over = max(0.0, parts.multipliers[part, column] + slope * (load - bounds.upper[part, column]))
    return weight * (over - slope * max(0.0, bounds.lower[part, column] - load))


@helper
def _choose(
    level: WeightedGraph,
    parts: Parts,
    ties: Floats,
    listed: UInt32s,
    vertex: Integer,
    temperature: float,
    penalty: float,
    word: Any,
) -> tuple[Any, float, float, int]:
    """Draw a part in proportion to exp((gain - charge) / temperature).

    Return the part, the fall in the cut, the most that the move could be charged, and the work.
    """
    graph, own, weights = level.graph, parts.assignment.labels[vertex], level.weights[vertex]
    if is_pinned(level, vertex):
        parts.states[vertex] = ASLEEP
        return own, 0.0, 0.0, 1
    row, count = row_of(parts.table, vertex), parts.table.parts
    sums = ties if row == NO_ROW else parts.table.sums[row : row + count]
    if row == NO_ROW:
        # The neighbours' parts, and one at random, through which load can reach a distant part.
        listed[0], count = below(word, count), 1
        for arc in arcs_of(graph, vertex):
            part = parts.assignment.labels[graph.neighbors[arc]]
            listed[np.uint64(count)] = part
            count += (ties[part] == 0) & (weight_at(graph.weights, arc) > 0)
            ties[part] += weight_at(graph.weights, arc)
    home, kept = sums[own], stake_in(level, vertex, own)
    staying = home + kept - _price(parts, own, weights[0], weights, -0.5, penalty)
    floor = (
        staying - _SLEEP * temperature - (level.stakes[vertex] - kept if len(level.homes) else 0)
    )
    floor = max(floor, -np.inf if parts.strands or home == 0 else 0.0)
    # Which parts are in the running cannot be predicted, so they are listed with no branch.
    rivals, running, borders = listed[parts.table.parts + 1 :], np.uint64(0), home == 0
    for index in span(0, count):
        part = listed[index] if row == NO_ROW else np.uint32(index)
        rivals[running] = part
        running += np.uint64((sums[part] > floor) & (part != own))
        borders |= (sums[part] > 0) & (part != own)
    threshold = staying + temperature * gumbel(word, own)
    best, best_score, closest = own, threshold, -np.inf
    for index in range(running):
        part = rivals[index]
        value = sums[part] - _price(parts, part, weights[0], weights, 0.5, penalty)
        value += stake_in(level, vertex, part)
        closest, score = max(closest, value), value + temperature * gumbel(word, part)
        best, best_score = part if score > best_score else best, max(score, best_score)
    gain = sums[best] - home + stake_in(level, vertex, best) - kept
    if row == NO_ROW:
        for index in span(0, count):
            ties[listed[index]] = 0
    is_awake = (closest > staying - _SLEEP * temperature) | (best != own)
    parts.states[vertex] = AWAKE if is_awake else ASLEEP if borders else INSIDE
    work = _VISIT_WORK + (degree_of(graph, vertex) if row == NO_ROW else count // 4)
    work += 2 * (np.int64(running) + (best != own) * degree_of(graph, vertex))
    return best, gain, gain + temperature * (gumbel(word, best) - gumbel(word, own)), work


@helper
def _wake_neighbors(level: WeightedGraph, parts: Parts, vertex: Integer) -> None:
    for arc in arcs_of(level.graph, vertex):
        parts.states[level.graph.neighbors[arc]] = AWAKE


@helper
def _adjust_multipliers(parts: Parts, penalty: float) -> bool:
    """Also return whether every part is within its bounds."""
    bounds, balanced = parts.assignment, True
    for part in range(len(bounds.counts)):
        for column in range(len(parts.softness)):
            over = bounds.loads[part, column] - bounds.upper[part, column]
            step = _MULTIPLIER_RATE * penalty * parts.softness[column] * over
            parts.multipliers[part, column] = max(0.0, parts.multipliers[part, column] + step)
            balanced &= (over <= 0) & (bounds.loads[part, column] >= bounds.lower[part, column])
    return balanced


@kernel
def sweep_in_order(
    level: WeightedGraph,
    parts: Parts,
    scratch: Scratch,
    temperatures: Floats,
    penalties: Floats,
    woken: Bytes,
    salt: int,
    cut: float,
    best_cut: float,
    best_labels: UInt32s,
) -> tuple[float, float, int]:
    """Sweep on one thread, and keep the best balanced state. Return both cuts, and the work.

    `woken` is, for each sweep, the deepest state that it visits.
    """
    ties, listed, total = scratch.ties[0], scratch.listed[0], 0
    for sweep in range(len(temperatures)):
        stream, temperature, penalty = draw(salt, sweep), temperatures[sweep], penalties[sweep]
        least = woken[sweep]
        for index in range(len(parts.assignment.labels)):
            vertex = np.uint32(index)
            if parts.states[vertex] >= least:
                source, word = parts.assignment.labels[vertex], draw(stream, vertex)
                target, gain, _, work = _choose(
                    level, parts, ties, listed, vertex, temperature, penalty, word
                )
                total += work
                if target != source and parts.assignment.counts[source] > 1:
                    shift(parts.assignment, level.weights, vertex, target)
                    update_neighbors(level.graph, parts.table, vertex, source, target)
                    _wake_neighbors(level, parts, vertex)
                    cut -= gain
        if _adjust_multipliers(parts, penalty) and cut < best_cut:
            best_cut = cut
            copy_array(parts.assignment.labels, best_labels)
    return cut, best_cut, total


@team_kernel
def sweep_in_batches(
    team: Team,
    batches: Batches,
    level: WeightedGraph,
    parts: Parts,
    proposals: Proposals,
    shards: Shards,
    scratch: Scratch,
    temperature: float,
    penalty: float,
    salt: int,
) -> int:
    """Return the work."""
    count, work = len(shards.counts), 0
    admitting = at_most(count, team)
    for index in range(len(batches.spans)):
        batch = batch_at(batches, index)
        pieces, turn = len(batch.bounds) - 1, (level, parts, batch, proposals)
        _propose(team, pieces, (*turn, scratch, temperature, penalty, salt))
        _share_room(parts.assignment, shards)
        _admit(admitting, count, (*turn, shards, penalty))
        _add_up_shards(parts.assignment, shards)
        _announce(team, pieces, turn)
        for piece in range(pieces):
            work += proposals.works[piece]
    _adjust_multipliers(parts, penalty)
    return work


@team_step
def _propose(
    worker: int,
    piece: int,
    level: WeightedGraph,
    parts: Parts,
    batch: Batch,
    proposals: Proposals,
    scratch: Scratch,
    temperature: float,
    penalty: float,
    salt: int,
) -> None:
    ties, listed = scratch.ties[worker], scratch.listed[worker]
    first = end = batch.bounds[piece]
    total = 0
    for position in positions_of(batch, piece):
        soon = vertex_ahead(batch.vertices, position, 8)
        if parts.states[soon] == AWAKE:
            prefetch_row(parts.table, soon)
        vertex = batch.vertices[position]
        if parts.states[vertex] == AWAKE:
            source, word = parts.assignment.labels[vertex], draw(salt, vertex)
            target, _, budget, work = _choose(
                level, parts, ties, listed, vertex, temperature, penalty, word
            )
            total += work
            if target != source and not _follows_a_neighbor(
                level.graph, vertex, proposals.records[max(first, end - RUN) : end]
            ):
                proposal, end = proposals.records[end], end + 1
                proposal.vertex, proposal.source = vertex, source
                proposal.target, proposal.budget = target, budget
                proposal.weight = level.weights[vertex, 0]
    proposals.counts[piece], proposals.works[piece] = end - first, total


@helper
def _follows_a_neighbor(graph: Adjacency, vertex: Integer, recent: _ProposalRecords) -> bool:
    """Whether a neighbour with a close id just proposed. The two could trade places for ever."""
    if len(recent) == 0 or recent[-1].vertex + RUN <= vertex:
        return False
    for arc in arcs_of(graph, vertex):
        neighbor = graph.neighbors[arc]
        if neighbor < vertex < neighbor + RUN:
            for index in range(len(recent)):
                if recent[index].vertex == neighbor:
                    return True
    return False


@helper
def _share_room(totals: Assignment, shards: Shards) -> None:
    count = len(shards.counts)
    for part in range(len(totals.counts)):
        for column in range(totals.loads.shape[1]):
            load = totals.loads[part, column]
            shards.lower[part, column] = (totals.lower[part, column] - load) / count
            shards.upper[part, column] = (totals.upper[part, column] - load) / count


@helper
def _add_up_shards(totals: Assignment, shards: Shards) -> None:
    for shard in range(len(shards.counts)):
        for part in range(len(totals.counts)):
            row = shard * shards.counts.shape[1] + part
            totals.counts[part] += shards.counts[shard, part]
            shards.counts[shard, part] = 0
            for column in range(totals.loads.shape[1]):
                totals.loads[part, column] += shards.loads[row, column]
                shards.loads[row, column] = 0


@team_step
def _admit(
    _: int,
    shard: int,
    level: WeightedGraph,
    parts: Parts,
    batch: Batch,
    proposals: Proposals,
    shards: Shards,
    penalty: float,
) -> None:
    """Accept the proposals that can still pay. Only with several weights does it read by vertex."""
    totals, count, pieces = parts.assignment, len(shards.counts), len(batch.bounds) - 1
    used = Assignment(
        totals.labels,
        shards.loads[shard * shards.counts.shape[1] :],
        shards.counts[shard],
        shards.lower,
        shards.upper,
        totals.over_costs,
        totals.under_costs,
    )
    own = Parts(used, parts.multipliers, parts.softness, parts.table, parts.states, parts.strands)
    # A shard's moves count as if every shard made them, but each pays only for its own weight.
    steepness, half = count * penalty, 0.5 / count
    for piece in range(shard * pieces // count, (shard + 1) * pieces // count):
        for slot in packed_in(batch, proposals.counts, min(piece + 4, pieces - 1)):
            prefetch(proposals.records, slot)
        for slot in packed_in(batch, proposals.counts, piece):
            move = proposals.records[slot]
            weights = level.weights[move.vertex]
            charge = _price(own, move.target, move.weight, weights, half, steepness)
            charge -= _price(own, move.source, move.weight, weights, -half, steepness)
            may_leave = count * (1 - used.counts[move.source]) < totals.counts[move.source]
            # Refusals cannot be predicted, so they move the load onto itself, with no branch.
            is_accepted = (charge <= move.budget) & may_leave
            move.target = move.target if is_accepted else move.source
            shift_load(used, move.source, move.target, move.weight, weights)


@team_step
def _announce(
    _: int, piece: int, level: WeightedGraph, parts: Parts, batch: Batch, proposals: Proposals
) -> None:
    for slot in packed_in(batch, proposals.counts, piece):
        move = proposals.records[slot]
        if move.source != move.target:
            parts.assignment.labels[move.vertex] = move.target
            update_neighbors_atomically(
                level.graph, parts.table, move.vertex, move.source, move.target
            )
            _wake_neighbors(level, parts, move.vertex)
