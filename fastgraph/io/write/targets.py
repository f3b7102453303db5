"""What an output's name leads to: a file, a stream, or the very file that another name does."""

import os
import stat
from pathlib import Path

from fastgraph.system.files import descriptor_named, is_same_file, is_same_place

STANDARD_INPUT, STANDARD_OUTPUT = 0, 1


def descriptor_of(path: Path, dash: int = STANDARD_OUTPUT) -> int | None:
    """Return the descriptor that a name such as `-`, /dev/stdout or /dev/fd/3 stands for."""
    return dash if str(path) == "-" else descriptor_named(path)


def _status(path: Path, dash: int = STANDARD_OUTPUT) -> os.stat_result | None:
    descriptor = descriptor_of(path, dash)
    try:
        return os.stat(path if descriptor is None else descriptor)
    except (OSError, ValueError):
        return None


def is_stream(path: Path) -> bool:
    """Descriptors, devices and pipes are written to, not replaced."""
    if descriptor_of(path) is not None:
        return True
    status = _status(path)
    return bool(status and not stat.S_ISREG(status.st_mode) and not stat.S_ISDIR(status.st_mode))


def has_own_folder(path: Path) -> bool:
    """Whether a second file could sensibly go beside this one."""
    return descriptor_of(path) is None and (not is_stream(path) or path.is_fifo())


def same_file(output: Path, other: Path, other_dash: int = STANDARD_OUTPUT) -> bool:
    """Whether writing one would damage the other. A terminal or a pipe can be shared."""
    first, second = _status(output), _status(other, other_dash)
    if first and second:
        is_one = is_same_file(first, second) if first.st_ino else is_same_place(output, other)
        return stat.S_ISREG(first.st_mode) and is_one
    return not first and not second and is_same_place(output, other)


def takes_standard_output(path: Path) -> bool:
    """Whether what is printed would end up in this output, or be lost with its old file."""
    if descriptor_of(path) == STANDARD_OUTPUT:
        return True
    own, standard = _status(path), _status(Path("-"))
    return bool(own and standard and not stat.S_ISCHR(own.st_mode) and is_same_file(own, standard))
