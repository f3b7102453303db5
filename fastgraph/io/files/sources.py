"""Getting at a file's bytes: plain, compressed, standard input, or a folder of parts."""

import mmap
import os
import stat
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple, TypeAlias

from fastgraph.errors import InputError
from fastgraph.io.files.compression import compression_of, unpack
from fastgraph.io.files.names import input_name
from fastgraph.machine import require_memory

Buffer: TypeAlias = bytes | bytearray | mmap.mmap

# Few calls for a large file, and little to hold twice. A smaller file is read, not mapped.
_READ_SIZE = 8 << 20


class Source(NamedTuple):
    """One file's bytes, decompressed."""

    name: str
    data: Buffer
    compression: str | None = None


def part_files(path: Path) -> list[Path]:
    """Return the files that a path stands for: itself, or the `part-*` files of a folder."""
    if str(path) == "-" or not os.path.isdir(path):
        return [path]
    parts = sorted(part for part in path.glob("part-*") if part.suffix != ".crc")
    if not parts:
        raise InputError(f"{path} is a folder with no part-* files; name a file, or Spark's output")
    return parts


def load_sources(path: Path) -> list[Source]:
    return [_load(part) for part in part_files(path)]


def _load(path: Path) -> Source:
    name = input_name(path)
    try:
        data = _read_standard_input() if str(path) == "-" else _read_file(path)
    except FileNotFoundError:
        raise InputError(f"{name}: no such file; check the path") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{name} cannot be read: {getattr(error, 'strerror', error)}") from None
    if compression := compression_of(data):
        data = _gather(name, unpack(name, data, compression, _READ_SIZE))
    return Source(name, data, compression)


def _read_standard_input() -> Buffer:
    if sys.stdin is None:
        raise ValueError("it is closed")
    return _read_stream("standard input", sys.stdin.buffer.read)


def _read_file(path: Path) -> Buffer:
    with path.open("rb") as file:
        status = os.fstat(file.fileno())
        if stat.S_ISREG(status.st_mode) and status.st_size > _READ_SIZE:
            try:
                return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            except OSError:
                pass  # Some file systems cannot map; reading works everywhere.
        return _read_stream(str(path), file.read)


def _read_stream(name: str, read: Callable[[int], bytes]) -> bytearray:
    return _gather(name, iter(lambda: read(_READ_SIZE), b""))


def _gather(name: str, blocks: Iterable[bytes]) -> bytearray:
    data, checked = bytearray(), 0
    for block in blocks:
        if len(data) >= checked + _READ_SIZE:
            # Parsing needs about as much again, so stop well short of the out-of-memory killer.
            require_memory(len(data), f"reading {name}, at {len(data) / 1e9:.2f} GB so far,")
            checked = len(data)
        data += block
    return data
