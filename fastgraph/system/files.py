"""Pipes and terminals, the identity of a file, replacing one, and where a cache belongs."""

import errno
import gc
import os
import re
import select
import shutil
import stat
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

# With the usual 64 KB, the two ends of a pipe spend their time waking each other.
_PIPE_BYTES = 1 << 20
_POLLING_SECONDS = 0.01
# As many as Linux follows.
_MOST_LINKS = 40
# How a file system says that it cannot do a thing, as some FUSE and network ones do.
_UNSUPPORTED = {errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOTTY}
# A file that is mounted on its own, as containers have them, can be written but not replaced.
_IRREPLACEABLE = {*_UNSUPPORTED, errno.EBUSY, errno.EXDEV, errno.EPERM}
# On Windows, a virus scanner or an indexer holds a file for a moment after it is written.
_PAUSES = (0.01, 0.04, 0.15, 0.3)


def widen_pipe(file: Any) -> None:
    if sys.platform == "linux":
        with suppress(ImportError, AttributeError, OSError, ValueError):
            import fcntl

            fcntl.fcntl(file.fileno(), fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


def wait_for_input(file: Any) -> None:
    try:
        select.select([file], [], [])
    except OSError:
        # Windows can wait only for a socket.
        time.sleep(_POLLING_SECONDS)


def is_terminal(stream: IO[str] | None) -> bool:
    if stream is None or not stream.isatty():
        return False
    if sys.platform == "win32":
        # NUL passes for a terminal there, but has no size.
        try:
            os.get_terminal_size(stream.fileno())
        except (OSError, ValueError):
            return False
    return True


def is_closed_pipe(error: OSError, descriptor: int) -> bool:
    """Whether a write failed because its reader has gone. Windows calls that a bad argument."""
    if sys.platform == "win32" and error.errno == errno.EINVAL:
        return stat.S_ISFIFO(os.fstat(descriptor).st_mode)
    return isinstance(error, BrokenPipeError)


def descriptor_named(path: Path) -> int | None:
    """Return the descriptor that a name such as /dev/stdout or /dev/fd/3 stands for."""
    own = re.compile(rf"(?:/dev|/proc/(?:self|{os.getpid()})(?:/task/\d+)?)/fd/(\d{{1,9}})")
    for _ in range(_MOST_LINKS):
        try:
            path = Path(os.path.realpath(path.parent), path.name)
            if named := own.fullmatch(str(path)):
                return int(named[1])
            path = path.parent / path.readlink()
        except (OSError, ValueError):
            break
    return None


def is_same_place(first: Path, second: Path) -> bool:
    """Whether two names lead to one place, be there a file or not."""
    return os.path.normcase(os.path.realpath(first)) == os.path.normcase(os.path.realpath(second))


def is_same_file(first: os.stat_result, second: os.stat_result) -> bool:
    """On Windows, pipes and the files of some network drives all have the number 0."""
    return first.st_ino != 0 and os.path.samestat(first, second)


def sync(file: IO[bytes]) -> None:
    try:
        os.fsync(file.fileno())
    except OSError as error:
        # Anything else means that the data may not have arrived.
        if error.errno not in {*_UNSUPPORTED, errno.EROFS}:
            raise


def put_in_place(draft: Path, target: Path) -> None:
    """Give the target the draft's content, in one step if the file system can.

    Windows refuses while any program has the target open or mapped.
    """
    for pause in _PAUSES:
        try:
            return _replace(draft, target)
        except PermissionError:
            # The holder may be a mapping of our own that nothing uses any more.
            gc.collect()
            time.sleep(pause)
    return _replace(draft, target)


def _replace(draft: Path, target: Path) -> None:
    try:
        os.replace(draft, target)
    except OSError as error:
        if error.errno not in _IRREPLACEABLE:
            raise
        shutil.copyfile(draft, target)


def user_cache_folder() -> Path | None:
    """Pass over a path that is not absolute here, as a POSIX one is not on Windows."""
    names = ("XDG_CACHE_HOME", "LOCALAPPDATA") if sys.platform == "win32" else ("XDG_CACHE_HOME",)
    choices = [*(os.environ.get(name, "") for name in names), os.path.expanduser("~/.cache")]
    return next(filter(Path.is_absolute, map(Path, choices)), None)


def private_temporary_folder(name: str) -> Path | None:
    """Return a folder that no other user can write to, if one can be made sure of."""
    if sys.platform != "win32" and hasattr(os, "getuid"):
        with suppress(OSError):
            folder = Path(tempfile.gettempdir(), f"{name}-{os.getuid()}")
            folder.mkdir(mode=0o700, exist_ok=True)
            status = folder.lstat()
            if status.st_uid == os.getuid() and not status.st_mode & 0o077:
                return folder
    return None
