"""Reserve, then commit: changes that each need two things to themselves, made side by side.

Every proposal of a batch has a ticket, and reserves its two things with it. After a barrier, a
proposal that still holds both shares neither with any other winner, and may go ahead. The highest
ticket wins whichever thread comes first (Blelloch and others' deterministic reservations).
"""

from collections.abc import Iterable, Iterator

from fastgraph.arrays import Integer, UInt32s
from fastgraph.jit.intrinsics import atomic_max
from fastgraph.jit.kernel import helper


def with_tickets(batches: Iterable[UInt32s], claims: UInt32s) -> Iterator[tuple[UInt32s, int]]:
    """Yield each batch with its first ticket. Tickets rise, so `claims` is cleared only once."""
    claims.fill(0)
    ticket = 1
    for batch in batches:
        yield batch, ticket
        ticket += len(batch)


@helper
def reserve(claims: UInt32s, first: Integer, second: Integer, ticket: Integer) -> None:
    atomic_max(claims, first, ticket)
    atomic_max(claims, second, ticket)


@helper
def holds_both(claims: UInt32s, first: Integer, second: Integer, ticket: Integer) -> bool:
    return claims[first] == claims[second] == ticket
