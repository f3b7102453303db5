import csv

import networkx as nx
import numpy as np
import pytest

import fastgraph
from benchmarks import shapes
from benchmarks.quality import best_match_f1, complex_scores
from fastgraph.semiclustering import growth, overlaps, ranking, supersteps
from fastgraph.verifying.semiclusters import group_scores
from tests.helpers import adjacency, eighths, fractional, random_graph
from tests.semiclustering.reference import Reference

SCORES = ["density", "cohesion"]


def groups_of(result):
    return [tuple(group.tolist()) for group in result.groups]


def lists_of(result, path):
    result.write_memberships(path)
    lists = {vertex: {} for vertex in result.ids.tolist()}
    for vertex, rank, _, member in csv.reader(path.read_text().splitlines()):
        lists[int(vertex)].setdefault(int(rank), []).append(int(member))
    return {vertex: [tuple(own[rank]) for rank in range(len(own))] for vertex, own in lists.items()}


def assert_matches_reference(graph, path, max_overlap=0.5, hub_degree=999, **options):
    result = fastgraph.semicluster(graph, max_overlap=max_overlap, **options)
    reference = Reference(graph, hub_degree=hub_degree, **options)
    lists, steps = reference.lists()
    assert lists_of(result, path) == lists
    assert result.supersteps == steps
    assert groups_of(result) == reference.merged(lists, max_overlap)
    assert result.scores == pytest.approx(list(map(reference.value, groups_of(result))))
    assert result.covered == len(set().union(*groups_of(result)))
    judging = {key: options[key] for key in options.keys() - {"per_vertex", "supersteps"}}
    assert fastgraph.verify("semiclusters", graph, result, **judging)


