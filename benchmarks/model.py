"""A model of solving on many cores, from one run on one.

`python -m benchmarks.model ARGUMENTS...` runs that fastgraph command as it would run on 64 cores,
but takes the pieces and tasks of each parallel step one after another, and times each. A step then
lasts as long as its pieces would, handed out in order to as many threads as it asked for, plus the
cost of launching it. Everything else is serial.

It is a bound: it knows nothing of memory bandwidth, of cache lines that threads share, or of tasks
that wait for Python's lock. Times are the thread's CPU time, so other programs do not count; but
measuring a launch takes two idle cores.
"""

import ctypes
import json
import math
import os
import statistics
import sys
import time
import timeit
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from time import thread_time
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from fastgraph.jit import kernel, team
from fastgraph.parallel import threads

CORES = (16, 64)
_MOST_PIECES, _TRIALS, _HEADER = 1 << 22, 10_000, 3


@intrinsic
def _pointer(_: Any, address: Any) -> Any:
    kind = numba.types.CPointer(numba.int64)
    return kind(address), lambda context, builder, _, values: builder.inttoptr(
        values[0], context.get_value_type(kind)
    )


def _timing_team(log_array: np.ndarray, scratch: np.ndarray) -> Any:
    """Return a stand-in for the parallel loop, which adds to a log.

    Entry 0 is where the log ends. A step leaves its task, its workers and its count of pieces, and
    then each piece's time.
    """
    log_address, timespec = log_array.ctypes.data, scratch.ctypes.data
    which, read_clock = time.CLOCK_THREAD_CPUTIME_ID, ctypes.CDLL(None).clock_gettime
    read_clock.argtypes = ctypes.c_int, ctypes.c_int64

    @numba.njit
    def nanoseconds() -> int:
        read_clock(which, timespec)
        return _pointer(timespec)[0] * 10**9 + _pointer(timespec)[1]

    @numba.cfunc(numba.int64(*[numba.int64] * 6))
    def run_in_turn(workers: int, pieces: int, task: int, frame: int, counter: int, _: int) -> int:
        log = _pointer(log_address)
        start, before = log[0], nanoseconds()
        log[0] = start + _HEADER + pieces
        log[start], log[start + 1], log[start + 2] = task, workers, pieces
        for piece in range(pieces):
            team.call_task(task, 0, piece, frame)
            after = nanoseconds()
            log[start + _HEADER + piece], before = after - before, after
        return 0

    return run_in_turn


@numba.njit
def makespan(durations: np.ndarray, workers: int) -> float:
    """Return when the last piece ends, if each goes to the worker that is free first."""
    ends = np.zeros(workers)
    for duration in durations:
        ends[ends.argmin()] += duration
    return ends.max()


def _usual_time(call: Callable[[], object]) -> float:
    """Return the median time of a call. The mean would be that of the machine's other work."""
    call()
    return statistics.median(timeit.repeat(call, number=1, repeat=_TRIALS))


