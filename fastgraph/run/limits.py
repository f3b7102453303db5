"""One call of a solver, and when it has to stop: at its time limit, or at a signal."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from fastgraph.run.progress import current_monitor

# The searches in one generation on a small graph, a thread each.
SEARCHES_AT_ONCE = 4
# A schedule ends by this share of the time limit. The rest is for making its answer good and valid.
COOLING_SHARE = 0.9
# A schedule is left alone for this share of its time, so that a generous limit changes nothing.
_GRACE = 0.2


class _SolvingClock:
    """Seconds that pass while no kernel is being compiled: time limits do not count compiling."""

    def __init__(self) -> None:
        self._paused_for = 0.0
        self._paused_at: float | None = None

    def now(self) -> float:
        return (self._paused_at or time.perf_counter()) - self._paused_for

    @contextmanager
    def paused(self) -> Iterator[None]:
        began = self._paused_at = time.perf_counter()
        try:
            yield
        finally:
            self._paused_for += time.perf_counter() - began
            self._paused_at = None


clock = _SolvingClock()


class Run:
    """One call of a solver: its threads, its seed, its time limit and its trace."""

    def __init__(self, threads: int, seed: int, time_limit: float | None = None) -> None:
        self.threads = threads
        self.seed = seed
        self.time_limit = math.inf if time_limit is None else time_limit
        self.monitor = current_monitor.get()
        self.trace: list[tuple[float, ...]] = []
        self.cut_short = False
        self._was_hurried = False
        self._began = clock.now()

    @property
    def elapsed(self) -> float:
        return clock.now() - self._began

    @property
    def time_used(self) -> float:
        """The share of the time limit that is gone: 0 with no limit, 1 after an interrupt."""
        if self.monitor.interrupted or self.time_limit == 0:
            return 1.0
        return self.elapsed / self.time_limit

    def should_stop(self) -> bool:
        self.cut_short = self.cut_short or self.time_used >= 1
        return self.cut_short

    @contextmanager
    def until(self, share: float) -> Iterator[None]:
        """Let one step use the time limit only up to a share of it."""
        whole, self.time_limit = self.time_limit, self.time_limit * share
        try:
            yield
        finally:
            self._was_hurried |= self.cut_short
            self.time_limit, self.cut_short = whole, False

    @contextmanager
    def untraced(self) -> Iterator[None]:
        """Keep a side search's rows out of the trace."""
        kept, self.trace = self.trace, []
        try:
            yield
        finally:
            self.trace = kept

    @property
    def was_limited(self) -> bool:
        """Whether the clock or a signal has had a say in the result."""
        return self.cut_short or self._was_hurried

    def searches_at_once(self, open_ended: bool) -> int:
        """The threads may set the number only in a search by the clock, which differs anyway."""
        return max(SEARCHES_AT_ONCE, self.threads if open_ended else 0)

    def stop_notes(self) -> list[str]:
        if self.monitor.interrupted:
            return ["interrupted; this is the best answer so far"]
        return (
            ["the time limit ended the search, so another run may differ"]
            if self.was_limited
            else []
        )

    def hurried(self, work_done: float, time_began: float, time_ends: float) -> float:
        """Return how far a cooling schedule should be: its work, unless the time is running out.

        The schedule has the shares of the time limit from `time_began` to `time_ends`.
        """
        used = self.time_used
        time_done = 1.0 if used >= time_ends else (used - time_began) / (time_ends - time_began)
        forced = (time_done - _GRACE) / (1 - _GRACE)
        self._was_hurried |= forced > work_done
        return max(work_done, forced)
