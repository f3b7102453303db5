from fractions import Fraction
from functools import cache

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import fastgraph
from benchmarks import families
from benchmarks.datasets import TABLES
from fastgraph.arrays import WIDTHS
from fastgraph.matching.weighted import search, units
from fastgraph.matching.weighted.auction import auction_duals
from fastgraph.run.limits import Run
from tests.helpers import random_graph, weighted_graph

OBJECTIVES = {"heaviest": {}, "most-edges": {"most_edges": True}, "minimize": {"minimize": True}}
WEIGHTS = {
    "ties": lambda rng: rng.integers(1, 4),
    "close": lambda rng: rng.integers(90, 101),
    "signed": lambda rng: rng.integers(-5, 10),
    "decimal": lambda rng: rng.integers(-300, 1000) / 1000,
    "fractional": lambda rng: rng.normal(0.5, 1),
    "huge whole": lambda rng: 2**52 + rng.integers(8) if rng.random() < 0.7 else 1e18,
    "every size": lambda rng: 10 ** rng.uniform(-100, 100),
    "forbidden": lambda rng: 1e100 if rng.random() < 0.3 else rng.integers(1, 9),
    "tiny": lambda rng: rng.uniform(1, 9) * 1e-100,
}


def exact(weight):
    """A decimal counts as written, and any other weight as the double that it is."""
    return (
        Fraction(repr(weight))
        if round(weight, 3) == weight and abs(weight) < 1e9
        else Fraction(weight)
    )


def score(graph, pairs, objective):
    weight = sum(exact(graph[u][v]["weight"]) for u, v in pairs)
    return len(pairs) * (objective != "heaviest"), -weight if objective == "minimize" else weight


def brute_force(graph, objective):
    edges = {(u, v): score(graph, [(u, v)], objective) for u in graph for v in graph[u]}

    @cache
    def best(left):
        if not left:
            return 0, 0
        first, rest = min(left), left - {min(left)}
        options = [
            (edges[first, other], best(rest - {other})) for other in rest & set(graph[first])
        ]
        return max([best(rest), *((a + c, b + d) for (a, b), (c, d) in options)])

    return best(frozenset(graph))


@cache
def by_networkx(graph, objective):
    copy = nx.Graph()
    sign = -1 if objective == "minimize" else 1
    copy.add_weighted_edges_from((u, v, sign * int(w)) for u, v, w in graph.edges(data="weight"))
    return score(graph, nx.max_weight_matching(copy, objective != "heaviest"), objective)


def solved(graph, objective, verifies=True, read=None):
    read = fastgraph.read(graph) if read is None else read
    result = fastgraph.match(read, weighted=True, **OBJECTIVES[objective])
    pairs = result.pairs.tolist()
    assert nx.is_matching(graph, set(map(tuple, pairs)))
    assert (result.maximum, result.weight_bound) == (True, result.weight)
    assert objective == "heaviest" or result.upper_bound == result.size
    if verifies:
        checked = fastgraph.verify("matching", read, result, duals=result, weighted=True)
        assert (checked.problem, checked.maximum, checked.maximal) == (None, True, True)
        assert (checked.weight, checked.weight_bound) == (result.weight, result.weight)
    return score(graph, pairs, objective)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("weights", WEIGHTS)
def test_small_graphs_equal_brute_force(weights, objective):
    for seed in range(80):
        graph = random_graph(seed, 2 + seed % 10, 0.3 + seed % 7 / 10, WEIGHTS[weights])
        assert solved(graph, objective, seed % 4 == 0) == brute_force(graph, objective), seed


