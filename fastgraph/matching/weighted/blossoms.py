"""Shrinking an odd cycle into a blossom, and opening one again.

A blossom keeps the representative of its largest child, so either step touches only the other
children's vertices. A vertex then changes it at most log n times on its way into any nest.
"""

from fastgraph.arrays import Integer, as_int
from fastgraph.jit.kernel import helper
from fastgraph.jit.wide import load, store
from fastgraph.matching.weighted.events import EventQueue, enqueue
from fastgraph.matching.weighted.forest import (
    BASE,
    CHILD,
    ENTRY,
    EVEN,
    FAR,
    HEAD,
    INSIDE,
    NEAR,
    NODE,
    NONE,
    ODD,
    PARTNER,
    REPRESENTATIVE,
    SIBLING,
    SIZE,
    SOURCE,
    STAMP,
    TAIL,
    UNLABELLED,
    UNUSED,
    Forest,
    blossom_dual,
    edge_up,
    is_nontrivial,
    join_tree,
    label_of,
    leave_tree,
    outermost,
    relabel,
    representative_dual,
)


@helper
def enqueue_all(forest: Forest, events: EventQueue, blossom: int, if_overdue: bool = False) -> None:
    if not is_nontrivial(forest, blossom):
        if forest.is_overdue[blossom] or not if_overdue:
            enqueue(events, blossom)
        return
    row = forest.nodes[forest.blossoms[blossom, NODE]]
    vertex = row[HEAD]
    for _ in range(row[SIZE]):
        if forest.is_overdue[vertex] or not if_overdue:
            enqueue(events, vertex)
        vertex = forest.after[vertex]


@helper
def _common_ancestor(forest: Forest, first: int, second: int) -> int:
    """Climbing both sides in turn keeps the work in proportion to the cycle, not to the tree."""
    forest.counters[STAMP] += 1
    while first == NONE or forest.stamps[first] != forest.counters[STAMP]:
        if first != NONE:
            forest.stamps[first], above = forest.counters[STAMP], edge_up(forest, first)[1]
            first = NONE if above == NONE else outermost(forest, above)
        first, second = second, first
    return first


@helper
def _link(forest: Forest, near: int, far: int) -> None:
    row = forest.nodes[forest.blossoms[outermost(forest, near), NODE]]
    row[SIBLING], row[NEAR], row[FAR] = forest.blossoms[outermost(forest, far), NODE], near, far


@helper
def _link_cycle(forest: Forest, near: int, far: int) -> int:
    """List the blossoms of the cycle that an edge closes, the one nearest the root first."""
    ancestor, count = _common_ancestor(forest, outermost(forest, near), outermost(forest, far)), 1
    forest.cycle[0] = ancestor
    _link(forest, near, far)
    for side in range(2):
        blossom = outermost(forest, far if side else near)
        while blossom != ancestor:
            forest.cycle[count], count = blossom, count + 1
            below, above = edge_up(forest, blossom)
            _link(forest, below if side else above, above if side else below)
            blossom = outermost(forest, above)
    return count


@helper
def shrink(forest: Forest, events: EventQueue, near: int, far: int) -> None:
    """Make one even blossom of the cycle that a tight edge within a tree closes."""
    blossoms, nodes, count = forest.blossoms, forest.nodes, _link_cycle(forest, near, far)
    representative = ancestor = as_int(forest.cycle[0])
    for index in range(1, count):
        if (
            nodes[blossoms[forest.cycle[index], NODE], SIZE]
            > nodes[blossoms[representative, NODE], SIZE]
        ):
            representative = as_int(forest.cycle[index])
    forest.counters[UNUSED] -= 1
    node, own = forest.unused[forest.counters[UNUSED]], representative_dual(forest, representative)
    row, largest = nodes[node], nodes[blossoms[representative, NODE]]
    row[CHILD], row[REPRESENTATIVE] = blossoms[representative, NODE], representative
    row[SIZE], row[HEAD], row[TAIL] = largest[SIZE], largest[HEAD], largest[TAIL]
    for index in range(count):
        blossom = as_int(forest.cycle[index])
        child = blossoms[blossom, NODE]
        if is_nontrivial(forest, blossom):
            store(forest.blossom_duals, child - len(forest.tags), blossom_dual(forest, blossom))
        if label_of(forest, blossom) == ODD:
            enqueue_all(forest, events, blossom)
        if blossom != representative:
            leave_tree(forest, blossom)
            difference = representative_dual(forest, blossom) - own
            store(forest.values, blossom, load(forest.amounts, UNLABELLED))
            vertex = forest.after[row[TAIL]] = nodes[child, HEAD]
            for _ in range(nodes[child, SIZE]):
                store(forest.values, vertex, load(forest.values, vertex) + difference)
                forest.tags[vertex], vertex = INSIDE + representative, forest.after[vertex]
            row[SIZE], row[TAIL] = row[SIZE] + nodes[child, SIZE], nodes[child, TAIL]
    relabel(forest, representative, EVEN)
    store(forest.blossom_duals, node - len(forest.tags), own + own)
    blossoms[representative, NODE] = node
    blossoms[representative, BASE], blossoms[representative, PARTNER] = (
        blossoms[ancestor, BASE],
        blossoms[ancestor, PARTNER],
    )


