"""Each test compiles one small kernel in a copy of the package, with a cache of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fastgraph
from fastgraph.system.files import user_cache_folder
from tests import needs

PROGRAM = """
from fastgraph.clustering.start.pivot import priority_keys
from fastgraph.jit.cache import kernel_cache
from fastgraph.run.progress import Monitor, current_monitor

class Watcher(Monitor):
    compiled = False
    def compiling(self, kernel):
        self.compiled = True

current_monitor.set(watcher := Watcher())
print(priority_keys(3, 0, "hash", 1).sum(), watcher.compiled, bool(kernel_cache.notes))
"""


@pytest.fixture
def start(tmp_path):
    shutil.copytree(Path(fastgraph.__file__).parent, tmp_path / "fastgraph")

    def start(prelude="", **env):
        env = (
            os.environ
            | {"FASTGRAPH_CACHE_DIR": str(tmp_path / "cache"), "TMPDIR": str(tmp_path)}
            | env
        )
        command = [sys.executable, "-c", prelude + PROGRAM]
        return subprocess.Popen(command, cwd=tmp_path, env=env, stdout=subprocess.PIPE, text=True)

    return start


def answer(process):
    words = process.communicate()[0].split()
    assert process.returncode == 0
    return words


def test_two_first_runs_at_once_then_a_warm_one(start):
    first, second = map(answer, [start(), start()])
    assert first[0] == second[0]
    assert answer(start()) == [first[0], "False", "False"]


@pytest.mark.parametrize("state", ["enable", "disable"])
def test_compiling_leaves_the_garbage_collector_as_it_was(start, state):
    prelude = f"import atexit, gc; gc.{state}(); atexit.register(lambda: print(gc.isenabled()))"
    assert answer(start(prelude))[1:] == ["True", "False", str(state == "enable")]


def test_a_change_to_a_callee_in_another_file_is_seen(start, tmp_path):
    before = answer(start())
    hashing = tmp_path / "fastgraph/primitives/hashing.py"
    hashing.write_text(hashing.read_text().replace("0x85EBCA6B", "0x85EBCA6B + 2"))
    assert answer(start())[0] != before[0]


def test_a_change_to_a_kernel_in_a_subfolder_is_seen(start, tmp_path):
    source = tmp_path / "fastgraph/clustering/deep/down.py"
    source.parent.mkdir()
    header = "from fastgraph.jit.kernel import kernel\n@kernel\ndef number() -> int:\n"
    prelude = "from fastgraph.clustering.deep.down import number; print(number()); exit()"
    for number in ("1", "22"):
        source.write_text(f"{header}    return {number}\n")
        assert answer(start(prelude)) == [number]


def test_a_damaged_cache_is_rebuilt(start, tmp_path):
    before = answer(start())
    for path in (tmp_path / "cache").iterdir():
        content = bytearray(path.read_bytes())
        content[len(content) // 2] ^= 0xFF
        path.write_bytes(content)
    assert answer(start()) == [before[0], "True", "False"]
    assert answer(start())[1] == "False"


@needs.POSIX
def test_an_unwritable_home_falls_back_to_the_temporary_folder(start):
    nowhere = {
        "FASTGRAPH_CACHE_DIR": "",
        "NUMBA_CACHE_DIR": "",
        "XDG_CACHE_HOME": "",
        "HOME": os.devnull,
    }
    assert answer(start(**nowhere))[1:] == ["True", "False"]
    assert answer(start(**nowhere))[1:] == ["False", "False"]


@pytest.mark.parametrize("setting", ["", "relative", "/posix"])
def test_a_cache_home_that_is_not_absolute_is_passed_over(setting, tmp_path, monkeypatch):
    for name in ("HOME", "LOCALAPPDATA"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", setting)
    on_posix = Path(setting) if setting == "/posix" else tmp_path / ".cache"
    assert user_cache_folder() == (tmp_path if os.name == "nt" else on_posix)


def test_with_no_writable_folder_it_still_runs(start):
    prelude = "import os, tempfile; tempfile.tempdir = os.devnull"
    assert answer(start(prelude, FASTGRAPH_CACHE_DIR=os.devnull))[1:] == ["True", "True"]


@needs.POSIX
def test_a_temporary_folder_that_others_can_write_is_not_used(start, tmp_path):
    shared = tmp_path / f"fastgraph-{os.getuid()}"
    shared.mkdir()
    shared.chmod(0o777)
    assert answer(start(FASTGRAPH_CACHE_DIR=os.devnull))[2] == "True"
    assert not any(shared.iterdir())


@pytest.mark.parametrize(
    "drift",
    [
        "del CompileResult._reduce",
        "del CompileResult._rebuild",
        "CompileResult._rebuild = lambda *_: None",
        "import numba.core.codegen as codegen; del codegen.CPUCodegen.magic_tuple",
    ],
)
def test_when_numbas_internals_drift_it_compiles_and_says_so(start, drift):
    prelude = f"from numba.core.compiler import CompileResult; {drift}"
    first, second = answer(start(prelude)), answer(start(prelude))
    assert second == [first[0], "True", "True"]
