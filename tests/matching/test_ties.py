"""Equally good choices are about as likely as each other, over many seeds."""

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.stats import chisquare

import fastgraph

SEEDS = 200
OBJECTIVES = [{}, {"most_edges": True}, {"minimize": True}]


def edges_of(table, first_column=0):
    rows, columns = np.indices(table.shape).reshape(2, -1)
    return np.column_stack([rows, first_column + columns, table.ravel()])


def assert_even(graph, equals, taken, **options):
    """Every seed takes so many of the equal ids, and none of those is favoured."""
    graph = fastgraph.read(graph, bipartite=options.get("bipartite", False))
    counts = np.zeros(len(equals))
    for seed in range(SEEDS):
        chosen = np.isin(equals, fastgraph.match(graph, seed=seed, **options).pairs[:, 1])
        assert chosen.sum() == taken
        counts += chosen
    assert chisquare(counts).pvalue > 1e-3


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(
    ("options", "taken"),
    [({}, 20), ({"bipartite": True}, 20), ({"bipartite": True, "capacity": (2, 1)}, 40)],
)
def test_equal_controls_among_worse_ones(options, taken, objective):
    # The equal ones stand together, which a scan from a random place would not treat alike.
    rng = np.random.default_rng(0)
    table = rng.integers(1, 9, (20, 500))
    table[:, 100:300] = 9
    table = 10 - table if "minimize" in objective else table
    edges = edges_of(table, 1000)
    assert_even(edges, np.arange(1100, 1300), taken, weighted=True, **options, **objective)


@pytest.mark.parametrize(
    ("options", "taken"),
    [
        ({}, 20),
        ({"bids": "uniform"}, 20),
        ({"weighted": True, "maximal": True}, 20),
        ({"bipartite": True, "capacity": (2, 1)}, 40),
        ({"bipartite": True, "capacity": (2, 1), "weighted": True, "maximal": True}, 40),
    ],
)
def test_equal_controls_without_a_weighted_search(options, taken):
    assert_even(edges_of(np.full((20, 200), 3), 1000), np.arange(1000, 1200), taken, **options)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_any_vertex_of_a_blossom_may_be_left_out(objective):
    cycle = [(vertex, (vertex + 1) % 7, 2.5) for vertex in range(7)]
    found = (fastgraph.match(cycle, weighted=True, seed=seed, **objective) for seed in range(SEEDS))
    counts = sum(result.mates < 0 for result in found)
    assert counts.sum() == SEEDS
    assert chisquare(counts).pvalue > 1e-3


@pytest.mark.parametrize("copies", [2, 5])
def test_equal_columns_that_are_reached_by_paths_and_an_auction(copies):
    # Costs that are products take long paths. The 63 rows want 63 of the dearest columns.
    table = np.outer(np.arange(1, 64), np.arange(1, 41).repeat(copies))
    last = table.shape[1] - 63 // copies * copies
    assert_even(
        edges_of(table), np.arange(last - copies, last), 63 % copies, bipartite=True, weighted=True
    )


@pytest.mark.parametrize("shape", [(12, 40), (40, 12), (30, 30)])
@pytest.mark.parametrize("seed", range(4))
def test_a_table_with_ties_equals_its_edge_list(shape, seed):
    table = np.random.default_rng(seed).integers(1, 4, shape)
    options = {"bipartite": True, "weighted": True, "minimize": True}
    result = fastgraph.match(table, seed=seed, **options)
    assert result.weight == table[linear_sum_assignment(table)].sum()
    assert result.to_dict() == fastgraph.match(edges_of(table), seed=seed, **options).to_dict()
    assert fastgraph.verify("matching", table, result, **options)


@pytest.mark.parametrize("most_edges", [False, True])
@pytest.mark.parametrize("unit", [1, 2.0**70])
def test_every_seed_keeps_the_best_weight_and_its_proof(most_edges, unit):
    for seed in range(40):
        graph, rng = nx.gnp_random_graph(31, 0.12, seed), np.random.default_rng(seed)
        for *_, fields in graph.edges(data=True):
            fields["weight"] = unit * int(rng.integers(-1, 4))
        best = nx.max_weight_matching(graph, most_edges)
        options = {"weighted": True, "most_edges": most_edges}
        result = fastgraph.match(graph, seed=seed, **options)
        assert result.weight == sum(graph.edges[edge]["weight"] for edge in best)
        assert result.maximum
        assert fastgraph.verify("matching", graph, result, **options)


def test_the_threads_have_no_say_in_ties():
    rng = np.random.default_rng(0)
    edges = np.column_stack([rng.integers(20_000, size=(100_000, 2)), rng.integers(1, 4, 100_000)])
    first, second = (fastgraph.match(edges, weighted=True, seed=5, threads=n) for n in (1, 3))
    assert np.array_equal(first.mates, second.mates)
