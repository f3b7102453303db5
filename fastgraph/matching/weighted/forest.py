"""The state of the search: duals, blossoms, and the alternating trees that they lie in.

A vertex in no blossom counts as a trivial one. An outermost blossom is known by its representative,
which is one of its vertices, as in union-find. Only outermost blossoms have a label, a tree and a
matched edge; what is matched inside one is settled when it is opened.

All trees follow one clock. As it runs the duals of even vertices fall and those of odd ones rise,
so a representative stores the dual that it would have had at time 0. The other vertices store their
difference from that one. A label therefore changes in one step, however large the blossom.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import (
    Amount,
    Amounts,
    Bools,
    Int32Rows,
    Int32s,
    Int64s,
    Integer,
    UInt32s,
    as_int,
)
from fastgraph.jit.kernel import helper
from fastgraph.jit.wide import load, store
from fastgraph.matching.weighted.units import Units

NONE = -1
# A representative's tag is its label. Any other vertex's is INSIDE plus its representative.
EVEN, UNLABELLED, ODD, INSIDE = range(4)
# The columns for an outermost blossom. Its matched edge runs from BASE to PARTNER; a free one has
# only a BASE. An odd one was reached by the edge from SOURCE to ENTRY. Those of a TREE are linked
# in a ring. NODE is its place in the nest of blossoms.
BASE, PARTNER, SOURCE, ENTRY, TREE, NEXT, PREVIOUS, NODE = range(8)
# The columns for a node, which is a vertex or, numbered after those, a blossom. Inside a blossom it
# has a next SIBLING, joined by the edge from NEAR to FAR. It has its REPRESENTATIVE whenever it is
# outermost, and its vertices are linked from HEAD to TAIL.
SIBLING, NEAR, FAR, REPRESENTATIVE, SIZE, HEAD, TAIL, CHILD = range(8)
# The first three amounts are what the clock has added to a dual, by label. No dual goes below the
# FLOOR, and no event is as far off as NEVER.
CLOCK, FLOOR, NEVER = ODD, 3, 4
# The counters: blossoms not in use, growing trees, and searches for a common ancestor so far.
UNUSED, TREES, STAMP = range(3)
COLUMNS = 8


class Forest(NamedTuple):
    factor: float
    tags: UInt32s
    values: Amounts
    amounts: Amounts
    blossoms: Int32Rows
    nodes: Int32Rows
    # By vertex: the next one of its blossom.
    after: Int32s
    # By vertex: whether it must be scanned even if it is unlabelled. See `trees.py`.
    is_overdue: Bools
    # By node: its dual. While outermost, that plus twice its representative's, which is constant.
    blossom_duals: Amounts
    unused: Int32s
    # Scratch: a blossom's children, and by representative the last search that passed it.
    cycle: Int32s
    stamps: Int64s
    counters: Int64s


def make_forest(count: int, units: Units) -> Forest:
    """The rows of the blossoms and the nodes are not filled in."""
    most = count // 2
    return Forest(
        units.factor,
        np.full(count, UNLABELLED, np.uint32),
        np.empty(count, units.width),
        units.amounts(0, 0, 0, -units.bonus, 8 * (units.largest + units.bonus) + 8),
        _aligned_rows(count),
        _aligned_rows(count + most),
        np.empty(count, np.int32),
        np.zeros(count, np.bool_),
        np.empty(most, units.width),
        np.arange(count + most - 1, count - 1, -1, dtype=np.int32),
        np.empty(count, np.int32),
        np.zeros(count, np.int64),
        np.array([most, 0, 0]),
    )


def _aligned_rows(count: int) -> Int32Rows:
    """No row straddles two cache lines."""
    cells = np.empty((count + 1) * COLUMNS, np.int32)
    skipped = -cells.ctypes.data // cells.itemsize % COLUMNS
    return cells[skipped : skipped + count * COLUMNS].reshape(count, COLUMNS)


@helper
def outermost(forest: Forest, vertex: Integer) -> int:
    tag = as_int(forest.tags[np.uint64(vertex)])
    return tag - INSIDE if tag >= INSIDE else as_int(vertex)


@helper
def label_of(forest: Forest, blossom: Integer) -> int:
    return as_int(forest.tags[np.uint64(blossom)])


@helper
def representative_dual(forest: Forest, blossom: Integer) -> Amount:
    return load(forest.values, blossom) + load(forest.amounts, label_of(forest, blossom))


@helper
def dual_in(forest: Forest, vertex: Integer, blossom: int) -> Amount:
    dual = representative_dual(forest, blossom)
    return dual if blossom == as_int(vertex) else dual + load(forest.values, vertex)


@helper
def blossom_dual(forest: Forest, blossom: int) -> Amount:
    own = representative_dual(forest, blossom)
    return load(forest.blossom_duals, forest.blossoms[blossom, NODE] - len(forest.tags)) - own - own


@helper
def is_nontrivial(forest: Forest, blossom: int) -> bool:
    return forest.blossoms[blossom, NODE] != blossom


@helper
def relabel(forest: Forest, blossom: int, label: int) -> None:
    store(
        forest.values, blossom, representative_dual(forest, blossom) - load(forest.amounts, label)
    )
    forest.tags[blossom] = label


@helper
def set_clock(forest: Forest, time: Amount) -> None:
    store(forest.amounts, CLOCK, time)
    store(forest.amounts, EVEN, load(forest.amounts, UNLABELLED) - time)


@helper
def join_tree(forest: Forest, blossom: int, member: int) -> None:
    blossoms, following = forest.blossoms, forest.blossoms[member, NEXT]
    blossoms[blossom, TREE], blossoms[blossom, PREVIOUS], blossoms[blossom, NEXT] = (
        blossoms[member, TREE],
        member,
        following,
    )
    blossoms[member, NEXT] = blossoms[following, PREVIOUS] = blossom


@helper
def leave_tree(forest: Forest, blossom: int) -> None:
    before, following = forest.blossoms[blossom, PREVIOUS], forest.blossoms[blossom, NEXT]
    forest.blossoms[before, NEXT], forest.blossoms[following, PREVIOUS] = following, before


@helper
def edge_up(forest: Forest, blossom: int) -> tuple[int, int]:
    """Return the edge from a blossom to its parent. At the root, its far end is NONE."""
    row = forest.blossoms[blossom]
    if label_of(forest, blossom) == EVEN:
        return as_int(row[BASE]), as_int(row[PARTNER])
    return as_int(row[ENTRY]), as_int(row[SOURCE])
