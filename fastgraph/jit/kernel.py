"""The decorators that turn plain functions over plain arrays into machine code.

- `@kernel`: called from Python; runs on the calling thread, without the GIL.
- `@parallel_kernel`: written for one piece of the work as `f(worker, piece, ...)`, and called as
  `f(workers, pieces, ...)`. The workers take pieces until none is left.
- `@team_kernel`: written as `f(team, ...)`, and called as `f(workers, ...)`. It runs on the calling
  thread, and shares out each `@team_step`, which is written as a parallel kernel is and called as
  `step(team, pieces, (...))`. Between short steps, Python would keep many threads waiting.
- `@wide_kernel`, `@wide_parallel_kernel`: the first two, as `f[width]` for each width of `Amounts`.
- `@helper`: called from kernels only, and inlined into them.

A kernel has one signature, read from its annotations, and is loaded or compiled on its first call.
Kernels never allocate: the caller passes scratch arrays. That lets them run without Numba's
reference counting, whose atomic updates would make threads fight over every shared array.
"""

import gc
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, update_wrapper
from typing import Any, Concatenate, ParamSpec, TypeVar, cast, get_type_hints

import numba
from numba import types

from fastgraph.arrays import WIDTHS
from fastgraph.jit import crew, team
from fastgraph.jit.cache import kernel_cache
from fastgraph.jit.inlining import InliningCompiler
from fastgraph.jit.launching import threads
from fastgraph.jit.team import Team
from fastgraph.run.limits import clock
from fastgraph.run.progress import current_monitor
from fastgraph.system.machine import MEGABYTE, require_addresses
from fastgraph.system.processes import at_fork

Function = TypeVar("Function", bound=Callable[..., Any])
Rest = ParamSpec("Rest")
Result = TypeVar("Result")

_ALONE = Team(0, 1)
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": InliningCompiler}
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}
_loading = threading.RLock()
# LLVM aborts the process when it runs out of memory.
_LOADING_BYTES, _COMPILING_BYTES = 16 * MEGABYTE, 100 * MEGABYTE


# A child must not inherit a kernel that another thread has half loaded.
at_fork(before=_loading.acquire, after_in_parent=_loading.release, after_in_child=_loading.release)


@cache
def _numba_type(annotation: Any, width: Any) -> Any:
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    if hasattr(annotation, "_fields"):
        return types.BaseTuple.from_types(_parameter_types(annotation, width), annotation)
    element, *marks = annotation.__metadata__
    element = width if element == "wide" else element
    dimensions = 2 if "2d" in marks else 1
    return types.Array(numba.from_dtype(element), dimensions, "C", readonly="readonly" in marks)


def _parameter_types(annotated: Any, width: Any) -> list[Any]:
    hints = get_type_hints(annotated, include_extras=True)
    return [_numba_type(hint, width) for name, hint in hints.items() if name != "return"]


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Looking for garbage among the compiler's objects takes up to a quarter of its time."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


def _load_or_compile(source: Any, dispatcher: Any, signature: tuple[Any, ...]) -> Any:
    """Give the dispatcher its one overload, and return it. `source` names it in the cache."""
    with _loading, clock.paused():
        require_addresses(_LOADING_BYTES, "loading a kernel")
        if not kernel_cache.load(source, dispatcher):
            require_addresses(_COMPILING_BYTES, "compiling a kernel")
            monitor = current_monitor.get()
            monitor.compiling(source.__name__.lstrip("_"))
            with _without_collecting():
                dispatcher.compile(signature)
            kernel_cache.save(source, dispatcher.overloads[signature])
            monitor.compiling(None)
        dispatcher.disable_compile()
        return dispatcher.overloads[signature]


