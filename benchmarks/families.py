"""Seeded graphs of the families that users bring, from NumPy and SciPy alone.

Each function returns rows `u, v` or `u, v, weight`: distinct edges over the ids 0 to n - 1.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage, sparse, spatial
from scipy.sparse import csgraph

Rows = NDArray[np.int64] | NDArray[np.float64]


def distinct(first: ArrayLike, second: ArrayLike) -> Rows:
    """Return each edge once, low end first, with no gaps in the ids."""
    first, second = np.asarray(first, np.int64), np.asarray(second, np.int64)
    span = int(max(first.max(), second.max())) + 1
    keys = np.sort((np.minimum(first, second) * span + np.maximum(first, second))[first != second])
    edges = np.column_stack(np.divmod(keys[np.r_[True, keys[1:] != keys[:-1]]], span))
    return (np.cumsum(np.bincount(edges.ravel()) > 0) - 1)[edges]


def in_cell_order(points: NDArray[np.float64]) -> Rows:
    """Number points by the rows of a coarse grid: mesh generators give ids some locality."""
    side = max(1, round((len(points) / 16) ** (1 / points.shape[1])))
    return points[np.lexsort((points * side).astype(np.int64).T)]


def _triangulated(points: NDArray[np.float64]) -> Rows:
    cells = spatial.Delaunay(points).simplices
    return distinct(cells[:, [0, 0, 1]].ravel(), cells[:, [1, 2, 2]].ravel())


# Meshes, roads and networks


def delaunay(count: int = 1_000_000, seed: int = 1) -> Rows:
    return _triangulated(in_cell_order(np.random.default_rng(seed).random((count, 2))))


def grid(side: int = 1200, dimensions: int = 2) -> Rows:
    """Flat cuts into 16 parts cost 6 x side in two dimensions, and 5 x side**2 in three."""
    cells = np.arange(side**dimensions).reshape((side,) * dimensions)
    axes = [np.moveaxis(cells, axis, 0) for axis in range(dimensions)]
    return distinct(
        *(np.concatenate([axis[part].ravel() for axis in axes]) for part in (np.s_[:-1], np.s_[1:]))
    )


def road(junctions: int = 700_000, seed: int = 1) -> Rows:
    """Towns of many sizes in open country: planar, of mean degree 2.3, with chains of degree 2."""
    rng = np.random.default_rng(seed)
    towns = max(2, junctions // 400)
    size = np.minimum(rng.pareto(1.0, towns) + 1, 300)
    town = rng.choice(towns, junctions * 3 // 4, p=size / size.sum())
    spread = np.sqrt(size / size.sum())[town, None] / 12
    urban = (rng.random((towns, 2))[town] + spread * rng.standard_normal((len(town), 2))) % 1
    points = in_cell_order(np.concatenate([urban, rng.random((junctions - len(town), 2))]))
    edges = _triangulated(points)
    length = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1) + 1e-12
    tree = csgraph.minimum_spanning_tree(
        sparse.csr_array((length, edges.T), (junctions,) * 2)
    ).tocoo()
    extra = edges[rng.random(len(edges)) < 0.25 * np.exp(-length / (4 * np.median(length))) + 0.02]
    edges = distinct(np.r_[tree.row, extra[:, 0]], np.r_[tree.col, extra[:, 1]])
    # Each road bends at a few points, which are numbered beside its low end.
    bends = rng.geometric(0.4, len(edges)) - 1
    owner = np.repeat(np.arange(len(edges)), bends + 1)
    step = np.arange(len(owner)) - (np.cumsum(bends + 1) - bends - 1)[owner]
    bend = junctions + (np.cumsum(bends) - bends)[owner] + step
    first = np.where(step == 0, edges[owner, 0], bend - 1)
    second = np.where(step == bends[owner], edges[owner, 1], bend)
    rank = np.argsort(
        np.argsort(np.r_[np.arange(junctions), np.repeat(edges[:, 0], bends)], kind="stable")
    )
    return distinct(rank[first], rank[second])


def kronecker(scale: int = 19, factor: int = 6, seed: int = 1) -> Rows:
    """R-MAT with Graph500's probabilities, and shuffled ids."""
    rng = np.random.default_rng(seed)
    first, second = np.zeros((2, factor << scale), np.int64)
    for _ in range(scale):
        draw = rng.random(len(first))
        first, second = (
            2 * first + (draw >= 0.76),
            2 * second + ((draw >= 0.57) & (draw < 0.76) | (draw >= 0.95)),
        )
    order = rng.permutation(1 << scale)
    return distinct(order[first], order[second])


