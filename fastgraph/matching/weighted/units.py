"""Weights as whole numbers, wide enough that the search never rounds.

Decimal weights are counted in units of their last place, which keeps their ties. Any other double
is a whole multiple of a power of two. Duals are whole in half of that unit.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import WIDTHS, Amount, Amounts, FloatRows, Floats, Int64s, as_int
from fastgraph.jit.intrinsics import float_bits, trailing_zeros
from fastgraph.jit.kernel import helper, parallel_kernel
from fastgraph.jit.wide import nearest_whole
from fastgraph.parallel.threads import even_ranges, pieces_for, workers_for
from fastgraph.primitives.adjacency import span

# A double holds these powers of ten exactly, and tells decimals of this size apart.
_TENS, _LARGEST_DECIMAL = np.array([float(10**places) for places in range(23)]), 1e15
# No bit of a weight from 1e-100 up lies below 2^-this.
_MOST_BITS = 400
_MANTISSA_BITS, _WHOLE_EXPONENT = 52, 1075
# For the sign, for doubling, and for a sum of two duals and the clock.
_SPARE_BITS = 6
# Weights are checked so many at a time, in vector instructions, for so many simple steps.
_BLOCK, _BLOCK_STEPS = 256, 16


@dataclass(frozen=True)
class Units:
    # What a weight is multiplied by to make it whole; negative to minimise.
    factor: float
    # In the same unit: what each matched edge gains besides, so that one more edge always wins.
    bonus: int
    # No weight is further from zero.
    largest: int
    width: np.dtype[Any]

    def amounts(self, *numbers: int) -> Amounts:
        size = self.width.itemsize
        packed = b"".join(number.to_bytes(size, "little", signed=True) for number in numbers)
        return np.frombuffer(bytearray(packed), self.width)


def choose_units(weights: Floats, vertices: int, objective: str, threads: int) -> Units:
    """NaN stands for no edge."""
    bounds = even_ranges(len(weights), pieces_for(len(weights)))
    found = np.zeros((4, len(bounds) - 1))
    _survey(
        workers_for(threads, len(weights) // _BLOCK * _BLOCK_STEPS),
        len(bounds) - 1,
        weights,
        bounds,
        found,
    )
    places, bits, negated, most = found.max(axis=1).tolist()
    is_decimal = places < len(_TENS) and max(negated, most) * 10**places < _LARGEST_DECIMAL
    factor = float(_TENS[int(places)]) if is_decimal else math.ldexp(1, min(int(bits), _MOST_BITS))
    factor *= -1 if objective == "minimize" else 1
    least, most = sorted(round(each * factor) for each in (-negated, most))
    bonus = 0 if objective == "heaviest" else vertices // 2 * (most - least) - least + 1
    return Units(factor, bonus, max(most, -least), width_for(max(most, -least) + bonus))


def width_for(reach: int) -> np.dtype[Any]:
    return next(each for each in WIDTHS if 8 * each.itemsize >= reach.bit_length() + _SPARE_BITS)


@parallel_kernel
def _survey(_: int, piece: int, weights: Floats, bounds: Int64s, found: FloatRows) -> None:
    """Find the decimal and the binary places that are needed, and how far the weights reach."""
    places, bits, least, most = 0, 0, 0.0, 0.0
    for start in range(bounds[piece], bounds[piece + 1], _BLOCK):
        block = weights[start : min(start + _BLOCK, bounds[piece + 1])]
        if _exceeds(block, least, most):
            for weight in block:
                least, most = weight if weight < least else least, weight if weight > most else most
        if _needs_more_bits(block, bits):
            for weight in block:
                bits = max(bits, _binary_places(weight))
        while bits and places < len(_TENS) and _needs_more_places(block, places):
            places += 1
    found[0, piece], found[1, piece], found[2, piece], found[3, piece] = places, bits, -least, most


@helper
def _exceeds(block: Floats, least: float, most: float) -> bool:
    count = 0
    for at in span(0, len(block)):
        count += (block[at] < least) | (block[at] > most)
    return count > 0


@helper
def _needs_more_bits(block: Floats, bits: int) -> bool:
    count, scale = 0, 2.0 ** min(bits, _MOST_BITS)
    for at in span(0, len(block)):
        count += np.floor(block[at] * scale) < block[at] * scale
    return count > 0


@helper
def _needs_more_places(block: Floats, places: int) -> bool:
    count, scale = 0, _TENS[places]
    for at in span(0, len(block)):
        count += abs(np.rint(block[at] * scale) / scale - block[at]) > 0
    return count > 0


@helper
def _binary_places(weight: float) -> int:
    word = float_bits(abs(weight))
    lowest = trailing_zeros(word | np.uint64(1 << _MANTISSA_BITS))
    places = _WHOLE_EXPONENT - as_int(word >> np.uint64(_MANTISSA_BITS)) - lowest
    return places if np.floor(weight) < weight else 0


@helper
def doubled(weight: float, factor: float, like: Amounts) -> Amount:
    """Return a weight in the duals' unit."""
    whole = nearest_whole(weight * factor, like)
    return whole + whole


def to_python(amounts: Amounts) -> NDArray[Any]:
    """Return the numbers as `int64`, or else as Python's own, of any size."""
    if amounts.dtype == np.int64:
        return amounts
    words = amounts.view(np.uint64).reshape(len(amounts), amounts.itemsize // 8)
    numbers = words[:, -1].view(np.int64).astype(object)
    for word in words.T[-2::-1]:
        numbers = numbers << 64 | word.astype(object)
    return numbers
