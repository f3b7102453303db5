"""Each step of the search, against the plain cost of what it did."""

import networkx as nx
import numpy as np
import pytest

import fastgraph
from benchmarks.families import pixels
from fastgraph.clustering import efforts
from fastgraph.clustering.levels import cycle as multilevel
from fastgraph.clustering.levels import gains
from fastgraph.clustering.levels.cycle import cycle, merge_clusters
from fastgraph.clustering.levels.gains import merge_candidates
from fastgraph.clustering.levels.subclusters import Grouping, find_subclusters
from fastgraph.clustering.model.objectives import Disagreements, Modularity
from fastgraph.clustering.moves import dense
from fastgraph.clustering.moves import independent as sweeps
from fastgraph.clustering.moves.mover import Mover
from fastgraph.clustering.moves.patches import undo_losing_patches
from fastgraph.clustering.start.pairing import paired_labels
from fastgraph.run.limits import Run
from tests.clustering import reference
from tests.helpers import adjacency, fractional, random_graph, signed

OBJECTIVES = {
    "editing": (None, lambda graph: Disagreements(graph, 1.0)),
    "coarse": (fractional, lambda graph: Disagreements(graph, 0.02)),
    "multicut": (signed, lambda graph: Disagreements(graph, 0.0)),
    "modularity": (fractional, lambda graph: Modularity(graph, 1.3)),
}


@pytest.fixture(params=OBJECTIVES)
def objective(request):
    weights, make = OBJECTIVES[request.param]
    return make(adjacency(random_graph(0, 700, 0.012, weights)))


def mover_of(objective):
    return Mover(objective.instance, Run(2, 0), is_shared=True)


def cost(objective, labels):
    return objective.scored(labels, 1).cost


def some_labels(clusters, count=700):
    return np.random.default_rng(0).integers(clusters, size=count).astype(np.uint32)


@pytest.mark.parametrize("temperature", [0.0, 0.7])
@pytest.mark.parametrize("clusters", [4, 500])
def test_sweeps_gain_what_they_say(either_form, objective, clusters, temperature):
    mover, labels = mover_of(objective), some_labels(clusters)
    before, state = cost(objective, labels), mover.state(labels)
    gain = mover.sweep(state, np.full(3, temperature), 0)
    assert gain == pytest.approx(before - cost(objective, labels))
    fresh = mover.state(labels)
    assert np.array_equal(state.sizes, fresh.sizes)
    assert np.array_equal(state.volumes, fresh.volumes)


