"""Ja-Be-Ja's annealing: how the temperature falls, and which swaps a temperature accepts."""

from typing import NamedTuple

from fastgraph.jit.kernel import helper
from fastgraph.primitives.elementary import exponential, power

# In the order of `checks.ANNEALINGS`.
LINEAR, EXPONENTIAL, SIGMOID = range(3)

# Below exp(-40), no 53-bit chance but zero would accept.
_HOPELESS = -40.0


class Schedule(NamedTuple):
    annealing: int
    start: float
    delta: float
    restart_every: int | None

    def temperature(self, rounds_done: int) -> float:
        steps = rounds_done % self.restart_every if self.restart_every else rounds_done
        if self.annealing == LINEAR:
            return max(1.0, self.start - self.delta * steps)
        return self.start * power(self.delta, steps)


@helper
def accepts(annealing: int, old: float, new: float, temperature: float, chance: float) -> bool:
    """Whether a swap is accepted, given a uniform chance in [0, 1)."""
    if annealing == LINEAR:
        return new * temperature > old
    # Comparing before dividing keeps a temperature near 0 from overflowing.
    if new == old or new - old <= _HOPELESS * temperature:
        return False
    if new - old >= (0 if annealing == EXPONENTIAL else -_HOPELESS * temperature):
        return True
    odds = exponential((new - old) / temperature)
    return chance < (odds if annealing == EXPONENTIAL else odds / (1 + odds))