class Model:
    """Stands in for both kinds of parallel step, and adds up the time at each place in the code."""

    def __init__(self) -> None:
        from fastgraph.primitives.union_find import _flatten

        empty = 2, np.zeros(3, np.int64), np.zeros(1, np.uint32)
        alone, shared = (
            _usual_time(lambda workers=workers: _flatten(workers, *empty)) for workers in (1, 2)
        )
        # What waking one more thread adds to a kernel's launch, and to a round of tasks.
        self.launch = max(0.0, shared - alone)
        self.hand_over = _usual_time(lambda: threads.run_tasks(2, id, range(2)))
        self._log, self._timespec = np.ones(_MOST_PIECES, np.int64), np.zeros(2, np.int64)
        self._team = _timing_team(self._log, self._timespec)
        # Reading the clock takes a system call, which is no part of a piece.
        nothing = (
            team.Team(self._team.address, 2),
            _TRIALS,
            (np.zeros(_TRIALS + 1, np.int64), empty[2]),
        )
        _flatten.prepare()(*nothing)
        self._reading = float(np.median(self._log[1 + _HEADER :][:_TRIALS])) / 1e9
        makespan(np.zeros(1), 1)
        self._depth = 0
        self.start()

    def start(self) -> None:
        # By place: the seconds on one core, and on each of CORES.
        self.places: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(1 + len(CORES)))
        self._since = thread_time()

    def serial_until(self, place: str) -> None:
        self.places[f"serial, up to {place}"] += thread_time() - self._since
        self._since = thread_time()

    def _add(
        self, place: str, durations: np.ndarray, workers: int, cost: Callable[[int], float]
    ) -> None:
        used = [min(workers, cores) for cores in CORES]
        self.places[place] += [
            durations.sum(),
            *(makespan(durations, count) + cost(count) for count in used),
        ]

    def run_kernel(self, step: Any, workers: int, *arguments: Any) -> Any:
        if self._depth or workers == 1:
            return self.run_serial(step, team.Team(0, 1), *arguments)
        entry, self._log[0] = step.prepare(), 1
        began = thread_time()
        result = entry(team.Team(self._team.address, workers), *arguments)
        own, place, at, numbers = thread_time() - began, _name_of(step), 1, {}
        self.places[f"serial, up to {place}"] += began - self._since
        while at < self._log[0]:
            task, asked, pieces = self._log[at:][:_HEADER].tolist()
            durations = self._log[at + _HEADER :][:pieces] / 1e9
            own, at = own - durations.sum(), at + _HEADER + pieces
            durations = np.maximum(durations - self._reading, 0)
            number = numbers.setdefault(task, len(numbers) + 1)
            self._add(f"{place}, step {number}", durations, asked, self._barrier)
        self.places[f"{place}, between its steps"] += own
        self._since = thread_time()
        return result

    def _barrier(self, workers: int) -> float:
        """It is a tree, whose depth grows with the threads."""
        return self.launch * math.log2(workers)

    def run_serial(self, step: Any, *arguments: Any) -> Any:
        entry, began = step.prepare(), thread_time()
        result = entry(*arguments)
        if not self._depth:
            ended, place = thread_time(), _name_of(step)
            self.places[f"serial, up to {place}"] += began - self._since
            self.places[f"{place}, on one thread"] += ended - began
            self._since = thread_time()
        return result

    def run_tasks(self, count: int, task: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        items = list(items)
        if self._depth or count == 1 or len(items) <= 1:
            return [task(item) for item in items]
        caller = sys._getframe(1).f_code
        place, outcomes, ends = f"{Path(caller.co_filename).stem}.{caller.co_name}", [], []
        self.serial_until(place)
        self._depth += 1
        for item in items:
            outcomes.append(task(item))
            ends.append(thread_time())
        self._depth -= 1
        durations = np.diff(ends, prepend=self._since)
        # The pool's threads are woken one by one.
        self._add(place, durations, min(count, len(items)), lambda used: self.hand_over * used)
        self._since = thread_time()
        return outcomes

    def facts(self) -> dict[str, Any]:
        self.serial_until("the end")
        alone, *shared = sum(self.places.values())
        worst = sorted(self.places.items(), key=lambda place: -place[1][-1])
        return {
            "solving": alone,
            "speed-ups": {cores: alone / each for cores, each in zip(CORES, shared, strict=True)},
            "launch": self.launch,
            "hand-over": self.hand_over,
            # Each place's seconds on one core, and its share of the time on the most cores.
            "places": {name: [each[0], each[-1] / shared[-1]] for name, each in worst},
        }


def _name_of(step: Any) -> str:
    return f"{step.__module__.rpartition('.')[2]}.{step.__name__.lstrip('_')}"


def _run_command() -> None:
    from fastgraph.cli import process

    process.set_up()
    real_tasks, model = threads.run_tasks, Model()
    from fastgraph.api import reading
    from fastgraph.cli.main import run
    from fastgraph.cli.precompile import every_kernel

    def start(job: Any, *arguments: Any) -> Any:
        job.threads = max(CORES)
        kernel.TeamKernel.__call__ = lambda *each: model.run_kernel(*each)
        kernel.Kernel.__call__ = lambda *each: model.run_serial(*each)
        for module in list(sys.modules.values()):
            if vars(module).get("run_tasks") is real_tasks:
                module.run_tasks = model.run_tasks
        model.start()
        return real_start(job, *arguments)

    def end(*_: Any) -> None:
        print(json.dumps(model.facts()), flush=True)
        os._exit(0)

    for each in every_kernel():
        each.prepare()
    real_start, reading.Job.start, reading.Job.facts = reading.Job.start, start, end
    os._exit(run(sys.argv[1:]))


if __name__ == "__main__":
    _run_command()
