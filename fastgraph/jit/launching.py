"""Starting Numba's threads, and knowing when a fork has left them behind."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from typing import Any

import numba

from fastgraph.errors import OptionError
from fastgraph.system.machine import require_threads
from fastgraph.system.processes import at_fork, may_be_forked

# By default an idle OpenMP thread spins for milliseconds, which makes a run several times slower as
# soon as another program wants a core. This many turns still bridge two batches.
_SPIN_COUNT = "2500"


def _layer() -> str | None:
    """Return the name of the threading layer, if one has started."""
    try:
        return numba.threading_layer()
    except ValueError:
        return None


@contextmanager
def _brief_spinning() -> Iterator[None]:
    """OpenMP reads its settings once, as it loads. Other programs must not inherit this one."""
    is_ours = not {"GOMP_SPINCOUNT", "OMP_WAIT_POLICY"} & os.environ.keys()
    if is_ours:
        os.environ["GOMP_SPINCOUNT"] = _SPIN_COUNT
    try:
        yield
    finally:
        if is_ours:
            os.environ.pop("GOMP_SPINCOUNT", None)


def _do_without_semaphore() -> None:
    """Numba guards its start against a fork with a lock between processes, as our caller does.

    Making that lock settles how `multiprocessing` starts workers, which is the user's to choose.
    From Python 3.14 it also starts a tracker, which warns of a leak if we leave by `os._exit`.
    """
    from numba.np.ufunc import parallel

    if getattr(parallel, "_backend_init_process_lock", True) is None:
        parallel._backend_init_process_lock = nullcontext()


class Threads:
    """Numba's one pool of threads, which a caller's own parallel code shares."""

    def __init__(self) -> None:
        # Numba's workqueue layer aborts the process if two threads enter it at once.
        self._in_use = threading.Lock()
        self._most_used = 1
        self._aside: ThreadPoolExecutor | None = None
        # Whether they do so between any two steps.
        self.fall_asleep = False
        self._starter: threading.Thread | None = None
        # GNU OpenMP's threads do not survive a fork, and Numba kills a child that calls on them.
        # This module may be imported only in the child, too late to have seen the fork.
        self.are_lost = _layer() == "omp" and may_be_forked()

    def after_fork(self) -> None:
        # Numba stops TBB's threads for a fork only if the thread that started them makes it.
        is_stranded = _layer() == "tbb" and self._starter not in (None, threading.current_thread())
        self._in_use, self._aside = threading.Lock(), None
        self.are_lost |= is_stranded or _layer() == "omp"

    def start(self) -> None:
        _do_without_semaphore()
        if _layer() is None:
            self._starter = threading.current_thread()
        try:
            with _brief_spinning():
                numba.get_num_threads()
        except ValueError as error:
            raise OptionError(
                f"Numba's threading layer {numba.config.THREADING_LAYER!r} cannot be loaded "
                f"({str(error).splitlines()[0].rstrip('.')}); install it, unset "
                "NUMBA_THREADING_LAYER, or use --threads 1"
            ) from None
        self.fall_asleep = _layer() == "workqueue"

    def start_aside(self, call: Callable[[], object]) -> Future[object]:
        """Make a call on a thread that is kept for this, once the earlier ones are done."""
        if self._aside is None:
            require_threads(1)
            self._aside = ThreadPoolExecutor(1)
        return self._aside.submit(call)

    def launch(self, count: int, entry: Callable[..., Any], *arguments: Any) -> Any:
        """Call a parallel kernel on this many threads, and leave the caller's own setting alone."""
        with self._in_use:
            if count > self._most_used:
                # OpenMP ends the process when it cannot start a thread.
                require_threads(count - self._most_used)
                self._most_used = count
            callers_count = numba.get_num_threads()
            if count == callers_count:
                return entry(*arguments)
            numba.set_num_threads(min(count, numba.config.NUMBA_NUM_THREADS))
            try:
                return entry(*arguments)
            finally:
                numba.set_num_threads(callers_count)


threads = Threads()
at_fork(after_in_child=threads.after_fork)
