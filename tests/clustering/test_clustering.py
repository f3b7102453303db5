import networkx as nx
import numpy as np
import pytest

import fastgraph
from benchmarks.shapes import social
from fastgraph.clustering import efforts
from fastgraph.clustering.methods.fusion import fuse
from fastgraph.clustering.model.objectives import Disagreements
from fastgraph.clustering.start.pivot import priority_keys
from tests.clustering import reference
from tests.helpers import adjacency, fractional, random_graph, signed

KINDS = [(None, 1.0), (None, 0.25), (fractional, 1.0), (signed, 0.3), (signed, 0.0)]


@pytest.mark.parametrize("order", ["hash", "random"])
@pytest.mark.parametrize("weights", [None, signed])
@pytest.mark.parametrize("seed", range(4))
def test_pivot_equals_sequential_pivot(order, weights, seed):
    graph = random_graph(seed, 300, 0.01 * (1 + seed), weights)
    sequence = np.argsort(priority_keys(300, seed, order, 1)).tolist()
    result = fastgraph.pivot(graph, order=order, seed=seed, weighted=True)
    assert result.labels.tolist() == reference.canonical(reference.pivot(graph, sequence))


def test_pivot_on_threads_equals_sequential_pivot():
    graph = nx.convert_node_labels_to_integers(nx.Graph(social(40_000, 300_000).tolist()))
    sequence = np.argsort(priority_keys(len(graph), 0, "hash", 2)).tolist()
    assert fastgraph.pivot(graph).labels.tolist() == reference.canonical(
        reference.pivot(graph, sequence)
    )


def test_priorities_never_tie():
    assert len(np.unique(priority_keys(1_000_000, 5, "hash", 2) >> 31)) == 1_000_000


@pytest.mark.parametrize(("weights", "missing"), KINDS)
@pytest.mark.parametrize("seed", range(8))
def test_cost_and_bound_against_brute_force(weights, missing, seed):
    graph = random_graph(seed, 7, 0.25 + 0.07 * seed, weights)
    result = fastgraph.cluster(graph, weighted=True, missing_cost=missing, bound=True)
    best = reference.optimum(graph, missing)
    assert result.disagreements == pytest.approx(reference.cost(graph, result.labels, missing))
    assert result.disagreements == pytest.approx(best)
    assert 0 <= result.lower_bound <= best + 1e-9


@pytest.mark.parametrize("seed", range(20))
def test_the_bound_is_below_the_best_found_on_larger_graphs(seed):
    graph = nx.powerlaw_cluster_graph(150, 1 + seed % 4, 0.5, seed=seed)
    result = fastgraph.cluster(graph, effort="fast", bound=True)
    assert 0.7 * result.disagreements <= result.lower_bound <= result.disagreements


@pytest.mark.parametrize(("weights", "missing"), KINDS)
@pytest.mark.parametrize("clusters", [1, 5, 600])
def test_refine_never_raises_the_cost_and_leaves_no_move(either_form, weights, missing, clusters):
    graph = random_graph(clusters, 600, 0.015, weights)
    start = np.random.default_rng(0).integers(clusters, size=600)
    result = fastgraph.refine(graph, start, weighted=True, missing_cost=missing)
    costs = result.trace["disagreements"]
    assert costs[0] == pytest.approx(reference.cost(graph, start, missing))
    assert np.all(np.diff(costs) <= 0)
    assert costs[-1] == pytest.approx(result.disagreements)
    assert reference.local_search(graph, result.labels.tolist(), missing)[1] == 0


def test_leaves_that_are_not_adjacent_do_not_all_join_the_hub(either_form):
    assert fastgraph.refine(nx.star_graph(500), range(501), iterations=1).disagreements == 499


def test_refine_stops_at_its_iterations_and_takes_every_kind_of_start():
    graph = random_graph(0, 200, 0.05)
    start = fastgraph.pivot(graph)
    assert fastgraph.refine(graph, start, iterations=0).disagreements == start.disagreements
    once = fastgraph.refine(graph, start, iterations=1)
    assert len(once.trace) == 2
    by_name = {vertex: f"c{label}" for vertex, label in enumerate(start.labels)}
    assert np.array_equal(fastgraph.refine(graph, by_name, iterations=1).labels, once.labels)
    with pytest.raises(fastgraph.InputError, match="200 vertices"):
        fastgraph.refine(graph, [0, 1])


def test_round_off_cannot_keep_moves_going(either_form):
    graph = random_graph(3, 80, 0.3, lambda rng: rng.choice([0.1, 0.2, 0.3, -0.1, -0.3, 1e15]))
    assert len(fastgraph.refine(graph, range(80), weighted=True, missing_cost=0.1).trace) < 50


