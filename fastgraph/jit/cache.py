"""Compiled kernels on disk.

Numba's own cache goes stale when a callee in another file changes, fails on a read-only install,
trusts damaged files, and sets up the whole compiler before it loads anything. This one names each
file by a hash of all the source that the kernel can reach, and checks a digest before loading.
"""

import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

import numba
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target

_PACKAGE = Path(__file__).resolve().parent.parent
_DIGEST_BYTES = 32
# What any kernel may call, besides the top-level modules and its own package.
SHARED_PACKAGES = ("jit", "parallel", "primitives")

UNWRITABLE_NOTE = (
    "no cache folder is writable, so kernels are compiled on every run; "
    "set FASTGRAPH_CACHE_DIR to a writable folder"
)


class KernelCache:
    """Loads from the first folder that has a kernel, and saves to the first that takes it."""

    def __init__(self) -> None:
        self.unwritable = False

    def load(self, module: str, name: str) -> Any | None:
        for folder in _folders():
            # Whatever keeps a file from loading, compiling again is the cure.
            with suppress(Exception):
                stored = (folder / _file_name(module, name)).read_bytes()
                digest, payload = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
                if digest == hashlib.sha256(payload).digest():
                    return CompileResult._rebuild(cpu_target.target_context, *pickle.loads(payload))
        return None

    def save(self, module: str, name: str, compiled: Any) -> None:
        payload = serialize.dumps(compiled._reduce())
        for folder in _folders():
            with suppress(OSError):
                _store(
                    folder / _file_name(module, name), hashlib.sha256(payload).digest() + payload
                )
                return
        self.unwritable = True


kernel_cache = KernelCache()


def _store(path: Path, content: bytes) -> None:
    """Write and rename, so that two first runs at once each see a whole file or none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.urandom(6).hex()}.tmp")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("FASTGRAPH_CACHE_DIR"):
        yield Path(chosen)
    elif chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "fastgraph")
    else:
        home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
        if home.is_absolute():
            yield home / "fastgraph"
    if private := _private_temporary_folder():
        yield private


def _private_temporary_folder() -> Path | None:
    """Cached kernels are code, so a folder in a shared place must be this user's alone."""
    if not hasattr(os, "getuid"):
        return None
    with suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"fastgraph-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return folder
    return None


def _file_name(module: str, name: str) -> str:
    package = module.split(".")[1]
    return f"{module.removeprefix('fastgraph.')}.{name}-{_fingerprint(package)}.nbc"


@cache
def _fingerprint(package: str) -> str:
    """Hash the platform and the source that a package's kernels may call."""
    target = cpu_target.target_context.codegen().magic_tuple()
    platform = (sys.version, numba.__version__, target, numba.config.BOUNDSCHECK, numba.config.OPT)
    digest = hashlib.sha256(repr(platform).encode())
    below = (_PACKAGE.joinpath(folder).rglob("*.py") for folder in {*SHARED_PACKAGES, package})
    for source in sorted(chain(_PACKAGE.glob("*.py"), *below)):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:20]
