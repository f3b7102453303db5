"""A signal is heeded after the stretch of work that it arrives in."""

import numpy as np
import pytest

import fastgraph
from benchmarks import shapes
from fastgraph.run.limits import Run
from fastgraph.run.progress import Monitor, current_monitor
from fastgraph.semiclustering import growth, stretches, supersteps

INTERRUPTED = "interrupted; this is the best answer so far"


@pytest.fixture
def signal_in(monkeypatch):
    """Return a function that has a signal arrive in a kernel's nth call, and lists its calls."""
    monitor, runs = Monitor(), []
    # Stretches then never grow, whatever the clock says.
    monkeypatch.setattr(stretches, "_SECONDS", 0)
    monkeypatch.setattr(Monitor, "interrupted", False)
    monkeypatch.setattr(
        Run, "stop_notes", lambda run, notes=Run.stop_notes: runs.append(run) or notes(run)
    )

    def arrange(module, name, number):
        kernel, pieces = getattr(module, name), []

        def counted(workers, count, *rest):
            kernel(workers, count, *rest)
            pieces.append(count)
            monitor.interrupted = len(pieces) >= number

        monkeypatch.setattr(module, name, counted)
        return pieces, runs

    token = current_monitor.set(monitor)
    yield arrange
    current_monitor.reset(token)


def test_growth_stops_after_one_stretch(signal_in):
    edges = shapes.social(20_000, 100_000)
    pieces, runs = signal_in(growth, "_grow_from_each", 1)
    result = fastgraph.semicluster(edges, threads=1)
    assert (pieces, runs[0].cut_short, result.converged) == ([4], True, False)
    assert result.notes == [INTERRUPTED]
    assert 0 < result.covered < result.vertices / 2
    assert fastgraph.verify("semiclusters", edges, result)


def test_half_a_superstep_is_dropped(signal_in):
    edges = shapes.social(20_000, 100_000)
    edges = np.column_stack([edges, np.full(len(edges), 5)])
    options = {"rules": "pregel", "boundary_factor": 0, "threads": 1}
    pieces, runs = signal_in(supersteps, "_superstep", 10**6)
    whole = fastgraph.semicluster(edges, supersteps=1, **options)
    assert not runs[0].cut_short
    assert INTERRUPTED not in whole.notes
    signal_in(supersteps, "_superstep", len(pieces) + 1)
    result = fastgraph.semicluster(edges, **options)
    assert (runs[1].cut_short, result.converged) == (True, False)
    assert INTERRUPTED in result.notes
    assert result.supersteps == 1
    assert np.array_equal(result.members, whole.members)


def test_a_signal_in_the_last_stretch_is_on_record(signal_in):
    _, runs = signal_in(growth, "_grow_from_each", 1)
    result = fastgraph.semicluster([(0, 1), (1, 2), (0, 2)])
    assert (runs[0].cut_short, result.notes, result.clusters) == (True, [INTERRUPTED], 1)
