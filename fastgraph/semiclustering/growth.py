"""The `connected` rules: each vertex grows a few groups of its own, a member a superstep.

A group takes the candidate that raises its cohesion most, as in ClusterONE (Nepusz, Yu and
Paccanaro, 2012), among those with a strong tie: more than half as strong as its members' ties to
each other. So a group is never padded, and a light one is judged by its own weights.

A ring, or a group with two sides, has no third member with a strong tie. So a group may take a weak
tie while it is on course to be a community, with no more weight across its boundary than inside. It
counts again once it is.

Below the least size a group grows even if its cohesion falls, and is judged when it gets there.

No group depends on another, so each is grown to its end at once, while its rows are in the cache.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Bools, Floats, Int32s, Int64s, Integer, as_int
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import prefetch
from fastgraph.jit.kernel import helper, parallel_kernel
from fastgraph.primitives.adjacency import (
    arcs_of,
    degree_of,
    find_arc,
    neighbor_ahead,
    span,
    weight_at,
)
from fastgraph.run.limits import Run
from fastgraph.semiclustering.candidates import (
    TAKEN,
    Candidates,
    CandidateTables,
    candidates_of,
    forget,
    make_tables,
    nominate,
    nominate_neighbors,
    whole_link,
)
from fastgraph.semiclustering.lists import Lists, is_community, trimmed
from fastgraph.semiclustering.records import (
    INSIDE,
    MEMBERS,
    SIZE,
    SPACING,
    STRENGTH,
    Records,
    make_records,
    offer,
    require_records,
)
from fastgraph.semiclustering.scores import Rules, cohesion_of, score_of
from fastgraph.semiclustering.stretches import short_pieces, stretches
from fastgraph.semiclustering.weights import recount

# A strong tie is the members' own mean weight to half of them, and to this much of one more.
# So with equal weights the third member must close a triangle.
_STRONG_MARGIN = 0.1
# A vertex with more neighbours than this, and than so many for each seat, is a hub.
HUB_DEGREE, HUB_DEGREE_A_SEAT = 256, 4
# Keeps round-off in a quick bound from turning away a candidate that meets the exact test.
_SLACK = 1 - 1e-9
_SEED = 1


class _Terrain(NamedTuple):
    graph: Adjacency
    strengths: Floats
    heaviest: Floats  # each vertex's heaviest edge
    hub_degree: int
    # The most members that the limit on supersteps allows.
    reach: int


class _Growing(NamedTuple):
    size: int
    inside: float
    strength: float
    # The hubs among the members, and the most that they could add to a link.
    hubs: int
    hub_weight: float


class _Harvest(NamedTuple):
    records: Records
    # By vertex: whether some group of three or more has it.
    covered: Bools
    # By piece: the most members that any group took, or would have with one more superstep.
    largest: Int64s


def hub_degree_for(rules: Rules) -> int:
    return max(HUB_DEGREE, HUB_DEGREE_A_SEAT * rules.max_size)


@helper
def strong_link(inside: float, size: int) -> float:
    return (size / 2 + _STRONG_MARGIN) * inside / (size * (size - 1) / 2)


def grow_groups(graph: Adjacency, rules: Rules, limit: int, run: Run) -> Lists:
    require_records(graph.vertices * rules.per_vertex, rules)
    hub_degree = hub_degree_for(rules)
    terrain = _Terrain(graph, graph.strengths(), graph.heaviest_edges(), hub_degree, limit + 1)
    bounds = short_pieces(graph.offsets, rules.max_size)
    pieces = len(bounds) - 1
    harvest = _Harvest(
        make_records(graph.vertices * rules.per_vertex, rules.max_size),
        np.zeros(graph.vertices, np.bool_),
        np.zeros(pieces, np.int64),
    )
    workers = max(1, min(run.threads, pieces))
    tables = make_tables(workers, min(graph.vertices, rules.max_size * hub_degree), rules.max_size)
    spare = make_records(SPACING * workers, rules.max_size)
    for some in stretches(pieces, workers, run):
        _grow_from_each(
            workers, len(some), terrain, rules, bounds, some.start, tables, spare, harvest
        )
        run.monitor.advance(some.stop / pieces, f"{bounds[some.stop]:,} vertices")
    largest = int(harvest.largest.max(initial=1))
    lengths = trimmed(harvest.records, rules.per_vertex, rules, harvest.covered, run.threads)
    converged = not run.cut_short and largest <= terrain.reach
    return Lists(harvest.records, rules.per_vertex, lengths, min(largest, limit), converged)


@parallel_kernel
def _grow_from_each(
    worker: int,
    piece: int,
    terrain: _Terrain,
    rules: Rules,
    bounds: Int64s,
    first_piece: int,
    tables: CandidateTables,
    spare: Records,
    harvest: _Harvest,
) -> None:
    table, piece, largest = candidates_of(tables, worker), first_piece + piece, 1
    words, sums = spare.words[SPACING * worker], spare.sums[SPACING * worker]
    for seed in range(bounds[piece], bounds[piece + 1] if rules.max_size > 1 else 0):
        end = _nominate_for_seed(terrain, rules, table, seed)
        has_group = False
        for attempt in range(rules.per_vertex + 1):
            # The best partners can all be leaves. So one with no group yet tries a peer too.
            is_extra = attempt == rules.per_vertex
            if is_extra and (has_group or rules.max_size == 2):
                break
            partner = _best_partner(terrain, rules, table, terrain.strengths[seed], end, is_extra)
            if not partner:
                break
            best, reached = _grow(terrain, rules, table, seed, partner, end)
            largest, has_group = (
                max(largest, reached),
                has_group or best.size >= max(3, rules.min_size),
            )
            # Its next group starts from a neighbour outside this one, and so differs.
            for place in range(best.size):
                number = table.members[place]
                table.seed_links[number] = -abs(table.seed_links[number])
                _insert_member(words, place, table.vertices[number])
                if best.size > 2:
                    harvest.covered[table.vertices[number]] = True
            is_wanted = (
                attempt == 0 or rules.max_size == 2 or is_community(best.inside, best.strength)
            )
            if is_extra and has_group:
                # The list may be full of pairs.
                harvest.records.words[(seed + 1) * rules.per_vertex - 1, SIZE] = 0
            if best.size >= rules.min_size and (best.size > 2 or is_wanted):
                words[SIZE], sums[INSIDE], sums[STRENGTH] = best.size, best.inside, best.strength
                if rules.recounts and best.size > 2:
                    recount(terrain.graph, terrain.strengths, words, sums)
                score = score_of(rules, sums[INSIDE], sums[STRENGTH], best.size)
                offer(rules, harvest.records, seed * rules.per_vertex, words, score, 0)
        forget(table, _SEED, end)
    harvest.largest[piece] = largest


@helper
def _insert_member(words: Int32s, count: int, vertex: Integer) -> None:
    place = MEMBERS + count
    while place > MEMBERS and words[place - 1] > vertex:
        words[place] = words[place - 1]
        place -= 1
    words[place] = vertex


@helper
def _nominate_for_seed(terrain: _Terrain, rules: Rules, table: Candidates, seed: int) -> int:
    """Enter the seed and its neighbours, or a hub's best partners. Return the next free number."""
    graph, end = terrain.graph, nominate(table, _SEED, seed, TAKEN)
    if degree_of(graph, seed) <= terrain.hub_degree:
        for arc in arcs_of(graph, seed):
            prefetch(terrain.strengths, neighbor_ahead(graph, arc))
            end = nominate(table, end, graph.neighbors[arc], weight_at(graph.weights, arc))
    else:
        _shortlist(terrain, rules, table, seed)
        for _ in range(terrain.hub_degree):
            end = nominate(table, end, table.vertices[end], table.links[end])
    for number in span(_SEED, end):
        table.seed_links[number] = table.links[number]
    return end


