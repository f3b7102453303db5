"""zip and tar archives with one graph in them."""

import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import PurePosixPath
from typing import IO, Any, NamedTuple

from fastgraph.errors import FastgraphError, InputError, LimitError
from fastgraph.formatting import listed, printable
from fastgraph.io.files.names import is_hidden, is_paperwork
from fastgraph.system.machine import require_memory

# No graph packs this well, and a smaller one that did would do no harm.
_MOST_EXPANSION, _HARMLESS_BYTES = 200, 64 << 20
# Parsing takes about this many times a file's size.
_PARSING_FACTOR = 3
_TAR_MARK = slice(257, 262)
_MOST_LISTED, _MOST_MEMBERS = 12, 100_000


class Member(NamedTuple):
    name: str
    size: int
    open: Callable[[], IO[bytes] | None]


def is_tar(data: Any) -> bool:
    return bytes(data[_TAR_MARK]) == b"ustar" and 0 in bytes(data[: _TAR_MARK.start])


def is_zip(data: Any) -> bool:
    return bytes(data[:4]) in (b"PK\3\4", b"PK\5\6")


def refuse_expansion(name: str, packed: int, unpacked: int) -> None:
    if unpacked > max(_HARMLESS_BYTES, _MOST_EXPANSION * packed):
        raise LimitError(
            f"{name} expands to more than {_MOST_EXPANSION} times its size, which is the limit for "
            "an archive; if it is what you expect, unpack it first"
        )


def zip_format(name: str, data: Any) -> str:
    """Return "npz" or "xlsx" for a zip file that is one, or else "zip"."""
    import zipfile

    with _reporting(name), zipfile.ZipFile(io.BytesIO(data)) as archive:
        names, unpacked = archive.namelist(), sum(each.file_size for each in archive.filelist)
    if "format.npy" in names:
        return "npz"
    refuse_expansion(name, len(data), unpacked)
    for mark, other in (("content.xml", "an OpenDocument sheet"), ("data.pkl", "a PyTorch file")):
        if any(PurePosixPath(each).name == mark for each in names):
            raise InputError(f"{name} is {other}, which fastgraph does not read; save it as CSV")
    return "xlsx" if "xl/workbook.xml" in names else "zip"


def unpack_archive(name: str, data: Any, packed: int) -> list[tuple[str, bytes]]:
    """Return the one graph's file, or its parts, each with its name."""
    with _reporting(name):
        members = sorted(_graph_among(name, _members(data)), key=lambda member: member.name)
        size = sum(member.size for member in members)
        refuse_expansion(name, packed, size)
        require_memory(_PARSING_FACTOR * size, f"reading {name}")
        return [(f"{name}/{each.name}", (each.open() or io.BytesIO()).read()) for each in members]


def _members(data: Any) -> list[Member]:
    import tarfile
    import zipfile

    if is_zip(data):
        zipped = zipfile.ZipFile(io.BytesIO(data))
        files = (each for each in zipped.infolist() if not each.is_dir())
        return [Member(each.filename, each.file_size, partial(zipped.open, each)) for each in files]
    tarred = tarfile.TarFile(fileobj=io.BytesIO(data))
    plain = (each for each in islice(tarred, _MOST_MEMBERS + 1) if each.isfile())
    return [Member(each.name, each.size, partial(tarred.extractfile, each)) for each in plain]


def _graph_among(name: str, members: list[Member]) -> list[Member]:
    if len(members) > _MOST_MEMBERS:
        raise LimitError(f"{name} holds more than {_MOST_MEMBERS:,} files; unpack it first")
    paths = {member: PurePosixPath(member.name) for member in members}
    shown = [member for member, path in paths.items() if not is_hidden(path)]
    graphs = [member for member in shown if not is_paperwork(paths[member])] or shown
    if len(graphs) == 1 or (
        graphs and all(re.match(r"part[-.]\d", paths[each].name) for each in graphs)
    ):
        return graphs
    if not graphs:
        raise InputError(f"{name} is an archive with no file in it")
    names = listed(sorted(printable(member.name) for member in graphs), _MOST_LISTED)
    raise InputError(
        f"{name} holds several files: {names}; unpack it, and name the one with the edges"
    )


@contextmanager
def _reporting(name: str) -> Iterator[None]:
    try:
        yield
    except (FastgraphError, MemoryError):
        raise
    except Exception as error:  # zipfile, tarfile and each codec have their own
        raise InputError(
            f"{name}: the archive is cut off, damaged or locked ({error}); "
            "download or copy it again, or unpack it first"
        ) from None
