"""Threads that stay at hand for all the steps of a team kernel.

OpenMP's threads spin between two steps. Those of Numba's `workqueue` layer go to sleep, and waking
them takes as long as a short step. There, the loop is therefore entered only once for each kernel,
and its threads watch a *board*, on which the caller posts the steps. The caller takes pieces too,
and waits only for a thread that has one: a thread that is late just misses some steps.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, register_jitable

from fastgraph.arrays import Int64s
from fastgraph.jit.team import take_pieces
from fastgraph.system.processes import address_of_yield

# The words of a board. The number of the step is odd while it is open, and negative at the end.
_STEP, _WORKERS, _PIECES, _TASK, _FRAME, _COUNTER, _YIELD = range(7)
# How many threads are in the step. It changes often, so it has a cache line of its own.
_INSIDE, _LENGTH = 24, 40
# A waiting thread offers its core to another after so many looks.
_LOOKS = 1024
_WORD = ir.IntType(64)


def new_board() -> Int64s:
    board = np.zeros(_LENGTH, np.int64)
    board[_YIELD] = address_of_yield()
    return board


def dismiss(board: Int64s) -> None:
    board[_STEP] = -1


def post_step(workers: int, pieces: int, task: int, frame: int, counter: int, board: int) -> int:
    """Do as `share_pieces` does, with the threads that watch the board."""
    for word, value in enumerate((workers, pieces, task, frame, counter)):
        _store(board, _WORKERS + word, value)
    _add(board, _STEP, 1)
    take_pieces(0, pieces, task, frame, counter)
    _add(board, _STEP, 1)
    inside = _load(board, _INSIDE)
    while inside:
        inside = _await_change(board, _INSIDE, inside)
    return 0


def watch_board(_: int, seat: int, board: int) -> None:
    worker, step = seat + 1, 0
    while step >= 0:
        if step & 1:
            _add(board, _INSIDE, 1)
            # If it is still open now, the caller will wait for us before it posts another.
            if _load(board, _STEP) == step and worker < _load(board, _WORKERS):
                pieces, task = _load(board, _PIECES), _load(board, _TASK)
                take_pieces(worker, pieces, task, _load(board, _FRAME), _load(board, _COUNTER))
            _add(board, _INSIDE, -1)
        step = _await_change(board, _STEP, step)


@register_jitable(_nrt=False)
def _await_change(board: int, word: int, value: int) -> int:
    """Return the word's new value."""
    give_way = _load(board, _YIELD)
    while True:
        for _ in range(_LOOKS):
            found = _load(board, word)
            if found != value:
                return found
        if give_way:
            _call(give_way)


def _on_word(operation: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        board, word, *rest = values
        pointer = builder.gep(builder.inttoptr(board, _WORD.as_pointer()), [word])
        return operation(builder, pointer, *rest)

    return generate


# All three are sequentially consistent, so a step's writes are seen on any processor.
@intrinsic
def _load(_: Any, board: Any, word: Any = None) -> Any:
    generate = _on_word(lambda builder, at: builder.load_atomic(at, "seq_cst", 8))
    return types.int64(types.int64, types.int64), generate


@intrinsic
def _store(_: Any, board: Any, word: Any, value: Any = None) -> Any:
    generate = _on_word(lambda builder, at, value: builder.atomic_rmw("xchg", at, value, "seq_cst"))
    return types.int64(*[types.int64] * 3), generate


@intrinsic
def _add(_: Any, board: Any, word: Any, value: Any = None) -> Any:
    generate = _on_word(lambda builder, at, value: builder.atomic_rmw("add", at, value, "seq_cst"))
    return types.int64(*[types.int64] * 3), generate


@intrinsic
def _call(_: Any, address: Any = None) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        function = ir.FunctionType(ir.IntType(32), []).as_pointer()
        return builder.call(builder.inttoptr(values[0], function), [])

    return types.int32(types.int64), generate
