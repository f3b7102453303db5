"""Seeded hashes, which stand in for random numbers.

A choice that depends on hash(seed, round, vertex) is the same on whichever thread makes it. The
mixers are MurmurHash3's finalisers, and are bijections.
"""

from typing import Any

import numpy as np

from fastgraph.arrays import Floats, Integer
from fastgraph.jit.kernel import helper

_GOLDEN = 0x9E3779B97F4A7C15
_MASK = 2**64 - 1
# The table below stays in the first-level cache.
NOISE_BITS = 10
# Quantiles of the Gumbel distribution. Adding one to each option's gain / T and taking the largest
# draws an option with probability proportional to exp(gain / T), with no call to exp.
# They are rounded so coarsely that the last digits of `log`, which differ by system, never show.
_NOISE_GRID = 2.0**-20
_QUANTILES = -np.log(-np.log((np.arange(1 << NOISE_BITS) + 0.5) / (1 << NOISE_BITS)))
GUMBEL: Floats = np.rint(_QUANTILES / _NOISE_GRID) * _NOISE_GRID


def derive(*numbers: int) -> int:
    """Fold a seed and the coordinates of a step into one salt, a non-negative 63-bit integer."""
    state = 0
    for number in numbers:
        state = (state + _GOLDEN + number) & _MASK
        state = ((state ^ (state >> 33)) * 0xFF51AFD7ED558CCD) & _MASK
        state = ((state ^ (state >> 33)) * 0xC4CEB9FE1A85EC53) & _MASK
        state ^= state >> 33
    return state >> 1


@helper
def mix32(value: Any) -> Any:
    word = np.uint32(value)
    word = np.uint32((word ^ (word >> np.uint32(16))) * np.uint32(0x85EBCA6B))
    word = np.uint32((word ^ (word >> np.uint32(13))) * np.uint32(0xC2B2AE35))
    return np.uint32(word ^ (word >> np.uint32(16)))


@helper
def mix64(word: Any) -> Any:
    word = (word ^ (word >> np.uint64(33))) * np.uint64(0xFF51AFD7ED558CCD)
    word = (word ^ (word >> np.uint64(33))) * np.uint64(0xC4CEB9FE1A85EC53)
    return word ^ (word >> np.uint64(33))


@helper
def draw(salt: Any, index: Integer) -> Any:
    """Return word number `index` of the random stream named by `salt`."""
    return mix64(np.uint64(salt) + np.uint64(index) * np.uint64(_GOLDEN))


@helper
def below(word: Any, bound: int) -> Any:
    """Map a random word to 0..bound - 1, for a bound below 2^32."""
    return np.int64(((word >> np.uint64(32)) * np.uint64(bound)) >> np.uint64(32))


@helper
def fraction(word: Any) -> float:
    """Map a random word to [0, 1)."""
    return float(np.int64(word >> np.uint64(11))) * 2.0**-53


@helper
def gumbel(word: Any, option: Integer) -> float:
    """Return noise for one of the options in a choice that has drawn `word`."""
    mixed = (np.uint64(option) * np.uint64(_GOLDEN) ^ word) * np.uint64(0xFF51AFD7ED558CCD)
    return GUMBEL[mixed >> np.uint64(64 - NOISE_BITS)]