@pytest.mark.parametrize(
    ("graph", "cost"),
    [
        (nx.star_graph(40), 39),
        (nx.complete_graph(30), 0),
        (nx.path_graph(20), 9),
        (nx.empty_graph(5), 0),
        (nx.ring_of_cliques(8, 6), 8),
    ],
)
@pytest.mark.parametrize("effort", ["fast", "default", "best"])
def test_known_optima(graph, cost, effort):
    assert fastgraph.cluster(graph, effort=effort).disagreements == cost


@pytest.mark.parametrize("seed", range(6))
def test_with_no_time_it_is_still_no_worse_than_singletons(seed):
    graph = nx.complete_bipartite_graph(20, 20)
    assert fastgraph.cluster(graph, time_limit=0, seed=seed).disagreements <= 400


@pytest.mark.parametrize("options", [{}, {"missing_cost": 0.05}, {"objective": "modularity"}])
@pytest.mark.parametrize("vertices", [100, 600])
def test_generations_gain_and_give_the_same_on_any_threads(vertices, options, monkeypatch):
    monkeypatch.setattr(efforts, "BEST", efforts.Budget(1200, (0, 1e9), (1, 10**6)))
    monkeypatch.setattr(efforts, "GENERATION", efforts.Budget(200, (0, 1e9), (1, 10**6)))
    monkeypatch.setitem(efforts.PRESETS, "best", efforts.PRESETS["fast"])
    graph = random_graph(0, vertices, 15 / vertices)
    one, two = (fastgraph.cluster(graph, effort="best", threads=n, **options) for n in (1, 2))
    assert np.array_equal(one.labels, two.labels)
    assert one.trace.tolist() == two.trace.tolist()
    missing = options.get("missing_cost", 1)
    assert one.disagreements == pytest.approx(reference.cost(graph, one.labels, missing))
    fast = fastgraph.cluster(graph, effort="fast", **options)
    gain = (
        one.modularity - fast.modularity
        if one.modularity
        else fast.disagreements - one.disagreements
    )
    assert gain > 0 or (gain == 0 and vertices == 100)


@pytest.mark.parametrize(("weights", "missing"), KINDS)
def test_the_default_finds_the_optimum_of_every_tiny_graph(weights, missing):
    for seed in range(100, 130):
        graph = random_graph(seed, 6, 0.6, weights)
        result = fastgraph.cluster(graph, weighted=True, missing_cost=missing)
        assert result.disagreements == pytest.approx(reference.optimum(graph, missing)), seed


def test_best_stops_once_it_is_proven_optimal():
    result = fastgraph.cluster(nx.star_graph(10), effort="best", time_limit=1e6, bound=True)
    assert result.disagreements == result.lower_bound == 9


@pytest.mark.parametrize("seed", range(10))
def test_fusion_is_the_best_choice_of_disjoint_clusters(seed):
    graph, rng = random_graph(seed, 9, 0.6), np.random.default_rng(seed)
    parents = rng.integers(4, size=(2, 9)).astype(np.uint32)
    clusters = [set(np.flatnonzero(parent == label)) for parent in parents for label in range(4)]
    costs = []
    for choice in range(256):
        chosen = [cluster for bit, cluster in enumerate(clusters) if choice >> bit & 1]
        if sum(map(len, chosen)) == len(set().union(*chosen)):
            labels = {vertex: min(cluster) for cluster in chosen for vertex in cluster}
            costs.append(reference.cost(graph, [labels.get(vertex, vertex) for vertex in graph]))
    assert reference.cost(
        graph, fuse(Disagreements(adjacency(graph), 1.0).instance, *parents)
    ) == min(costs)


@pytest.mark.parametrize("missing", [1.0, 0.1])
def test_the_parallel_search_keeps_true_totals_on_any_threads(monkeypatch, missing):
    monkeypatch.setattr(efforts, "SMALL_GRAPH", 0)
    graph = fastgraph.read(social(40_000, 800_000))
    one, two = (
        fastgraph.cluster(graph, effort="fast", missing_cost=missing, threads=n) for n in (1, 2)
    )
    assert np.array_equal(one.labels, two.labels)
    assert one.trace["disagreements"][-1] == pytest.approx(one.disagreements)
    assert one.disagreements < 0.97 * graph.edges


def test_quality_on_the_reference_graphs(data, expected):
    gaps = []
    for row in expected:
        if row["best_clustering"] or (row["leiden"] and int(row["edges"]) < 300_000):
            cost = fastgraph.cluster(data / row["file"]).disagreements
            assert cost <= int(row["leiden"] or cost), row["file"]
            gaps += [cost / int(row["best_clustering"]) - 1] if row["best_clustering"] else []
    assert np.mean(gaps) <= 0.001
    assert max(gaps) <= 0.005


def test_musae(data):
    result = fastgraph.cluster(data / "musae_ENGB_edges.csv", bound=True)
    assert 28_000 <= result.lower_bound <= result.disagreements <= 30_570
