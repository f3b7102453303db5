"""What the search has found, as plain arrays: the duals, and the matching inside the blossoms."""

from typing import Any, NamedTuple

import numpy as np

from fastgraph.arrays import Amount, Amounts, Int32Rows, Int32s, Int64s, Integer, UInt32s, as_int
from fastgraph.jit.kernel import helper, wide_kernel
from fastgraph.jit.wide import load, store
from fastgraph.matching.weighted.blossoms import open_blossom
from fastgraph.matching.weighted.forest import (
    CHILD,
    INSIDE,
    NODE,
    PARTNER,
    SIBLING,
    SIZE,
    UNUSED,
    Forest,
    blossom_dual,
    dual_in,
    is_nontrivial,
    outermost,
)


class Duals(NamedTuple):
    """The sets are the blossoms whose duals are not 0, in preorder. Set 0 is the whole graph."""

    vertex_duals: Amounts
    # By vertex: the smallest set that it is in.
    homes: UInt32s
    set_duals: Amounts
    parents: UInt32s
    sizes: Int64s
    # By set: the duals of it and the sets around it; its depth; and an ancestor to skip to, chosen
    # so that any ancestor is a logarithmic number of steps away (Myers, 1983).
    totals: Amounts
    depths: Int64s
    skips: UInt32s


def read_duals(forest: Forest) -> Duals:
    count, width = len(forest.tags), forest.values.dtype
    most = count // 2 - int(forest.counters[UNUSED]) + 1
    kinds = (width, np.uint32, np.int64, width, np.int64, np.uint32)
    by_set: list[Any] = [np.zeros(most, kind) for kind in kinds]
    duals = Duals(np.empty(count, width), np.zeros(count, np.uint32), *by_set)
    sets = _read[width](forest, duals, np.empty((count, 2), np.int32))
    return Duals(duals.vertex_duals, duals.homes, *(each[:sets] for each in by_set))


@wide_kernel
def _read(forest: Forest, duals: Duals, stack: Int32Rows) -> int:
    count, sets = len(forest.tags), 1
    for vertex in range(count):
        store(duals.vertex_duals, vertex, dual_in(forest, vertex, outermost(forest, vertex)))
        if forest.tags[vertex] >= INSIDE or not is_nontrivial(forest, vertex):
            continue
        stack[0, 0], stack[0, 1], height = forest.blossoms[vertex, NODE], 0, 1
        while height:
            height -= 1
            node, home = stack[height, 0], as_int(stack[height, 1])
            if node < count:
                duals.homes[node] = home
                continue
            dual = load(forest.blossom_duals, node - count)
            dual = blossom_dual(forest, vertex) if node == forest.blossoms[vertex, NODE] else dual
            if dual > 0:
                _add_set(duals, sets, home, dual)
                duals.sizes[sets], home, sets = forest.nodes[node, SIZE], sets, sets + 1
            child = forest.nodes[node, CHILD]
            while True:
                stack[height, 0], stack[height, 1], height = child, home, height + 1
                child = forest.nodes[child, SIBLING]
                if child == forest.nodes[node, CHILD]:
                    break
    return sets


@helper
def _add_set(duals: Duals, index: int, parent: int, dual: Amount) -> None:
    store(duals.set_duals, index, dual)
    store(duals.totals, index, dual + load(duals.totals, parent))
    depths, skip = duals.depths, duals.skips[parent]
    is_even = depths[parent] - depths[skip] == depths[skip] - depths[duals.skips[skip]]
    duals.parents[index], depths[index] = parent, depths[parent] + 1
    duals.skips[index] = duals.skips[skip] if is_even else parent


@helper
def shared_dual(duals: Duals, first: Integer, second: Integer) -> Amount:
    """Add up the duals of the sets that hold two vertices."""
    return load(duals.totals, shared_set(duals, first, second))


@helper
def shared_set(duals: Duals, first: Integer, second: Integer) -> Integer:
    """Return the smallest set that holds two vertices."""
    earlier = min(duals.homes[first], duals.homes[second])
    later = max(duals.homes[first], duals.homes[second]) if earlier else earlier
    while later > earlier:
        later = duals.skips[later] if duals.skips[later] > earlier else duals.parents[later]
    return later


def take_mates(forest: Forest) -> Int32s:
    """Open every blossom, which ends the forest."""
    _open_all[forest.values.dtype](forest)
    return forest.blossoms[:, PARTNER].copy()


@wide_kernel
def _open_all(forest: Forest) -> None:
    for vertex in range(len(forest.tags)):
        while forest.tags[vertex] >= INSIDE or is_nontrivial(forest, vertex):
            open_blossom(forest, outermost(forest, vertex))
