import csv
import math
from fractions import Fraction
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

import fastgraph
from benchmarks.datasets import TABLES
from benchmarks.shapes import grid, social
from fastgraph.partitioning import multilevel
from fastgraph.partitioning.balancing import packing
from fastgraph.partitioning.coarsening.contraction import contracted, induced
from fastgraph.partitioning.coarsening.label_propagation import Level, Propagation, cluster_level
from fastgraph.partitioning.model.balance import WeightedGraph, make_balance
from fastgraph.run.limits import Run
from tests.helpers import adjacency, eighths, fractional, random_graph


def cut(graph, labels):
    return sum(w for u, v, w in graph.edges(data="weight", default=1) if labels[u] != labels[v])


def heaviest_allowed(total, parts, imbalance):
    return make_balance([total], [Fraction(1, parts)] * parts, imbalance, False).upper.max()


def metis_text(graph, weights):
    lines = (" ".join(map(str, [weights[v], *(u + 1 for u in graph[v])])) for v in graph)
    return f"{len(graph)} {graph.number_of_edges()} 10\n" + "\n".join(lines) + "\n"


@pytest.mark.parametrize("seed", range(60))
def test_always_balanced_with_no_empty_part(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 400))
    parts = int(rng.choice([1, 2, 3, 17, count // 2, count - 1, count]).clip(1, count))
    imbalance = float(rng.choice([0, 0.03, 0.5, 10]))
    graph = random_graph(
        seed, count, rng.choice([0, 1, 3, 20]) / count, fractional if seed % 2 else None
    )
    limit = 0 if seed % 7 == 0 else None
    result = fastgraph.partition(graph, parts, imbalance=imbalance, effort="fast", time_limit=limit)
    assert result.sizes == np.bincount(result.labels, minlength=parts).tolist()
    assert 1 <= min(result.sizes) <= max(result.sizes) <= (1 + imbalance) * math.ceil(count / parts)
    assert result.cut == pytest.approx(cut(graph, result.labels))
    assert result.trace["cut"][-1] == pytest.approx(result.cut)


@pytest.mark.parametrize("seed", range(8))
def test_small_bisections_are_optimal(seed):
    graph = random_graph(seed, 12, 0.35, eighths)
    best = min(cut(graph, [v in half for v in graph]) for half in combinations(graph, 6))
    assert fastgraph.partition(graph, k=2, imbalance=0).cut == best


def test_a_grid_is_cut_straight():
    assert fastgraph.partition(grid(900), 4, imbalance=0).cut <= 66
    assert fastgraph.partition(grid(900), 4, imbalance=0, effort="best").cut == 60


def test_sums_past_32_bits():
    graph = nx.ring_of_cliques(4, 6)
    nx.set_edge_attributes(graph, 3_000_000_001, "weight")
    assert fastgraph.partition(graph, imbalance=0).cut == 12_000_000_004


def test_the_limit_is_not_lost_to_round_off():
    assert heaviest_allowed(400, 4, 0.15) == 115


@pytest.mark.parametrize("seed", range(20))
def test_vertex_weights_are_balanced(seed, save):
    rng = np.random.default_rng(seed)
    graph, weights, parts = (
        random_graph(seed, 150, 0.03),
        rng.integers(0, 10 ** (1 + seed % 3), 150),
        2 + seed,
    )
    path = save(metis_text(graph, weights), "g.graph")
    result = fastgraph.partition(path, parts, imbalance=0 if parts < 10 else 0.02, effort="fast")
    assert result.loads == np.bincount(result.labels, weights).tolist()
    assert max(result.loads) <= (1 if parts < 10 else 1.02) * math.ceil(weights.sum() / parts)
    assert min(result.sizes) >= 1


@pytest.mark.parametrize(
    ("weights", "parts", "message"),
    [([1, 1, 1], 4, "too few"), ([1, 9, 1], 2, "vertex 2 alone"), ([4, 4, 4], 2, "no way")],
)
def test_impossible_requests_say_why(weights, parts, message, save):
    with pytest.raises(fastgraph.OptionError, match=message):
        fastgraph.partition(save(metis_text(nx.path_graph(3), weights), "g.graph"), parts)


@pytest.mark.parametrize("seed", range(12))
def test_a_few_weights_are_packed_if_they_can_be_and_soon_given_up(seed, monkeypatch):
    count, stretches, trade = 3 + seed % 4, [], packing._trade
    monkeypatch.setattr(packing, "_trade", lambda *given: stretches.append(trade(*given)))
    weights = np.random.default_rng(seed).integers(1, 7, count)
    level = WeightedGraph(adjacency(nx.path_graph(count)), weights[:, None].astype(float))
    most = -(-weights.sum() // 2)
    fits = any(
        max(weights @ sides, weights.sum() - weights @ sides) <= most
        for sides in product((0, 1), repeat=count)
    )
    start = (np.arange(count) > 0).astype(np.uint32)
    balance = make_balance([int(weights.sum())], [Fraction(1, 2)] * 2, 0, False)
    found = packing.repack(level, start, balance, Run(1, 0))
    assert (found is not None) == fits
    assert found is None or np.bincount(found, weights).max() <= most
    assert len(stretches) <= 3


@pytest.mark.parametrize("weigh", [None, eighths])
def test_an_induced_subgraph_equals_a_slice_of_the_matrix(weigh):
    graph, kept = (
        adjacency(random_graph(0, 300, 0.05, weigh)),
        np.arange(1, 300, 3, dtype=np.uint32),
    )
    found = induced(WeightedGraph(graph, np.arange(300.0)[:, None]), kept, 2)

    def matrix(rows):
        weights = rows.weights if rows.weighted else np.ones(rows.arcs)
        return sp.csr_array((weights, rows.neighbors, rows.offsets), (rows.vertices,) * 2).toarray()

    assert np.array_equal(matrix(found.graph), matrix(graph)[np.ix_(kept, kept)])
    assert found.weights.ravel().tolist() == kept.tolist()


def test_contraction_equals_a_matrix_product():
    graph = adjacency(random_graph(0, 300, 0.05, eighths))
    level, regions = Level(graph, np.ones(300)), np.arange(300, dtype=np.uint32) % 2
    labels, count, _ = cluster_level(level, 5.0, regions, Propagation(5, 3), 0, 1, Run(1, 0))
    coarse = contracted(WeightedGraph(graph, np.ones((300, 1))), labels, count, 1)
    assert count < 150
    assert coarse.weights.max() <= 5
    assert len(set(zip(labels, regions, strict=True))) == count
    members = sp.csr_array((np.ones(300), (labels, np.arange(300))))
    product = (members @ sp.csr_array(graph[::-1], shape=(300, 300)) @ members.T).toarray()
    np.fill_diagonal(product, 0)
    assert np.array_equal(sp.csr_array(coarse.graph[::-1], shape=product.shape).toarray(), product)


@pytest.mark.parametrize(("parts", "imbalance"), [(4, 0), (16, 0.03), (300, 0)])
def test_the_parallel_path_gives_the_same_on_any_threads(as_if_large, parts, imbalance):
    edges = social(20_000, 250_000)
    graph = fastgraph.read(
        np.column_stack([edges, 0.5 + np.random.default_rng(0).random(len(edges))])
    )
    one, two = (
        fastgraph.partition(graph, parts, imbalance=imbalance, effort="fast", threads=n)
        for n in (1, 2)
    )
    assert np.array_equal(one.labels, two.labels)
    assert max(one.sizes) <= heaviest_allowed(graph.vertices, parts, imbalance)
    assert one.cut < 0.8 * graph.edges
    assert one.trace["cut"][-1] == pytest.approx(one.cut)


def test_generations_side_by_side_give_the_same_on_any_threads():
    graph = random_graph(0, 400, 0.02)
    one, two = (fastgraph.partition(graph, 4, threads=count) for count in (1, 2))
    assert np.array_equal(one.labels, two.labels)
    assert one.cut == cut(graph, one.labels) < fastgraph.partition(graph, 4, effort="fast").cut


@pytest.mark.parametrize("parts", [7, 9000])
def test_a_large_graph_with_no_time_is_still_balanced(as_if_large, parts):
    result = fastgraph.partition(grid(10_000), parts, imbalance=0, time_limit=0)
    assert len(result.sizes) == parts
    assert 1 <= min(result.sizes) <= max(result.sizes) <= math.ceil(10_000 / parts)


def test_neighbors_in_one_batch_do_not_trade_places_for_ever(as_if_large):
    assert (
        fastgraph.partition(np.arange(128_000).reshape(-1, 2), 16, imbalance=0, effort="fast").cut
        <= 20
    )


def test_ahead_of_the_peers_on_the_reference_graphs(data):
    ratios = []
    with (TABLES / "partitions.tsv").open() as file:
        for row in csv.DictReader(file, delimiter="\t"):
            result = fastgraph.partition(
                data / row["file"], int(row["parts"]), imbalance=float(row["imbalance"])
            )
            ratios.append(
                result.cut / min(int(row[peer]) for peer in ("metis", "kaminpar", "mtkahypar"))
            )
    assert np.exp(np.log(ratios).mean()) <= 0.98


@pytest.mark.parametrize("seed", range(4))
def test_a_large_graph_keeps_the_best_of_its_passes(as_if_large, monkeypatch, seed):
    cuts, run = [], multilevel.Pass.run

    def recorded(*arguments):
        found = run(*arguments)
        cuts.append(found.cut)
        return found

    monkeypatch.setattr(multilevel.Pass, "run", recorded)
    assert fastgraph.partition(social(4000, 20_000), 8, seed=seed).cut == min(cuts) < max(cuts)
