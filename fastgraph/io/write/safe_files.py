"""Writing a file so that it appears whole or not at all."""

import io
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from fastgraph.errors import OutputError
from fastgraph.io.files.names import compression_named, output_name


def same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise OutputError now for a path that `open_output` would fail on, or that is an input."""
    if str(path) == "-" or is_stream(path):
        return
    if any(same_file(path, source) for source in inputs):
        raise OutputError(f"{path} is an input, which is never overwritten; choose another name")
    with _reporting(path):
        target = Path(os.path.realpath(path))
        if target.is_dir():
            raise OutputError(f"{path} is a folder; name a file")
        if target.exists() and not os.access(target, os.W_OK):
            raise OutputError(f"{path} is read-only; choose another name")
        draft = _draft_beside(target)
        draft.touch(exist_ok=False)
        draft.unlink()


@contextmanager
def open_output(path: Path) -> Iterator[IO[bytes]]:
    """Open a file for writing, compressed if its name says so. `-` is standard output."""
    with _reporting(path), _open_plain(path) as file:
        if (compression := compression_named(path)) is None:
            yield file
        else:
            from fastgraph.io.files.sources import open_codec

            with open_codec(_KeptOpen(file), compression, "wb") as stream:
                yield stream


class _KeptOpen(io.RawIOBase):
    """Lets a compressor close its file, which still has to be synced and renamed."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        return self._file.write(data)


@contextmanager
def _open_plain(path: Path) -> Iterator[IO[bytes]]:
    if str(path) == "-":
        with open(sys.stdout.fileno(), "wb", closefd=False) as file:
            yield file
        return
    if is_stream(path):
        with path.open("ab") as file:
            yield file
        return
    target = Path(os.path.realpath(path))
    draft = _draft_beside(target)
    try:
        with draft.open("xb") as file:
            with suppress(OSError):
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def is_stream(path: Path) -> bool:
    """Devices and pipes are written to, not replaced."""
    if str(path) in ("/dev/stdout", "/dev/stderr") or str(path).startswith("/dev/fd/"):
        return True
    try:
        mode = path.stat().st_mode
    except (OSError, ValueError):
        return False
    return not stat.S_ISREG(mode) and not stat.S_ISDIR(mode)


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}.tmp")


@contextmanager
def _reporting(path: Path) -> Iterator[None]:
    try:
        yield
    except (OutputError, BrokenPipeError):
        raise
    except OSError as error:
        name = output_name(path)
        cure = (
            "create its folder" if isinstance(error, FileNotFoundError) else "choose another place"
        )
        raise OutputError(f"{name} cannot be written: {error.strerror or error}; {cure}") from None
