"""Settings and limits under which fastgraph cannot run end in one clear line, and exit 2."""

import os
import subprocess
import sys

import numpy as np
import pytest

from benchmarks.shapes import path
from tests import needs
from tests.helpers import run_process, ulimit


@pytest.fixture
def graph(tmp_path):
    np.savetxt(tmp_path / "g.csv", path(100_000), "v%d,v%d")
    return tmp_path / "g.csv"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("NUMBA_DISABLE_JIT", "1"),
        ("NUMBA_NUM_THREADS", "0"),
        ("NUMBA_NUM_THREADS", "-2"),
        ("NUMBA_THREADING_LAYER", "absent"),
    ],
)
def test_unusable_numba_settings(name, value, graph):
    env = {"NUMBA_NUM_THREADS": "2", name: value}
    outcome = run_process("info", graph, "-q", env=env, text=True)
    assert (outcome.returncode, outcome.stderr.count("\n")) == (2, 1)
    assert name in outcome.stderr


@needs.PROC
@pytest.mark.parametrize("kind", ["AS", "DATA"])
@pytest.mark.parametrize("megabytes", [50, 100, 200, 300, 400, 500, 600])
def test_a_tight_ulimit(kind, megabytes, graph):
    limit = ulimit(kind, megabytes << 20)
    outcome = run_process("info", graph, "-q", "--threads", 2, text=True, preexec_fn=limit)
    if outcome.returncode or megabytes == 50:
        assert (outcome.returncode, outcome.stderr.count("\n")) == (2, 1)
        assert "ulimit" in outcome.stderr


@needs.PROC
def test_under_a_ulimit_arrow_reserves_no_gigabyte_of_addresses(graph):
    program = (
        "import resource, sys; resource.setrlimit(resource.RLIMIT_AS, (4 << 30,) * 2); "
        "import fastgraph; graph = fastgraph.read(sys.argv[1], threads=1); "
        "from fastgraph.system.machine import _room_in_ulimits; "
        "print(_room_in_ulimits()['VmSize:'])"
    )
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    assert int(subprocess.check_output([sys.executable, "-c", program, graph], env=env)) > 3 << 30


@pytest.mark.parametrize("error", [ZeroDivisionError, EOFError, RuntimeError])
def test_an_unexpected_error_does_not_look_like_an_invalid_solution(error, cli, monkeypatch):
    def fail(*_):
        raise error("planted")

    monkeypatch.setattr("fastgraph.api.reading.read_graph", fail)
    outcome = cli("verify", "matching", "g.csv", "s.csv", "-q")
    assert (outcome.code, outcome.err.count("\n"), "planted" in outcome.err) == (2, 1, True)
