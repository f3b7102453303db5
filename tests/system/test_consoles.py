"""Legacy code pages, foreign names, and a start without Linux's C library."""

import json
import subprocess
import sys

import pytest

from tests.helpers import command_line, run_process

ROWS = "from,to\nZoë,李雷\nΩδή,Юлия\n"
LEGACY = {"PYTHONIOENCODING": "cp1252", "PYTHONUTF8": "0"}


@pytest.fixture
def graph(save):
    return save(ROWS, "mes données/граф 图.csv")


def test_a_legacy_code_page_escapes_the_summary_and_leaves_the_answer_alone(graph):
    done = run_process("semicluster", graph, env=LEGACY, cwd=graph.parent)
    assert (done.returncode, "Zoë, \\u674e\\u96f7" in done.stdout.decode("cp1252")) == (0, True)
    assert "李雷" in (graph.parent / "граф 图_semiclusters.csv").read_text("utf-8")
    done = run_process("match", graph, "-o", "-", env=LEGACY)
    assert done.stdout.decode() == "Zoë,李雷\nΩδή,Юлия\n"
    assert json.loads(run_process("info", graph, "--json", env=LEGACY).stdout)["input"] == str(
        graph
    )


@pytest.mark.parametrize(
    ("arguments", "code"), [(["cluster", "--help"], 0), (["图"], 2), (["info", "图.csv"], 2)]
)
def test_help_and_errors_fit_any_code_page(arguments, code):
    done = run_process(*arguments, env={"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, b"Unicode" in done.stderr) == (code, False)


def test_the_null_device_is_no_terminal(graph):
    nowhere = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    assert subprocess.run(command_line("match", graph), cwd=graph.parent, **nowhere).returncode == 0


def test_a_c_library_that_cannot_be_opened_is_no_error():
    program = (
        "import ctypes; from fastgraph.cli.main import main\n"
        "def refuse(name): raise TypeError(name)\n"
        "ctypes.CDLL = refuse; main()"
    )
    assert subprocess.check_output([sys.executable, "-c", program, "--version"])[:9] == b"fastgraph"
