"""The options of a call, as its result records them."""

import inspect
import math
import os
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

Arguments = ParamSpec("Arguments")
Recorded = TypeVar("Recorded")

# The graph is the `input`, and `k` is another name for `parts`.
_LEFT_OUT = ("graph", "k", "reading")
# A longer sequence is data, and not a setting.
_MOST_LISTED = 256


def recorded(solve: Callable[Arguments, Recorded]) -> Callable[Arguments, Recorded]:
    """Add a function's arguments to its result's `options`, unless it has resolved them itself."""
    parameters = inspect.signature(solve).parameters
    defaults = {name: each.default for name, each in parameters.items() if name not in _LEFT_OUT}

    @wraps(solve)
    def solve_and_record(*given: Arguments.args, **named: Arguments.kwargs) -> Recorded:
        result: Any = solve(*given, **named)
        told = dict(zip(parameters, given, strict=False)) | named
        resolved = result.options.copy()
        result.options.clear()
        result.options.update(
            {
                name: as_json(told[name]) if name in told else each
                for name, each in defaults.items()
            },
            **resolved,
        )
        return result

    return solve_and_record


def as_json(value: Any) -> Any:
    """Return a setting as JSON can hold it, and any data as the name of its type."""
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, bytes | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, tuple | list) and len(value) <= _MOST_LISTED:
        return list(map(as_json, value))
    return f"<{type(value).__name__}>"
