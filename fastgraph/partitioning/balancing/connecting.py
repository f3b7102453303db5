"""Making the parts of the finest level both balanced and connected."""

from collections.abc import Callable

from fastgraph.arrays import Bools
from fastgraph.partitioning.balancing.branches import hand_over_branches
from fastgraph.partitioning.balancing.fragments import absorb_islands, holds_others
from fastgraph.partitioning.model.balance import Assignment
from fastgraph.partitioning.model.goal import Goal
from fastgraph.partitioning.refinement.pairs import Refining
from fastgraph.primitives.pieces import count_pieces, find_pieces

# Joining islands and restoring the balance can undo each other. After so many rounds, whole
# branches are moved instead, which is surer but cuts more.
_MOST_CONNECTING_ROUNDS = 40
# Only one such round in this many may move any vertex, as a long thin part needs.
_FREE_EVERY = 4
# The stretches and the sweeps that branches are handed over for: in a first pass, and a spare one.
_FIRST_TRY, _SPARE_TRY = (30, 200), (6, 200)


def connect(
    goal: Goal,
    parts: Assignment,
    search: Callable[[Refining, Bools | None], float],
    refining: Refining,
    seed: int,
    is_spare: bool,
    threads: int,
) -> bool:
    """`search` refines the boundary, but for the vertices that it is told to leave."""
    level = goal.finest
    for done in range(_MOST_CONNECTING_ROUNDS):
        # Later rounds move only what the balance needs, and most of them break nothing off.
        held = holds_others(level.graph, parts.labels, goal.parts) if done % _FREE_EVERY else None
        search(refining._replace(rounds=0) if done else refining, held)
        absorb_islands(level, parts, True, threads)
        if parts.is_balanced() or goal.run.should_stop():
            break
    pieces = count_pieces(find_pieces(level.graph, parts.labels, goal.parts, threads))
    if pieces != goal.parts or parts.is_balanced():
        return pieces == goal.parts
    return hand_over_branches(level, parts, seed, _SPARE_TRY if is_spare else _FIRST_TRY, goal.run)
