"""Local moving, against the plain cost of what it did."""

import networkx as nx
import numpy as np
import pytest

from fastgraph.clustering.model.objectives import Disagreements, Modularity
from fastgraph.clustering.moves import gain_table, independent, mover, views
from fastgraph.clustering.moves.independent import IndependentMover
from fastgraph.clustering.moves.patches import undo_losing_patches
from fastgraph.clustering.moves.state import ACTIVE, INTERIOR, TIE, state_of
from fastgraph.clustering.moves.temperatures import typical_margin
from fastgraph.clustering.start.pairing import paired_labels
from tests.clustering import reference
from tests.clustering.steps import (
    OBJECTIVES,
    band_with_a_hub,
    cost,
    has_true_totals,
    mover_of,
    objective_named,
    search_of,
    some_labels,
    with_signs,
)
from tests.helpers import adjacency, random_graph, signed


def sweeps(kind, objective, state, temperature, count, threads=2):
    """Return the gain of sweeps in place, or over independent sets."""
    if kind == "in place":
        return mover_of(objective).sweep(state, np.full(count, temperature))
    moving = IndependentMover(objective.instance, search_of(objective, threads))
    return sum(moving.sweep(state, temperature) for _ in range(count))


@pytest.mark.parametrize("kind", ["in place", "independent"])
@pytest.mark.parametrize("temperature", [0.0, 0.7])
@pytest.mark.parametrize("clusters", [4, 500])
def test_exact_sweeps_gain_what_they_say(kind, objective, clusters, temperature):
    state = state_of(objective.instance, some_labels(clusters), 1)
    gain = sweeps(kind, objective, state, temperature, 3)
    before = cost(objective, some_labels(clusters))
    assert 0 < gain == pytest.approx(before - cost(objective, state.labels))
    assert has_true_totals(objective.instance, state)


@pytest.mark.parametrize("kind", ["in place", "independent"])
@pytest.mark.parametrize("temperature", [0.5, 2.0])
def test_hot_sweeps_follow_boltzmanns_law(kind, temperature):
    """A lone edge is together or apart, and together saves 1."""
    ends = np.random.default_rng(0).permutation(20_000)
    objective = Disagreements(adjacency(ends.reshape(-1, 2)), 1.0)
    labels = np.argsort(ends).astype(np.uint32) // 2
    state = state_of(objective.instance, labels, 1, has_margins=kind == "in place")
    sweeps(kind, objective, state, temperature, 3)
    apart = np.mean(labels[ends[::2]] != labels[ends[1::2]])
    assert apart == pytest.approx(1 / (1 + np.exp(1 / temperature)), abs=0.02)


@pytest.mark.parametrize("giant", [100, 10**6], ids=["a giant", "a hub"])
@pytest.mark.parametrize("temperature", [0.0, 0.7])
@pytest.mark.parametrize("clusters", [3, 20_000])
@pytest.mark.parametrize("is_signed", [False, True])
def test_neighbours_in_one_batch_gain_what_they_say(
    giant, is_signed, clusters, temperature, monkeypatch
):
    """The hub has more neighbours on the move than can be listed."""
    monkeypatch.setattr(independent, "_FEWEST_BATCHES", 2)
    monkeypatch.setattr(independent, "_SMALLEST_GIANT", giant)
    band = band_with_a_hub()
    objective = (
        Disagreements(with_signs(band), 0.0) if is_signed else Modularity(adjacency(band), 1)
    )
    before, found = cost(objective, some_labels(clusters, 20_000)), []
    for threads in (1, 2):
        state = state_of(objective.instance, some_labels(clusters, 20_000), 1)
        gain = sweeps("independent", objective, state, temperature, 2, threads)
        assert 0 < gain == pytest.approx(before - cost(objective, state.labels))
        assert has_true_totals(objective.instance, state)
        found.append((gain, state.labels.tolist()))
    assert found[0] == found[1]


@pytest.mark.parametrize("far", [0, 10**6], ids=["scattered", "local"])
@pytest.mark.parametrize("clusters", [3, 20_000])
@pytest.mark.parametrize("is_signed", [False, True])
def test_rounds_keep_true_totals_and_gain_nearly_as_a_sweep_in_place(
    far, is_signed, clusters, monkeypatch
):
    monkeypatch.setattr(views, "_FAR", far)
    monkeypatch.setattr(mover, "TEAM_STRETCH", 50_000)
    band = band_with_a_hub()
    objective = (
        Disagreements(with_signs(band), 0.0) if is_signed else Modularity(adjacency(band), 1)
    )
    before, found = cost(objective, some_labels(clusters, 20_000)), []
    for threads, smallest in ((1, 0), (2, 0), (1, 10**9)):
        monkeypatch.setattr(mover, "SMALL_LEVEL", smallest)
        moving = mover_of(objective, threads)
        state = moving.state(some_labels(clusters, 20_000))
        estimate = moving.descend(state, 4, 0.0)
        assert has_true_totals(objective.instance, state)
        gain = before - cost(objective, state.labels)
        assert estimate == pytest.approx(gain, rel=0.2)
        found.append((gain, estimate, state.labels.tolist()))
    assert found[0] == found[1] != found[2]
    assert found[0][0] > 0.98 * found[2][0]


