"""Running one program in a process of its own, and measuring it."""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median_low
from typing import Any

from benchmarks.datasets import ROOT

# The exit code of a peer that is not installed.
MISSING = 3
# Runs of each program that a figure is the median of.
REPEATS = 3


@dataclass
class Measured:
    status: str  # "ok", "timed out", "missing" or "failed: ..."
    seconds: float
    megabytes: float
    # The JSON object on the last line of its output, if any.
    facts: dict[str, Any]


def measure(*command: object, timeout: float = 3600, env: dict[str, str] | None = None) -> Measured:
    """Run a command through a small launcher.

    A child's peak memory starts from its parent's, so the benchmark cannot be the parent itself.
    """
    launcher = [sys.executable, "-S", str(Path(__file__).with_name("launcher.py")), str(timeout)]
    done = subprocess.run(
        [*launcher, *map(str, command)],
        cwd=ROOT,
        env=os.environ | (env or {}),
        capture_output=True,
        text=True,
        check=True,
    )
    *output, last = done.stdout.splitlines()
    code, seconds, kilobytes = json.loads(last)
    objects = [line for line in output if line.startswith("{")]
    complaint = done.stderr.strip().rpartition("\n")[2] or f"exit code {code}"
    status = {0: "ok", None: "timed out", MISSING: "missing"}.get(code, f"failed: {complaint}")
    return Measured(status, seconds, kilobytes / 1024, json.loads(objects[-1]) if objects else {})


def fastgraph(*arguments: object, **options: Any) -> Measured:
    return measure(sys.executable, "-m", "fastgraph", *arguments, "--json", "--quiet", **options)


def peer(name: str, *arguments: object, **options: Any) -> Measured:
    return measure(sys.executable, "-m", "benchmarks.peers", name, *arguments, **options)


def required(run: Measured) -> Measured:
    if run.status != "ok":
        raise RuntimeError(run.status)
    return run


Run = Callable[[], Measured]


def take_turns(*runs: Run, repeats: int = REPEATS) -> list[Measured]:
    """Return each one's medians. Turns spread the machine's noise; a failure is not repeated."""
    tries: list[list[Measured]] = [[] for _ in runs]
    for _ in range(repeats):
        for run, own in zip(runs, tries, strict=True):
            if not own or own[-1].status == "ok":
                own.append(run())
    return [_medians(own) if own[-1].status == "ok" else own[-1] for own in tries]


def _medians(tries: list[Measured]) -> Measured:
    def middle(values: list[Any]) -> Any:
        if isinstance(values[0], dict):
            return {key: middle([each[key] for each in values]) for key in values[0]}
        return median_low(values) if isinstance(values[0], int | float) else values[0]

    return Measured(**middle([vars(each) for each in tries]))
