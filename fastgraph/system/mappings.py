"""Files mapped into memory, and advice on how pages will be used."""

import mmap
import os
from contextlib import suppress
from typing import IO, TypeAlias

Mapped: TypeAlias = mmap.mmap


def advise(pages: Mapped, advice: str) -> bool:
    """Give the system advice such as "MADV_RANDOM", and return whether it knows of any such."""
    with suppress(AttributeError, OSError):
        getattr(pages, "madvise")(getattr(mmap, advice))  # noqa: B009
        return True
    return False


def _map(file: IO[bytes], length: int, offset: int, access: int) -> Mapped:
    """On Windows, mapping a file moves its position to the start, behind its reader's back."""
    position = os.lseek(file.fileno(), 0, os.SEEK_CUR)
    try:
        return mmap.mmap(file.fileno(), length, offset=offset, access=access)
    finally:
        os.lseek(file.fileno(), position, os.SEEK_SET)


def map_whole(file: IO[bytes]) -> Mapped | None:
    """Some file systems cannot map."""
    with suppress(OSError):
        return _map(file, 0, 0, mmap.ACCESS_READ)
    return None


def map_lines(file: IO[bytes], first: int, stop: int) -> tuple[Mapped, int] | None:
    """Map the whole lines among some bytes, to be changed in memory alone, and say where they are.

    A mapping starts at a page, and holds line feeds up to there. Without reading ahead, it would
    be slower than a plain read, and none is made.
    """
    if not hasattr(mmap.mmap, "madvise"):
        return None
    start = first % mmap.ALLOCATIONGRANULARITY
    offset = first - start
    with suppress(OSError, ValueError):
        with _map(file, stop - offset, offset, mmap.ACCESS_READ) as ahead:
            length = ahead.rfind(b"\n", start) + 1
            if not (length and advise(ahead, "MADV_WILLNEED")):
                return None
        lines = _map(file, length, offset, mmap.ACCESS_COPY)
        lines[:start] = b"\n" * start
        return lines, start
    return None
