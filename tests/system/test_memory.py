"""Memory and mappings, on a system with and without Linux's extras."""

import mmap
import os
import sys
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
import scipy.sparse as sp

import fastgraph
from benchmarks.shapes import social
from fastgraph.system import cgroups, machine
from fastgraph.system.pages import Stretchy


@pytest.fixture
def elsewhere(monkeypatch):
    """No /proc, no control groups and no `ulimit`."""
    monkeypatch.setattr(machine, "numbers_in", lambda _: {})
    monkeypatch.setattr(machine, "_ulimits", dict)
    monkeypatch.setattr(cgroups, "memory_room", lambda: sys.maxsize)


def test_without_proc_the_guard_sees_what_other_programs_leave(elsewhere, monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=10**8))
    monkeypatch.setattr(psutil, "swap_memory", lambda: SimpleNamespace(free=10**7))
    assert machine.available_memory() == 11 * 10**7
    with pytest.raises(fastgraph.LimitError, match=r"0\.20 GB of memory, and 0\.11 GB"):
        machine.require_memory(2 * 10**8, "this")


def test_swap_that_cannot_be_counted_is_left_out(elsewhere, monkeypatch):
    def refuse():
        raise RuntimeError("performance counters may be disabled")

    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=10**8))
    monkeypatch.setattr(psutil, "swap_memory", refuse)
    assert machine.available_memory() == 10**8


def test_where_nothing_can_be_found_out_nothing_is_refused(elsewhere, monkeypatch):
    monkeypatch.setitem(sys.modules, "psutil", None)
    monkeypatch.delattr(os, "sysconf", raising=False)
    assert machine.available_memory() == sys.maxsize


@pytest.fixture(params=["as it is", AttributeError, SystemError])
def mappings(request, monkeypatch):
    """macOS's `resize` fails, until Python 3.15 takes it away."""

    def refuse(_):
        raise request.param

    if request.param != "as it is":
        members = {"resize": property(refuse), "madvise": property(lambda self: self.absent)}
        monkeypatch.setattr(mmap, "mmap", type("Plain", (mmap.mmap,), members))


def test_a_stretchy_array_keeps_its_start_and_gives_up_its_end(mappings):
    stretchy, values = Stretchy(10, np.uint32), np.arange(9_000_000, dtype=np.uint32)
    stretchy.array[:], filled = values[:10], 10
    for length in (500_000, 9_000_000, 8_000_000, 3_000_000, 3_100_000, 7, 0, 5):
        stretchy.resize(length)
        assert np.array_equal(stretchy.array[:filled], values[: min(filled, length)])
        stretchy.array[:], filled = values[:length], length
        assert len(stretchy._memory) <= 2 * (4 * length + (2 << 20))


def test_a_large_graph_is_built_whatever_mappings_can_do(mappings):
    edges = social(30_000, 500_000)
    rows = np.c_[edges, 1 + edges.sum(axis=1) % 5]
    ids, ends = np.unique(edges, return_inverse=True)
    half = sp.csr_array((rows[:, 2], ends.reshape(-1, 2).T), (len(ids), len(ids)))
    found = fastgraph.read(np.r_[rows, rows[:, [1, 0, 2]]]).to_scipy()
    assert (found != half.maximum(half.T)).nnz == 0
