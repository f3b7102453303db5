"""Sub-clusters, coarse levels and cycles, against the plain cost on the finest level."""

import networkx as nx
import numpy as np
import pytest

import fastgraph
from benchmarks.families import pixels
from fastgraph.clustering import efforts
from fastgraph.clustering.levels import cycle, merging
from fastgraph.clustering.levels.coarsening import NO_GRAPH, contracted, number_groups, project
from fastgraph.clustering.levels.cycle import Cycle
from fastgraph.clustering.levels.merging import merge_candidates, merge_clusters
from fastgraph.clustering.levels.subclusters import find_subclusters, gain_quantile
from fastgraph.clustering.model.objectives import Disagreements, Modularity
from fastgraph.clustering.moves import mover
from fastgraph.clustering.moves.state import ACTIVE, INTERIOR
from tests.clustering import reference
from tests.clustering.steps import (
    band_with_a_hub,
    cost,
    has_true_totals,
    mover_of,
    search_of,
    some_labels,
    with_signs,
)
from tests.helpers import adjacency, fractional, random_graph, signed


def cycle_of(objective, effort=efforts.PLAIN_CYCLE, seed=0):
    return Cycle(mover_of(objective, seed=seed), effort, 0.0)


def test_a_coarse_level_gains_what_the_finest_does(objective):
    fine, groups = mover_of(objective), np.arange(700, dtype=np.uint32) // 3
    labels = some_labels(9, 234)[groups]
    vertices = number_groups(fine, fine.state(labels), fine.state(groups))
    coarse, state = contracted(fine, *vertices[:3]), vertices.state
    assert coarse.instance.sizes.tolist() == [3] * 233 + [1]
    assert has_true_totals(coarse.instance, state)
    gain = coarse.sweep(state, np.array([1.0, 0.0]))
    after = project(fine.instance, vertices.groups, NO_GRAPH, state, 2)
    assert has_true_totals(fine.instance, after)
    assert gain == pytest.approx(cost(objective, labels) - cost(objective, after.labels), rel=1e-5)


def test_settled_vertices_are_left_out_and_interior_ones_passed_over():
    """A path of four pairs, in two clusters; and two vertices with no edge, one of them alone."""
    graph = nx.path_graph(8)
    graph.add_nodes_from([8, 9])
    fine = mover_of(Modularity(adjacency(graph), 1.0))
    clusters, groups = np.array(
        [[7, 7, 7, 7, 2, 2, 2, 2, 2, 5], [0, 0, 2, 2, 4, 4, 6, 6, 8, 9]], np.uint32
    )
    vertices = number_groups(fine, fine.state(clusters), fine.state(groups))
    assert vertices.sizes.tolist() == [2, 2, 2, 2, 1]
    coarse = contracted(fine, *vertices[:3]).instance.graph
    state = project(fine.instance, vertices.groups, coarse, vertices.state, 1)
    assert reference.canonical(state.labels) == reference.canonical(clusters)
    assert state.margins[:10].tolist() == [INTERIOR] * 2 + [ACTIVE] * 4 + [INTERIOR] * 4
    assert has_true_totals(fine.instance, state)


def test_subclusters_are_connected_parts_of_clusters():
    graph, labels = random_graph(0, 700, 0.012, fractional), some_labels(3)
    groups = find_subclusters(mover_of(Disagreements(adjacency(graph), 0.02)), labels).labels
    assert len(set(zip(groups, labels, strict=True))) == len(set(groups)) < 350
    assert reference.is_held_together(graph, groups.tolist())


def test_subclusters_of_rounds_stay_inside_clusters_on_any_threads(monkeypatch):
    monkeypatch.setattr(mover, "SMALL_LEVEL", 0)
    objective, labels = Disagreements(with_signs(band_with_a_hub()), 0.0), some_labels(2, 20_000)
    one, two = (find_subclusters(mover_of(objective, threads), labels) for threads in (1, 2))
    assert np.array_equal(one.labels, two.labels)
    assert has_true_totals(objective.instance, two)
    count = len(set(two.labels))
    assert len(set(zip(two.labels, labels, strict=True))) == count < 10_000
    # A vertex may join one that leaves in the same round, but seldom does.
    assert len(set(objective.connected(two.labels, 1).labels)) < 1.05 * count