@pytest.fixture(params=["alone", "together", "half matched", "priced", "auction"])
def method(request, monkeypatch):
    """Each of the ways that only large graphs would take."""
    if request.param == "together":
        monkeypatch.setattr(search, "_SINGLE_TREE_WORK", 10)
    if request.param == "half matched":
        monkeypatch.setattr(search, "_SINGLE_TREE_WORK", 0)
        monkeypatch.setattr(search, "_EARLY_BLOSSOM", 3)
    if request.param == "auction":
        monkeypatch.setattr(search, "_WORK_A_VERTEX", -(10**6))
        monkeypatch.setattr(search, "_AUCTION_FACTOR", -1)
    if request.param == "priced":
        monkeypatch.setattr(search, "_FIRST_EDGES", 1)
        monkeypatch.setattr(search, "_WORTH_PRICING", 100)


@cache
def sparse_graph(seed, weights):
    return random_graph(seed, 15 + seed, (2 + seed % 6) / (15 + seed), WEIGHTS[weights])


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("weights", ["ties", "close", "signed"])
def test_larger_graphs_equal_networkx(weights, objective, method):
    for seed in range(25):
        graph = sparse_graph(seed, weights)
        assert solved(graph, objective, seed % 4 == 0) == by_networkx(graph, objective), seed


@cache
def nested_triangles(depth, seed):
    """Triangles of triangles, heavier within, with light edges across that force them open."""
    rng, graph = np.random.default_rng(seed), nx.empty_graph(3**depth + 8)
    for level in range(depth):
        size = 3**level
        for start in range(0, 3**depth, 3 * size):
            for one, other in ((0, 1), (1, 2), (2, 0)):
                u, v = (start + side * size + int(rng.integers(size)) for side in (one, other))
                graph.add_edge(u, v, weight=100 - 6 * level + int(rng.integers(3)))
    for outer in range(3**depth, len(graph)):
        graph.add_edge(outer, int(rng.integers(3**depth)), weight=int(rng.integers(60, 100)))
    return graph


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_nested_blossoms_that_must_be_expanded(objective, method):
    for seed in range(20):
        graph = nested_triangles(2 + seed % 3, seed)
        assert solved(graph, objective) == by_networkx(graph, objective), seed


def with_hubs():
    rows = families.kronecker(11, 12)
    return np.c_[rows, np.random.default_rng(0).integers(1, 50, len(rows))]


LARGE = {
    "random": lambda: families.random_weights(3000),
    "ties": lambda: families.random_weights(3001, 5),
    "nearest": lambda: families.nearest(3000),
    "assignment": lambda: families.assignment(3000),
    "lattice": lambda: families.lattice(61),
    "hubs": with_hubs,
}


@pytest.fixture(scope="module", params=LARGE)
def family(request):
    graph = weighted_graph(LARGE[request.param]())
    return graph, fastgraph.read(graph)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_each_family_is_proven_to_the_verifier(family, objective, method):
    graph, read = family
    assert solved(graph, objective, read=read)[1]


@pytest.mark.parametrize("width", WIDTHS[1:], ids=str)
def test_every_width_finds_the_same_matching(width, method, monkeypatch):
    rows = families.lattice(30)
    narrow = fastgraph.match(rows, weighted=True)
    monkeypatch.setattr(units, "WIDTHS", [width])
    wide = fastgraph.match(rows, weighted=True)
    assert np.array_equal(narrow.mates, wide.mates)
    assert narrow._proof.vertex_duals.tolist() == wide._proof.vertex_duals.tolist()


@pytest.mark.parametrize(
    ("weights", "factor", "bits"),
    [
        ([3, 5], 1, 64),
        ([0.1, 2.25], 100, 64),
        ([1 / 3, 1], 2**54, 64),
        ([1e18, 1], 1, 128),
        ([1e100, 5e-324], 2**400, 832),
    ],
)
def test_units(weights, factor, bits):
    chosen = units.choose_units(np.array(weights, float), 3, "heaviest", 1)
    assert (chosen.factor, 8 * chosen.width.itemsize) == (factor, bits)


