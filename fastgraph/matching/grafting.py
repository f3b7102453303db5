"""From one phase of the search to the next: tree grafting (Azad, Buluç and Pothen, 2015).

On a real network most free vertices stay free, and their trees would be grown again in every
phase. So the live trees are kept. The dead ones are dissolved, and each of their matched pairs
joins a live tree that it is next to. The live trees start afresh instead if that is less work, or
if they are far from fully grown.
"""

from fastgraph.arrays import Int64Rows, Int64s, Integer, UInt32s, as_int
from fastgraph.graph import Adjacency
from fastgraph.jit.kernel import helper, team_kernel, team_step
from fastgraph.jit.team import Team
from fastgraph.matching.alternating import (
    HEAD,
    LAST_AUGMENTED,
    NO_VERTEX,
    TAIL,
    VERTEX_WORK,
    WORK,
    AlternatingForest,
    add_pair,
    add_root,
    enqueue,
)
from fastgraph.primitives.adjacency import arcs_of, degree_of, span

# By piece: its dissolved pairs, the work of reading their rows, and that of its live even vertices.
_PAIRS, _DEAD_WORK, _LIVE_WORK = range(3)
TOTALS = 3
# Trees with more than this share of their queue unread are still spreading, and would swallow the
# dissolved pairs before the roots next to them could.
_MOST_UNREAD = 0.25
# The cost of reading an arc for a graft, against that of reading it to grow a tree.
_GRAFT_COST = 0.5


@team_kernel
def start_phase(
    team: Team,
    graph: Adjacency,
    forest: AlternatingForest,
    roots: UInt32s,
    bounds: Int64s,
    totals: Int64Rows,
) -> None:
    """Leave a forest of live trees, whose queue has every even vertex with edges to be seen."""
    counters, pieces = forest.counters, len(bounds) - 1
    dead_work = live_work = 0
    if counters[TAIL] - counters[HEAD] < _MOST_UNREAD * counters[HEAD]:
        _dissolve(team, pieces, (graph, forest, bounds, totals))
        for piece in range(pieces):
            dead_work += totals[piece, _DEAD_WORK]
            live_work += totals[piece, _LIVE_WORK]
    if _GRAFT_COST * dead_work < live_work:
        _drop_dissolved_from_queue(forest)
        _find_parents(team, pieces, (graph, forest, bounds, totals))
        _graft(team, pieces, (forest, bounds, totals))
        for piece in range(pieces):
            for place in range(bounds[piece], bounds[piece] + totals[piece, _PAIRS]):
                enqueue(forest, forest.stack[2 * place])
    else:
        _clear(team, pieces, (forest, bounds))
        counters[HEAD] = counters[TAIL] = 0
        for index in range(len(roots)):
            if not forest.dead[index + 1]:
                add_root(forest, roots[index], index + 1)
    counters[WORK] = counters[LAST_AUGMENTED] = 0


@team_step
def _dissolve(
    _: int,
    piece: int,
    graph: Adjacency,
    forest: AlternatingForest,
    bounds: Int64s,
    totals: Int64Rows,
) -> None:
    """List each dead pair by its lower vertex, in the piece's stretch of the idle stack."""
    end, dead_work, live_work = bounds[piece], 0, 0
    for vertex in span(bounds[piece], bounds[piece + 1]):
        label, work = forest.labels[vertex], VERTEX_WORK + degree_of(graph, vertex)
        is_dead = forest.dead[label >> 1]
        forest.labels[vertex], forest.stack[2 * end] = label * (not is_dead), vertex
        end += is_dead & (as_int(vertex) < forest.mates[vertex])
        dead_work += work * is_dead
        live_work += work * _is_even(forest.labels[vertex])
    totals[piece, _PAIRS] = end - bounds[piece]
    totals[piece, _DEAD_WORK], totals[piece, _LIVE_WORK] = dead_work, live_work


@helper
def _is_even(label: Integer) -> bool:
    return (label != 0) & (label & 1 == 0)


@team_step
def _clear(_: int, piece: int, forest: AlternatingForest, bounds: Int64s) -> None:
    for vertex in span(bounds[piece], bounds[piece + 1]):
        forest.labels[vertex] = 0


@helper
def _drop_dissolved_from_queue(forest: AlternatingForest) -> None:
    counters, end = forest.counters, 0
    for position in span(counters[HEAD], counters[TAIL]):
        vertex = forest.queue[end] = forest.queue[position]
        end += forest.labels[vertex] != 0
    counters[HEAD], counters[TAIL] = 0, end


@team_step
def _find_parents(
    _: int,
    piece: int,
    graph: Adjacency,
    forest: AlternatingForest,
    bounds: Int64s,
    totals: Int64Rows,
) -> None:
    """Replace the list by one of edges: a pair's new odd vertex, and its even neighbour."""
    listed, end = forest.stack, bounds[piece]
    for place in range(end, end + totals[piece, _PAIRS]):
        odd = listed[2 * place]
        parent = _even_neighbor(graph, forest.labels, odd)
        if parent == NO_VERTEX:
            odd = forest.mates[odd]
            parent = _even_neighbor(graph, forest.labels, odd)
        listed[2 * end], listed[2 * end + 1] = odd, parent
        end += parent != NO_VERTEX
    totals[piece, _PAIRS] = end - bounds[piece]


@helper
def _even_neighbor(graph: Adjacency, labels: UInt32s, vertex: Integer) -> int:
    for arc in arcs_of(graph, vertex):
        if _is_even(labels[graph.neighbors[arc]]):
            return as_int(graph.neighbors[arc])
    return NO_VERTEX


@team_step
def _graft(
    _: int, piece: int, forest: AlternatingForest, bounds: Int64s, totals: Int64Rows
) -> None:
    """Add the listed pairs to their trees, and leave their even vertices in the list."""
    listed = forest.stack
    for place in range(bounds[piece], bounds[piece] + totals[piece, _PAIRS]):
        listed[2 * place] = add_pair(forest, listed[2 * place + 1], listed[2 * place])