def test_the_quantile_is_of_the_edges_that_would_gain():
    rows = [(at, at + 1, weight) for at, weight in enumerate([-5, 1, 2, 3, 4, 5, -1])]
    below = gain_quantile(Disagreements(adjacency(rows), 0.5).instance, 0.6)
    assert below == np.nextafter(4, 0)


@pytest.mark.parametrize("effort", [efforts.PLAIN_CYCLE, efforts.ANNEALED_CYCLE])
def test_a_cycle_in_place_never_raises_the_cost(objective, effort):
    costs, labels = [], some_labels(5)
    for seed in range(3):
        costs.append(cost(objective, labels))
        labels = cycle_of(objective, effort, seed).leiden(labels)
    assert cost(objective, labels) <= costs[2] + 1e-4 <= costs[1] + 2e-4 < costs[0]


def test_a_cycle_splits_and_merges_where_no_vertex_would_move(either_form):
    graph = adjacency(nx.ring_of_cliques(60, 5))
    together, apart = np.zeros(300, np.uint32), np.arange(300, dtype=np.uint32) // 5
    for objective, start, clusters in (
        (Disagreements(graph, 0.0), apart, range(1, 2)),
        (Modularity(graph, 1.0), together, range(15, 40)),
    ):
        moving = mover_of(objective)
        assert moving.descend(moving.state(start.copy()), 8, 0.0) == 0
        assert len(set(cycle_of(objective).leiden(start))) in clusters


def test_levels_that_are_not_kept_are_passed_over(monkeypatch):
    objective = Disagreements(adjacency(pixels(100)), 0.0)
    kept = cost(objective, cycle_of(objective).greedy())
    monkeypatch.setattr(cycle, "_ALWAYS_AFFORDABLE", 0)
    monkeypatch.setattr(cycle, "_KEPT_WORK", 0)
    passed = cost(objective, cycle_of(objective).greedy())
    assert kept < passed < 1.1 * kept


def test_large_clusters_merge_and_the_others_stay():
    graph = nx.disjoint_union(nx.complete_graph(30), nx.path_graph(4))
    search = search_of(Disagreements(adjacency(graph), 1.0))
    found = search.scored(np.array([0] * 15 + [7] * 15 + [1, 1, 2, 2], np.uint32))
    assert reference.canonical(merge_clusters(search, found).labels) == [0] * 30 + [1, 1, 2, 2]


@pytest.mark.parametrize("seed", range(5))
def test_no_cluster_that_gains_by_merging_is_left_out(seed, monkeypatch):
    monkeypatch.setattr(merging, "_SMALLEST_MERGED", 1)
    monkeypatch.setattr(merging, "_HUB_VOLUME", 100)
    graph = fastgraph.read(random_graph(seed, 90, 0.08, signed))
    labels = np.random.default_rng(seed).permutation(90).astype(np.uint32) % 30
    members, matrix = np.eye(30)[labels], graph.to_scipy().toarray()
    mergers = members.T @ (matrix + (matrix != 0) - 1) @ members
    np.fill_diagonal(mergers, 0)
    moving = mover_of(Disagreements(graph._adjacency, 1.0))
    chosen = merge_candidates(moving.instance, labels, moving.tallies, 2)
    assert set(np.flatnonzero((mergers > 0).any(axis=1))) <= set(chosen) < set(range(30))


@pytest.mark.parametrize("effort", ["fast", "default"])
@pytest.mark.parametrize("seed", range(3))
def test_moves_of_one_round_leave_no_enemies_together(seed, effort, monkeypatch):
    monkeypatch.setattr(mover, "SMALL_LEVEL", 0)
    graph = random_graph(seed, 400, 0.1, lambda rng: -1e9 if rng.random() < 0.1 else 1.0)
    result = fastgraph.cluster(graph, effort=effort, weighted=True, missing_cost=0, seed=seed)
    assert result.disagreements < graph.number_of_edges()
