"""No name for a file or a stream gets round the rules for outputs."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

import fastgraph
from tests import needs
from tests.helpers import edges_of

ROWS = PAIRS = "a,b\nc,d\n"


@pytest.fixture
def shell(cli, save):
    if os.name != "posix":
        pytest.skip("this system has no POSIX shell")
    save(ROWS)

    def shell(line):
        command = f"'{sys.executable}' -m fastgraph {line}"
        return subprocess.run(["bash", "-c", command], capture_output=True, text=True)

    return shell


@pytest.mark.parametrize(
    "line",
    [
        "pivot - -o g.csv < g.csv",
        "pivot /dev/stdin -o g.csv < g.csv",
        "pivot g.csv -o - >> g.csv",
        "pivot g.csv -o /dev/fd/3 3>> g.csv",
        "cluster - --trace g.csv < g.csv",
        "convert - g.csv < g.csv",
    ],
)
def test_an_input_is_never_overwritten(line, shell):
    outcome = shell(line)
    assert (outcome.returncode, "is an input" in outcome.stderr) == (2, True)
    assert Path("g.csv").read_text() == ROWS


@pytest.mark.parametrize(
    "name",
    [
        "-",
        "/dev/stdout",
        "/dev/fd/1",
        pytest.param("/proc/self/fd/1", marks=needs.PROC),
        "link",
        "f",
    ],
)
def test_the_summary_stays_out_of_the_solution(name, shell):
    os.symlink("/dev/stdout", "link")
    outcome = shell(f"match g.csv -o {name} > f")
    assert (Path("f").read_text(), "proven maximum" in outcome.stderr) == (PAIRS, True)
    assert shell(f"match g.csv -o {name} --json > f").returncode == 2


def test_later_lines_do_not_overwrite_a_solution_on_standard_error(shell):
    shell("match g.csv -o /dev/stderr 2> f")
    assert PAIRS + "note: " in Path("f").read_text()


@pytest.mark.parametrize("kind", ["npz", "arrow", "parquet"])
def test_a_binary_graph_on_redirected_standard_output_reads_back(kind, shell):
    assert shell(f"convert g.csv - --to {kind} > f.{kind}").returncode == 0
    assert edges_of(fastgraph.read(f"f.{kind}")) == {("a", "b"): 1, ("c", "d"): 1}


def test_outputs_may_share_the_null_device_but_not_a_file(shell):
    assert shell("cluster g.csv -o /dev/null --trace /dev/null --json > /dev/null").returncode == 0
    assert "two outputs" in shell("cluster g.csv -o - --trace f > f").stderr


def test_a_closed_descriptor_is_refused_before_the_work(shell):
    outcome = shell("match g.csv -o /dev/fd/77")
    assert (outcome.returncode, "Loading" in outcome.stderr) == (2, False)


@needs.POSIX
@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "/dev/null"])
def test_no_file_of_ids_is_put_beside_a_stream(name, cli, save):
    outcome = cli("convert", save(ROWS), name, "--to", "mtx")
    assert (outcome.code, "name a file" in outcome.err) == (2, True)
    assert not os.path.exists(f"{name}.ids.csv")


@pytest.mark.parametrize(
    ("call", "number", "is_kept"),
    [
        ("fsync", errno.EINVAL, True),
        ("fsync", errno.ENOTSUP, True),
        ("fsync", errno.ENOSYS, True),
        ("replace", errno.EBUSY, True),
        ("fsync", errno.EIO, False),
        ("fsync", errno.ENOSPC, False),
    ],
)
def test_only_a_real_failure_costs_the_answer(call, number, is_kept, cli, save, monkeypatch):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    output = save("old", "out.csv")
    monkeypatch.setattr(os, call, fail)
    outcome = cli("match", save(ROWS), "-o", output)
    assert (outcome.code, output.read_text()) == ((0, PAIRS) if is_kept else (2, "old"))
    assert sorted(os.listdir()) == ["g.csv", "out.csv"]
