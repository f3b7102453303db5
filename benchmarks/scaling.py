"""Speed-up against threads: as measured here, and as modelled for more cores."""

import os
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks import processes
from benchmarks.report import Row

COMMANDS = (
    "cluster --effort fast",
    "cluster",
    "cluster --missing-cost 0.01 --effort fast",
    "cluster --objective modularity --effort fast",
    "cluster --objective modularity",
    "match --maximal",
    "match",
    "semicluster",
    "jabeja --rounds 3",
    "partition -k 16 --effort fast",
    "partition -k 16",
)
_PLACES_SHOWN = 2


def thread_counts() -> list[int]:
    cores = os.cpu_count() or 1
    return sorted({cores, *(1 << power for power in range(cores.bit_length()))})


def sweep_threads(graph: Path, commands: list[str], repeats: int) -> Iterator[Row]:
    for command in commands:
        solve = partial(processes.fastgraph, *command.split(), graph, "-o", os.devnull, "--threads")
        runs = processes.take_turns(
            *(partial(solve, count) for count in thread_counts()), repeats=repeats
        )
        alone, *others = (processes.required(run).facts["seconds"]["solve"] for run in runs)
        shared = zip(thread_counts()[1:], others, strict=True)
        yield {
            "command": command,
            "solving, 1 thread": alone,
            **{f"speed-up on {count}": alone / seconds for count, seconds in shared},
        }


def model_cores(graph: Path, commands: list[str]) -> Iterator[Row]:
    for command in commands:
        arguments = *command.split(), graph, "-o", os.devnull, "--quiet"
        run = processes.measure(sys.executable, "-m", "benchmarks.model", *arguments)
        facts = processes.required(run).facts
        largest = list(facts["places"].items())[:_PLACES_SHOWN]
        yield {
            "command": command,
            "solving, 1 core": facts["solving"],
            **{f"model, {cores} cores": each for cores, each in facts["speed-ups"].items()},
            "launch, µs": 1e6 * facts["launch"],
            "most of that time": "; ".join(f"{name} {share:.0%}" for name, (_, share) in largest),
        }
