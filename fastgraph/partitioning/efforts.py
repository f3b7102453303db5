"""How each effort of `partition` spends its work. Work is counted in arcs visited."""

import math
from typing import NamedTuple

from fastgraph.partitioning.initial.recursion import Tries
from fastgraph.partitioning.model.balance import WeightedGraph
from fastgraph.partitioning.refinement.pairs import Refining
from fastgraph.partitioning.refinement.two_way import Stamina

# A level with more work a sweep than this is swept in parallel batches. A smaller one would spend
# more on waiting between batches than it saved.
SMALL_LEVEL = 4_000_000
# Enough batches that few neighbours move in one.
_BATCHES = 32
# On many cores, though, the small levels would hold up a graph of this many times that work. There
# one with this share of it in vertices has batches too, if fewer.
_LARGE_GRAPH, _FEWEST_SHARED, _FEWEST_BATCHES = 8, 1 / 256, 8
# Up to this much, a graph gets a population of annealed passes, a thread each.
SMALL_GRAPH = 1_000_000
# Visiting a vertex costs about as much as this many arcs.
_VERTEX_WORK = 8
# The quick pass coarsens by at least this factor, or bisecting would be most of its work.
_LEAST_SHRINKING = 20
# The mean degree above which a mesh is dense.
_DENSE = 8
# A corridor may be as wide as takes this share of the vertices, up to this many times the boundary.
_CORRIDOR_SHARE, _WIDEST_CORRIDOR = 0.012, 100


def level_work(level: WeightedGraph) -> int:
    return level.graph.arcs + _VERTEX_WORK * level.graph.vertices


