"""Signed, dense and thin graphs, constraints, and the bound."""

import csv

import networkx as nx
import numpy as np
import pytest

import fastgraph
from benchmarks import families
from benchmarks.datasets import TABLES
from benchmarks.shapes import shuffled_ids
from fastgraph.run.progress import Monitor, current_monitor
from tests.clustering import reference
from tests.helpers import random_graph, signed, weighted_graph

MULTICUT = {"weighted": True, "missing_cost": 0}


class Interrupter(Monitor):
    """Interrupts a search when it asks for the n-th time."""

    def __init__(self, left):
        self.left = left

    @property
    def interrupted(self):
        self.left -= 1
        return self.left < 0


@pytest.mark.parametrize("looks", [0, 3, 20, 100, 400, 10**9])
@pytest.mark.parametrize(("density", "missing"), [(0.02, 0), (0.02, 0.05), (0.02, 2), (0.2, 0)])
def test_positive_edges_hold_each_cluster_together_whenever_it_stops(
    either_form, density, missing, looks
):
    graph = random_graph(0, 150, density, lambda rng: rng.integers(-2, 4))
    token = current_monitor.set(Interrupter(looks))
    try:
        result = fastgraph.cluster(graph, weighted=True, missing_cost=missing, bound=True)
    finally:
        current_monitor.reset(token)
    assert reference.is_held_together(graph, result.labels.tolist())
    assert result.disagreements == pytest.approx(reference.cost(graph, result.labels, missing))
    assert result.lower_bound <= result.disagreements <= reference.cost(graph, range(150))


@pytest.mark.parametrize("effort", ["fast", "default"])
def test_a_segmentation_beats_greedy_contraction(either_form, effort):
    graph = weighted_graph(families.pixels(80))
    cost = fastgraph.cluster(graph, effort=effort, **MULTICUT).disagreements
    assert cost <= reference.greedy_contraction(graph)


@pytest.mark.parametrize("heavy", [1e3, 1e9, 1e18, -1e18])
def test_constraints_do_not_spoil_the_search_or_the_trace(heavy):
    graph = weighted_graph(families.must_links(30, heavy))
    result = fastgraph.cluster(graph, **MULTICUT)
    assert result.disagreements <= reference.greedy_contraction(graph)
    assert result.trace["disagreements"].min() == pytest.approx(result.disagreements)


def test_the_running_cost_keeps_its_digits_past_huge_weights():
    graph = random_graph(0, 300, 0.04, lambda rng: -1e18 if rng.random() < 0.2 else 1.25)
    for result in (
        fastgraph.cluster(graph, weighted=True, effort="fast"),
        fastgraph.refine(graph, [0] * 300, weighted=True),
    ):
        assert result.disagreements < 1.25 * graph.number_of_edges()
        assert result.trace["disagreements"][-2] == pytest.approx(result.disagreements, rel=0.02)


def test_planted_groups_are_found_in_a_complete_graph():
    labels = fastgraph.cluster(families.dense_signed(300), **MULTICUT).labels
    assert labels.tolist() == [vertex % 10 for vertex in range(300)]


def test_a_long_path_is_paired_off(either_form):
    assert fastgraph.cluster(shuffled_ids(families.path(5001))).disagreements == 2500


def test_refine_follows_rising_weights_in_a_few_sweeps(either_form):
    rows = np.column_stack([families.path(5000), np.arange(1, 5000)])
    result = fastgraph.refine(rows, range(5000), **MULTICUT)
    assert (result.clusters, len(result.trace) < 25) == (1, True)


def test_refine_obeys_a_time_limit(cli, save):
    arguments = ("refine", save("1,2\n2,3\n1,3\n"), save("0\n1\n2\n", "s.csv"), "--json")
    stopped = cli(*arguments, "--time-limit", 0).json
    assert (stopped["disagreements"], "time limit" in stopped["notes"][0]) == (3, True)
    assert cli(*arguments, "--time-limit", 1000).json["disagreements"] == 0


@pytest.mark.parametrize("missing", [0, 0.1])
@pytest.mark.parametrize("seed", range(30))
def test_the_signed_bound_against_brute_force(seed, missing):
    graph = random_graph(seed, 7, 0.4 + seed / 50, signed)
    result = fastgraph.cluster(
        graph, effort="fast", weighted=True, missing_cost=missing, bound=True
    )
    best = reference.optimum(graph, missing)
    assert (0 if missing else 0.5) * best <= result.lower_bound <= best * (1 + 1e-12)
    assert result.lower_bound <= result.disagreements


@pytest.mark.parametrize("length", [3, 4, 17, 500])
def test_a_cycle_of_any_length_is_proven_optimal(length):
    rows = [(at, (at + 1) % length, 0.1 * (at + 1) if at else -0.7) for at in range(length)]
    result = fastgraph.cluster(rows, bound=True, **MULTICUT)
    assert result.lower_bound == result.disagreements == pytest.approx(0.2)


def test_many_fractional_conflicts_are_proven_optimal():
    weights = np.random.default_rng(0).uniform(0.1, 1, (2000, 3)) * [1, 1, -1]
    ends = np.arange(6000).reshape(-1, 3)
    rows = np.column_stack([ends.ravel(), np.roll(ends, 1, axis=1).ravel(), weights.ravel()])
    result = fastgraph.cluster(rows, effort="fast", bound=True, **MULTICUT)
    assert (
        result.lower_bound
        == result.disagreements
        == pytest.approx(np.abs(weights).min(axis=1).sum())
    )


def test_the_bound_does_not_change_the_search():
    graph = nx.powerlaw_cluster_graph(300, 3, 0.5, seed=0)
    plain, bounded = (fastgraph.cluster(graph, bound=bound) for bound in (False, True))
    assert np.array_equal(plain.labels, bounded.labels)


def test_quality_and_bounds_on_the_signed_graphs(data):
    gaps = []
    with (TABLES / "signed.tsv").open() as file:
        for row in csv.DictReader(file, delimiter="\t"):
            is_bounded = bool(row["proven"]) and "/cp_" not in row["file"]
            result = fastgraph.cluster(data / row["file"], bound=is_bounded, **MULTICUT)
            best = float(row["best_known"])
            assert result.disagreements <= 1.001 * float(row["peer"]), row["file"]
            assert not is_bounded or 0.98 * best <= result.lower_bound <= best + 1e-9, row["file"]
            gaps.append(max(0, result.disagreements / best - 1))
    assert np.mean(gaps) <= 0.001
    assert max(gaps) <= 0.005


@pytest.mark.parametrize("scale", [2.0**-200, 2.0**200])
@pytest.mark.parametrize("missing", [0, 1])
def test_weights_beyond_32_bits_are_searched_nearly_as_well(scale, missing):
    rows = families.pixels(50)
    plain = fastgraph.cluster(rows, weighted=True, missing_cost=missing).disagreements
    scaled = fastgraph.cluster(rows * [1, 1, scale], weighted=True, missing_cost=missing * scale)
    assert scaled.disagreements / scale == pytest.approx(plain, rel=0.01)
