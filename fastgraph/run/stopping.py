"""Ending a search when its work stops paying.

Work is counted in arcs visited and never by the clock, so a search ends at the same step on any
machine.
"""


class StoppingRule:
    """An account of work: each step draws what it took, and earns what its gain is worth.

    The balance never rises above the *patience*, so an early windfall does not pay for a long
    drought.
    """

    def __init__(self, price: float, patience: float, advance: float) -> None:
        """`price` is the gain that pays for a unit of work, and `advance` the first balance."""
        self._price, self._patience, self._balance = price, patience, min(patience, advance)

    def record(self, gain: float, work: float) -> None:
        earned = gain / self._price if self._price else 0.0
        self._balance = min(self._patience, self._balance + earned - work)

    def affords(self, work: float) -> bool:
        return self._balance >= work
