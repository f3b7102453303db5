"""Passes that are shared between threads, against NumPy's own."""

import numpy as np
import pytest

from fastgraph.arrays import prefix_sums
from fastgraph.parallel import slices


@pytest.fixture(autouse=True)
def short_slices(monkeypatch):
    monkeypatch.setattr(slices, "SLICE", 64)
    monkeypatch.setattr(slices, "_HAND_OVER", 1)


@pytest.mark.parametrize("length", [0, 1, 64, 1000])
@pytest.mark.parametrize("threads", [1, 7])
def test_passes(length, threads):
    rng = np.random.default_rng(length)
    values, order = rng.integers(5, size=length), rng.permutation(length).astype(np.uint32)
    assert np.array_equal(slices.copied(values, threads), values)
    assert np.array_equal(slices.gathered(values, order, threads), values[order])
    assert np.array_equal(slices.running_totals(values, threads), prefix_sums(values))
    found = slices.positions_where(threads, length, lambda some: values[some] > 2)
    assert np.array_equal(found, np.flatnonzero(values > 2))
    assert np.array_equal(slices.identity(length, threads), np.arange(length))
    assert np.array_equal(slices.zeroed(length, np.int32, threads), np.zeros(length))
    target = slices.scattered(values, order, length, threads)
    assert np.array_equal(target[order], values)


@pytest.mark.parametrize("kept", [0.0, 0.3, 0.97, 1.0])
@pytest.mark.parametrize("threads", [1, 7])
def test_closing_gaps_keeps_every_run(kept, threads):
    rng = np.random.default_rng(0)
    room = rng.integers(3000, size=200)
    starts, counts = prefix_sums(room), rng.binomial(room, kept)
    rows = np.arange(starts[-1])
    expected = [rows[start:][:count] for start, count in zip(starts[:-1], counts, strict=True)]
    closed = slices.close_gaps(rows.copy(), starts, counts, threads)
    assert np.array_equal(closed, np.concatenate(expected))
