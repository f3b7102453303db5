import numpy as np
import pytest
import scipy.sparse as sp

import fastgraph
from fastgraph.io.build import csr
from tests.helpers import run_process


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    ("vertices", "edges"), [(300_000, 1000), (600_000, 200_000), (3000, 400_000)]
)
def test_the_blocks_make_up_scipys_matrix(vertices, edges, weighted, threads):
    """With few edges a vertex, a block has as many rows as its row numbers can tell apart."""
    rng = np.random.default_rng(0)
    weights = rng.integers(1, 9, edges) if weighted else np.ones(edges)
    entries = sp.coo_array((weights, rng.integers(vertices, size=(2, edges))), (vertices,) * 2)
    upper = sp.triu(entries, 1).tocsr()
    upper.data = upper.data if weighted else np.ones(upper.nnz)
    built = fastgraph.read(upper, threads=threads).to_scipy()
    assert built.has_sorted_indices
    assert (built != upper + upper.T).nnz == 0


@pytest.mark.parametrize("rule", ["max", "min", "sum"])
@pytest.mark.parametrize("columns", [2, 3])
@pytest.mark.parametrize("edges", [1, 30, 900])
def test_a_small_list_is_built_as_a_large_one_is(edges, columns, rule, monkeypatch):
    rng = np.random.default_rng(edges)
    rows = np.c_[rng.integers(25, size=(edges, 2)), rng.choice([-0.0, 0.1, 0.7, -3], edges)]
    small = fastgraph.read(rows[:, :columns], duplicates=rule)
    monkeypatch.setattr(csr, "SMALL_LIST", 0)
    large = fastgraph.read(rows[:, :columns], duplicates=rule)
    assert list(map(bytes, small._adjacency)) == list(map(bytes, large._adjacency))
    assert small.notes == large.notes


def test_a_command_on_a_short_list_does_without_scipy(tmp_path):
    rows = np.random.default_rng(0).integers(9000, size=(20_000, 2))
    np.savetxt(tmp_path / "g.csv", rows, "%d,%d")
    outcome = run_process(
        "match", tmp_path / "g.csv", "-o", "-", env={"PYTHONPROFILEIMPORTTIME": "1"}
    )
    assert b"numpy" in outcome.stderr and b"scipy.sparse" not in outcome.stderr
    assert np.array_equal(
        np.loadtxt(outcome.stdout.splitlines(), delimiter=","), fastgraph.match(rows).pairs
    )
