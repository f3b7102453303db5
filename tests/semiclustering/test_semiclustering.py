import csv

import networkx as nx
import numpy as np
import pytest

import fastgraph
from benchmarks.quality import best_match_f1
from fastgraph.semiclustering import supersteps
from fastgraph.verifying.semiclusters import group_scores
from tests.helpers import adjacency, eighths, fractional, random_graph
from tests.semiclustering import reference


def groups_of(result):
    return [tuple(group.tolist()) for group in result.groups]


def lists_of(result, path):
    result.write_memberships(path)
    lists = {vertex: {} for vertex in result.ids.tolist()}
    for vertex, rank, _, member in csv.reader(path.read_text().splitlines()):
        lists[int(vertex)].setdefault(int(rank), []).append(int(member))
    return {vertex: [tuple(own[rank]) for rank in range(len(own))] for vertex, own in lists.items()}


def assert_matches_reference(graph, path, rules, max_overlap=0.5, **options):
    result = fastgraph.semicluster(graph, rules=rules, max_overlap=max_overlap, **options)
    lists, score, steps = reference.semicluster(graph, rules, **options)
    assert lists_of(result, path) == lists
    assert result.supersteps == steps
    assert groups_of(result) == reference.merge(lists, score, max_overlap)
    assert result.scores == pytest.approx([score(group) for group in groups_of(result)])
    assert result.covered == len(set().union(*groups_of(result)))


@pytest.mark.parametrize("rules", ["connected", "pregel"])
@pytest.mark.parametrize("weights", [None, eighths, fractional])
@pytest.mark.parametrize("seed", range(10))
def test_lists_and_ranking_equal_the_reference(rules, weights, seed, tmp_path):
    assert_matches_reference(
        random_graph(seed, 40, 0.05 + 0.015 * seed, weights),
        tmp_path / "lists.csv",
        rules,
        max_overlap=(0.5, 0, 0.25, 0.75, 1)[seed % 5],
        max_size=(10, 3, 5, 2)[seed % 4],
        per_vertex=(3, 1, 9)[seed % 3],
        boundary_factor=(0.5, 0, 0.0625)[seed // 2 % 3],
        supersteps=2 if seed == 7 else 30,
    )


@pytest.mark.parametrize("rules", ["connected", "pregel"])
def test_splitting_hubs_changes_nothing(rules, monkeypatch, tmp_path):
    monkeypatch.setattr(supersteps, "TASK_ARCS", 3)
    graph = random_graph(1, 50, 0.15, eighths)
    assert_matches_reference(graph, tmp_path / "lists.csv", rules, boundary_factor=0.0625)


def test_a_large_star():
    result = fastgraph.semicluster(nx.star_graph(50_000), max_size=2)
    assert groups_of(result) == [(0, leaf) for leaf in range(1, 50_001)]


def test_max_clusters_cuts_the_ranking():
    graph = random_graph(0, 80, 0.08, fractional)
    everything = groups_of(fastgraph.semicluster(graph))
    assert groups_of(fastgraph.semicluster(graph, max_clusters=3)) == everything[:3]


def test_the_published_rules_say_when_they_degenerate():
    result = fastgraph.semicluster(nx.petersen_graph(), rules="pregel")
    assert result.clusters == len(result.members) == 10
    assert "--rules connected" in result.notes[0]


def test_options_too_large_for_the_machine_are_refused():
    with pytest.raises(fastgraph.LimitError, match="--per-vertex"):
        fastgraph.semicluster(nx.path_graph(10_000), max_size=10_000, per_vertex=10**6)


@pytest.mark.parametrize("size", [2, 9, 70])
def test_the_checker_scores_small_and_large_groups(size):
    graph = random_graph(0, 100, 0.1, fractional)
    score = reference.semicluster(graph, "connected", supersteps=0)[1]
    members = np.concatenate([np.arange(size), np.arange(20, 20 + size)])
    scores, _ = group_scores(adjacency(graph), np.array([0, size, 2 * size]), members, 0.5)
    assert scores == pytest.approx([score(tuple(half)) for half in members.reshape(2, -1).tolist()])


def test_ten_cliques(data):
    groups = groups_of(fastgraph.semicluster(data / "hama_ten_cliques.csv"))
    assert sorted(groups) == [tuple(range(first, first + 10)) for first in range(0, 100, 10)]


def test_football(data):
    rows = np.loadtxt(data / "solutions/football_conferences.csv", int, delimiter=",")
    truth = [set(rows[rows[:, 1] == label, 0].tolist()) for label in np.unique(rows[:, 1])]
    found = [set(group) for group in groups_of(fastgraph.semicluster(data / "football.graph"))]
    assert best_match_f1(found, truth) >= 0.85
