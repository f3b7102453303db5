"""How each effort of `partition` spends its work. Work is counted in arcs visited."""

import math
from enum import Enum, auto
from typing import NamedTuple

from fastgraph.partitioning.coarsening.label_propagation import Propagation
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
# Up to this much, `best` gives a graph a population of annealed passes, a thread each.
SMALL_GRAPH = 1_000_000
# An update has this share of the patience.
_UPDATE_PATIENCE = 0.7
# Visiting a vertex costs about as much as this many arcs.
_VERTEX_WORK = 8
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

    coarsening: Propagation
    refining: Refining
    # Coarsening ends at this many vertices, or at this many a part.
    smallest: int = 2000
    smallest_each: int = 30
    # Each bisection is tried as often as this work allows, within a limit.
    bisecting_work: float = 2e6
    # The most times that a small level is partitioned, for the best to go on.
    restarts: int = 1
    # A large cut is annealed: these sweeps at the finest level, and this work at each other.
    sweeps: int = 8
    coarse_work: float = 5e7
    # By what share heating raises the cut: see `Annealer.heat`.
    cut_rise: float = 0.0
    coarse_cut_rise: float = 0.3
    always_anneals: bool = False
    # Soft prices let a dense core gather in one part, but leave more to rebalance.
    is_soft: bool = False

    def growing(self, growth: float) -> "Plan":
        return self._replace(coarsening=self.coarsening._replace(growth=growth))

    def widened_for(self, boundary_share: float) -> "Plan":
        """Minimum cuts can afford a wide corridor around a short boundary, as on roads."""
        width = min(_WIDEST_CORRIDOR, _CORRIDOR_SHARE / boundary_share)
        if width <= self.refining.width or not self.refining.width:
            return self
        return self._replace(refining=self.refining._replace(width=width))


class Step(NamedTuple):
    # A pass that is not fresh starts from the best partition, and contracts no edge that it or
    # the runner-up cuts.
    is_fresh: bool
    plan: Plan
    # What it is likely to take, in quick passes.
    cost: float = 1.0


class Course(NamedTuple):
    """The steps after the quick pass, which are taken in turn for as long as they pay."""

    steps: tuple[Step, ...]
    # The work that may pass with no gain, in quick passes.
    patience: float

    def for_update(self, kind: "Kind", is_settled: bool) -> "Course":
        """A fresh pass would move more than it could pay for, as heating a settled cut would."""
        steps = tuple(step for step in self.steps if not step.is_fresh)
        is_over = is_settled and kind is Kind.SOCIAL
        return Course(() if is_over else steps, self.patience * _UPDATE_PATIENCE)


class Kind(Enum):
    """What a graph is like, once the quick pass has shown how much of it is cut."""

    ROAD = auto()  # even degrees, and a short boundary
    MESH = auto()
    SMALL_PARTS = auto()  # a mesh in parts whose shapes matter more than their boundaries
    WEB = auto()  # hubs, and a small cut
    SOCIAL = auto()
    TIGHT = auto()  # small, and with no room to move a vertex: only annealing trades them well


class PartitionEffort(NamedTuple):
    courses: dict[Kind, Course]
    # A step pays if it takes this share off the cut for the work of one quick pass.
    price: float
    # A coarse level is annealed for no more work than so many sweeps of the finest.
    coarse_sweeps: float
    # Whether flows and first partitions go unrationed, and a small graph gets a population.
    is_thorough: bool = False


def _afresh(plan: Plan, cost: float = 1.0) -> Step:
    return Step(True, plan, cost)


def _from_best(plan: Plan, cost: float = 1.0) -> Step:
    return Step(False, plan, cost)


# FM alone, and then with flows.
FM = Refining(rounds=2, stamina=Stamina(passes=2, patience=20, patience_each=0.2))
_LIGHT_FLOWS = FM._replace(rounds=3, width=8)
_FLOWS = Refining(rounds=4, stamina=Stamina(passes=3, patience=50, patience_each=1.0), width=8)
_WIDE_FLOWS = Refining(
    rounds=8, stamina=Stamina(passes=4, patience=100, patience_each=2.0), width=24
)
# Searching the boundary reads a hub's row for each pair that it borders, so it is kept short.
_HUB_FLOWS = Refining(rounds=3, stamina=Stamina(passes=2, patience=30, patience_each=0.1), width=6)

