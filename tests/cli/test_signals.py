import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from benchmarks.shapes import social
from tests import needs
from tests.helpers import command_line

SEARCHES = {
    "cluster": ("Searching", "clustering", "disagreements"),
    "partition": ("Partitioning", "partition", "cut"),
}
ENDLESS = ["g.csv", "--effort", "best", "--time-limit", 500, "-o", "out.csv"]


@pytest.fixture(autouse=True)
def graph(cli):
    np.savetxt("g.csv", social(5000, 50_000), "%d,%d")


def signalled(command, *numbers, **options):
    """Send signals to an endless search, once it has reported progress."""
    eager = (
        "from fastgraph.cli import display, main; display._SECONDS_BETWEEN_LINES = 0; main.main()"
    )
    arguments = [sys.executable, "-c", eager, command, *map(str, ENDLESS), "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(arguments, **pipes, **options) as process:
        phase = SEARCHES[command][0]
        next(line for line in process.stderr if line.startswith(f"{phase}... ") and "%" in line)
        for number in numbers:
            process.send_signal(number)
            time.sleep(0.002)
        output = process.communicate(timeout=300)[0]
    return process.returncode, json.loads(output)


@needs.POSIX
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", pytest.param("SIGHUP", marks=needs.HANG_UP)])
@pytest.mark.parametrize("command", SEARCHES)
def test_the_first_signal_writes_the_best_so_far(command, name, cli):
    (_, kind, key), number = SEARCHES[command], getattr(signal, name)
    code, facts = signalled(command, number)
    assert (code, facts["stopped"]) == (128 + number, "signal")
    assert cli("verify", kind, "g.csv", "out.csv", "--json").json[key] == facts[key]
    assert sorted(os.listdir()) == ["g.csv", "out.csv"]


@needs.WINDOWS
@pytest.mark.parametrize(
    ("press", "code"),
    [("kernel32.GenerateConsoleCtrlEvent(0, 0)", 130), ("raise_signal(SIGBREAK)", 149)],
    ids=["Ctrl-C", "Ctrl-Break"],
)
def test_the_keys_of_a_windows_console_write_the_best_so_far(press, code, cli):
    """The command has a console of its own, so that the keys reach nothing else."""
    program = f"""
from ctypes import windll
from signal import SIGBREAK, raise_signal
from fastgraph.cli import display, main

def press(*_):
    display.PlainMonitor.advance = lambda *_: None
    {press}

kernel32 = windll.kernel32
kernel32.SetConsoleCtrlHandler(None, False)
display.PlainMonitor.advance = lambda self, *_: self.phases[-1][0] == "Searching" and press()
main.main()
"""
    done = subprocess.run(
        [sys.executable, "-c", program, "cluster", *map(str, ENDLESS), "--json"],
        capture_output=True,
        creationflags=subprocess.CREATE_NO_WINDOW,
        timeout=300,
    )
    assert (done.returncode, json.loads(done.stdout)["stopped"]) == (code, "signal")
    assert cli("verify", "clustering", "g.csv", "out.csv").code == 0


@needs.POSIX
def test_a_signal_that_is_sent_again_does_not_cost_the_answer(cli):
    assert signalled("cluster", *[signal.SIGTERM] * 20)[0] == 143
    assert cli("verify", "clustering", "g.csv", "out.csv").code == 0


@needs.HANG_UP
def test_an_ignored_hang_up_stays_ignored():
    def nohup():
        signal.signal(signal.SIGHUP, signal.SIG_IGN)

    assert signalled("cluster", signal.SIGHUP, signal.SIGTERM, preexec_fn=nohup)[0] == 143


@needs.HANG_UP
def test_a_terminal_that_hangs_up_does_not_cost_the_answer(cli):
    ours, theirs = os.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    arguments, env = command_line("cluster", *ENDLESS), os.environ | {"TERM": "xterm"}
    with subprocess.Popen(arguments, **streams, env=env) as process:
        os.close(theirs)
        seen = b""
        while b"Searching" not in seen:
            seen += os.read(ours, 1000)
        os.close(ours)
        process.send_signal(signal.SIGHUP)
    assert process.returncode == 129
    assert cli("verify", "clustering", "g.csv", "out.csv").code == 0


@pytest.mark.parametrize("rules", ["connected", "pregel"])
def test_semicluster_keeps_the_lists_that_it_has(rules, cli, monkeypatch):
    def interrupt(*_):
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr("fastgraph.cli.display.PlainMonitor.advance", interrupt)
    monkeypatch.setattr("fastgraph.semiclustering.stretches.FIRST_PIECES", 1)
    outcome = cli("semicluster", "g.csv", "--json", "--rules", rules, "--threads", 1)
    assert (outcome.code, outcome.json["converged"]) == (130, False)
    assert outcome.json["clusters"] > 0
    assert cli("verify", "semiclusters", "g.csv", "g_semiclusters.csv", "--rules", rules).code == 0