@pytest.mark.parametrize("rules", ["connected", "pregel"])
@pytest.mark.parametrize(
    ("score", "weights"),
    [
        ("density", None),
        ("density", eighths),
        ("density", fractional),
        ("cohesion", None),
        ("cohesion", fractional),
    ],
)
@pytest.mark.parametrize("seed", range(10))
def test_lists_and_ranking_equal_the_reference(rules, score, weights, seed, tmp_path):
    assert_matches_reference(
        random_graph(seed, 40, 0.05 + 0.015 * seed, weights),
        tmp_path / "lists.csv",
        rules=rules,
        score=score,
        max_overlap=(0.5, 0, 0.25, 0.75, 1)[seed % 5],
        min_size=4 if seed in (4, 6) else 1,
        max_size=(10, 3, 5, 2)[seed % 4],
        per_vertex=(3, 1, 9)[seed % 3],
        boundary_factor=(0.5, 0, 0.0625)[seed // 2 % 3],
        supersteps=2 if seed == 8 else 30,
    )


def test_splitting_hubs_changes_nothing(monkeypatch, tmp_path):
    monkeypatch.setattr(supersteps, "TASK_ARCS", 3)
    graph = random_graph(1, 50, 0.15, eighths)
    assert_matches_reference(graph, tmp_path / "lists.csv", rules="pregel", boundary_factor=0.0625)


@pytest.mark.parametrize("weights", [None, eighths])
@pytest.mark.parametrize("hub_degree", [3, 9, 13])
def test_hubs_nominate_nobody(weights, hub_degree, monkeypatch, tmp_path):
    monkeypatch.setattr(growth, "HUB_DEGREE", hub_degree)
    monkeypatch.setattr(growth, "HUB_DEGREE_A_SEAT", 0)
    graph = random_graph(hub_degree, 40, 0.3, weights)
    assert_matches_reference(graph, tmp_path / "lists.csv", hub_degree=hub_degree)


@pytest.mark.parametrize("max_overlap", [0, 0.3, 0.5, 0.8])
@pytest.mark.parametrize("make", [nx.triangular_lattice_graph, nx.relaxed_caveman_graph])
def test_the_merge_in_buckets_and_rounds(make, max_overlap, monkeypatch, tmp_path):
    monkeypatch.setattr(ranking, "BUCKET_ENTRIES", 8)
    monkeypatch.setattr(overlaps, "BLOCK", 150)
    monkeypatch.setattr(overlaps, "POPULAR", 3)
    monkeypatch.setattr(overlaps, "FEWEST_FOR_A_ROUND", 1)
    graph = make(14, 20) if make is nx.triangular_lattice_graph else make(30, 6, 0.4, seed=1)
    graph = nx.convert_node_labels_to_integers(graph)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    assert_matches_reference(graph, tmp_path / "lists.csv", max_overlap, max_size=5)


@pytest.mark.parametrize("max_overlap", [0.3, 0.5, 0.7])
@pytest.mark.parametrize(("least", "most"), [(2, 6), (4, 5), (4, 14)])
def test_groups_of_joined_hubs_are_dropped_as_by_comparing_all(least, most, max_overlap):
    rng, groups = np.random.default_rng(0), []
    for size in rng.integers(least, most + 1, 1500):
        hubs = rng.choice(6 * most, size, replace=False)
        groups.append(np.sort(np.where(rng.random(size) < 0.1, 100 + 9 * hubs + size % 9, hubs)))
    kept, expected = [], []
    for own in map(set, groups):
        limits = ((own & other, max_overlap * min(len(own), len(other))) for other in kept)
        expected.append(all(len(shared) <= limit + 1e-9 for shared, limit in limits))
        kept += [own] * expected[-1]
    starts = np.cumsum([0, *map(len, groups)])
    listed = ranking.GroupList(starts, np.concatenate(groups).astype(np.int32), np.zeros(1500))
    assert overlaps.without_overlaps(listed, 1000, max_overlap, False, 2).tolist() == expected


@pytest.mark.parametrize("score", SCORES)
@pytest.mark.parametrize(("weak", "tie"), [(0.4, 0.01), (0.1, 0.01), (1e-4, 1e-6)])
@pytest.mark.parametrize("ties", [1, 6])
def test_a_weak_group_beside_a_strong_one_is_found(score, weak, tie, ties):
    graph = nx.complete_graph(6)
    graph.add_edges_from([(6, 7), (7, 8), (6, 8)], weight=weak)
    graph.add_edges_from([(u, v) for u in range(ties) for v in (6, 7, 8)], weight=tie)
    assert groups_of(fastgraph.semicluster(graph, score=score)) == [tuple(range(6)), (6, 7, 8)]


@pytest.mark.parametrize("score", SCORES)
def test_a_pair_does_not_push_out_the_group_around_it(score):
    graph = nx.complete_graph(5)
    graph.edges[0, 1]["weight"] = 5
    assert tuple(range(5)) in groups_of(fastgraph.semicluster(graph, score=score))


def test_a_negative_score_earns_no_padding():
    graph = nx.complete_graph(4)
    graph.add_edges_from((member, 4 + 20 * member + at) for member in range(4) for at in range(20))
    assert [group for group in groups_of(fastgraph.semicluster(graph)) if group[2:]] == [
        (0, 1, 2, 3)
    ]


@pytest.mark.parametrize("score", SCORES)
@pytest.mark.parametrize("shape", [nx.cycle_graph(5), nx.complete_bipartite_graph(4, 4)])
def test_groups_with_no_triangle(shape, score):
    graph = nx.disjoint_union(shape, nx.complete_graph(12))
    graph.add_edge(0, len(shape))
    assert tuple(shape) in groups_of(fastgraph.semicluster(graph, score=score))


@pytest.mark.parametrize("rules", ["connected", "pregel"])
@pytest.mark.parametrize("scale", [1e-60, 0.1, 3, 7e80])
def test_cohesion_ignores_the_scale_of_the_weights(scale, rules):
    matrix = fastgraph.read(random_graph(0, 300, 0.04, eighths)).to_scipy()
    plain, scaled = (
        fastgraph.semicluster(each, score="cohesion", rules=rules)
        for each in (matrix, matrix * scale)
    )
    assert (groups_of(plain), plain.scores.tolist()) == (groups_of(scaled), scaled.scores.tolist())


def test_sizes():
    graph = nx.disjoint_union_all(map(nx.complete_graph, [2, 3, 4]))
    assert sorted(map(len, fastgraph.semicluster(graph, min_size=3).groups)) == [3, 4]
    assert fastgraph.semicluster(graph, max_size=1).clusters == 0
    result = fastgraph.semicluster(graph)
    assert "min_size=3" in fastgraph.verify("semiclusters", graph, result, min_size=3).problem
    assert "cohesion" in fastgraph.verify("semiclusters", graph, result, score="cohesion").problem
    with pytest.raises(fastgraph.OptionError, match="max_size=10"):
        fastgraph.semicluster(graph, min_size=11)


def test_too_few_supersteps_get_a_note():
    result = fastgraph.semicluster(nx.complete_graph(6), supersteps=3)
    assert (result.converged, len(result.groups[0])) == (False, 4)
    assert "supersteps=" in result.notes[0]


def test_planted_groups():
    edges, truth = shapes.planted_groups(1000)
    assert best_match_f1(list(map(set, groups_of(fastgraph.semicluster(edges)))), truth) > 0.95


@pytest.mark.parametrize(("score", "least"), [("density", 0.9), ("cohesion", 1.02)])
def test_protein_complexes(score, least, data):
    ratios = [ours / theirs for _, ours, theirs in complex_scores(data, score)]
    assert np.exp(np.log(ratios).mean(axis=0)).min() >= least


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
    assert 'rules="connected"' in result.notes[0]


def test_options_too_large_for_the_machine_are_refused():
    with pytest.raises(fastgraph.LimitError, match="per_vertex="):
        fastgraph.semicluster(nx.path_graph(10_000), max_size=10_000, per_vertex=10**6)


@pytest.mark.parametrize("size", [2, 9, 70])
def test_the_checker_scores_small_and_large_groups(size):
    graph = random_graph(0, 100, 0.1, fractional)
    score = Reference(graph).value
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
    assert best_match_f1(found, truth) >= 0.86
