"""Speed-up against threads, and the share of each command that is serial code.

`python -m benchmarks.scaling ARGUMENTS...` runs that fastgraph command and prints the shares.
"""

import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from benchmarks import processes
from benchmarks.report import Row

COMMANDS = (
    "cluster --effort fast",
    "cluster",
    "match --maximal",
    "match",
    "semicluster",
    "jabeja --rounds 10",
    "partition -k 16 --effort fast",
)
# Only these are short enough for noise to call for repeats.
_QUICK = ("cluster --effort fast", "match --maximal", "match")


def thread_counts() -> list[int]:
    cores = os.cpu_count() or 1
    return sorted({cores, *(1 << power for power in range(cores.bit_length()))})


def sweep_threads(graph: Path) -> Iterator[Row]:
    for command in COMMANDS:
        arguments = [*command.split(), graph, "-o", os.devnull]
        best = dict.fromkeys(thread_counts(), float("inf"))
        for _ in range(3 if command in _QUICK else 1):
            timed = processes.measure(
                sys.executable, "-m", __name__, *arguments, "--threads", 1, "--quiet"
            )
            shares = processes.required(timed).facts
            best[1] = min(best[1], shares["solving"])
            for threads in thread_counts()[1:]:
                run = processes.required(processes.fastgraph(*arguments, "--threads", threads))
                best[threads] = min(best[threads], run.facts["seconds"]["solve"])
        yield {
            "command": command,
            "solving, 1 thread": best[1],
            **{
                f"speed-up on {threads}": best[1] / seconds
                for threads, seconds in best.items()
                if threads > 1
            },
            "serial % of solving": 100 * (1 - shares["parallel_solving"] / shares["solving"]),
            "serial % of process": 100 * (1 - shares["parallel"] / timed.seconds),
        }


class _Stopwatch:
    """Adds up the time inside the calls that more threads would share."""

    def __init__(self) -> None:
        self.seconds, self._depth = 0.0, 0

    def around(self, function: Callable[..., Any]) -> Callable[..., Any]:
        from fastgraph.run import clock

        def timed(*arguments: Any) -> Any:
            self._depth, began = self._depth + 1, clock.now()
            try:
                return function(*arguments)
            finally:
                self._depth -= 1
                self.seconds += 0 if self._depth else clock.now() - began

        return timed


def _measure_shares() -> None:
    from fastgraph.jit import kernel
    from fastgraph.parallel import threads

    watch, marks = _Stopwatch(), []
    kernel.ParallelKernel.__call__ = watch.around(kernel.ParallelKernel.__call__)
    threads.run_tasks = watch.around(threads.run_tasks)
    # Imported only now, so that every module gets the timed `run_tasks`.
    from fastgraph.api.reading import Job
    from fastgraph.cli.main import run

    def marking(method: Callable[..., Any]) -> Callable[..., Any]:
        def marked(*arguments: Any) -> Any:
            marks.append((time.perf_counter(), watch.seconds))
            return method(*arguments)

        return marked

    Job.start, Job.facts = marking(Job.start), marking(Job.facts)
    code = run(sys.argv[1:])
    (began, before), (ended, after) = marks
    print(
        json.dumps(
            {
                "solving": ended - began,
                "parallel_solving": after - before,
                "parallel": watch.seconds,
            }
        ),
        flush=True,
    )
    os._exit(code)


if __name__ == "__main__":
    _measure_shares()
