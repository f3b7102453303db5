import os
import subprocess
import sys
from pathlib import Path

CHECKED = [
    "tests/io/test_properties.py",
    "tests/cli/test_contract.py",
    "tests/matching",
    "tests/semiclustering",
    "tests/partitioning",
    "tests/clustering",
    "tests/primitives/test_contraction.py",
]


def run_checked(*arguments):
    # The checks are the same at any level of optimisation, and this one compiles soonest.
    quickly = {"NUMBA_OPT": "1", "NUMBA_LOOP_VECTORIZE": "0"}
    env = os.environ | quickly | {"NUMBA_BOUNDSCHECK": "1", "FASTGRAPH_DATA": ""}
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, cwd=Path(__file__).parent.parent, env=env, capture_output=True, text=True
    )


def test_bounds_checks_reach_parallel_kernels():
    program = (
        "import numpy as np; from fastgraph.primitives.labels import count_labels; "
        "count_labels(np.arange(400_000, dtype=np.uint32), 5, 4)"
    )
    assert "IndexError" in run_checked("-c", program).stderr


def test_no_kernel_indexes_out_of_bounds():
    # Otherwise each of the processes would compile every kernel.
    assert run_checked("-m", "fastgraph", "warmup").returncode == 0
    shared = ["--numprocesses=logical", "--maxprocesses=8", "--dist=worksteal"]
    outcome = run_checked("-m", "pytest", "-xq", "-p", "no:cacheprovider", *shared, *CHECKED)
    assert outcome.returncode == 0, outcome.stdout[-4000:]