class Kernel:
    """A function that is compiled on first use."""

    def __init__(self, function: Callable[..., Any], width: Any = None) -> None:
        self.function, self._width = function, width
        self._dispatcher: Any = None
        update_wrapper(self, function)
        self.__name__: str = function.__name__ + (
            f"_{8 * width.itemsize}" if width is not None else ""
        )
        all_kernels.append(self)

    def prepare(self) -> Any:
        with _loading:
            if self._dispatcher is None:
                entry, signature = self._entry()
                dispatcher = numba.njit(nogil=True, **_OPTIONS)(entry)
                compiled = _load_or_compile(self, dispatcher, signature)
                _kept_alive.append(dispatcher)
                # Numba takes half a millisecond to check the types of a call with wide numbers.
                # The same caller's types are checked whenever its numbers have 64 bits.
                is_wide = self._width is not None and self._width != WIDTHS[0]
                self._dispatcher = compiled.entry_point if is_wide else dispatcher
        return self._dispatcher

    def _entry(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return self.function, tuple(_parameter_types(self.function, self._width))

    def __call__(self, *arguments: Any) -> Any:
        return (self._dispatcher or self.prepare())(*arguments)


class TeamKernel(Kernel):
    """A function that shares steps of its work with a team of threads."""

    def __call__(self, *arguments: Any) -> Any:
        entry, workers = self._dispatcher or self.prepare(), arguments[0]
        # An IndexError cannot leave a parallel region, so bounds are checked on one thread.
        if workers == 1 or numba.config.BOUNDSCHECK or threads.are_lost:
            return entry(_ALONE, *arguments[1:])
        address = prepare_team()
        if threads.fall_asleep and not isinstance(self, ParallelKernel):
            return _run_with_crew(workers, entry, arguments[1:])
        return threads.launch(workers, entry, Team(address, workers), *arguments[1:])


class ParallelKernel(TeamKernel):
    """A function of one piece of work, which a team runs over all the pieces."""

    def _entry(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        arguments = types.Tuple(_parameter_types(self.function, self._width)[2:])
        return _step_of(self.function), (_numba_type(Team, None), types.int64, arguments)

    def __call__(self, *arguments: Any) -> None:
        workers, pieces = arguments[:2]
        super().__call__(workers if pieces > 1 else 1, pieces, arguments[2:])


def _step_of(function: Callable[..., None]) -> Callable[..., None]:
    return team.step_for(numba.njit(**_INNER_OPTIONS)(function))


all_kernels: list[Kernel] = []
_kept_alive: list[Any] = []
_watch_board = ParallelKernel(crew.watch_board)


@cache
def prepare_team() -> int:
    """Return the address of the compiled parallel loop."""
    with _loading:
        threads.start()
    return _address_of(team.share_pieces, parallel=True)


@cache
def prepare_crew() -> int:
    """Return the address of the loop that posts a step on a board."""
    _watch_board.prepare()
    return _address_of(crew.post_step)


def _address_of(loop: Callable[..., int], **options: bool) -> int:
    dispatcher = numba.njit(_nrt=False, **options)(loop)
    compiled = _load_or_compile(loop, dispatcher, (types.int64,) * 6)
    _kept_alive.append(compiled)
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_cfunc_wrapper_name)


def _run_with_crew(workers: int, entry: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    address, board, watching = prepare_crew(), crew.new_board(), None
    try:
        # Once the main thread has ended, Python starts no more work on others.
        with suppress(RuntimeError):
            watching = threads.start_aside(
                lambda: _watch_board(workers - 1, workers - 1, board.ctypes.data)
            )
        return entry(Team(address, workers, board.ctypes.data), *arguments)
    finally:
        crew.dismiss(board)
        if watching and not watching.cancel():
            watching.result()


def kernel(function: Function) -> Function:
    return cast(Function, Kernel(function))


def parallel_kernel(function: Function) -> Function:
    return cast(Function, ParallelKernel(function))


def team_kernel(
    function: Callable[Concatenate[Team, Rest], Result],
) -> Callable[Concatenate[int, Rest], Result]:
    return cast(Any, TeamKernel(function))


def team_step(function: Callable[..., None]) -> Callable[[Team, int, tuple[Any, ...]], None]:
    return helper(_step_of(function))


def wide_kernel(function: Function) -> dict[Any, Function]:
    return {width: cast(Function, Kernel(function, width)) for width in WIDTHS}


def wide_parallel_kernel(function: Function) -> dict[Any, Function]:
    return {width: cast(Function, ParallelKernel(function, width)) for width in WIDTHS}


def helper(function: Function) -> Function:
    dispatcher = numba.njit(forceinline=True, **_INNER_OPTIONS)(function)
    # Numba would compile a helper again for each constant that it is passed, or that a loop
    # variable starts from. Inlining folds those constants anyway.
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, keywords: template_for(
        tuple(map(types.unliteral, arguments)), keywords
    )
    return dispatcher
