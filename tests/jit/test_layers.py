"""Python's threads and forked workers, on each of Numba's threading layers."""

import json
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

from tests import needs

ROOT = Path(__file__).parents[2]
PROGRAM = """
import hashlib, json, multiprocessing, os, sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fastgraph.system import cgroups
cgroups.core_quota = lambda: 99
import numba, fastgraph
from benchmarks.shapes import social
from fastgraph.clustering import efforts as clustering
from fastgraph.partitioning import efforts as partitioning

# So that this graph is solved as a large one is, by a team.
assert clustering.SMALL_GRAPH > 20_000 < partitioning.SMALL_LEVEL
clustering.SMALL_GRAPH = partitioning.SMALL_LEVEL = 20_000
edges = social(10_000, 150_000)
CALLS = [
    lambda **given: fastgraph.cluster(edges, effort="fast", **given).labels,
    lambda **given: fastgraph.cluster(edges, effort="fast", objective="modularity", **given).labels,
    lambda **given: fastgraph.pivot(edges, **given).labels,
    lambda **given: fastgraph.refine(edges, fastgraph.pivot(edges), **given).labels,
    lambda **given: fastgraph.match(edges, **given).mates,
    lambda **given: fastgraph.semicluster(edges, supersteps=2, **given).members,
    lambda **given: fastgraph.partition(edges, 4, effort="fast", **given).labels,
    lambda **given: fastgraph.jabeja(edges, rounds=3, **given).labels,
]

def solve(number, **given):
    return hashlib.sha256(CALLS[number](**given)).hexdigest()

def in_threads():
    with ThreadPoolExecutor(8) as pool:
        return list(pool.map(solve, range(8)))

def in_forks():
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        return list(pool.map(solve, range(8)))

def alone(**given):
    return [solve(number, **given) for number in range(8)]

answers = [eval(step) for step in sys.argv[1:]]
print(json.dumps({"answers": answers, "layer": answers[1:] and numba.threading_layer()}))
"""


def run(layer, *steps, threads=2):
    # pip puts TBB's library where the system does not look.
    libraries = [Path(sys.prefix, "lib"), os.environ.get("LD_LIBRARY_PATH")]
    env = {
        "NUMBA_THREADING_LAYER": layer,
        "NUMBA_NUM_THREADS": str(threads),
        "LD_LIBRARY_PATH": os.pathsep.join(map(str, filter(None, libraries))),
    }
    done = subprocess.run(
        [sys.executable, "-W", "ignore::DeprecationWarning", "-c", PROGRAM, *steps],
        cwd=ROOT,
        env=os.environ | env,
        capture_output=True,
        text=True,
        timeout=900,
    )
    if "cannot be loaded" in done.stderr and layer != "workqueue":
        pytest.skip(f"Numba's {layer} layer is not installed")
    # Numba says this of TBB when another thread started it. Such a child then works on one thread.
    said = [line for line in done.stderr.splitlines() if "fork from a non-main" not in line]
    assert (done.returncode, said) == (0, [])
    return json.loads(done.stdout)


@cache
def on_one_thread():
    return run("workqueue", "alone(threads=1)")["answers"]


@pytest.mark.parametrize("layer", ["omp", "workqueue", "tbb"])
@pytest.mark.parametrize(
    "steps",
    [
        ["in_threads()", "in_threads()"],
        pytest.param(["alone()", "in_forks()", "in_threads()"], marks=needs.FORK),
        pytest.param(["in_threads()", "in_forks()"], marks=needs.FORK),
    ],
    ids=" then ".join,
)
def test_the_answers_are_those_of_one_thread(layer, steps):
    assert run(layer, *steps) == {"answers": on_one_thread() * len(steps), "layer": layer}


def test_a_crew_of_more_threads_than_cores_gives_the_same():
    """On `workqueue`, a crew takes the steps. With two threads, it would be only one."""
    found = run("workqueue", "alone()", "in_threads()", threads=5)
    assert found["answers"] == on_one_thread() * 2


def test_a_thread_may_go_on_solving_after_the_main_one_has_ended():
    program = (
        "import threading, fastgraph; from benchmarks.shapes import social\n"
        "edges = social(10_000, 150_000); size = fastgraph.match(edges).size\n"
        "def late(): threading.main_thread().join(); print(fastgraph.match(edges).size - size)\n"
        "threading.Thread(target=late).start()"
    )
    env = os.environ | {"NUMBA_THREADING_LAYER": "workqueue", "NUMBA_NUM_THREADS": "2"}
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, env=env, capture_output=True)
    assert (done.stdout.strip(), done.stderr) == (b"0", b"")


def test_starting_the_threads_leaves_multiprocessing_alone():
    """Numba's lock would settle the start method, and leak a semaphore from Python 3.14 on."""
    found = run("workqueue", "solve(4)", "multiprocessing.get_start_method(allow_none=True)")
    assert found["answers"][1] is None
