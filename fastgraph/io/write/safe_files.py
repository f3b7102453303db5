"""Writing a file so that it appears whole or not at all."""

import errno
import io
import os
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import IO, Any

from fastgraph.errors import OutputError
from fastgraph.io.files.compression import open_codec
from fastgraph.io.files.names import compression_named, output_name
from fastgraph.io.write.targets import STANDARD_INPUT, descriptor_of, is_stream, same_file
from fastgraph.system.files import is_closed_pipe, put_in_place, sync

_ENDINGS = (SystemExit, KeyboardInterrupt)


class KeptAsideError(OutputError):
    """A file is whole, but under another name, since the old one could not be replaced."""

    kept: Path


def write_each(*writers: Callable[[], object]) -> None:
    """Call them all, even if the output of one has to be kept aside."""
    complaints = []
    for write in writers:
        try:
            write()
        except KeptAsideError as error:
            complaints.append(error.args[0])
    if complaints:
        raise OutputError(". ".join(complaints))


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise OutputError now for a path that `open_output` would fail on, or that is an input."""
    if any(same_file(path, source, STANDARD_INPUT) for source in inputs):
        raise OutputError(
            f"{output_name(path)} is an input, which is never overwritten; choose another name"
        )
    with _reporting(path):
        if (descriptor := descriptor_of(path)) is not None:
            os.fstat(descriptor)  # fails if it is not open
        if is_stream(path):
            return
        target = Path(os.path.realpath(path))
        if target.is_dir():
            raise OutputError(f"{path} is a folder; name a file")
        if target.exists() and not os.access(target, os.W_OK):
            raise OutputError(f"{path} is read-only; choose another name")
        draft = _draft_beside(target)
        try:
            draft.touch(exist_ok=False)
        finally:
            _remove(draft)


@contextmanager
def open_output(path: Path) -> Iterator[IO[bytes]]:
    """Open a file for writing, compressed if its name says so. `-` is standard output."""
    with _reporting(path), (_open_stream if is_stream(path) else _open_draft)(path) as file:
        if (compression := compression_named(path)) is None:
            yield file
        else:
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


class _Abandonable(_KeptOpen):
    """A stream that drops what it is given once a signal is ending the command.

    Writers add their last bytes as they unwind, and would wait for ever on a pipe that has stalled.
    """

    _is_abandoned = False

    def write(self, data: Any) -> int:
        self._is_abandoned |= isinstance(sys.exception(), _ENDINGS)
        try:
            return memoryview(data).nbytes if self._is_abandoned else self._file.write(data)
        except _ENDINGS:
            self._is_abandoned = True
            raise
        except OSError as error:
            if is_closed_pipe(error, self._file.fileno()):
                raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
            raise


@contextmanager
def _open_stream(path: Path) -> Iterator[IO[bytes]]:
    # Opened again by its name, a file would get a second position, and be written over itself.
    descriptor = descriptor_of(path)
    place, mode = (path, "ab") if descriptor is None else (descriptor, "wb")
    with (
        open(place, mode, buffering=0, closefd=descriptor is None) as raw,
        io.BufferedWriter(_Abandonable(raw)) as file,
    ):
        yield file


@contextmanager
def _open_draft(path: Path) -> Iterator[IO[bytes]]:
    target = Path(os.path.realpath(path))
    draft, kept = _draft_beside(target), None
    try:
        with draft.open("xb") as file:
            with suppress(OSError):
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            yield file
            file.flush()
            sync(file)
        try:
            put_in_place(draft, target)
        except OSError as error:
            kept = _keep_aside(draft, target)
            refusal = KeptAsideError(
                f"{path} cannot be replaced ({error.strerror or error}), so the new one is kept as "
                f"{kept}; close any program that has {path.name} open, and rename it"
            )
            refusal.kept = kept
            raise refusal from None
    finally:
        if kept != draft:
            _remove(draft)


def _keep_aside(draft: Path, target: Path) -> Path:
    """Give the draft a free name that opens as the target's does, if it can be renamed at all."""
    stem, dot, suffixes = target.name.partition(".")
    marks = (f"new{number if number > 1 else ''}" for number in count(1))
    names = (target.with_name(f"{stem}-{mark}{dot}{suffixes}") for mark in marks)
    with suppress(OSError):
        return draft.rename(next(name for name in names if not os.path.lexists(name)))
    return draft


def _remove(draft: Path) -> None:
    with suppress(OSError):
        draft.unlink()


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
