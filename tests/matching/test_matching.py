import networkx as nx
import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

import fastgraph
from benchmarks.shapes import HARD_SHAPES, path, shuffled_ids, social
from fastgraph.matching import augmenting, bidding
from fastgraph.matching.augmenting import augment_to_maximum
from fastgraph.matching.certificate import upper_bound
from fastgraph.run.limits import Run
from tests.helpers import adjacency, eighths, random_graph, signed


def tutte_berge(graph, removed):
    kept = np.flatnonzero(~removed)
    sizes = np.bincount(connected_components(graph.to_scipy()[kept][:, kept])[1])
    return (graph.vertices + removed.sum() - (sizes % 2).sum()) // 2


def assert_proven(graph, result):
    assert result.maximum
    assert result.size == tutte_berge(graph, np.isin(graph.ids, result.certificate))
    matched = np.flatnonzero(result.mates >= 0)
    assert len(matched) == 2 * result.size
    assert np.array_equal(result.mates[result.mates[matched]], matched)
    assert not len(matched) or graph.to_scipy()[matched, result.mates[matched]].all()


@pytest.mark.parametrize("seed", range(150))
def test_sizes_equal_networkx(seed):
    count = 5 + seed % 60
    graph = random_graph(seed, count, (1.5 + seed % 4) / count)
    best, read = len(nx.max_weight_matching(graph, maxcardinality=True)), fastgraph.read(graph)
    result = fastgraph.match(read, bids=("degree", "uniform")[seed % 2], seed=seed)
    assert result.size == best
    assert_proven(read, result)
    mates = np.full(count, -1, np.int32)
    proof = augment_to_maximum(read._adjacency, mates, Run(1, 0))
    pairs = {(vertex, mate) for vertex, mate in enumerate(mates.tolist()) if mate > vertex}
    assert nx.is_matching(graph, pairs)
    assert len(pairs) == best == tutte_berge(read, proof)


