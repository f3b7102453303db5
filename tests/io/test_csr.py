import numpy as np
import pytest
import scipy.sparse as sp

import fastgraph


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
