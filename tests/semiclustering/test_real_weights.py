"""Weights that span many powers of ten, and groups that meet the limits on size."""

import math
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import fastgraph
from benchmarks import shapes
from benchmarks.targets.semiclustering import rings_found
from fastgraph.semiclustering import outgrowing
from tests.helpers import eighths, fractional, random_graph
from tests.semiclustering.reference import Reference
from tests.semiclustering.test_semiclustering import SCORES, assert_matches_reference, groups_of


def notes_on(flag, result):
    return [note for note in result.notes if flag in note.replace("_", "-")]


@pytest.mark.parametrize("score", SCORES)
def test_log_weights_give_what_their_logarithms_give(score):
    graph = random_graph(0, 60, 0.15, fractional)
    logged = nx.Graph(graph)
    for *_, fields in logged.edges(data=True):
        fields["weight"] = math.log(1 + fields["weight"])
    result, reference = (
        fastgraph.semicluster(graph, score=score, log_weights=True),
        Reference(logged, score=score, min_size=2),
    )
    assert groups_of(result) == reference.merged(reference.lists()[0], 0.5)
    assert result.scores == pytest.approx(list(map(reference.value, groups_of(result))))
    assert fastgraph.verify("semiclusters", graph, result, score=score, log_weights=True)
    assert not fastgraph.verify("semiclusters", graph, result, score=score)


def test_log_weights_on_the_command_line(cli, tmp_path):
    path, out = tmp_path / "paid.csv", tmp_path / "rings.csv"
    path.write_text("a,b,99.5\nb,c,99.5\na,c,99.5\n")
    assert cli("semicluster", path, "--log-weights", "-o", out).code == 0
    assert float(out.read_text().split(",")[-1]) == pytest.approx(math.log(100.5))
    assert cli("verify", "semiclusters", path, out, "--log-weights").code == 0
    assert cli("verify", "semiclusters", path, out).code == 1


def test_log_weights_find_rings_among_lognormal_amounts():
    edges, rings = shapes.planted_rings(10_000)
    plain, logged = (fastgraph.semicluster(edges, log_weights=flag) for flag in (False, True))
    assert rings_found(logged, rings) >= 18
    assert not notes_on("log-weights", logged)
    amounts = np.sort(edges[:, 2])
    share = amounts[-len(amounts) // 10 :].sum() / amounts.sum()
    assert f"{int(100 * share)}%" in notes_on("log-weights", plain)[0]


def test_even_weights_and_none_suggest_no_logarithms():
    for weights in (None, fractional):
        assert not notes_on("log-weights", fastgraph.semicluster(random_graph(0, 60, 0.2, weights)))
    result = fastgraph.semicluster(nx.complete_graph(3), log_weights=True)
    assert result.scores.tolist() == [1]
    assert "no weights" in result.notes[0]


@pytest.mark.parametrize("score", SCORES)
@pytest.mark.parametrize("heavy", [[(0, 1)], [(0, 1), (2, 3)]])
@pytest.mark.parametrize("outsiders", [0, 30])
def test_a_group_grows_to_the_least_size_before_it_is_judged(score, heavy, outsiders):
    graph = nx.Graph()
    graph.add_edges_from(combinations(range(6), 2), weight=100)
    graph.add_edges_from(heavy, weight=5000)
    graph.add_edges_from(
        ((v, 6 + 6 * at + v) for v in range(6) for at in range(outsiders)), weight=100
    )
    result = fastgraph.semicluster(graph, min_size=6, max_size=6, score=score)
    assert groups_of(result) == [tuple(range(6))]
    assert result.scores[0] == pytest.approx(Reference(graph, score=score).value(tuple(range(6))))


def test_the_least_size_makes_no_group_of_a_loose_chain():
    assert fastgraph.semicluster(nx.hypercube_graph(6), min_size=3).clusters == 0


@pytest.mark.parametrize("weights", [None, eighths])
@pytest.mark.parametrize("min_size", [3, 5, 7])
def test_the_least_size_as_in_the_reference(weights, min_size, tmp_path):
    graph = random_graph(min_size, 40, 0.25, weights)
    assert_matches_reference(graph, tmp_path / "lists.csv", min_size=min_size)


@pytest.mark.parametrize("size", [11, 25, 300])
def test_a_note_says_when_the_largest_size_stopped_a_group(size):
    graph = nx.disjoint_union(nx.complete_graph(4), nx.complete_graph(size))
    # The 4-clique is group 0, and the note outlasts a cut that drops the other.
    assert "group 1;" in notes_on("max-size", fastgraph.semicluster(graph, max_clusters=1))[0]


def test_the_note_passes_over_full_groups_that_are_whole(monkeypatch):
    monkeypatch.setattr(outgrowing, "BLOCK", 2)
    graph = nx.disjoint_union_all(map(nx.complete_graph, [10, 10, 10, 25]))
    assert "group 3;" in notes_on("max-size", fastgraph.semicluster(graph))[0]


def test_a_group_that_just_fits_gets_no_note():
    graph = nx.complete_graph(10)
    graph.add_edge(0, 10)
    assert not fastgraph.semicluster(graph).notes


@pytest.mark.parametrize("score", SCORES)
@pytest.mark.parametrize("heavy", [1e13, 1e15, 1e90])
@pytest.mark.parametrize("light", [1, 0.3])
def test_a_heavy_edge_has_no_say_in_a_group_elsewhere(score, heavy, light, tmp_path):
    edges = [(0, 1, light), (1, 2, light), (0, 2, light), (3, 4, heavy)]
    result, right = (
        fastgraph.semicluster(edges, score=score),
        light if score == "density" else 1 / 7,
    )
    assert result.scores[groups_of(result).index((0, 1, 2))] == pytest.approx(right, rel=1e-11)
    for stated, is_valid in ((right, True), (1.001 * right, False), (0, False)):
        (path := tmp_path / "groups.csv").write_text("".join(f"{v},0,{stated}\n" for v in range(3)))
        assert fastgraph.verify("semiclusters", edges, path, score=score).valid == is_valid


@pytest.mark.parametrize("rules", ["connected", "pregel"])
@pytest.mark.parametrize("seed", range(4))
def test_a_group_has_one_score_by_any_route(rules, seed, tmp_path):
    graph, rng = random_graph(seed, 40, 0.15), np.random.default_rng(seed)
    for *_, fields in graph.edges(data=True):
        fields["weight"] = rng.lognormal(4, 3)
    graph.add_edge(40, 41, weight=1e18)
    assert_matches_reference(graph, tmp_path / "lists.csv", 1, rules=rules, boundary_factor=0.01)