@helper
def _shortlist(terrain: _Terrain, rules: Rules, table: Candidates, hub: int) -> None:
    """Leave the best partners and their links just after the seed, ranked in `seed_links`."""
    graph, merits, first, count = terrain.graph, table.seed_links, _SEED + 1, 0
    for arc in arcs_of(graph, hub):
        prefetch(terrain.strengths, neighbor_ahead(graph, arc))
        neighbor, weight = graph.neighbors[arc], weight_at(graph.weights, arc)
        merit = cohesion_of(rules, weight, terrain.strengths[hub] + terrain.strengths[neighbor], 2)
        place = first + count
        while place > first and merits[place - 1] < merit:
            merits[place], table.links[place] = merits[place - 1], table.links[place - 1]
            table.vertices[place] = table.vertices[place - 1]
            place -= 1
        merits[place], table.links[place], table.vertices[place] = merit, weight, neighbor
        count = min(count + 1, terrain.hub_degree)


@helper
def _grow(
    terrain: _Terrain, rules: Rules, table: Candidates, seed: int, chosen: int, first_end: int
) -> tuple[_Growing, int]:
    """Grow one pair. Return the best that it was, as a start of `members`, and its last size."""
    graph, end, is_provisional = terrain.graph, first_end, False
    hubs = as_int(degree_of(graph, seed) > terrain.hub_degree)
    table.members[0], table.hubs[0] = _SEED, seed
    for number in span(_SEED + 1, end):
        table.links[number], table.hubs_known[number] = abs(table.seed_links[number]), hubs
    best = group = _Growing(1, 0.0, terrain.strengths[seed], hubs, hubs * terrain.heaviest[seed])
    while chosen and group.size < terrain.reach:
        group = _with_member(terrain, table, group, chosen)
        is_provisional &= not is_community(group.inside, group.strength)
        if is_provisional and group.size == rules.min_size:
            is_provisional = not _is_tight(graph, table, group.size)
        if not is_provisional and _is_better(rules, group, best):
            best = group
        if group.size == rules.max_size:
            chosen = 0
            break
        if degree_of(graph, table.vertices[chosen]) <= terrain.hub_degree:
            end = nominate_neighbors(graph, table, end, table.vertices[chosen])
        is_short = group.size < rules.min_size
        now = cohesion_of(rules, group.inside, group.strength, group.size)
        strong = strong_link(group.inside, group.size)
        chosen = _best_candidate(
            terrain, rules, table, group, end, strong, 0.0, 0.0 if is_short else now
        )
        if not chosen:
            # The share of its weight that is inside must rise to a half by the last seat.
            share = 0.5 * group.size / rules.max_size
            least = _SLACK * share * (group.strength - group.inside) - group.inside
            chosen, is_provisional = (
                _best_candidate(terrain, rules, table, group, end, least, share, now),
                True,
            )
        if not chosen and is_short:
            chosen = _most_linked(graph, table, group.hubs, end)
    forget(table, first_end, end)
    return best, group.size + (chosen > 0)