def communities(count: int = 400_000, seed: int = 1) -> Rows:
    """After LFR: power-law degrees and community sizes, with a fifth of the edges between them."""
    rng = np.random.default_rng(seed)
    sizes = np.minimum(50 * (rng.pareto(1.0, count // 50) + 1), 10_000).astype(int)
    community = np.repeat(np.arange(len(sizes)), sizes)[:count]
    degree = np.minimum(
        6 * (rng.pareto(1.5, count) + 1), np.minimum(500, sizes[community] / 2)
    ).astype(int)
    outside = rng.binomial(degree, 0.2)
    near = np.repeat(np.arange(count), degree - outside)
    near = near[np.argsort(community[near] + rng.random(len(near)))]
    far = rng.permutation(np.repeat(np.arange(count), outside))
    pairs = np.concatenate([stubs[: len(stubs) // 2 * 2].reshape(-1, 2) for stubs in (near, far)])
    return distinct(*rng.permutation(count)[pairs].T)


def cells(count: int = 200_000, seed: int = 1) -> Rows:
    """Like a single-cell neighbour graph: 15 nearest in 8 dimensions, among 30 touching types."""
    rng = np.random.default_rng(seed)
    kind = rng.choice(30, count, p=rng.dirichlet(np.full(30, 0.7)))
    points = 2 * rng.standard_normal((30, 8))[kind]
    points += rng.standard_normal((count, 8)) * 0.8 ** np.arange(8)
    distances, others = spatial.cKDTree(points).query(points, 16, workers=-1)
    spare = distances[:, 1:] - distances[:, 1:2]
    near = np.exp(-2 * spare / spare.mean(axis=1, keepdims=True))
    ends = np.repeat(np.arange(count), 15), others[:, 1:].ravel()
    one_way = sparse.csr_array((near.ravel(), ends), (count, count))
    either = sparse.triu(one_way + one_way.T - one_way * one_way.T, 1).tocoo()
    return np.c_[either.row, either.col, np.round(either.data, 4) + 0.0001]


# Thin shapes, whose best cuts are tiny


def path(count: int = 1_000_000) -> Rows:
    return grid(count, 1)


def binary_tree(count: int = 65_535) -> Rows:
    children = np.arange(1, count)
    return distinct((children - 1) // 2, children)


def ring_of_cliques(cliques: int = 256, size: int = 20) -> Rows:
    starts = np.arange(cliques) * size
    first, second = ((starts[:, None] + ends).ravel() for ends in np.triu_indices(size, 1))
    return distinct(np.r_[first, starts], np.r_[second, np.roll(starts, 1) + 1])


# Signed graphs


def pixels(side: int = 1000, dimensions: int = 2, seed: int = 1) -> Rows:
    """A noisy segmentation: log-odds of 1.5 in a cell and -1.5 across, plus two kinds of noise."""
    rng, shape, edges = np.random.default_rng(seed), (side,) * dimensions, grid(side, dimensions)
    centres = rng.random((side**dimensions // 2500 + 2, dimensions)) * side
    cell = spatial.cKDTree(centres).query(np.indices(shape).reshape(dimensions, -1).T)[1][edges]
    haze = ndimage.gaussian_filter(rng.normal(size=shape), 2).ravel()
    weights = np.where(cell[:, 0] == cell[:, 1], 1.5, -1.5) + (haze / haze.std())[edges].mean(
        axis=1
    )
    return np.c_[edges, np.round(weights + rng.normal(size=len(edges)), 3)]


def must_links(side: int = 60, heavy: int = 1_000_000, seed: int = 1) -> Rows:
    """A grid of small signed weights, a tenth of which are heavy enough to be constraints."""
    rng, edges = np.random.default_rng(seed), grid(side)
    return np.c_[
        edges,
        np.where(rng.random(len(edges)) < 0.1, heavy, np.round(rng.normal(size=len(edges)), 3)),
    ]


def dense_signed(count: int = 2000, seed: int = 1) -> Rows:
    """Every pair weighs 1 or -1: ten planted groups, with a tenth of the signs flipped."""
    rng, (first, second) = np.random.default_rng(seed), np.triu_indices(count, 1)
    agree = (first % 10 == second % 10) ^ (rng.random(len(first)) < 0.1)
    return np.c_[first, second, 2 * agree - 1]


# Weighted graphs for matching, with about five edges a vertex


def reviews(papers: int = 20_000, seed: int = 1) -> Rows:
    """Papers (the low ids) and half as many reviewers, with each paper's 40 best affinities."""
    rng = np.random.default_rng(seed)
    topics = rng.standard_normal((papers + papers // 2, 6))
    distances, others = spatial.cKDTree(topics[papers:]).query(topics[:papers], 40)
    standing = rng.lognormal(0, 0.3, papers // 2)[others]
    affinities = np.rint(1e4 * standing / (1 + distances)).ravel()
    return np.c_[np.repeat(np.arange(papers), 40), papers + others.ravel(), affinities].astype(
        np.int64
    )


def records(entities: int = 20_000, sources: int = 4, seed: int = 1) -> Rows:
    """Scored pairs across tables with no duplicates inside them, where households confuse them.

    Record r is in table r % sources, and truly entity r // sources. The weight is a probability.
    """
    rng = np.random.default_rng(seed)
    household = np.cumsum(rng.random(entities) < 0.5)
    present = np.flatnonzero(rng.random(entities * sources) < 0.7)
    pairs = np.concatenate([np.c_[present[:-gap], present[gap:]] for gap in range(1, 4 * sources)])
    entity, table = np.divmod(pairs, sources)
    kept = np.equal(*household[entity].T) & np.not_equal(*table.T) & (rng.random(len(pairs)) < 0.9)
    bits = np.where(np.equal(*entity[kept].T), 5, -1) + 3 * rng.standard_normal(kept.sum())
    return np.c_[pairs[kept], np.round(1 / (1 + 2.0**-bits), 6)]


def changed(edges: NDArray[np.int64], share: float = 0.01, seed: int = 1) -> NDArray[np.int64]:
    """The next day's graph: this share of its edges is gone or new, and some vertices have come."""
    rng, count = np.random.default_rng(seed), int(edges.max()) + 1
    arcs, some = np.r_[edges, edges[:, ::-1]], int(share * len(edges) / 2)
    matrix = sparse.csr_array((np.ones(len(arcs), bool), arcs.T))

    def neighbor_of(vertices: NDArray[np.int64]) -> NDArray[np.int64]:
        return matrix.indices[rng.integers(matrix.indptr[vertices], matrix.indptr[vertices + 1])]

    starts, hosts = (rng.choice(np.unique(edges), size) for size in (some, int(share * count / 2)))
    comers = count + np.arange(len(hosts))
    new = np.r_[
        np.c_[starts, neighbor_of(neighbor_of(starts))],
        np.c_[hosts, comers],
        np.c_[neighbor_of(hosts), comers],
    ]
    kept = np.delete(edges, rng.choice(len(edges), some, replace=False), axis=0)
    rows = np.sort(np.r_[kept, new], axis=1)
    return np.unique(rows[rows[:, 0] != rows[:, 1]], axis=0)


def random_weights(count: int = 200_000, heaviest: int = 1_000_000, seed: int = 1) -> Rows:
    """A small `heaviest` gives many ties."""
    rng = np.random.default_rng(seed)
    edges = distinct(*rng.integers(count, size=(2, 5 * count)))
    return np.c_[edges, rng.integers(1, heaviest + 1, len(edges))]


def assignment(count: int = 200_000, seed: int = 1) -> Rows:
    """Bipartite: the low ids are one side."""
    rng = np.random.default_rng(seed)
    left, right = rng.integers(count // 2, size=(2, 5 * count))
    edges = distinct(left, count // 2 + right)
    return np.c_[edges, rng.integers(1, 1_000_001, len(edges))]


def lattice(side: int = 577, seed: int = 1) -> Rows:
    """Triangles with weights from 90 to 100: nearly all is matched, through deep blossoms."""
    cells = np.arange(side * side).reshape(side, side)
    steps = (
        (cells[:, :-1], cells[:, 1:]),
        (cells[:-1], cells[1:]),
        (cells[:-1, :-1], cells[1:, 1:]),
    )
    edges = np.concatenate([np.column_stack([near.ravel(), far.ravel()]) for near, far in steps])
    return np.column_stack([edges, np.random.default_rng(seed).integers(90, 101, len(edges))])


def nearest(count: int = 200_000, seed: int = 1) -> Rows:
    """Each point and its eight nearest, weighted by closeness: full of odd cycles."""
    points = np.random.default_rng(seed).random((count, 2))
    distances, others = spatial.cKDTree(points).query(points, 9)
    edges = distinct(np.repeat(np.arange(count), 8), others[:, 1:].ravel())
    length = (
        np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1) / distances[:, 8].mean()
    )
    return np.c_[edges, np.rint(1e6 * np.exp(-(length**2))).astype(np.int64) + 1]