@pytest.mark.parametrize("seed", range(60))
def test_grafted_trees_reach_the_maximum_from_a_poor_start(seed):
    """Leaves keep many trees alive from phase to phase, and triangles give them blossoms."""
    rng, count = np.random.default_rng(seed), 50 * (seed + 1)
    ends = (count * rng.random((count * (2 + seed % 3) // 2, 3)) ** [1, 1 + seed % 4, 2]).astype(
        int
    )
    graph = fastgraph.read(np.vstack([ends[:, :2], ends[::4, 1:], ends[::4, ::2]]))
    mates = np.array(fastgraph.match(graph, maximal=True, bids="uniform").mates)
    proof = augment_to_maximum(graph._adjacency, mates, Run(2, 0))
    matched = np.flatnonzero(mates >= 0)
    assert np.array_equal(mates[mates[matched]], matched)
    assert graph.to_scipy()[matched, mates[matched]].all()
    assert len(matched) == 2 * tutte_berge(graph, proof)


@pytest.mark.parametrize("shape", HARD_SHAPES)
@pytest.mark.parametrize("bids", ["degree", "uniform"])
def test_hard_shapes(shape, bids):
    graph = fastgraph.read(shuffled_ids(HARD_SHAPES[shape](60_000)))
    assert_proven(graph, fastgraph.match(graph, bids=bids))


@pytest.mark.parametrize("batch", [1, 3000, 1 << 17])
@pytest.mark.parametrize("edges", [30_000, 50_000, 300_000])
def test_the_search_is_maximum_and_the_same_on_any_threads(batch, edges, monkeypatch):
    monkeypatch.setattr(augmenting, "_SMALLEST_BATCH", batch)
    monkeypatch.setattr(augmenting, "workers_for", lambda threads, _: threads)
    graph, found = fastgraph.read(social(30_000, edges)), []
    for threads in (1, 3, 7):
        mates = np.full(graph.vertices, -1, np.int32)
        proof = augment_to_maximum(graph._adjacency, mates, Run(threads, 0))
        found.append(mates.tobytes() + proof.tobytes())
    matched = np.flatnonzero(mates >= 0)
    assert np.array_equal(mates[mates[matched]], matched)
    assert graph.to_scipy()[matched, mates[matched]].all()
    assert len(matched) == 2 * tutte_berge(graph, proof)
    assert len(set(found)) == 1


@pytest.mark.parametrize("bids", ["degree", "uniform"])
@pytest.mark.parametrize("seed", range(10))
def test_bids_alone_are_maximal_with_a_true_bound(bids, seed):
    graph = random_graph(seed, 200, 0.005 * (seed + 1))
    result = fastgraph.match(graph, maximal=True, bids=bids)
    assert nx.is_maximal_matching(graph, set(map(tuple, result.pairs.tolist())))
    removed = np.isin(result.ids, result.certificate)
    assert result.upper_bound == tutte_berge(fastgraph.read(graph), removed)
    assert result.maximum == (result.size == result.upper_bound)


def test_degree_bids_come_close_to_the_maximum():
    graph = fastgraph.read(social(60_000, 900_000))
    assert fastgraph.match(graph, maximal=True).size >= 0.995 * fastgraph.match(graph).size


@pytest.mark.parametrize("share", [0, 0.05, 0.5, 1])
def test_the_bound_of_any_set_agrees_with_scipy(share):
    graph = fastgraph.read(social(50_000, 100_000))
    removed = np.random.default_rng(0).random(graph.vertices) < share
    assert upper_bound(graph._adjacency, removed, 2) == tutte_berge(graph, removed)


@pytest.mark.parametrize("seed", range(15))
def test_weighted_bids_are_sequential_greedy(seed):
    graph, greedy, used = random_graph(seed, 120, 0.06, signed), set(), set()
    for first, second, weight in sorted(graph.edges(data="weight"), key=lambda edge: -edge[2]):
        if weight > 0 and not used & {first, second}:
            used |= {first, second}
            greedy.add((first, second))
    result = fastgraph.match(graph, weighted=True, maximal=True)
    assert set(map(tuple, result.pairs.tolist())) == greedy
    assert result.weight == pytest.approx(sum(graph[u][v]["weight"] for u, v in greedy))
    assert not result.maximum


def test_a_chain_of_rising_weights_takes_few_rounds():
    edges = np.column_stack([path(20_000), np.arange(1, 20_000)])
    result = fastgraph.match(edges, weighted=True, maximal=True)
    assert (result.size, result.weight) == (10_000, 10_000**2)
    assert result.rounds < 10


def test_finishing_in_order_equals_more_rounds(monkeypatch):
    graph = adjacency(random_graph(0, 400, 0.03, eighths))
    in_rounds = bidding.match_by_bids(graph, "degree", Run(1, 0))[0]
    monkeypatch.setattr(bidding, "_STALLED", 2.0)
    mates, rounds, _ = bidding.match_by_bids(graph, "degree", Run(1, 0))
    assert rounds == 2
    assert np.array_equal(mates, in_rounds)


def test_with_no_time_the_answer_is_valid_and_not_called_maximum():
    result = fastgraph.match(nx.path_graph(100), time_limit=0)
    assert (result.maximum, result.upper_bound) == (False, 50)


def test_the_reference_graphs(data, expected):
    for row in expected:
        if row["max_matching"]:
            graph = fastgraph.read(data / row["file"])
            result = fastgraph.match(graph)
            assert result.size == int(row["max_matching"]), row["file"]
            assert_proven(graph, result)


def test_degrees_that_rank_alike_still_give_a_nearly_perfect_matching():
    rng = np.random.default_rng(0)
    chance = np.linspace(0.2, 0.9, 1500)
    edges = np.argwhere(np.triu(rng.random((1500, 1500)) < np.outer(chance, chance), 1))
    result = fastgraph.match(edges, maximal=True)
    assert fastgraph.verify("matching", edges, result).maximal
    assert result.size >= 745
