"""What only a real process shows: limits, pipes and imports."""

import os
import subprocess
import sys

import numpy as np
import pytest

from benchmarks.shapes import path
from tests import needs
from tests.helpers import command_line, run_process, ulimit


@pytest.fixture
def long_path(tmp_path):
    np.savetxt(tmp_path / "g.csv", path(100_000), "%d,%d")
    return tmp_path / "g.csv"


@pytest.mark.parametrize(
    "arguments", [["--help"], ["--version"], ["cluster", "--help"], ["cluster"]]
)
def test_help_and_usage_errors_import_nothing_heavy(arguments):
    imports = run_process(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"}, text=True).stderr
    assert "typer" in imports
    assert not any(name in imports for name in ("numba", "scipy", "numpy"))


def test_an_integer_file_needs_no_pyarrow(long_path):
    outcome = run_process("match", long_path, "-o", "-", env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert (outcome.returncode, b"pyarrow" in outcome.stderr) == (0, False)


def test_a_clean_run_says_nothing_on_standard_error(long_path):
    """From Python 3.14, a semaphore that was left behind would be reported there."""
    outcome = run_process("match", long_path, "-q", "-o", os.devnull, env={"PYTHONWARNINGS": "all"})
    assert (outcome.returncode, outcome.stderr) == (0, b"")


def test_standard_input(tmp_path):
    run_process("match", "-", input=b"a b\nc d\n", cwd=tmp_path, check=True)
    assert (tmp_path / "stdin_matching.csv").read_text() == "a,b\nc,d\n"


@needs.POSIX
def test_a_full_disk_leaves_the_old_output_whole(long_path, save, tmp_path):
    run_process("pivot", long_path, "-o", os.devnull, check=True)  # so that the kernels are cached
    output = save("old", "out.csv")
    outcome = run_process(
        "pivot",
        long_path,
        "-o",
        output,
        preexec_fn=ulimit("FSIZE", 200_000),
    )
    assert (outcome.returncode, b"Traceback" in outcome.stderr) == (2, False)
    assert output.read_text() == "old"
    assert sorted(os.listdir(tmp_path)) == ["g.csv", "out.csv"]


@needs.POSIX
@pytest.mark.parametrize(
    "name", ["SIGKILL", "SIGTERM", pytest.param("SIGHUP", marks=needs.HANG_UP)]
)
def test_a_kill_while_writing_leaves_the_old_output_whole(name, long_path, save, tmp_path):
    output = save("old", "out.csv")
    program = (
        "import os, signal; from fastgraph.cli.main import main; "
        f"os.fsync = lambda _: os.kill(os.getpid(), signal.{name}); main()"
    )
    outcome = subprocess.run(
        [sys.executable, "-c", program, "pivot", long_path, "-o", output, "-q"]
    )
    assert (outcome.returncode != 0, output.read_text()) == (True, "old")
    assert len(os.listdir(tmp_path)) == (3 if name == "SIGKILL" else 2)


def test_a_closed_pipe_ends_quietly(long_path):
    arguments = command_line("pivot", long_path, "-o", "-", "--quiet")
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"0,0\n"
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 141


@needs.LINUX
@pytest.mark.parametrize(
    "text",
    [
        "p cep 2000000000 1\n1 2\n",
        "%%MatrixMarket matrix coordinate pattern general\n2000000000 2000000000 1\n1 2\n",
    ],
)
def test_two_billion_vertices_are_refused_under_a_memory_cap(text, save):
    outcome = run_process(
        "info",
        save(text),
        text=True,
        preexec_fn=ulimit("AS", 2 << 30),
    )
    assert outcome.returncode == 2
    assert "2000000000 vertices needs about" in outcome.stderr
