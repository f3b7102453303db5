"""Which groups only the limit on size has kept from growing."""

import numpy as np

from fastgraph.arrays import Bools, Floats, Int32s, Int64s, as_int
from fastgraph.graph import Adjacency
from fastgraph.jit.kernel import helper, parallel_kernel
from fastgraph.parallel.threads import even_ranges, pieces_for
from fastgraph.primitives.adjacency import degree_of, span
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
from fastgraph.semiclustering.growth import hub_degree_for, strong_link
from fastgraph.semiclustering.records import INSIDE, MEMBERS, SIZE, STRENGTH, Records
from fastgraph.semiclustering.scores import Rules, cohesion_of

# Reading a member's row is about this many steps of work.
_MEMBER_WORK = 64
# Groups tried at a time. To try all of them could add a sixth to the time of the search.
BLOCK = 1 << 12


def first_outgrowing(
    graph: Adjacency, records: Records, rows: Int64s, rules: Rules, threads: int
) -> int | None:
    """Return the place of the first full group whose cohesion one more strong tie would raise."""
    full = np.flatnonzero(records.words[rows, SIZE] == rules.max_size)
    if not len(full) or rules.max_size == 1:
        return None
    strengths, hub_degree = graph.strengths(), hub_degree_for(rules)
    most = min(graph.vertices, rules.max_size * (hub_degree + 1))
    tables = make_tables(threads, most, rules.max_size)
    for first in range(0, len(full), BLOCK):
        block = rows[full[first : first + BLOCK]]
        bounds = even_ranges(len(block), pieces_for(_MEMBER_WORK * rules.max_size * len(block)))
        would_grow = np.empty(len(block), np.bool_)
        _try_each(
            threads,
            len(bounds) - 1,
            graph,
            strengths,
            rules,
            hub_degree,
            records,
            block,
            bounds,
            tables,
            would_grow,
        )
        if would_grow.any():
            return int(full[first + would_grow.argmax()])
    return None


@parallel_kernel
def _try_each(
    worker: int,
    piece: int,
    graph: Adjacency,
    strengths: Floats,
    rules: Rules,
    hub_degree: int,
    records: Records,
    rows: Int64s,
    bounds: Int64s,
    tables: CandidateTables,
    would_grow: Bools,
) -> None:
    table, size = candidates_of(tables, worker), rules.max_size
    for index in range(bounds[piece], bounds[piece + 1]):
        members, sums = (
            records.words[rows[index], MEMBERS : MEMBERS + size],
            records.sums[rows[index]],
        )
        end, hubs = _nominate_for(graph, hub_degree, table, members)
        least, now = (
            strong_link(sums[INSIDE], size),
            cohesion_of(rules, sums[INSIDE], sums[STRENGTH], size),
        )
        would_grow[index] = False
        for number in span(size + 1, end):
            link = whole_link(graph, table, number, hubs)
            if link >= least:
                strength = sums[STRENGTH] + strengths[table.vertices[number]]
                would_grow[index] |= (
                    cohesion_of(rules, sums[INSIDE] + link, strength, size + 1) > now
                )
        forget(table, 1, end)


@helper
def _nominate_for(
    graph: Adjacency, hub_degree: int, table: Candidates, members: Int32s
) -> tuple[int, int]:
    """Enter the members, and then the candidates. Return the next free number, and the hubs."""
    end, hubs = 1, 0
    for member in members:
        end = nominate(table, end, member, TAKEN)
    for member in members:
        if degree_of(graph, member) <= hub_degree:
            end = nominate_neighbors(graph, table, end, member)
        else:
            table.hubs[hubs], hubs = member, hubs + 1
    if hubs == len(members):
        # A part of a large clique has nothing but hubs, so one of them must name some neighbours.
        first = as_int(graph.offsets[members[0]])
        for arc in span(first, first + hub_degree):
            end = nominate(table, end, graph.neighbors[arc], 0.0)
    return end, hubs
