import numpy as np
import pytest

from fastgraph.parallel.batches import interleaved_batches, keep
from fastgraph.parallel.threads import arc_ranges
from fastgraph.primitives.exact_sums import with_exact_sums
from fastgraph.primitives.labels import group_by_label, renumber
from fastgraph.verifying.edges import arcs_between
from tests.helpers import adjacency, fractional, random_graph


@pytest.mark.parametrize("vertices", [0, 1, 7, 1000, 100_003])
@pytest.mark.parametrize("count", [1, 5, 96])
def test_batches_hold_each_vertex_once(vertices, count):
    batches = interleaved_batches(vertices, count)
    assert sorted(np.concatenate([[], *batches])) == list(range(vertices))


def test_keep_is_boolean_indexing():
    rng = np.random.default_rng(0)
    values, chosen = rng.integers(2**32, size=200_000, dtype=np.uint32), rng.random(200_000) < 0.3
    assert np.array_equal(keep(values, chosen, 2), values[chosen])


def test_arc_ranges_are_balanced_and_pass_two_to_the_31():
    offsets = np.arange(0, 2**33 + 1, 2**16)
    bounds = arc_ranges(offsets)
    assert (bounds[0], bounds[-1]) == (0, len(offsets) - 1)
    assert np.diff(offsets[bounds]).max() <= 1.1 * 2**33 / 4096


def test_renumber_and_group():
    labels, count = renumber(np.array([7, 2, 7, 9, 2], np.uint32))
    assert (labels.tolist(), count) == ([0, 1, 0, 2, 1], 3)
    groups = group_by_label(labels, count)
    assert (groups.starts.tolist(), groups.members.tolist()) == ([0, 2, 4, 5], [0, 2, 1, 4, 3])


def test_exact_weights_sum_the_same_in_any_order():
    graph = adjacency(random_graph(0, 100, 0.3, fractional))
    exact = with_exact_sums(graph, graph.weights.sum()).weights
    assert np.allclose(exact, graph.weights, rtol=1e-9)
    assert sum(exact.tolist()) == sum(sorted(exact.tolist()))


def test_arc_lookup_agrees_with_networkx():
    graph = random_graph(1, 30, 0.2)
    tails, heads = np.divmod(np.arange(900), 30)
    found = arcs_between(adjacency(graph), tails, heads) >= 0
    assert found.tolist() == [graph.has_edge(*pair) for pair in zip(tails, heads, strict=True)]
