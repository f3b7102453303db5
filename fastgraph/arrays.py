"""Array types. A kernel's one signature is read from annotations written with these.

Each names its element type again as a mark, because what `NDArray` is made of differs between
versions of NumPy and of Python.
"""

from collections.abc import Callable
from typing import Annotated, Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

# Any integer inside a kernel, where Numba chooses its width and sign.
Integer: TypeAlias = int | np.integer[Any]

# Makes one of them signed and 64 bits wide, as `int` does not in a kernel.
as_int = cast(Callable[[Any], int], np.int64)

Bools: TypeAlias = Annotated[NDArray[np.bool_], np.bool_]
Bytes: TypeAlias = Annotated[NDArray[np.uint8], np.uint8]
Int32s: TypeAlias = Annotated[NDArray[np.int32], np.int32]
Int64s: TypeAlias = Annotated[NDArray[np.int64], np.int64]
Floats: TypeAlias = Annotated[NDArray[np.float64], np.float64]
Float32s: TypeAlias = Annotated[NDArray[np.float32], np.float32]
# Vertices and labels are unsigned, which spares each gather Numba's check for a negative index.
UInt32s: TypeAlias = Annotated[NDArray[np.uint32], np.uint32]
UInt16s: TypeAlias = Annotated[NDArray[np.uint16], np.uint16]
UInt64s: TypeAlias = Annotated[NDArray[np.uint64], np.uint64]

ConstBytes: TypeAlias = Annotated[Bytes, "readonly"]
ConstFloats: TypeAlias = Annotated[Floats, "readonly"]
ConstInt64s: TypeAlias = Annotated[Int64s, "readonly"]
ByteRows: TypeAlias = Annotated[Bytes, "2d"]
Int32Rows: TypeAlias = Annotated[Int32s, "2d"]
Int64Rows: TypeAlias = Annotated[Int64s, "2d"]
UInt32Rows: TypeAlias = Annotated[UInt32s, "2d"]
UInt64Rows: TypeAlias = Annotated[UInt64s, "2d"]
FloatRows: TypeAlias = Annotated[Floats, "2d"]

# Whole numbers of one of these widths (see `jit/wide.py`). A kernel that takes them has a version
# for each. The last holds any sum of weights from 1e-100 to 1e100.
WIDTHS = (np.dtype(np.int64), np.dtype("S16"), np.dtype("S104"))
Amounts: TypeAlias = Annotated[NDArray[Any], "wide"]
Amount: TypeAlias = Any

# Kernels take an empty array for "every edge weighs 1", so that they keep one signature.
NO_WEIGHTS: Floats = np.empty(0)
NO_NARROW_WEIGHTS: Float32s = np.empty(0, np.float32)
# The same for "no vertex would rather be in one cluster or part than in another".
NO_HOMES: UInt32s = np.empty(0, np.uint32)


def prefix_sums(counts: NDArray[np.integer] | Bools) -> Int64s:
    """Return 0 followed by the running totals: where each counted run starts, then the end."""
    starts = np.zeros(len(counts) + 1, np.int64)
    counts.cumsum(out=starts[1:])
    return starts


def whole_numbers(values: NDArray[Any], fit: bool) -> NDArray[Any]:
    """Return them as `int64` if they fit, or else as Python's own integers, of any size."""
    return values.astype(np.int64) if fit else np.asarray(np.frompyfunc(int, 1, 1)(values))