COSTS = {
    "uniform": lambda rng: rng.random((150, 150)),
    "with zeros": lambda rng: rng.integers(4, size=(120, 150)),
    "products": lambda rng: np.outer(np.arange(90), np.arange(100)),
    "distances": lambda rng: np.abs(rng.integers(999, size=(150, 1)) - rng.integers(999, size=130)),
    "infinite": lambda rng: np.where(rng.random((99, 99)) < 0.5, np.inf, rng.normal(size=(99, 99))),
}


@pytest.mark.parametrize("kind", COSTS)
def test_assignments_equal_scipy(kind):
    costs = COSTS[kind](np.random.default_rng(0))
    result = fastgraph.match(costs, weighted=True, minimize=True, bipartite=True)
    assert (result.size, result.maximum) == (min(costs.shape), True)
    assert result.weight == pytest.approx(costs[linear_sum_assignment(costs)].sum(), rel=1e-12)
    assert costs[tuple(result.pairs.T)].sum() == pytest.approx(result.weight)
    assert fastgraph.verify("matching", costs, result, weighted=True, bipartite=True).maximum


def test_the_auction_comes_close_to_the_best_duals():
    costs = np.outer(np.arange(1, 61), np.arange(1, 61))
    graph = fastgraph.read(costs, bipartite=True)._adjacency
    duals = auction_duals(
        graph, units.choose_units(graph.weights, graph.vertices, "heaviest", 1), 1e9, Run(1, 0)
    )
    assert duals.sum() / 2 == pytest.approx(costs.trace(), abs=60)


def test_an_edge_that_weighs_nothing_is_not_matched():
    for seed in range(40):
        graph = random_graph(seed, 12, 0.3, lambda rng: rng.integers(-1, 3))
        pairs = fastgraph.match(graph, weighted=True).pairs.tolist()
        assert all(graph[u][v]["weight"] > 0 for u, v in pairs)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(
    "graph", [nx.empty_graph(0), nx.empty_graph(3), nx.cycle_graph(5)], ids=str
)
def test_graphs_with_no_weights(graph, objective):
    result = fastgraph.match(graph, weighted=True, **OBJECTIVES[objective])
    assert (result.weight, result.maximum) == (graph.number_of_edges() // 2, True)
    assert fastgraph.verify("matching", graph, result, duals=result, weighted=True).maximum


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("stretches", [0, 1, 2])
def test_a_stopped_search_is_valid_bounded_and_no_worse_than_the_bids(
    objective, stretches, method, monkeypatch
):
    graph, options = fastgraph.read(families.random_weights(20_000)), OBJECTIVES[objective]
    calls = iter(range(10**6))
    best = fastgraph.match(graph, weighted=True, **options)

    def should_stop(run):
        run.cut_short = run.cut_short or next(calls) >= stretches
        return run.cut_short

    with monkeypatch.context() as patch:
        patch.setattr(Run, "should_stop", should_stop)
        result = fastgraph.match(graph, weighted=True, **options)
    checked = fastgraph.verify("matching", graph, result, weighted=True)
    assert (checked.problem, checked.maximal) == (None, True)
    assert (checked.maximum, checked.weight_bound) == (result.maximum, result.weight_bound)
    sign = -1 if objective == "minimize" else 1
    assert sign * result.weight_bound >= sign * best.weight
    assert stretches or not result.maximum
    if objective == "heaviest":
        assert result.weight >= fastgraph.match(graph, weighted=True, maximal=True).weight


def test_no_time_still_gives_the_bids():
    rows = families.nearest(2000)
    result = fastgraph.match(rows, weighted=True, time_limit=0)
    assert (
        result.weight_bound
        > result.weight
        >= fastgraph.match(rows, weighted=True, maximal=True).weight
    )
    assert "time limit" in result.notes[-1]


def test_the_reference_graphs(data):
    for line in (TABLES / "weighted.tsv").read_text().splitlines()[1:]:
        name, weight = line.split("\t")
        result = fastgraph.match(data / name, weighted=True)
        assert result.weight == pytest.approx(float(weight), rel=1e-12)
        assert fastgraph.verify(
            "matching", data / name, result, duals=result, weighted=True
        ).maximum
