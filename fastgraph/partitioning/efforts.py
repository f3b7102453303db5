"""How each effort of `partition` spends its work. Work is counted in arcs visited."""

from typing import NamedTuple

from fastgraph.primitives.contraction import Level

# A level with more work a sweep than this is swept in parallel batches. A smaller one would spend
# more on waiting between batches than it saved.
SMALL_LEVEL = 4_000_000
# Visiting a vertex costs about as much as this many arcs.
_VERTEX_WORK = 8


def level_work(level: Level) -> int:
    return level.graph.arcs + _VERTEX_WORK * level.graph.vertices


def is_small(level: Level) -> bool:
    return level_work(level) <= SMALL_LEVEL


class Plan(NamedTuple):
    """How one pass spends its work."""

    # Sweeps at the finest level, and the work that each coarser one may take.
    sweeps: int
    coarse_work: float
    # First partitions of the smallest graph.
    tries: int
    # By what share heating raises the cut, at the finest level and the others: see `Annealer.heat`.
    cut_rise: float
    coarse_cut_rise: float
    # How much heavier than the mean vertex a cluster may be, and the rounds spent on clustering.
    growth: float
    rounds: int


class PartitionEffort(NamedTuple):
    # On a small graph: the generations, how many of the first start afresh, and the most sweeps and
    # work for the finest level of a first pass.
    generations: int
    fresh_generations: int
    sweeps: int
    work: float
    # On a large graph: the passes, which alternate between a fresh one and one from the best.
    passes: int
    fresh_plan: Plan
    later_plan: Plan


_QUICK = Plan(
    sweeps=8, coarse_work=5e7, tries=2, cut_rise=0.0, coarse_cut_rise=0.3, growth=1000, rounds=3
)
_CAREFUL = _QUICK._replace(sweeps=16, coarse_work=4e8, tries=6, growth=300, rounds=4)
_WARM = _CAREFUL._replace(
    sweeps=30, coarse_work=1.5e8, cut_rise=0.1, coarse_cut_rise=0.1, growth=1000, rounds=2
)
_HOT = _WARM._replace(sweeps=200, coarse_work=1e9, cut_rise=0.3, growth=100)

PRESETS = {
    "fast": PartitionEffort(
        generations=1,
        fresh_generations=1,
        sweeps=60,
        work=2e7,
        passes=1,
        fresh_plan=_QUICK,
        later_plan=_QUICK,
    ),
    "default": PartitionEffort(
        generations=5,
        fresh_generations=3,
        sweeps=200,
        work=1e8,
        passes=2,
        fresh_plan=_CAREFUL,
        later_plan=_WARM,
    ),
    "best": PartitionEffort(
        generations=48,
        fresh_generations=6,
        sweeps=400,
        work=4e8,
        passes=6,
        fresh_plan=_CAREFUL,
        later_plan=_HOT,
    ),
}
