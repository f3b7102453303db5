"""One file's bytes, unpacked as they are read."""

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias

from fastgraph.errors import InputError
from fastgraph.io.files.archives import is_tar, refuse_expansion
from fastgraph.io.files.compression import compression_of, unpack
from fastgraph.io.files.names import input_name
from fastgraph.system.files import wait_for_input, widen_pipe
from fastgraph.system.machine import require_memory
from fastgraph.system.mappings import Mapped, map_lines, map_whole

Buffer: TypeAlias = bytes | bytearray | Mapped

# Few calls for a large file, and little to hold twice. A smaller file is read, not mapped.
_READ_SIZE = 8 << 20
# Enough to tell any compression.
_MAGIC_BYTES = 16


class Stream:
    """It closes its file at the end, or when it is dropped."""

    _file: Any = None

    def __init__(self, name: str, file: Any, is_own: bool = True) -> None:
        self.name, self._file, self._is_own = name, file, is_own
        # The bytes taken from the file, and those that it has if that is known.
        self.position, self.size = 0, _size_of(file) if is_own else None
        self.has_ended = False
        self._ahead = b""
        self._ahead = self._read(_MAGIC_BYTES)
        self.compression = compression_of(self._ahead)
        self._blocks = self.compression and unpack(name, self._read, self.compression, _READ_SIZE)

    @classmethod
    def of(cls, path: Path) -> "Stream":
        with _reporting(input_name(path)):
            if str(path) != "-":
                return cls(str(path), path.open("rb"))
            if sys.stdin is None:
                raise ValueError("it is closed")
            widen_pipe(sys.stdin.buffer)
            return cls(input_name(path), sys.stdin.buffer, is_own=False)

    def _read(self, count: int) -> bytes:
        if self._ahead:
            block, self._ahead = self._ahead[:count], self._ahead[count:]
            return block
        with _reporting(self.name):
            while (block := self._file.read(count)) is None:
                self._wait()
        self.position += len(block)
        return block

    def _wait(self) -> None:
        """A parent process may have left a pipe non-blocking. Its silence is not its end."""
        wait_for_input(self._file)

    def extended(self, start: bytes | bytearray, count: int) -> bytearray:
        """Return some bytes with at least `count` more after them, or else all that are left."""
        if self.has_ended:
            return bytearray(start)
        if self._blocks:
            blocks = [start]
            while count > 0 and (block := next(self._blocks, None)) is not None:
                blocks.append(block)
                count -= len(block)
            self.has_ended, data = count > 0, bytearray().join(blocks)
        else:
            data = self._extended_in_place(start + self._ahead, count)
            self._ahead = b""
        if self.has_ended:
            self.close()
        return data

    def _extended_in_place(self, start: bytes | bytearray, count: int) -> bytearray:
        if self.size is not None and self.size >= self.position:
            count = min(count, self.size - self.position + 1)
        data = bytearray(len(start) + count)
        data[: len(start)] = start
        filled = len(start)
        with _reporting(self.name), memoryview(data) as view:
            while filled < len(data) and not self.has_ended:
                if (got := self._file.readinto(view[filled:])) is None:
                    self._wait()
                else:
                    filled, self.has_ended = filled + got, not got
        self.position += filled - len(start)
        del data[filled:]
        return data

    def mapped_lines(self, back: int, count: int) -> tuple[Mapped, int] | None:
        """Map about `count` more bytes, from so far `back` to a line's end, if that can be done.

        Also return where they start. Before that, to the start of a page, there are line feeds.
        """
        if self.compression or self._ahead or (self.size or 0) <= self.position + count:
            return None
        first = self.position - back
        if mapped := map_lines(self._file, first, self.position + count):
            lines, start = mapped
            self.position = self._file.seek(first - start + len(lines))
        return mapped

    def completed(self, start: bytearray) -> Buffer:
        """Return the whole content, given all that has been taken so far."""
        is_mappable = not (self.has_ended or self.compression) and (self.size or 0) > _READ_SIZE
        if is_mappable and (mapped := map_whole(self._file)):
            self.close()
            return mapped
        while not self.has_ended:
            # Parsing needs about as much again, so stop well short of the out-of-memory killer.
            require_memory(len(start), f"reading {self.name}, at {len(start) / 1e9:.2f} GB so far,")
            if self.compression and is_tar(start):
                refuse_expansion(self.name, self.position, len(start))
            start += self.extended(b"", _READ_SIZE)
        return start

    def close(self) -> None:
        if self._file and self._is_own:
            self._file.close()

    __del__ = close


def _size_of(file: Any) -> int | None:
    with suppress(OSError):
        status = os.fstat(file.fileno())
        if stat.S_ISREG(status.st_mode):
            return status.st_size
        widen_pipe(file)
    return None


@contextmanager
def _reporting(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{name}: no such file; check the path") from None
    except PermissionError:
        raise InputError(
            f"{name} cannot be read: permission denied; close any program that has it open, "
            "or ask for access to it"
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(f"{name} cannot be read: {getattr(error, 'strerror', error)}") from None
