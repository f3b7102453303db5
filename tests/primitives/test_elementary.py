"""The portable logarithms and powers, against decimal arithmetic."""

import hashlib
import math
from decimal import Decimal, localcontext

import numpy as np
import pytest

from fastgraph.primitives import hashing
from fastgraph.primitives.elementary import log1p, log2, magnitudes, power, powers

RNG = np.random.default_rng(0)
SPREAD = np.ldexp(1 + RNG.random(600), RNG.integers(-1074, 1023, 600))
NEAR_ONE = 1 + np.ldexp(RNG.random(600) - 0.5, -RNG.integers(0, 50, 600))


def last_places(found, exact, *arguments):
    """Return the largest error, in units of the last place."""
    with localcontext(prec=60):
        wanted = np.array(
            [float(exact(*map(Decimal, each))) for each in zip(*arguments, strict=True)]
        )
    return (np.abs(found - wanted) / np.spacing(np.abs(wanted))).max()


@pytest.mark.parametrize("values", [SPREAD, NEAR_ONE])
def test_log2(values):
    assert last_places(log2(values), lambda value: value.ln() / Decimal(2).ln(), values) <= 2


def test_log2_is_exact_at_powers_of_two():
    exponents = np.arange(-1074, 1024)
    assert np.array_equal(log2(np.ldexp(1.0, exponents)), exponents)


def test_log1p():
    values = np.r_[SPREAD, np.abs(NEAR_ONE - 1), 0]
    assert last_places(log1p(values), lambda x: (1 + x).ln() if x > 1e-30 else x, values) <= 2


def test_threads_do_not_change_a_logarithm():
    values = np.tile(SPREAD, 2000)
    assert np.array_equal(log2(values, 3), np.tile(log2(SPREAD), 2000))


@pytest.mark.parametrize("base", [1e-9, 0.1, 0.997, 1.0, 3.7, 1e12])
def test_powers(base):
    exponents = 20 * np.random.default_rng(1).random(200) ** 4
    assert powers(base, exponents) == pytest.approx(base**exponents, rel=2e-14, abs=0)


@pytest.mark.parametrize(
    ("base", "exponent", "wanted"),
    [
        (3, 20, 3**20),
        (0, 0, 1),
        (0, 0.3, 0),
        (49, 1.5, 343),
        (0.5, 2000, 0),
        (1e200, 2.2, math.inf),
    ],
)
def test_powers_that_are_exact(base, exponent, wanted):
    assert power(base, exponent) == wanted


def test_magnitudes():
    other = SPREAD * NEAR_ONE / 3
    found = magnitudes(-SPREAD, other)
    assert last_places(found, lambda x, y: (x * x + y * y).sqrt(), SPREAD, other) <= 1
    assert magnitudes(np.array([3.0, 0, 0.1]), np.array([4.0, 0, 0])).tolist() == [5, 0, 0.1]


def test_no_systems_logarithm_can_change_the_noise():
    """Each quantile is millions of last places away from where it would round the other way."""
    steps = hashing._QUANTILES / hashing._NOISE_GRID
    assert np.abs(steps % 1 - 0.5).min() * hashing._NOISE_GRID > 1e-12


def test_every_system_gets_these_bits():
    values = np.arange(1, 5000) / 777
    found = np.r_[log2(values), log1p(values), powers(0.37, values), hashing.GUMBEL]
    assert hashlib.sha256(found.astype("<f8").tobytes()).hexdigest()[:16] == "af034836671f3dd2"
