import numpy as np
import pytest

from fastgraph.arrays import prefix_sums
from fastgraph.graph import Adjacency
from fastgraph.parallel.batches import PIECE_ARCS, interleaved_batches
from fastgraph.parallel.reservations import Tickets
from fastgraph.parallel.threads import arc_ranges
from fastgraph.primitives.exact_sums import with_exact_sums
from fastgraph.primitives.labels import group_by_label, renumber, totals_by_label
from fastgraph.verifying.edges import arcs_between
from tests.helpers import adjacency, fractional, random_graph


@pytest.mark.parametrize("vertices", [0, 1, 7, 1000, 100_003])
@pytest.mark.parametrize("count", [1, 5, 96])
@pytest.mark.parametrize("wanted", [(0, 1000), (3, 20)])
def test_batches_hold_each_vertex_once_in_pieces_of_even_work(vertices, count, wanted):
    degrees = np.random.default_rng(0).geometric(0.1, vertices) - 1
    graph = Adjacency(prefix_sums(degrees), np.empty(0, np.uint32))
    last = np.flatnonzero(degrees > wanted[1]).astype(np.uint32)
    joined = interleaved_batches(graph, count, 3, wanted, last)
    batches = [(joined.vertices[a:b], joined.bounds[c:d]) for a, b, c, d in joined.spans]
    listed = sorted(np.concatenate([[], *(members for members, _ in batches)]))
    assert listed == np.flatnonzero(degrees >= wanted[0]).tolist()
    assert not len(last) or np.array_equal(batches[-1][0], last)
    for members, bounds in batches:
        assert (bounds[0], bounds[-1]) == (0, len(members))
        assert np.all(members[1:] > members[:-1])
        assert np.diff(prefix_sums(degrees[members])[bounds]).max() <= PIECE_ARCS + degrees.max()
        assert len(members) <= joined.room()[0] and len(bounds) - 1 <= joined.room()[1]


def test_claims_are_cleared_when_the_tickets_run_out():
    tickets = Tickets(2)
    tickets.claims[0] = tickets.issue(2**31)
    assert tickets.issue(5) == 2**31 + 5 and tickets.claims[0] == 2**31
    assert tickets.issue(2**31) == 2**31 and not tickets.claims.any()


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


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("size", [1, 300, 10**6])
def test_long_labels_against_numpy(threads, size, monkeypatch):
    monkeypatch.setattr("fastgraph.primitives.labels.FEWEST_SHARING", 2)
    rng = np.random.default_rng(size)
    labels, values = (
        rng.integers(size, size=300_001, dtype=np.uint32),
        rng.integers(9, size=300_001),
    )
    totals = totals_by_label(labels, values / 8, size, threads)
    assert np.array_equal(totals.counts, np.bincount(labels, minlength=size))
    assert np.array_equal(totals.sums, np.bincount(labels, values / 8, size))
    groups = group_by_label(labels, size, threads)
    assert np.array_equal(groups.members, np.argsort(labels, kind="stable"))
    assert np.array_equal(np.diff(groups.starts), totals.counts)
    some = group_by_label(labels, size // 2, threads)
    assert np.array_equal(some.members, groups.members[: groups.starts[size // 2]])
    _, firsts, inverse = np.unique(labels, return_index=True, return_inverse=True)
    renumbered, count = renumber(labels, threads)
    assert np.array_equal(renumbered, np.argsort(np.argsort(firsts))[inverse])
    assert count == len(firsts)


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
