"""Files mapped into memory, and advice on how pages will be used."""

import mmap
from contextlib import suppress
from typing import IO, TypeAlias

Mapped: TypeAlias = mmap.mmap


def advise(pages: Mapped, advice: str) -> bool:
    """Give the system advice such as "MADV_RANDOM", and return whether it knows of any such."""
    with suppress(AttributeError, OSError):
        getattr(pages, "madvise")(getattr(mmap, advice))  # noqa: B009
        return True
    return False


def map_whole(file: IO[bytes]) -> Mapped | None:
    """Some file systems cannot map."""
    with suppress(OSError):
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return None


def map_lines(file: IO[bytes], first: int, stop: int) -> tuple[Mapped, int] | None:
    """Map the whole lines among some bytes, to be changed in memory alone, and say where they are.

    A mapping starts at a page, and holds line feeds up to there. Without reading ahead, it would
    be slower than a plain read, and none is made.
    """
    start = first % mmap.ALLOCATIONGRANULARITY
    offset = first - start
    with suppress(OSError, ValueError):
        with mmap.mmap(
            file.fileno(), stop - offset, offset=offset, access=mmap.ACCESS_READ
        ) as ahead:
            length = ahead.rfind(b"\n", start) + 1
            if not (length and advise(ahead, "MADV_WILLNEED")):
                return None
        lines = mmap.mmap(file.fileno(), length, offset=offset, access=mmap.ACCESS_COPY)
        lines[:start] = b"\n" * start
        return lines, start
    return None
