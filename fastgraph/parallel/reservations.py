"""Reserve, then commit: changes that each need two things to themselves, made side by side.

Every proposal of a batch has a ticket, and reserves its two things with it. After a barrier, a
proposal that still holds both shares neither with any other winner, and may go ahead. The highest
ticket wins whichever thread comes first (Blelloch and others' deterministic reservations).
"""

import numpy as np

from fastgraph.arrays import Integer, UInt32s
from fastgraph.jit.intrinsics import atomic_max
from fastgraph.jit.kernel import helper
from fastgraph.parallel.slices import zeroed

_LAST_TICKET = 2**32 - 1


class Tickets:
    """Tickets rise from batch to batch, so the claims are cleared only when they run out."""

    def __init__(self, things: int, threads: int = 1) -> None:
        self.claims, self._top = zeroed(things, np.uint32, threads), 0

    def issue(self, count: int) -> int:
        """Return the top ticket of a batch, from which its positions count down."""
        if self._top + count > _LAST_TICKET:
            self.claims.fill(0)
            self._top = 0
        self._top += count
        return self._top


@helper
def reserve(claims: UInt32s, first: Integer, second: Integer, ticket: Integer) -> None:
    # The earliest proposals have the top tickets, so the many who want one thing mostly just read.
    if claims[first] < ticket:
        atomic_max(claims, first, ticket)
    if claims[second] < ticket:
        atomic_max(claims, second, ticket)


@helper
def holds_both(claims: UInt32s, first: Integer, second: Integer, ticket: Integer) -> bool:
    return claims[first] == claims[second] == ticket