def batches_for(level: WeightedGraph, finest: WeightedGraph) -> int:
    """Return how many batches a sweep of this level has, or 0 if it goes in order."""
    work = level_work(level)
    if work > SMALL_LEVEL:
        return _BATCHES
    is_shared = level_work(finest) > _LARGE_GRAPH * SMALL_LEVEL
    if not is_shared or level.graph.vertices < _FEWEST_SHARED * SMALL_LEVEL:
        return 0
    return max(_FEWEST_BATCHES, _BATCHES * work // SMALL_LEVEL)


class Plan(NamedTuple):
    """How one pass spends its work."""

    # How much heavier than the mean vertex a cluster may be, and the rounds spent on clustering.
    growth: float = 4
    rounds: int = 1
    # This finds better clusters in most graphs with hubs, but loses a dense core.
    low_degrees_first: bool = False
    # Coarsening ends at this many vertices, or at this many a part.
    smallest: int = 2000
    smallest_each: int = 30
    # Each bisection is tried up to this often, as far as the work allows.
    bisections: int = 8
    bisecting_work: float = 2e6
    splits: int = 4
    # Whether bisections meet the balance even on a coarse level, which needs many vertices a part.
    bisects_strictly: bool = False
    # A thin boundary is searched pair by pair.
    refining: Refining = Refining(
        rounds=2, stamina=Stamina(passes=2, patience=30, patience_each=0.3)
    )
    # Whether islands join a neighbour that has room, at the end.
    absorbs: bool = False
    # Around hubs, the boundary is thick once this share of the weight is cut.
    thick: float = 0.03
    # A thick one is annealed: for these sweeps at the finest level, and this work at each other.
    sweeps: int = 8
    coarse_work: float = 5e7
    # By what share heating raises the cut, at the finest level and the others: see `Annealer.heat`.
    cut_rise: float = 0.0
    coarse_cut_rise: float = 0.3
    always_anneals: bool = False
    # Whether annealing may make islands even on a thin boundary. Some best cuts have them.
    strands: bool = False
    # First partitions that are melted and annealed, where there is annealing.
    meltings: int = 0

    def scaled_to(self, vertices: int) -> "Plan":
        return self._replace(smallest=min(self.smallest, vertices // _LEAST_SHRINKING))

    def widened_for(self, boundary_share: float) -> "Plan":
        """Minimum cuts can afford a wide corridor around a short boundary, as on roads."""
        width = min(_WIDEST_CORRIDOR, _CORRIDOR_SHARE / boundary_share)
        if width <= self.refining.width:
            return self
        return self._replace(refining=_WITH_WIDE_FLOWS._replace(width=width))

    def tries_for(self, level: WeightedGraph, parts: int) -> Tries:
        affordable = self.bisecting_work / (level_work(level) * math.ceil(math.log2(parts)))
        return Tries(max(1, min(self.bisections, int(affordable))), self.splits)


_WITH_FLOWS = Refining(rounds=4, stamina=Stamina(passes=3, patience=50, patience_each=1.0), width=8)
_WITH_WIDE_FLOWS = Refining(
    rounds=8, stamina=Stamina(passes=4, patience=100, patience_each=2.0), width=24
)
# Searching the boundary reads a hub's row for each pair that it borders, so it is kept short.
_AMONG_HUBS = Refining(rounds=3, stamina=Stamina(passes=2, patience=30, patience_each=0.1), width=6)


class Kind(NamedTuple):
    """The plans for one kind of graph. Each effort begins with `quick`."""

    quick: Plan
    # Later passes take turns: one starts afresh, and the next recombines it with the best.
    fresh: tuple[Plan, ...]
    recombining: tuple[Plan, ...]
    # Where two partitions have too little in common, the best is reheated on every level.
    reheating: Plan
    # The default effort makes as many passes as this work pays for, within these bounds.
    work: float
    fewest_passes: int
    most_passes: int


# Meshes and roads are coarsened gently, since each level smooths the boundary at its own scale.
_CAREFUL = Plan(
    growth=8,
    rounds=2,
    smallest=5000,
    smallest_each=200,
    bisections=16,
    bisecting_work=3e7,
    bisects_strictly=True,
    absorbs=True,
    refining=_WITH_FLOWS,
)
EVEN_DEGREES = Kind(
    quick=Plan(),
    fresh=(
        _CAREFUL,
        _CAREFUL._replace(growth=4, refining=_WITH_WIDE_FLOWS),
        _CAREFUL._replace(growth=20, refining=_WITH_WIDE_FLOWS),
    ),
    recombining=(
        _CAREFUL._replace(growth=5, always_anneals=True, sweeps=40, cut_rise=0.3, coarse_work=4e7),
        _CAREFUL._replace(refining=_WITH_WIDE_FLOWS),
    ),
    reheating=_CAREFUL._replace(sweeps=30, cut_rise=0.1, coarse_cut_rise=0.1),
    work=1.2e7,
    fewest_passes=2,
    most_passes=3,
)
# With many neighbours a vertex, as in a mesh of tetrahedra, the finest level repays long annealing.
DENSE_MESHES = EVEN_DEGREES._replace(
    recombining=(
        EVEN_DEGREES.recombining[0]._replace(sweeps=300, cut_rise=0.5, coarse_work=2e7),
        *EVEN_DEGREES.recombining[1:],
    )
)
# Around hubs only large clusters shrink the edges too.
_AROUND_HUBS = Plan(growth=1000, rounds=3, smallest=200, meltings=2)
_SEARCHED = _AROUND_HUBS._replace(
    growth=30, thick=0.12, sweeps=30, cut_rise=0.1, coarse_cut_rise=0.1, refining=_AMONG_HUBS
)
_HEATED = _AROUND_HUBS._replace(
    rounds=2, sweeps=30, coarse_work=5e7, cut_rise=0.1, coarse_cut_rise=0.1, refining=_AMONG_HUBS
)
_IN_LARGE_STEPS = _AROUND_HUBS._replace(
    growth=300, rounds=4, bisecting_work=1e7, coarse_work=2e7, refining=_AMONG_HUBS
)
# A web graph's cut is decided by how its sites are packed, which takes many small clusters to see.
_FROM_THE_FRINGE = _IN_LARGE_STEPS._replace(
    growth=1000, low_degrees_first=True, smallest=5000, bisections=16, bisecting_work=3e7
)
WITH_HUBS = Kind(
    quick=_AROUND_HUBS,
    fresh=(_FROM_THE_FRINGE, _IN_LARGE_STEPS, _FROM_THE_FRINGE._replace(growth=10_000)),
    recombining=(_SEARCHED, _HEATED, _SEARCHED._replace(growth=300)),
    reheating=_HEATED._replace(coarse_work=1.5e8),
    work=6e7,
    fewest_passes=2,
    most_passes=7,
)


def kind_of(level: WeightedGraph, has_hubs: bool) -> Kind:
    if has_hubs:
        return WITH_HUBS
    return DENSE_MESHES if level.graph.arcs > _DENSE * level.graph.vertices else EVEN_DEGREES


class PartitionEffort(NamedTuple):
    # In a population: the generations, how many of the first start afresh, how many of the others
    # share their parents, and the most sweeps and work for the finest level of a first pass.
    generations: int
    fresh_generations: int
    side_by_side: int
    sweeps: int
    work: float
    # A larger graph gets this many times the default's passes, each on all threads.
    passes_factor: int


PRESETS = {
    "default": PartitionEffort(
        generations=5,
        fresh_generations=3,
        side_by_side=2,
        sweeps=200,
        work=1e8,
        passes_factor=1,
    ),
    "best": PartitionEffort(
        generations=48,
        fresh_generations=6,
        side_by_side=3,
        sweeps=400,
        work=4e8,
        passes_factor=8,
    ),
}
