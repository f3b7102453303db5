"""The one `prange` loop, which runs every parallel kernel.

Numba optimises the body of a `prange` several times over, which would triple the wait on a first
run. So the loop is compiled once, and calls each kernel through a function pointer. It also hands
out pieces from an atomic counter, where `prange` alone would split them statically.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import ir
from numba import prange, types
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable

_WORD = ir.IntType(64)
# A task takes a worker, a piece and the address of the kernel's other arguments.
_TASK = ir.FunctionType(ir.VoidType(), [_WORD] * 3)
_SHARE_PIECES = ir.FunctionType(_WORD, [_WORD] * 6)


class Team(NamedTuple):
    """The address of the compiled loop, and how many threads it has. One needs no address.

    Only the loop in `crew.py` has a board.
    """

    address: int
    workers: int
    board: int = 0


@register_jitable(_nrt=False)
def at_most(workers: int, team: Team) -> Team:
    """Return the team with no more workers than this, for a step that is too short for all."""
    return Team(team.address, min(team.workers, workers), team.board)


def share_pieces(workers: int, pieces: int, task: int, frame: int, counter: int, _: int) -> int:
    for worker in prange(workers):
        take_pieces(worker, pieces, task, frame, counter)
    return 0


@register_jitable(_nrt=False)
def take_pieces(worker: int, pieces: int, task: int, frame: int, counter: int) -> None:
    piece = _take_next(counter)
    while piece < pieces:
        call_task(task, worker, piece, frame)
        piece = _take_next(counter)


@intrinsic
def _take_next(_: Any, counter: Any = None) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = builder.inttoptr(values[0], _WORD.as_pointer())
        return builder.atomic_rmw("add", pointer, _WORD(1), "monotonic")

    return types.int64(types.int64), generate


@intrinsic
def call_task(_: Any, task: Any, worker: Any, piece: Any, frame: Any = None) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.call(builder.inttoptr(values[0], _TASK.as_pointer()), values[1:])

    return types.void(*[types.int64] * 4), generate


def _define_task(context: Any, module: Any, compiled: Any, frame_type: Any) -> Any:
    """Emit a C function that unpacks the frame and calls the compiled body."""
    task = ir.Function(module, _TASK, module.get_unique_name("task"))
    task.linkage = "internal"
    builder = ir.IRBuilder(task.append_basic_block())
    worker, piece, frame = task.args
    shared = cgutils.unpack_tuple(builder, builder.load(builder.inttoptr(frame, frame_type)))
    context.call_internal_no_propagate(
        builder, compiled.fndesc, compiled.signature, [worker, piece, *shared]
    )
    builder.ret_void()
    return task


def step_for(body: Any) -> Callable[..., None]:
    """Return a function to compile, which runs `body(worker, piece, *shared)` on each piece."""

    @intrinsic
    def run_on_team(_: Any, team: Any, pieces: Any, shared: Any = None) -> Any:
        body_types = (types.int64, types.int64, *map(types.unliteral, shared))
        body.compile(body_types)

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
            compiled = body.overloads[body_types]
            context.add_linking_libs([compiled.library])
            frame = cgutils.alloca_once_value(builder, values[2])
            counter = cgutils.alloca_once_value(builder, _WORD(0))
            task = _define_task(context, builder.module, compiled, frame.type)
            addresses = [builder.ptrtoint(pointer, _WORD) for pointer in (task, frame, counter)]
            address, workers, board = cgutils.unpack_tuple(builder, values[0])
            loop = builder.inttoptr(address, _SHARE_PIECES.as_pointer())
            builder.call(loop, [workers, values[1], *addresses, board])

        return types.void(team, pieces, shared), generate

    def step(team: Team, pieces: int, shared: tuple[Any, ...]) -> None:
        if team.workers == 1:
            for piece in range(pieces):
                body(team.workers - 1, piece, *shared)
        else:
            run_on_team(team, pieces, shared)

    # Symbols are named after the function, and must differ between kernels cached by different
    # runs.
    step.__qualname__ = f"{body.py_func.__module__}.{body.py_func.__name__}.step"
    return step
