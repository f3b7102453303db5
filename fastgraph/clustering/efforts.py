"""What each effort buys. Work is in sweeps of the finest level, unless it is said to be in arcs."""

from typing import NamedTuple

# Up to this much work a sweep, in arcs, cluster editing is quicker on two cores in searches of a
# thread each, which skip frozen vertices, than in one search of independent moves.
SMALL_GRAPH = 4_000_000


class CycleEffort(NamedTuple):
    """What a cycle does on its way down."""

    # The sweeps of annealing on the finest level. Coarser levels get more.
    sweeps: float
    # The first temperature, as a share of the level's median margin.
    heat: float
    # The work, in arcs for each vertex, that a gain table may do without a gain.
    table_patience: int


class Payoff(NamedTuple):
    """The terms of the stopping rule for a search's steps."""

    # The share of the cost that a sweep's work must gain.
    price: float
    # The most work that may go unpaid; and how much of that a search starts with.
    patience: float
    advance: float


class Effort(NamedTuple):
    # The share of the cost that one sweep of a descent must gain for the next to be made.
    sweep_price: float
    first_cycle: CycleEffort
    # By objective.
    payoffs: dict[str, Payoff]
    # The longest anneal of single vertices; within so much work in arcs, but at least the last.
    anneal_sweeps: int
    anneal_work: float
    fewest_sweeps: int


_NO_STEPS = Payoff(price=0.0, patience=0, advance=0)
_FAST = Effort(
    sweep_price=2e-3,
    first_cycle=CycleEffort(sweeps=1, heat=0.3, table_patience=200),
    payoffs={"modularity": _NO_STEPS, "disagreements": _NO_STEPS},
    anneal_sweeps=32,
    anneal_work=1e8,
    fewest_sweeps=3,
)
_DEFAULT = Effort(
    sweep_price=1e-3,
    first_cycle=CycleEffort(sweeps=1, heat=0.3, table_patience=1000),
    payoffs={
        # This is past ten iterations of Leiden on the reference networks, in a sixth of their time.
        "modularity": Payoff(price=4e-4, patience=30, advance=24),
        # This ends within 0.05% of the best known, on average.
        "disagreements": Payoff(price=6e-5, patience=45, advance=45),
    },
    anneal_sweeps=768,
    anneal_work=7e8,
    fewest_sweeps=19,
)
# The best effort runs the default search, and then a population.
PRESETS = {"fast": _FAST, "default": _DEFAULT, "best": _DEFAULT}

# From 1 to 6 sweeps, and from a heat of 0.15 to 0.6, cycles gain about the same for their work.
ANNEALED_CYCLE = CycleEffort(sweeps=2, heat=0.4, table_patience=200)
RIVAL_CYCLE = _FAST.first_cycle
PLAIN_CYCLE = CycleEffort(sweeps=0, heat=0, table_patience=0)
# A table's patience on the lower levels of a hierarchy: enough to split what a cycle left whole.
NESTED_PATIENCE = 30


class Budget(NamedTuple):
    """So many sweeps, within two amounts of work in arcs, and above all within two limits."""

    sweeps: int
    work: tuple[float, float]
    limits: tuple[int, int]

    def sweeps_for(self, sweep_work: int) -> int:
        work = min(max(self.sweeps * sweep_work, self.work[0]), self.work[1])
        return min(max(int(work / sweep_work), self.limits[0]), self.limits[1])


# The best effort with no time limit; and the shortest of its generations.
BEST = Budget(20_000, (4e9, 1.5e10), (250, 500_000))
GENERATION = Budget(300, (1.1e8, 4.5e8), (60, 7500))