@pytest.mark.parametrize("sleeps", [False, True])
@pytest.mark.parametrize("temperature", [0.5, 2.0])
def test_hot_sweeps_follow_boltzmanns_law(either_form, temperature, sleeps):
    """A lone edge is together or apart, and together saves 1."""
    ends = np.random.default_rng(0).permutation(20_000)
    mover = mover_of(Disagreements(adjacency(ends.reshape(-1, 2)), 1.0))
    state = mover.state(np.argsort(ends).astype(np.uint32) // 2, sleeps)
    mover.sweep(state, np.full(3, temperature), 0)
    apart = np.mean(state.labels[ends[::2]] != state.labels[ends[1::2]])
    assert apart == pytest.approx(1 / (1 + np.exp(1 / temperature)), abs=0.02)


def test_a_coarse_level_gains_what_the_finest_does(objective):
    groups = np.arange(700, dtype=np.uint32) // 3
    coarse, labels = mover_of(objective).contracted(groups, 234), some_labels(9, 234)
    before = cost(objective, labels[groups])
    gain = coarse.sweep(coarse.state(labels), np.array([1.0, 0.0]), 0)
    assert gain == pytest.approx(before - cost(objective, labels[groups]))


def test_subclusters_are_connected_parts_of_clusters(either_form):
    graph, labels = random_graph(0, 700, 0.012, fractional), some_labels(3)
    mover = mover_of(Disagreements(adjacency(graph), 0.02))
    groups, count = find_subclusters(mover, labels, Grouping(0.0, False, 0))
    assert len(set(zip(groups, labels, strict=True))) == count < 350
    assert reference.is_held_together(graph, groups.tolist())


@pytest.mark.parametrize("plan", [efforts.PLAIN, efforts.LOCAL_START, *efforts.ANNEALED])
def test_a_cycle_never_raises_the_cost(either_form, objective, plan):
    costs, labels = [], some_labels(5)
    for seed in range(3):
        costs.append(cost(objective, labels))
        labels = cycle(mover_of(objective), labels, plan, seed)
    assert cost(objective, labels) <= costs[2] + 1e-9 <= costs[1] + 2e-9 < costs[0]


def test_a_cycle_splits_and_merges_where_no_vertex_would_move():
    graph = adjacency(nx.ring_of_cliques(30, 5))
    together, apart = np.zeros(150, np.uint32), np.arange(150, dtype=np.uint32) // 5
    for objective, start, clusters in (
        (Disagreements(graph, 0.0), apart, range(1, 2)),
        (Modularity(graph, 1.0), together, range(15, 21)),
    ):
        mover = mover_of(objective)
        assert mover.descend(mover.state(start.copy()), 0) == 0
        labels = cycle(mover, start, efforts.LOCAL_START, 0)
        assert len(set(labels)) in clusters


def test_levels_that_are_not_kept_are_passed_over(monkeypatch):
    objective = Disagreements(adjacency(pixels(100)), 0.0)
    alone = np.arange(10_000, dtype=np.uint32)
    kept = cost(objective, cycle(mover_of(objective), alone, efforts.GREEDY_START, 0))
    monkeypatch.setattr(multilevel, "_ALWAYS_AFFORDABLE", 0)
    monkeypatch.setattr(multilevel, "_KEPT_WORK", 1)
    passed = cost(objective, cycle(mover_of(objective), alone, efforts.GREEDY_START, 0))
    assert kept < passed < 1.1 * kept


def test_large_clusters_merge_and_the_others_stay():
    graph = nx.disjoint_union(nx.complete_graph(30), nx.path_graph(4))
    labels = np.array([0] * 15 + [7] * 15 + [1, 1, 2, 2], np.uint32)
    merged = merge_clusters(mover_of(Disagreements(adjacency(graph), 1.0)), labels, 0)
    assert reference.canonical(merged) == [0] * 30 + [1, 1, 2, 2]


def test_only_the_patches_that_lose_are_undone():
    mover = mover_of(Disagreements(adjacency(nx.from_edgelist([(0, 1), (2, 3), (4, 5)])), 1.0))
    state = mover.state(np.array([0, 1, 2, 2, 4, 5], np.uint32))
    assert (
        undo_losing_patches(mover.instance, state, np.array([0, 0, 2, 3, 4, 4], np.uint32), 2) == 2
    )
    assert state.labels.tolist() == [0, 0, 2, 2, 4, 4]


@pytest.mark.parametrize("moved", [20, 300])
def test_undoing_patches_gains_what_it_says(objective, moved):
    mover, before = mover_of(objective), some_labels(9)
    mover.descend(mover.state(before), 0)
    labels = np.concatenate([some_labels(9, moved), before[moved:]])
    worse = cost(objective, labels)
    gain = undo_losing_patches(mover.instance, mover.state(labels), before, 2)
    assert 0 < gain == pytest.approx(worse - cost(objective, labels))


@pytest.mark.parametrize("seed", range(5))
def test_leaves_first_pairs_a_forest_perfectly(seed):
    tree = nx.random_labeled_tree(300, seed=seed)
    most = len(nx.max_weight_matching(tree))
    assert reference.cost(tree, paired_labels(adjacency(tree))) == 299 - most


@pytest.mark.parametrize("seed", range(6))
def test_the_gain_table_anneals_to_the_optimum(seed):
    graph = random_graph(seed, 8, 0.7, signed)
    pairs = dense.pair_gains(Disagreements(adjacency(graph), 0.4).instance, 1.0)
    ends = (
        dense.anneal_table(pairs, np.zeros(8, np.uint32), 1.0, 1e5, run, Run(1, 0))
        for run in range(4)
    )
    best = min(reference.cost(graph, labels, 0.4) for labels in ends)
    assert best == pytest.approx(reference.optimum(graph, 0.4))


@pytest.mark.parametrize("seed", range(5))
def test_no_cluster_that_gains_by_merging_is_left_out(seed, monkeypatch):
    monkeypatch.setattr(gains, "_SMALLEST_MERGED", 1)
    monkeypatch.setattr(gains, "_HUB_VOLUME", 100)
    graph = fastgraph.read(random_graph(seed, 90, 0.08, signed))
    labels = np.random.default_rng(seed).permutation(90).astype(np.uint32) % 30
    members, matrix = np.eye(30)[labels], graph.to_scipy().toarray()
    mergers = members.T @ (matrix + (matrix != 0) - 1) @ members
    np.fill_diagonal(mergers, 0)
    mover = mover_of(Disagreements(graph._adjacency, 1.0))
    chosen = merge_candidates(mover.instance, labels, mover.tallies, 2)
    assert set(np.flatnonzero((mergers > 0).any(axis=1))) <= set(chosen) < set(range(30))


@pytest.fixture(params=[100, 10**6], ids=["a giant", "a hub"])
def band(request, monkeypatch):
    """Close ids are neighbours, and a hub has more of them on the move than can be listed."""
    monkeypatch.setattr(efforts, "SMALL_GRAPH", 0)
    monkeypatch.setattr(sweeps, "_FEWEST_BATCHES", 2)
    monkeypatch.setattr(sweeps, "_SMALLEST_GIANT", request.param)
    ids = np.arange(20_000)
    edges = [np.c_[ids[:-step], ids[step:]] for step in (1, 2, 3, 64, 1280)]
    return np.concatenate([*edges, np.c_[ids[:-1300], np.full(18_700, 19_999)]])


def with_signs(edges):
    return adjacency(np.c_[edges, np.random.default_rng(0).integers(-3, 5, len(edges))])


@pytest.mark.parametrize("temperature", [0.0, 0.7])
@pytest.mark.parametrize("clusters", [3, 20_000])
@pytest.mark.parametrize("is_signed", [False, True])
def test_neighbours_in_one_batch_gain_what_they_say(band, is_signed, clusters, temperature):
    objective = (
        Disagreements(with_signs(band), 0.0) if is_signed else Modularity(adjacency(band), 1)
    )
    before, found = cost(objective, some_labels(clusters, 20_000)), []
    for threads in (1, 2):
        mover = Mover(objective.instance, Run(threads, 0), is_shared=True)
        state = mover.state(some_labels(clusters, 20_000))
        gain = mover.sweep(state, np.full(2, temperature), 0)
        assert 0 < gain == pytest.approx(before - cost(objective, state.labels))
        assert np.array_equal(state.sizes, np.bincount(state.labels, minlength=len(state.sizes)))
        found.append((gain, state.labels.tolist()))
    assert found[0] == found[1]


@pytest.mark.parametrize("by_density", [False, True])
def test_neighbours_in_one_batch_join_groups_that_hold_together(band, by_density):
    graph, labels, found = with_signs(band), some_labels(2, 20_000), []
    for threads in (1, 2):
        mover = Mover(Disagreements(graph, 0.0).instance, Run(threads, 0), is_shared=True)
        groups, count = find_subclusters(mover, labels, Grouping(0.0, by_density, 0))
        found.append(groups.tolist())
    assert found[0] == found[1]
    tails = np.repeat(np.arange(20_000), graph.degrees())
    holds = (groups[tails] == groups[graph.neighbors]) & (graph.weights > 0)
    inside = nx.empty_graph(20_000)
    inside.add_edges_from(zip(tails[holds], graph.neighbors[holds], strict=True))
    assert len(set(zip(groups, labels, strict=True))) == count < 10_000
    assert nx.number_connected_components(inside) == count