# Meshes and roads are coarsened gently, since each level smooths the boundary at its own scale.
QUICK_EVEN = Plan(Propagation(growth=6, rounds=2), FM)
_FLOWING = Plan(Propagation(growth=8, rounds=1), _LIGHT_FLOWS)
_ANNEALED = QUICK_EVEN._replace(refining=_LIGHT_FLOWS, always_anneals=True)
_REHEATED = _ANNEALED._replace(sweeps=30, cut_rise=0.3)
_TRADING = _ANNEALED._replace(sweeps=200, cut_rise=0.5)
_CAREFUL = Plan(
    Propagation(growth=8, rounds=2), _FLOWS, smallest=5000, smallest_each=200, bisecting_work=3e7
)
_CAREFUL_WIDE = _CAREFUL._replace(refining=_WIDE_FLOWS)
_CAREFUL_ANNEALED = _CAREFUL.growing(5)._replace(always_anneals=True, sweeps=100, cut_rise=0.4)

# Around hubs only large clusters shrink the edges too.
QUICK_HUBS = Plan(Propagation(growth=1000, rounds=3), FM, smallest=200, restarts=8)
_FROM_THE_FRINGE = QUICK_HUBS._replace(coarsening=Propagation(1000, 2, low_degrees_first=True))
_SOFT = _FROM_THE_FRINGE._replace(sweeps=15, coarse_cut_rise=0.1, is_soft=True)
_STIFF = _SOFT._replace(coarsening=Propagation(growth=30, rounds=3), is_soft=False)
_SEARCHED = _STIFF._replace(refining=_HUB_FLOWS, sweeps=30, cut_rise=0.1)
_HEATED = _SOFT._replace(refining=_HUB_FLOWS, sweeps=30, cut_rise=0.1, coarse_work=1.5e8)
_IN_LARGE_STEPS = Plan(Propagation(300, 4), _HUB_FLOWS, 200, bisecting_work=1e7, restarts=8)
# A web graph's cut is decided by how its sites are packed, which takes many small clusters to see.
_PACKED = _IN_LARGE_STEPS._replace(
    coarsening=Propagation(1000, 4, low_degrees_first=True), smallest=5000, bisecting_work=3e7
)

FAST = PartitionEffort({}, price=0, coarse_sweeps=1.5)
_DEFAULT_COURSES = {
    Kind.TIGHT: Course((_afresh(_TRADING), _from_best(_TRADING)), 8),
    Kind.ROAD: Course((_afresh(_FLOWING._replace(restarts=8)), _from_best(_FLOWING, 2)), 1.5),
    Kind.MESH: Course((_afresh(_ANNEALED), _from_best(_REHEATED, 2), _from_best(_FLOWING, 2)), 1.5),
    Kind.SMALL_PARTS: Course((_from_best(_REHEATED._replace(sweeps=40)),), 1.5),
    Kind.WEB: Course(
        (
            _afresh(_FROM_THE_FRINGE._replace(restarts=32)),
            _from_best(_SOFT.growing(15)._replace(refining=_HUB_FLOWS)),
        ),
        2.7,
    ),
    Kind.SOCIAL: Course(
        (_from_best(_SOFT), _from_best(_STIFF, 1.5), _from_best(_SOFT.growing(15), 1.5)), 2.5
    ),
}
_BEST_EVEN = Course(
    (
        _afresh(_CAREFUL),
        _from_best(_CAREFUL_ANNEALED),
        _afresh(_CAREFUL_WIDE.growing(4)),
        _from_best(_CAREFUL_WIDE),
        _afresh(_CAREFUL_WIDE.growing(20)),
        _from_best(_CAREFUL_ANNEALED._replace(sweeps=300, cut_rise=0.5)),
    ),
    patience=80,
)
_BEST_HUBS = Course(
    (
        _afresh(_PACKED),
        _from_best(_SEARCHED),
        _afresh(_IN_LARGE_STEPS),
        _from_best(_HEATED),
        _afresh(_PACKED.growing(10_000)),
        _from_best(_SEARCHED.growing(300)),
    ),
    patience=60,
)
_BEST_COURSES = {
    **dict.fromkeys((Kind.ROAD, Kind.MESH, Kind.SMALL_PARTS, Kind.TIGHT), _BEST_EVEN),
    Kind.SOCIAL: _BEST_HUBS,
    Kind.WEB: _BEST_HUBS._replace(patience=120),
}
PRESETS = {
    "fast": FAST,
    "default": PartitionEffort(_DEFAULT_COURSES, price=0.05, coarse_sweeps=6),
    "best": PartitionEffort(_BEST_COURSES, price=0.0005, coarse_sweeps=math.inf, is_thorough=True),
}


def quick_plan(has_hubs: bool) -> Plan:
    return QUICK_HUBS if has_hubs else QUICK_EVEN
