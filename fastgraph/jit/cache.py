"""Compiled kernels on disk.

Numba's own cache goes stale when a callee in another file changes, fails on a read-only install,
trusts damaged files, and sets up the whole compiler before it loads anything. This one names each
file by a hash of all the source that the kernel can reach, and checks a digest before loading.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

import numba

from fastgraph.system.files import private_temporary_folder, user_cache_folder

_PACKAGE = Path(__file__).resolve().parent.parent
_DIGEST_BYTES = 32
# What any kernel may call, besides the top-level modules and its own package.
SHARED_PACKAGES = ("jit", "parallel", "primitives", "run", "system")


class KernelCache:
    """Loads from the first folder that has a kernel, and saves to the first that takes it.

    Whatever keeps it from doing so, compiling is the cure; `notes` then says why runs are slow.
    """

    def __init__(self) -> None:
        self.notes: list[str] = []

    def load(self, source: Any, dispatcher: Any) -> bool:
        """Give the dispatcher its overload, if that is cached."""
        with self._surviving_drift():
            from numba.core.compiler import CompileResult
            from numba.core.compiler_lock import global_compiler_lock

            if payload := _fetch(_file_name(source)):
                with global_compiler_lock:
                    dispatcher.add_overload(
                        CompileResult._rebuild(_context(), *pickle.loads(payload))
                    )
                return True
        return False

    def save(self, source: Any, compiled: Any) -> None:
        with self._surviving_drift():
            from numba.core import serialize
            from numba.core.compiler_lock import global_compiler_lock

            with global_compiler_lock:
                (name, kind, (machine_code, bitcode)), *rest = compiled._reduce()
                library = name, kind, (machine_code, _outline(bitcode))
                payload = serialize.dumps((library, *rest))
            content = hashlib.sha256(payload).digest() + payload
            for folder in _folders():
                with suppress(OSError):
                    _store(folder / _file_name(source), content)
                    return
            self._note(
                "no cache folder is writable", "set FASTGRAPH_CACHE_DIR to a writable folder"
            )

    @contextmanager
    def _surviving_drift(self) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise
        except Exception:
            self._note(
                f"the kernel cache does not work with Numba {numba.__version__}",
                "install a version of Numba that this fastgraph allows",
            )

    def _note(self, cause: str, cure: str) -> None:
        if (note := f"{cause}, so kernels are compiled on every run; {cure}") not in self.notes:
            self.notes.append(note)


kernel_cache = KernelCache()


def _context() -> Any:
    from numba.core.registry import cpu_target

    return cpu_target.target_context


def _outline(bitcode: bytes) -> bytes:
    """Return a module that defines the same names, and has no code.

    Numba keeps a function's LLVM code to link it into others, which a kernel never is. Parsing that
    code would be nearly half of loading.
    """
    from llvmlite import binding, ir

    whole, outline = binding.parse_bitcode(bitcode), ir.Module()
    for value in chain(whole.functions, whole.global_variables):
        if not value.is_declaration and value.linkage.name not in ("internal", "private"):
            ir.GlobalVariable(outline, ir.IntType(8), value.name).initializer = ir.IntType(8)(0)
    return bytes(binding.parse_assembly(str(outline)).as_bitcode())


def _fetch(name: str) -> bytes | None:
    for folder in _folders():
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            digest, payload = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
            if digest == hashlib.sha256(payload).digest():
                return payload
    return None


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
    elif home := user_cache_folder():
        yield home / "fastgraph"
    # Cached kernels are code, so a folder in a shared place must be this user's alone.
    if private := private_temporary_folder("fastgraph"):
        yield private


def _file_name(source: Any) -> str:
    module = source.__module__.removeprefix("fastgraph.")
    return f"{module}.{source.__name__}-{_fingerprint(module.partition('.')[0])}.nbc"


@cache
def _fingerprint(package: str) -> str:
    """Hash the platform and the source that a package's kernels may call."""
    target = _context().codegen().magic_tuple()
    platform = (sys.version, numba.__version__, target, numba.config.BOUNDSCHECK, numba.config.OPT)
    digest = hashlib.sha256(repr(platform).encode())
    below = (_PACKAGE.joinpath(folder).rglob("*.py") for folder in {*SHARED_PACKAGES, package})
    for source in sorted(chain(_PACKAGE.glob("*.py"), *below)):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:20]
