"""Getting at a file's bytes: plain, compressed, standard input, or a folder of parts."""

import io
import mmap
import os
import stat
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from fastgraph.errors import InputError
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
    compression = _compression_of(data[:10])
    return Source(name, _decompress(name, data, compression) if compression else data, compression)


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
    data = bytearray()
    while block := read(_READ_SIZE):
        # Parsing needs about as much again, so stop well short of the out-of-memory killer.
        require_memory(len(data), f"reading {name}, at {len(data) / 1e9:.2f} GB so far,")
        data += block
    return data


def _compression_of(start: bytes | bytearray) -> str | None:
    if start.startswith(b"\x1f\x8b"):
        return "gzip"
    if start.startswith(b"BZh") and start[4:] in (b"1AY&SY", b"\x17rE8P\x90"):
        return "bzip2"
    if start.startswith(b"\xfd7zXZ\0"):
        return "xz"
    # The second is a skippable frame, with which pzstd starts a file.
    return "zstd" if start.startswith((b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18")) else None


def open_codec(file: Any, compression: str, mode: str) -> Any:
    """Wrap an open binary file so that it is decompressed ("rb") or compressed ("wb")."""
    if compression == "gzip":
        import gzip

        # No name and no time in the header, so that the same rows give the same bytes.
        return gzip.GzipFile("", mode, 6, file, mtime=0)
    if compression == "bzip2":
        import bz2

        return bz2.open(file, mode)
    if compression == "xz":
        import lzma

        return lzma.open(file, mode)
    import pyarrow as pa

    return (pa.CompressedInputStream if mode == "rb" else pa.CompressedOutputStream)(file, "zstd")


def _decompress(name: str, data: Buffer, compression: str) -> bytearray:
    import lzma
    import zlib

    try:
        with open_codec(io.BytesIO(data), compression, "rb") as stream:
            return _read_stream(name, stream.read)
    except (EOFError, OSError, lzma.LZMAError, zlib.error) as error:
        raise InputError(
            f"{name}: the {compression} data is cut off or damaged ({error}); "
            "download or copy the file again"
        ) from None
