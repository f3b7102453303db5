import numpy as np
import pytest
from scipy.sparse import csr_array

from benchmarks.shapes import social
from fastgraph.primitives import contraction
from fastgraph.primitives.contraction import WeightedRows, contract
from tests.helpers import adjacency


def matrix_of(rows):
    (offsets, neighbors, weights), narrow, shift = rows
    data = narrow if len(narrow) else weights if len(weights) else np.ones(len(neighbors))
    return csr_array((data + shift, neighbors, offsets), (len(offsets) - 1,) * 2)


@pytest.mark.parametrize("narrow", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("count", [0, 1, 40, 5000])
def test_contraction_against_a_matrix_product(count, weighted, narrow, monkeypatch):
    """The label `count` leaves a vertex out. Small waves make several of them."""
    monkeypatch.setattr(contraction, "_WAVE_PIECES", 2)
    rng, edges = np.random.default_rng(0), social(8000, 80_000)
    fine = WeightedRows(
        adjacency(np.c_[edges, rng.integers(-8, 9, len(edges))] if weighted else edges)
    )
    fine, vertices = fine._replace(shift=0.25), fine.graph.vertices
    labels = rng.integers(count + 1, size=vertices).astype(np.uint32)
    members = csr_array((np.ones(vertices), (labels, np.arange(vertices))))[:count]
    expected = (members @ matrix_of(fine) @ members.T).tolil()
    expected.setdiag(0)
    one, two = (contract(fine, labels, count, threads, narrow) for threads in (1, 2))
    assert all(map(np.array_equal, (*one.graph, one.narrow_weights), (*two.graph, two[1])))
    assert len(two.graph.weights if narrow else two.narrow_weights) == 0
    assert (matrix_of(two) != expected).nnz == 0
    again = contract(two, np.arange(count, dtype=np.uint32), count, 2, narrow)
    assert (matrix_of(again) != expected).nnz == 0
