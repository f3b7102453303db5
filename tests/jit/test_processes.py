"""Forks, spawned children, and more threads than there may be cores."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests import needs

PRELUDE = """
import multiprocessing, numba, numpy as np
from benchmarks.shapes import path

@numba.njit(parallel=True)
def callers_own(count):
    total = 0
    for index in numba.prange(count):
        total += index
    return total

def solve(_=None):
    import fastgraph
    return fastgraph.match(path(200_000)).size

def in_a_child(method):
    context = multiprocessing.get_context(method)
    with ProcessPoolExecutor(1, context) as pool:
        print(pool.submit(solve).result())

from concurrent.futures import ProcessPoolExecutor
"""


def python(program, folder, threads):
    (folder / "program.py").write_text(program)
    paths = filter(None, [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")])
    env = {"PYTHONPATH": os.pathsep.join(paths), "NUMBA_NUM_THREADS": str(threads)}
    command = [sys.executable, folder / "program.py"]
    done = subprocess.run(
        command, env=os.environ | env, capture_output=True, text=True, timeout=900
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.parametrize(
    ("before", "method"),
    [
        pytest.param("solve()", "fork", marks=needs.FORK),
        pytest.param("callers_own(9)", "fork", marks=needs.FORK),
        pytest.param("from fastgraph import match; callers_own(9)", "fork", marks=needs.FORK),
        ("solve()", "spawn"),
    ],
)
def test_a_child_runs(before, method, tmp_path):
    program = f"{PRELUDE}\nif __name__ == '__main__':\n    {before}; in_a_child({method!r})"
    assert python(program, tmp_path, 2) == ["100000"]


EVERY_LARGE_PATH = """
import hashlib, math, numpy as np, pytest
from fastgraph.system import cgroups

# Unlike an assignment, this fails if the name is gone.
replace = pytest.MonkeyPatch().setattr
replace(cgroups, "core_quota", lambda: math.inf)
import fastgraph
from benchmarks.families import delaunay, pixels
from benchmarks.shapes import social
from fastgraph.clustering import efforts as clustering
from fastgraph.partitioning import efforts as partitioning

replace(clustering, "SMALL_GRAPH", 20_000)
replace(partitioning, "SMALL_LEVEL", 20_000)
edges = social(50_000, 900_000)
rows = np.column_stack([edges, 0.1 + edges.prod(axis=1) % 97 / 7])
mesh, image, small_mesh = delaunay(300_000), pixels(300), delaunay(40_000)
for threads in (1, 3, 7):
    options = {"threads": threads}
    graph = fastgraph.read(rows, **options)
    results = [
        fastgraph.cluster(graph, effort="fast", weighted=True, **options).labels,
        fastgraph.cluster(graph, effort="fast", **options).labels,
        fastgraph.cluster(graph, effort="fast", objective="modularity", **options).labels,
        fastgraph.cluster(mesh, objective="modularity", **options).labels,
        fastgraph.cluster(image, weighted=True, missing_cost=0, **options).labels,
        fastgraph.match(graph, **options).mates,
        fastgraph.semicluster(graph, supersteps=3, **options).members,
        fastgraph.jabeja(graph, rounds=3, **options).labels,
        fastgraph.partition(graph, 8, effort="fast", **options).labels,
        fastgraph.partition(small_mesh, 32, **options).labels,
    ]
    assert not any("--threads" in note for note in fastgraph.pivot(graph, **options).notes)
    print(hashlib.sha256(b"".join(map(bytes, results))).hexdigest())
"""


def test_one_three_and_seven_threads_give_the_same(tmp_path, monkeypatch):
    # With more threads than cores, one that spins only keeps another from its work.
    monkeypatch.setenv("OMP_WAIT_POLICY", "passive")
    one, three, seven = python(EVERY_LARGE_PATH, tmp_path, 7)
    assert one == three == seven


SPINNING = """
import os, fastgraph, numba
from benchmarks.shapes import path

fastgraph.match(path(200_000))
print(numba.threading_layer(), os.environ.get("GOMP_SPINCOUNT"))
"""


@pytest.mark.parametrize(("given", "used"), [(None, "2500"), ("77", "77")])
def test_the_library_sets_how_long_threads_spin_and_leaves_no_trace(given, used):
    env = {key: value for key, value in os.environ.items() if "OMP_" not in key}
    env |= {"OMP_DISPLAY_ENV": "verbose", "NUMBA_NUM_THREADS": "2"}
    env |= {"GOMP_SPINCOUNT": given} if given else {}
    command, root = [sys.executable, "-c", SPINNING], Path(__file__).parents[2]
    done = subprocess.run(command, cwd=root, env=env, capture_output=True, text=True)
    if "GOMP_SPINCOUNT" not in done.stderr:
        pytest.skip("Numba's threads are not GNU OpenMP's")
    assert f"GOMP_SPINCOUNT = '{used}'" in done.stderr
    assert done.stdout.split() == ["omp", str(given)]