@helper
def open_blossom(forest: Forest, blossom: int) -> tuple[int, int]:
    """Make its children outermost and unlabelled, and match them around the one with the base.

    They are listed in `cycle`. Return their number, and that one's position.
    """
    blossoms, nodes, node = forest.blossoms, forest.nodes, forest.blossoms[blossom, NODE]
    base, partner, child, count = (
        blossoms[blossom, BASE],
        blossoms[blossom, PARTNER],
        nodes[node, CHILD],
        0,
    )
    relabel(forest, blossom, UNLABELLED)
    while not count or child != nodes[node, CHILD]:
        representative = as_int(nodes[child, REPRESENTATIVE])
        if representative != blossom:
            difference, vertex = load(forest.values, representative), nodes[child, HEAD]
            for _ in range(nodes[child, SIZE]):
                store(forest.values, vertex, load(forest.values, vertex) - difference)
                forest.tags[vertex], vertex = INSIDE + representative, forest.after[vertex]
            store(forest.values, representative, load(forest.values, blossom) + difference)
            forest.tags[representative] = UNLABELLED
        blossoms[representative, NODE] = child
        if is_nontrivial(forest, representative):
            index, own = child - len(forest.tags), load(forest.values, representative)
            store(forest.blossom_duals, index, load(forest.blossom_duals, index) + own + own)
        forest.cycle[count], count, child = representative, count + 1, nodes[child, SIBLING]
    forest.unused[forest.counters[UNUSED]] = node
    forest.counters[UNUSED] += 1
    first = _position(forest, base)
    blossoms[forest.cycle[first], BASE], blossoms[forest.cycle[first], PARTNER] = base, partner
    for step in range(1, count, 2):
        one, other = forest.cycle[(first + step) % count], forest.cycle[(first + step + 1) % count]
        row = nodes[blossoms[one, NODE]]
        blossoms[one, BASE], blossoms[one, PARTNER] = row[NEAR], row[FAR]
        blossoms[other, BASE], blossoms[other, PARTNER] = row[FAR], row[NEAR]
    return count, first


@helper
def _position(forest: Forest, vertex: Integer) -> int:
    position = 0
    while forest.cycle[position] != outermost(forest, vertex):
        position += 1
    return position


@helper
def expand(forest: Forest, events: EventQueue, blossom: int) -> None:
    """Open an odd blossom whose dual is spent. The even way round it stays in the tree."""
    blossoms, nodes = forest.blossoms, forest.nodes
    source, entry = blossoms[blossom, SOURCE], blossoms[blossom, ENTRY]
    parent = outermost(forest, source)
    leave_tree(forest, blossom)
    count, first = open_blossom(forest, blossom)
    position, label = _position(forest, entry), ODD
    step = 1 if (position - first + count) % count % 2 else count - 1
    while True:
        child, following = as_int(forest.cycle[position]), (position + step) % count
        relabel(forest, child, label)
        join_tree(forest, child, parent)
        blossoms[child, SOURCE], blossoms[child, ENTRY] = source, entry
        if position == first:
            break
        row = nodes[blossoms[child if step == 1 else as_int(forest.cycle[following]), NODE]]
        source, entry = (row[NEAR], row[FAR]) if step == 1 else (row[FAR], row[NEAR])
        position, label = following, EVEN + ODD - label
    for index in range(count):
        child = as_int(forest.cycle[index])
        if label_of(forest, child) != ODD:
            enqueue_all(forest, events, child)
        elif is_nontrivial(forest, child):
            enqueue(events, child)
