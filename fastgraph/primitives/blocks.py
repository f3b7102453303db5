"""Cutting a pass over an array into blocks of one length, for a team's steps."""

from fastgraph.jit.kernel import helper
from fastgraph.primitives.adjacency import span

BLOCK = 1 << 12


@helper
def blocks_of(length: int) -> int:
    return length // BLOCK + 1


@helper
def block_of(piece: int, length: int) -> range:
    return span(min(length, piece * BLOCK), min(length, (piece + 1) * BLOCK))
