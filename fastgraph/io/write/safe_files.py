"""Writing a file so that it appears whole or not at all."""

import errno
import io
import os
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from fastgraph.errors import OutputError
from fastgraph.io.files.compression import open_codec
from fastgraph.io.files.names import compression_named, output_name
from fastgraph.io.write.targets import STANDARD_INPUT, descriptor_of, is_stream, same_file

# How a file system says that it cannot do a thing, as some FUSE and network ones do.
_UNSUPPORTED = {errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOTTY}
# A file that is mounted on its own, as containers have them, can be written but not replaced.
_IRREPLACEABLE = {*_UNSUPPORTED, errno.EBUSY, errno.EXDEV, errno.EPERM}
_ENDINGS = (SystemExit, KeyboardInterrupt)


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
    with _reporting(path), _open_plain(path) as file:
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


class _Abandonable(io.FileIO):
    """A stream that drops what it is given once a signal is ending the command.

    Writers add their last bytes as they unwind, and would wait for ever on a pipe that has stalled.
    """

    _is_abandoned = False

    def write(self, data: Any, /) -> int:
        self._is_abandoned |= isinstance(sys.exception(), _ENDINGS)
        try:
            return memoryview(data).nbytes if self._is_abandoned else super().write(data)
        except _ENDINGS:
            self._is_abandoned = True
            raise


@contextmanager
def _open_plain(path: Path) -> Iterator[IO[bytes]]:
    # Opened again by its name, a file would get a second position, and be written over itself.
    if (descriptor := descriptor_of(path)) is not None:
        with io.BufferedWriter(_Abandonable(descriptor, "wb", closefd=False)) as file:
            yield file
        return
    if is_stream(path):
        with io.BufferedWriter(_Abandonable(path, "ab")) as file:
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
            _sync(file)
        _put_in_place(draft, target)
    finally:
        _remove(draft)


def _sync(file: IO[bytes]) -> None:
    try:
        os.fsync(file.fileno())
    except OSError as error:
        # Anything else means that the data may not have arrived.
        if error.errno not in {*_UNSUPPORTED, errno.EROFS}:
            raise


def _put_in_place(draft: Path, target: Path) -> None:
    try:
        draft.replace(target)
    except OSError as error:
        if error.errno not in _IRREPLACEABLE:
            raise
        shutil.copyfile(draft, target)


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