@pytest.mark.parametrize("missing", [0.0, 0.3])
def test_a_margin_is_never_more_than_the_best_move_would_lose(missing):
    graph = random_graph(0, 40, 0.15, signed)
    moving = mover_of(Disagreements(adjacency(graph), missing))
    state = moving.state(some_labels(5, 40))
    while moving.descend(state, 1, 0.0):
        state.margins.fill(ACTIVE)
    labels, exact = state.labels.tolist(), 0
    settled = reference.cost(graph, labels, missing)
    for vertex in graph:
        targets = {labels[other] for other in graph[vertex]} - {labels[vertex]}
        targets |= {-1} if labels.count(labels[vertex]) > 1 else set()
        moved = ([*labels[:vertex], target, *labels[vertex + 1 :]] for target in targets)
        loss = min((reference.cost(graph, each, missing) - settled for each in moved), default=1e9)
        assert state.margins[vertex] <= loss + 1e-5 or not targets
        exact += state.margins[vertex] == pytest.approx(loss, abs=1e-5)
    assert exact > 10


def test_a_descent_visits_only_what_is_active_and_stops_when_it_does_not_pay():
    objective = objective_named("modularity")
    moving = mover_of(objective)
    state = moving.state(some_labels(500))
    state.margins.fill(INTERIOR)
    assert moving.descend(state, 5, 0.0) == 0
    assert moving.search.work < moving.work / 20
    works = []
    for price in (1e9, 0.0):
        moving = mover_of(objective)
        moving.descend(moving.state(some_labels(500)), 50, price)
        works.append(moving.search.work / moving.work)
    assert 1 <= works[0] < 1.1 < 2 < works[1] < 10


def test_the_typical_margin_leaves_out_constraints_and_what_was_not_measured():
    margins = [ACTIVE, INTERIOR, TIE, np.inf, 1e9, 1e9, 1e9, 5, 1, 4, 2, 3]
    assert typical_margin(np.array(margins, np.float32)) == 3
    assert typical_margin(np.array(margins[:4], np.float32)) == 0


def undo(objective, labels, before):
    state = state_of(objective.instance, labels, 1)
    moved = np.flatnonzero(labels != before).astype(np.uint32)
    gain = undo_losing_patches(objective.instance, state, before, moved)
    assert has_true_totals(objective.instance, state)
    return gain


def test_only_the_patches_that_lose_are_undone():
    objective = Disagreements(adjacency(nx.from_edgelist([(0, 1), (2, 3), (4, 5)])), 1.0)
    labels = np.array([0, 1, 2, 2, 4, 5], np.uint32)
    assert undo(objective, labels, np.array([0, 0, 2, 3, 4, 4], np.uint32)) == 2
    assert labels.tolist() == [0, 0, 2, 2, 4, 4]


@pytest.mark.parametrize("moved", [20, 300])
def test_undoing_patches_gains_what_it_says(objective, moved):
    moving, before = mover_of(objective), some_labels(9)
    moving.descend(moving.state(before), 8, 0.0)
    labels = np.concatenate([some_labels(9, moved), before[moved:]])
    worse = cost(objective, labels)
    assert 0 < undo(objective, labels, before) == pytest.approx(worse - cost(objective, labels))


@pytest.mark.parametrize("seed", range(5))
def test_leaves_first_pairs_a_forest_perfectly(seed):
    tree = nx.random_labeled_tree(300, seed=seed)
    most = len(nx.max_weight_matching(tree))
    assert reference.cost(tree, paired_labels(adjacency(tree))) == 299 - most


@pytest.mark.parametrize("seed", range(6))
def test_the_gain_table_reaches_the_optimum(seed):
    graph = random_graph(seed, 8, 0.7, signed)
    objective, together = Disagreements(adjacency(graph), 0.4), np.zeros(8, np.uint32)
    search, pairs = search_of(objective), gain_table.pairs_of(objective.instance)
    best = pytest.approx(reference.optimum(graph, 0.4))
    ends = (gain_table.anneal_table(search, pairs, together, 1.0, 1.0, 2e5) for _ in range(4))
    assert min(reference.cost(graph, labels, 0.4) for labels in ends) == best
    rebuilt = gain_table.iterated_greedy(search, pairs, together, 600)
    assert reference.cost(graph, rebuilt, 0.4) == best


@pytest.mark.parametrize("name", OBJECTIVES)
@pytest.mark.parametrize("patience", [0, 500])
def test_iterated_greedy_leaves_no_move_and_no_merger_that_gains(name, patience):
    objective = objective_named(name, 40, 0.12)
    pairs = gain_table.pairs_of(objective.instance)
    labels = gain_table.iterated_greedy(search_of(objective), pairs, some_labels(3, 40), patience)
    least = cost(objective, labels) - 1e-9
    for target in np.append(np.unique(labels), np.uint32(40)):
        for moved in (*np.eye(40, dtype=bool), *(labels == np.unique(labels)[:, None])):
            assert cost(objective, np.where(moved, target, labels)) >= least
