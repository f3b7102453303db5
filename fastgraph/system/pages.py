"""Arrays whose memory goes back to the system as soon as it is given up.

What `malloc` hands out in pieces of a few megabytes stays with the process.
"""

import math
import mmap
import sys
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fastgraph.system.mappings import advise

# Smaller arrays are not worth a mapping, of which a process has only so many.
_SMALLEST = 1 << 20
_HUGE_PAGE = 1 << 21
_PRIVATE: dict[str, Any] = {"flags": mmap.MAP_PRIVATE} if hasattr(mmap, "MAP_PRIVATE") else {}


def can_remap() -> bool:
    """Whether a mapping can change size where it is. Windows has the call too, but it copies."""
    return sys.platform == "linux" and hasattr(mmap.mmap, "resize")


def _mapped(size: int) -> mmap.mmap:
    try:
        pages = mmap.mmap(-1, _rounded(size), **_PRIVATE)
    except OSError:
        raise MemoryError from None
    advise(pages, "MADV_HUGEPAGE")
    return pages


def _rounded(size: int) -> int:
    """Linux aligns a mapping of whole huge pages, and so can give it those."""
    return max(size, 1) if size < _SMALLEST else -(-size // _HUGE_PAGE) * _HUGE_PAGE


def returnable(shape: tuple[int, ...], kind: DTypeLike) -> NDArray[Any]:
    """As `np.zeros`. A large array's pages are cleared by the threads that first touch them."""
    count = math.prod(shape)
    size = count * np.dtype(kind).itemsize
    if size < _SMALLEST:
        return np.zeros(shape, kind)
    return np.frombuffer(_mapped(size), kind, count).reshape(shape)


class Stretchy:
    """An array that grows and shrinks at its end. No view of it may outlive a change of size."""

    def __init__(self, length: int, kind: DTypeLike) -> None:
        self._kind, self._length = np.dtype(kind), length
        size = length * self._kind.itemsize
        self._memory = _mapped(size) if size >= _SMALLEST else np.empty(size, np.uint8)

    @property
    def array(self) -> NDArray[Any]:
        return np.frombuffer(self._memory, self._kind, self._length)

    def resize(self, length: int) -> None:
        size = length * self._kind.itemsize
        if isinstance(self._memory, mmap.mmap) and can_remap():
            # A profiler that holds on to a view prevents it.
            with suppress(AttributeError, SystemError, OSError, BufferError):
                self._memory.resize(_rounded(size))
        # Shrinking by halves copies no more in all than there was at first.
        is_loose = len(self._memory) >= 2 * max(_rounded(size), _SMALLEST)
        if len(self._memory) < size or is_loose:
            kept = self.array[:length]
            self._memory = _mapped(size)
            np.frombuffer(self._memory, self._kind, len(kept))[:] = kept
        self._length = length
