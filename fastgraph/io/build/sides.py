"""Bipartite graphs, whose two sides are separate sets even where they share ids."""

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import Bools, Floats
from fastgraph.ids import Sides, Strings, VertexIds
from fastgraph.io.build.numbering import EdgeBatch, EdgeList, ranks, require_vertices


def join_sides(
    left: VertexIds, right: VertexIds, ends: NDArray[np.integer], weights: Floats
) -> EdgeList:
    """Name the vertices L or R and then their ids, in code point order. `ends` count by side."""
    import pyarrow as pa

    from fastgraph.io.build.spelling import joined, text_order

    require_vertices(len(left) + len(right), "the two sides")
    sides = (("L", left), ("R", right))
    names = pa.concat_arrays(
        [joined(prefix, ids.to_arrow().cast(pa.large_string())) for prefix, ids in sides]
    )
    order = text_order(names)
    codes = np.ascontiguousarray(ends, np.uint32) + np.array([0, len(left)], np.uint32)
    own = Sides(left.take(order[: len(left)]), right.take(order[len(left) :] - len(left)))
    ids = VertexIds(Strings.from_arrow(names.take(order)), sides=own)
    return EdgeList(ids, [EdgeBatch(codes, weights)], ranks(order, len(order)))


def counted_sides(
    ends: NDArray[np.integer], weights: Floats, sizes: tuple[int, ...], first: int = 1
) -> EdgeList:
    """For the rows and columns of a matrix, whose ids count from `first`."""
    left, right = (VertexIds.counting(first, size) for size in sizes)
    return join_sides(left, right, ends, weights)


def split_sides(edges: EdgeList) -> EdgeList:
    """Give each of the two columns the ids that it uses."""
    if not len(edges):
        return join_sides(edges.ids, edges.ids, edges.ends, edges.weights)
    used, ends = _used_by_side(edges), np.empty_like(edges.ends)
    for side in (0, 1):
        ends[:, side] = (np.cumsum(used[side]) - 1)[edges.vertex_of].take(edges.ends[:, side])
    left, right = (edges.ids.take(np.flatnonzero(mask)) for mask in used)
    return join_sides(left, right, ends, edges.weights)


def sides_share_ids(edges: EdgeList) -> bool:
    return bool(_used_by_side(edges).all(axis=0).any())


def _used_by_side(edges: EdgeList) -> Bools:
    used = np.zeros((2, len(edges.ids)), np.bool_)
    for side in (0, 1):
        codes = np.zeros(len(edges.vertex_of), np.bool_)
        for batch in edges.batches:
            codes[batch.ends[:, side]] = True
        used[side, edges.vertex_of[codes]] = True
    return used
