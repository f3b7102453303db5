"""Logarithms and powers that have the same bits on every system.

The last digit of `log`, `exp` and `pow` differs between C libraries, and in NumPy between
processors, and one digit can send a search another way. These use only the operations that
IEEE 754 rounds in one way: the four of arithmetic, and the square root. Numba neither fuses nor
reorders them. A logarithm is right to within two units in the last place.
"""

import math

import numpy as np

from fastgraph.arrays import ConstFloats, Floats, as_int
from fastgraph.jit.intrinsics import bits_float, float_bits
from fastgraph.jit.kernel import helper, kernel
from fastgraph.parallel.slices import in_slices

_LN_2, _LOG2_E = 0.6931471805599453, 1.4426950408889634
_MANTISSA_BITS, _BIAS = 52, 1023
_LEAST_NORMAL, _SUBNORMAL_BITS = 2.2250738585072014e-308, 54
_SUBNORMAL_SCALE = float(1 << _SUBNORMAL_BITS)
_ROOT_OF_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
# Two to this power is zero or infinite, whichever its sign.
_BEYOND_RANGE = 1100.0
# Taylor's coefficients, the highest first, for as long as they matter: those of
# 2 atanh(s) / s - 2 over s^2 for |s| < 0.172, and of cosh(r) and sinh(r) / r for |r| < 0.347.
_ATANH = np.array([2 / (2 * term + 1) for term in range(11, 0, -1)])
_COSH = np.array([1 / math.factorial(2 * term) for term in range(6, -1, -1)])
_SINH = np.array([1 / math.factorial(2 * term + 1) for term in range(6, -1, -1)])


def log2(values: Floats, threads: int = 1) -> Floats:
    """For positive, finite values. It is exact at the powers of two."""
    values, logarithms = np.ascontiguousarray(values, np.float64), np.empty(len(values))
    in_slices(threads, len(values), lambda some: _take_log2(values[some], logarithms[some]))
    return logarithms


def log1p(values: Floats, threads: int = 1) -> Floats:
    """The natural logarithm of one more than each value, with all the digits of a small one."""
    values, logarithms = np.ascontiguousarray(values, np.float64), np.empty(len(values))
    in_slices(threads, len(values), lambda some: _take_log1p(values[some], logarithms[some]))
    return logarithms


def powers(base: float, exponents: Floats) -> Floats:
    """Neither the base nor an exponent is negative."""
    raised = np.empty(len(exponents))
    _take_powers(float(base), exponents, raised)
    return raised


def power(base: float, exponent: float) -> float:
    return float(powers(base, np.array([exponent], np.float64))[0])


def magnitudes(real: Floats, imaginary: Floats) -> Floats:
    """As `np.hypot`. Scaling by a power of two is exact, and keeps the squares in range."""
    exponents = np.frexp(np.maximum(np.abs(real), np.abs(imaginary)))[1]
    real, imaginary = np.ldexp(real, -exponents), np.ldexp(imaginary, -exponents)
    with np.errstate(over="ignore"):
        return np.ldexp(np.sqrt(real * real + imaginary * imaginary), exponents)


@kernel
def _take_log2(values: ConstFloats, logarithms: Floats) -> None:
    for at in range(len(values)):
        logarithms[at] = _log2(values[at])


@kernel
def _take_log1p(values: ConstFloats, logarithms: Floats) -> None:
    for at in range(len(values)):
        rounded = 1 + values[at]
        exponent, rest = _split_logarithm(rounded)
        lost = (values[at] - (rounded - 1)) / rounded
        logarithms[at] = exponent * _LN_2 + (rest + lost)


@kernel
def _take_powers(base: float, exponents: Floats, raised: Floats) -> None:
    for at in range(len(exponents)):
        raised[at] = raised_to(base, exponents[at])


@helper
def raised_to(base: float, exponent: float) -> float:
    """As `power`. The whole part of the exponent goes by squaring, so whole numbers stay exact."""
    whole = np.floor(exponent)
    part = exponent - whole
    if part == 0:
        result = 1.0
    elif part == 0.5 or base == 0 or base == np.inf:
        result = math.sqrt(base)
    else:
        result = _exp2(part * _log2(base))
    while whole >= 1:
        half = np.floor(whole / 2)
        result *= base if whole > 2 * half else 1.0
        base, whole = base * base, half
    return result


@helper
def exponential(value: float) -> float:
    return _exp2(value * _LOG2_E)


@helper
def _log2(value: float) -> float:
    exponent, rest = _split_logarithm(value)
    return exponent + rest * _LOG2_E


@helper
def _split_logarithm(value: float) -> tuple[float, float]:
    """Return the e and ln(m) for which the value is m 2^e, with m within a factor √2 of 1."""
    is_tiny = value < _LEAST_NORMAL
    bits = np.int64(float_bits(value * (_SUBNORMAL_SCALE if is_tiny else 1.0)))
    exponent = (bits - _ROOT_OF_HALF_BITS) >> _MANTISSA_BITS
    excess = bits_float(np.uint64(bits - (exponent << _MANTISSA_BITS))) - 1
    # ln(m) is 2 atanh(ratio). It is written as a small correction to the excess, which is exact.
    ratio = excess / (2 + excess)
    square = ratio * ratio
    rest = excess - ratio * (excess - square * _polynomial(_ATANH, square))
    return float(exponent - _SUBNORMAL_BITS * is_tiny), rest


@helper
def _exp2(value: float) -> float:
    value = min(max(value, -_BEYOND_RANGE), _BEYOND_RANGE)
    whole = np.rint(value)
    rest = (value - whole) * _LN_2
    # The even and the odd terms do not wait for each other.
    result = _polynomial(_COSH, rest * rest) + rest * _polynomial(_SINH, rest * rest)
    # In two steps, since the whole power of two may itself be out of range.
    half = as_int(whole) >> 1
    return result * _power_of_two(half) * _power_of_two(as_int(whole) - half)


@helper
def _power_of_two(exponent: int) -> float:
    return bits_float(np.uint64((exponent + _BIAS) << _MANTISSA_BITS))


@helper
def _polynomial(coefficients: ConstFloats, value: float) -> float:
    total = 0.0
    for coefficient in coefficients:
        total = total * value + coefficient
    return total
