"""Generated graphs, as (m, 2) arrays of edges."""

import numpy as np
from numpy.typing import NDArray

Edges = NDArray[np.int64]


def social(vertices: int = 1_700_000, draws: int = 27_000_000, seed: int = 1) -> Edges:
    """Heavy-tailed degrees, local triangles and shuffled ids. The defaults are the standard graph.

    Half of the edges join close vertices on a line, and half cross the whole graph.
    """
    rng = np.random.default_rng(seed)
    weight = np.minimum(rng.lognormal(0.0, 1.45, vertices), 600.0)
    share = weight / weight.sum()

    def endpoints(count: int) -> Edges:
        return np.repeat(np.arange(vertices), rng.multinomial(count, share))

    half = draws // 2
    stubs = endpoints(2 * half)
    stubs = stubs[np.argsort(np.arange(2 * half) + rng.laplace(0.0, 250.0, 2 * half))]
    far = rng.permutation(endpoints(2 * half))
    pairs = rng.permutation(vertices)[np.concatenate([stubs, far])].reshape(-1, 2)
    del stubs, far
    low, high = np.minimum(*pairs.T), np.maximum(*pairs.T)
    del pairs
    keys = np.sort((low * vertices + high)[low != high])
    keys = keys[np.r_[True, keys[1:] != keys[:-1]]]
    return np.column_stack(np.divmod(keys, vertices)) + 1


def path(vertices: int) -> Edges:
    return np.column_stack([np.arange(vertices - 1), np.arange(1, vertices)])


def grid(vertices: int) -> Edges:
    side = round(vertices**0.5)
    cells = np.arange(side * side).reshape(side, side)
    across = np.column_stack([cells[:, :-1].ravel(), cells[:, 1:].ravel()])
    return np.concatenate([across, np.column_stack([cells[:-1].ravel(), cells[1:].ravel()])])


def triangle_chain(vertices: int) -> Edges:
    """Triangles, each joined to the next by one edge."""
    line = path(vertices // 3 * 3)
    corners = np.arange(0, vertices // 3 * 3, 3)
    return np.concatenate([line, np.column_stack([corners, corners + 2])])


def nested_odd_cycles(vertices: int) -> Edges:
    """A triangle with ears of two vertices, each across the one before: nested blossoms."""
    left = np.arange(1, vertices - 1, 2)
    right = left + 1
    rails = [np.column_stack([np.maximum(side - 2, 0), side]) for side in (left, right)]
    return np.concatenate([*rails, np.column_stack([left, right])])


def random_sparse(vertices: int, seed: int = 0) -> Edges:
    """Mean degree 3, just past where matching leaves first stops being enough."""
    return np.random.default_rng(seed).integers(vertices, size=(3 * vertices // 2, 2))


def planted_groups(vertices: int, seed: int = 0) -> tuple[Edges, list[set[int]]]:
    """Overlapping groups of 6 to 10, with 1.5 groups a vertex, 90% of their edges, and noise."""
    rng = np.random.default_rng(seed)
    seats = np.concatenate([rng.permutation(vertices), rng.permutation(vertices)[: vertices // 2]])
    cuts = np.cumsum(rng.integers(6, 11, len(seats) // 6))
    groups = [np.unique(group) for group in np.split(seats, cuts[cuts < len(seats) - 5])]
    inside = np.concatenate(
        [group[np.column_stack(np.triu_indices(len(group), 1))] for group in groups]
    )
    noise = rng.integers(vertices, size=(vertices // 2, 2))
    edges = np.concatenate([inside[rng.random(len(inside)) < 0.9], noise])
    return edges, [set(group.tolist()) for group in groups]


def planted_rings(
    vertices: int, ties: int | None = 2, seed: int = 0
) -> tuple[NDArray[np.float64], list[set[int]]]:
    """A social graph, with 20 rings of 5 to 8 who all pay each other. All amounts are lognormal.

    Each member is new, with so many ties outside; or with None, a vertex that keeps all of its own.
    """
    rng, others = np.random.default_rng(seed), social(vertices, 16 * vertices, seed)
    ends = np.cumsum(rng.integers(5, 9, 20))
    if ties is None:
        members, spokes = rng.permutation(np.unique(others))[: ends[-1]], others[:0]
    else:
        members = vertices + 1 + np.arange(ends[-1])
        spokes = np.column_stack(
            [members.repeat(ties), rng.choice(others.ravel(), ties * ends[-1])]
        )
    rings = np.split(members, ends[:-1])
    inside = [ring[np.column_stack(np.triu_indices(len(ring), 1))] for ring in rings]
    edges = np.unique(np.sort(np.concatenate([others, spokes, *inside])), axis=0)
    amounts = rng.lognormal(4, 1.5, len(edges)).round(2)
    return np.column_stack([edges, amounts]), [set(ring.tolist()) for ring in rings]


def shuffled_ids(edges: Edges, seed: int = 0) -> Edges:
    return np.random.default_rng(seed).permutation(int(edges.max()) + 1)[edges]


def shuffled_rows(edges: Edges, seed: int = 0) -> Edges:
    """The same graph, with its rows in another order and half of them flipped."""
    rng = np.random.default_rng(seed)
    edges = edges[rng.permutation(len(edges))]
    return np.where(rng.random((len(edges), 1)) < 0.5, edges, edges[:, ::-1])


HARD_SHAPES = {
    "path": path,
    "grid": grid,
    "chain of triangles": triangle_chain,
    "nested odd cycles": nested_odd_cycles,
    "random, mean degree 3": random_sparse,
}