@helper
def _most_linked(graph: Adjacency, table: Candidates, hubs: int, end: int) -> int:
    """Return the candidate with the most weight into the group, or 0 if none has any."""
    chosen, highest = 0, 0.0
    for number in span(_SEED + 1, end):
        link = whole_link(graph, table, number, hubs)
        is_earlier = chosen > 0 and table.vertices[number] < table.vertices[chosen]
        if link > highest or (link == highest and is_earlier):
            chosen, highest = as_int(number), link
    return chosen


@helper
def _is_tight(graph: Adjacency, table: Candidates, size: int) -> bool:
    """Whether each member is joined to more than half of the others, at any positive weight."""
    for member in table.members[:size]:
        ties = 0
        for other in table.members[:size]:
            arc = find_arc(graph, table.vertices[member], table.vertices[other])
            ties += arc >= 0 and weight_at(graph.weights, arc) > 0
        if 2 * ties < size:
            return False
    return True


@helper
def _with_member(terrain: _Terrain, table: Candidates, group: _Growing, chosen: int) -> _Growing:
    vertex, link = table.vertices[chosen], table.links[chosen]
    is_hub = degree_of(terrain.graph, vertex) > terrain.hub_degree
    table.members[group.size], table.hubs[group.hubs], table.links[chosen] = chosen, vertex, TAKEN
    return _Growing(
        group.size + 1,
        group.inside + link,
        group.strength + terrain.strengths[vertex],
        group.hubs + is_hub,
        group.hub_weight + (terrain.heaviest[vertex] if is_hub else 0.0),
    )


@helper
def _is_better(rules: Rules, group: _Growing, best: _Growing) -> bool:
    """A pair, or a group below the least size, gives way to any group that contains it."""
    score = score_of(rules, group.inside, group.strength, group.size)
    return best.size < max(3, rules.min_size) or score >= score_of(
        rules, best.inside, best.strength, best.size
    )


@helper
def _best_partner(
    terrain: _Terrain, rules: Rules, table: Candidates, strength: float, end: int, as_peer: bool
) -> int:
    """Return the candidate that makes the best pair, or else is most like the seed; or 0."""
    chosen, highest = 0, 0.0
    for number in span(_SEED + 1, end):
        link, other = max(table.seed_links[number], 0.0), terrain.strengths[table.vertices[number]]
        if as_peer:
            merit = link * min(strength, other) / max(strength, other)
        else:
            merit = cohesion_of(rules, link, strength + other, 2)
        if merit > highest:
            chosen, highest = as_int(number), merit
    return chosen


@helper
def _best_candidate(
    terrain: _Terrain,
    rules: Rules,
    table: Candidates,
    group: _Growing,
    end: int,
    least_link: float,
    least_share: float,
    to_beat: float,
) -> int:
    """Return the candidate that gives the most cohesion, among those that pass all three, or 0."""
    chosen, highest = 0, to_beat
    for number in span(_SEED + 1, end):
        link = table.links[number] + group.hub_weight
        if link < least_link:
            continue
        vertex = table.vertices[number]
        strength = group.strength + terrain.strengths[vertex]
        if group.hubs:
            at_best = group.inside + min(link, terrain.strengths[vertex])
            if cohesion_of(rules, at_best, strength, group.size + 1) < highest:
                continue
            link = whole_link(terrain.graph, table, number, group.hubs)
        inside = group.inside + link
        if link < least_link or inside < least_share * (strength - inside):
            continue
        merit = cohesion_of(rules, inside, strength, group.size + 1)
        if merit > highest or (merit == highest and chosen and vertex < table.vertices[chosen]):
            chosen, highest = as_int(number), merit
    return chosen
