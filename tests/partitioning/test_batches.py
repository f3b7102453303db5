"""The steps that threads share on a large level, against totals that are counted afresh."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from benchmarks.families import grid
from benchmarks.shapes import social
from fastgraph.partitioning import efforts
from fastgraph.partitioning.model.balance import WeightedGraph, assign, make_balance
from fastgraph.partitioning.refinement import annealing
from fastgraph.partitioning.refinement.exchanges import improve_strictly
from fastgraph.partitioning.refinement.gain_table import NO_ROW, make_gain_table
from fastgraph.run.limits import Run
from tests.helpers import adjacency


def dealt(parts, weights_each=1, imbalance=0.0):
    graph = adjacency(social(20_000, 250_000))
    weights = np.ones((graph.vertices, weights_each))
    weights[:, 1:] = np.random.default_rng(0).integers(5, size=weights[:, 1:].shape)
    totals = weights.sum(axis=0).astype(int).tolist()
    balance = make_balance(totals, [Fraction(1, parts)] * parts, imbalance, False)
    level = WeightedGraph(graph, weights)
    return level, assign(level, np.arange(graph.vertices, dtype=np.uint32) % parts, balance)


def everyone(parts):
    return np.ones(len(parts.labels), bool)


def checked_cut(level, parts, table):
    """Check the loads, the counts and the gain table against matrix products."""
    graph, count = level.graph, level.graph.vertices
    members = sparse.csr_array((np.ones(count), (np.arange(count), parts.labels)))
    ties = sparse.csr_array((np.ones(graph.arcs), graph.neighbors, graph.offsets)) @ members
    assert np.array_equal(parts.loads, members.T @ level.weights)
    assert np.array_equal(parts.counts, members.sum(axis=0))
    has_row = table.rows != NO_ROW if len(table.rows) else slice(None)
    assert np.array_equal(table.sums, ties.toarray()[has_row].ravel())
    return (graph.arcs - (ties * members).sum()) / 2


@pytest.mark.parametrize(("count", "weights_each"), [(4, 1), (4, 2), (30, 1)])
def test_shards_keep_the_loads_as_well_as_one_pass_does(monkeypatch, count, weights_each):
    found = {}
    for shards, threads in ((1, 1), (8, 1), (8, 2)):
        monkeypatch.setattr(annealing, "_SHARD_VERTICES", 1)
        monkeypatch.setattr(annealing, "_MOST_SHARDS", shards)
        level, parts = dealt(count, weights_each, 0.03)
        annealer = annealing.Annealer(
            level, parts, everyone(parts), 8, True, False, 0, threads, Run(threads, 0)
        )
        annealer.cool(1.0, 30, finish=True)
        assert annealer.cut == checked_cut(level, parts, annealer.parts.table)
        assert np.all(parts.loads < 1.03 * parts.upper)
        found[shards, threads] = annealer.cut, parts.labels.tolist()
    assert found[8, 1] == found[8, 2] != found[1, 1]
    assert found[8, 1][0] < 1.03 * found[1, 1][0]


def test_shards_together_never_empty_a_part(monkeypatch):
    monkeypatch.setattr(annealing, "_SHARD_VERTICES", 1)
    level, parts = dealt(30, imbalance=30.0)
    annealer = annealing.Annealer(level, parts, everyone(parts), 2, True, False, 0, 2, Run(2, 0))
    annealer.cool(1.0, 60, finish=True)
    assert 1 <= parts.counts.min() <= 8


@pytest.mark.parametrize("count", [2, 30])
@pytest.mark.parametrize("imbalance", [0.0, 0.1])
def test_exchanges_lower_the_cut_and_leave_the_table_true(count, imbalance):
    found = []
    for threads in (1, 2):
        level, parts = dealt(count, imbalance=imbalance)
        table = make_gain_table(level.graph, parts.labels, count, threads)
        before = checked_cut(level, parts, table)
        improve_strictly(level, parts, table, before, threads, Run(threads, 0))
        assert parts.is_balanced() and checked_cut(level, parts, table) < 0.95 * before
        found.append(parts.labels.tolist())
    assert found[0] == found[1]


def test_only_a_large_graph_shares_its_small_levels(as_if_large):
    tiny, small, large, larger = (
        WeightedGraph(adjacency(grid(side)), np.ones((side**2, 1))) for side in (8, 30, 60, 200)
    )
    assert [efforts.batches_for(level, large) for level in (tiny, small, large)] == [0, 0, 32]
    assert [efforts.batches_for(level, larger) for level in (tiny, small, large)] == [0, 17, 32]
