"""Sizes, counts, links and sources."""

from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import fastgraph
from benchmarks import families
from benchmarks.shapes import social
from fastgraph.clustering.levels import conforming
from fastgraph.clustering.methods import subsets
from tests.clustering import brute_force, reference
from tests.helpers import random_graph, signed, weighted_graph

MODULARITY = {"objective": "modularity"}
REQUESTS = [
    *((name,) for name in brute_force.OPTIONS),
    ("min_size", "max_size"),
    ("min_size", "clusters"),
    ("max_size", "clusters"),
    ("min_size", "cannot_link"),
    ("must_link", "cannot_link", "sources"),
    ("clusters", "must_link", "max_size"),
]
BARBELL = "1,2\n2,3\n1,3\n3,4\n4,5\n5,6\n4,6\n"


def tiny_cases(names, seeds):
    """Yield what fastgraph made of each request, and every clustering that meets it."""
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        objective = "disagreements" if seed % 3 else "modularity"
        graph = brute_force.tiny_graph(rng, is_signed=seed % 3 == 2)
        request = brute_force.random_request(rng, names)
        bonds = brute_force.bonds_of(graph, request)
        if nx.number_connected_components(bonds) > request.get("clusters", len(graph)):
            continue
        try:
            result = fastgraph.cluster(graph, objective=objective, weighted=True, **request)
        except fastgraph.OptionError:
            result = None
        yield graph, objective, result, brute_force.feasible(graph, request)


@pytest.mark.parametrize("names", REQUESTS, ids="+".join)
def test_tiny_graphs_get_the_optimum_or_a_true_refusal(names):
    for graph, objective, result, answers in tiny_cases(names, 9):
        assert (result is None) == (not answers)
        if answers:
            labels, value = result.labels.tolist(), result.resolution or result.missing_cost or 1
            cost = brute_force.cost(graph, labels, objective, value)
            assert labels in answers
            assert cost == pytest.approx(
                min(brute_force.cost(graph, each, objective, value) for each in answers)
            )
            shown = result.disagreements if result.modularity is None else -result.modularity
            assert shown == pytest.approx(cost)


@pytest.mark.parametrize("names", REQUESTS, ids="+".join)
def test_the_search_alone_meets_the_limits_of_tiny_graphs(names, without_tables, monkeypatch):
    monkeypatch.setattr(subsets, "MOST_VERTICES", 0)
    for _, _, result, answers in tiny_cases(names, 6):
        assert result is None or result.labels.tolist() in answers
        assert result is not None or len(answers) < 4


def mixed_request(rng, count):
    pairs = rng.permutation(count)[:20].reshape(-1, 2)
    sources = rng.integers(200, size=count)
    sources[pairs] = 0, 1
    return {"must_link": pairs, "sources": sources.tolist()}


@pytest.mark.parametrize("effort", ["fast", "default"])
@pytest.mark.parametrize(
    ("weights", "options"),
    [
        (None, {"max_size": 3}),
        (None, {"max_size": 12, "missing_cost": 0.02}),
        (signed, {"max_size": 15, "missing_cost": 0}),
        (signed, {"min_size": 3, "missing_cost": 0.1}),
        (None, {"max_size": 20, **MODULARITY}),
        (None, {"min_size": 8, "max_size": 25, "resolution": 10, **MODULARITY}),
        (None, {"clusters": 70, "max_size": 30, **MODULARITY}),
        (None, {"start": np.arange(700) // 70, "max_size": 30, "min_size": 2, **MODULARITY}),
    ],
)
def test_all_limits_hold_together_on_any_threads(weights, options, effort, either_form):
    graph, rng = random_graph(1, 700, 0.012, weights), np.random.default_rng(0)
    degrees = brute_force.bonds_of(graph, {}).degree
    apart = [(u, v) for u, v in graph.edges if min(degrees[u], degrees[v]) > 3][::7]
    request = mixed_request(rng, 700) | {"cannot_link": apart}
    one, two = (
        fastgraph.cluster(graph, weighted=True, effort=effort, threads=threads, **request | options)
        for threads in (1, 2)
    )
    assert one.to_dict() == two.to_dict()
    bonds = brute_force.bonds_of(graph, request)
    assert brute_force.meets(request | options, bonds, one.labels.tolist())
    assert fastgraph.verify("clustering", graph, one, weighted=True, **request | options)


@pytest.mark.parametrize("options", [{}, MODULARITY])
@pytest.mark.parametrize("limit", [{"max_size": 9}, {"min_size": 4}, {"clusters": 30}])
@pytest.mark.parametrize("seconds", [0, 0.3])
def test_limits_hold_when_the_best_effort_is_cut_short(options, limit, seconds):
    graph = random_graph(2, 400, 0.03)
    request = limit | {"must_link": [(0, 1)], "cannot_link": list(graph.edges)[5::9]}
    result = fastgraph.cluster(graph, effort="best", time_limit=seconds, **options | request)
    assert brute_force.meets(request, brute_force.bonds_of(graph, request), result.labels.tolist())


def test_close_limits_are_met_on_a_mesh():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(40, 40))
    for request in ({"min_size": 45, "max_size": 55}, {"clusters": 10, "max_size": 170}):
        labels = fastgraph.cluster(graph, **MODULARITY, **request).labels.tolist()
        assert brute_force.meets(request, graph, labels)


def test_a_largest_size_is_ahead_of_leidenalg(data):
    """These are ten iterations with `max_comm_size` 50."""
    for name, leiden in (("musae_ENGB_edges.csv", 0.32954), ("email-Enron.txt.gz", 0.34744)):
        result = fastgraph.cluster(data / name, max_size=50, **MODULARITY)
        assert (np.bincount(result.labels).max(), result.modularity > leiden) == (50, True)


def test_a_small_component_is_one_cluster_with_a_note():
    graph = nx.disjoint_union(nx.path_graph(4), nx.ring_of_cliques(6, 4))
    result = fastgraph.cluster(graph, min_size=8)
    assert sorted(np.bincount(result.labels)) == [4, 8, 8, 8]
    assert any("1 component of fewer than 8" in note for note in result.notes)
    assert fastgraph.verify("clustering", graph, result, min_size=8)


@pytest.mark.parametrize("objective", ["modularity", "disagreements"])
@pytest.mark.parametrize("count", [9, 40])
def test_a_count_is_exact_and_its_value_reported(objective, count):
    graph = fastgraph.read(social(3000, 40_000))
    result = fastgraph.cluster(graph, objective=objective, clusters=count)
    name = "resolution" if objective == "modularity" else "missing_cost"
    value = {"objective": objective, name: getattr(result, name)}
    checked = fastgraph.verify("clustering", graph, result, clusters=count, **value)
    assert (checked.valid, result.clusters) == (True, count)
    assert checked.disagreements == pytest.approx(result.disagreements)
    assert checked.modularity == pytest.approx(result.modularity)


def test_a_count_finds_planted_groups_at_either_scale():
    rates = np.kron(np.eye(4), np.full((3, 3), 0.1)) + 0.6 * np.eye(12) + 0.002
    graph = nx.stochastic_block_model([25] * 12, rates.tolist(), seed=0)
    for count in (4, 12):
        labels = fastgraph.cluster(graph, clusters=count, **MODULARITY).labels
        assert labels.tolist() == (np.arange(300) * count // 300).tolist()


@pytest.mark.parametrize("graph", [nx.complete_graph(20), nx.star_graph(19), nx.empty_graph(20)])
def test_counts_that_no_value_gives_are_met_too(graph):
    for count in (1, 7, 20) if graph.edges else (20,):
        result = fastgraph.cluster(graph, clusters=count, bound=True)
        assert result.clusters == count
        assert reference.is_held_together(graph, result.labels)
        assert result.lower_bound <= result.disagreements


def test_a_star_is_merged_down_in_few_rounds(monkeypatch):
    rounds, level_of = [], conforming._level_of
    monkeypatch.setattr(
        conforming, "_level_of", lambda *a, **k: rounds.append(1) or level_of(*a, **k)
    )
    assert fastgraph.cluster(nx.star_graph(3000), clusters=9, effort="fast").clusters == 9
    assert len(rounds) < 100


def test_small_components_share_a_cluster_when_there_are_too_many():
    graph = nx.disjoint_union_all([nx.ring_of_cliques(3, 30), *[nx.path_graph(2)] * 5])
    result = fastgraph.cluster(graph, clusters=4, hierarchy=True, **MODULARITY)
    assert np.bincount(result.labels).tolist() == [30, 30, 30, 10]
    assert any("6 components" in note for note in result.notes)


@pytest.mark.parametrize("missing_cost", [0, 1])
def test_a_must_link_joins_what_no_positive_edge_does(missing_cost):
    edges = [("a", "b", 1), ("c", "d", 1), ("a", "c", -5), ("e", "f", 1)]
    options = {
        "weighted": True,
        "missing_cost": missing_cost,
        "must_link": [("a", "c"), ("c", "e")],
    }
    labels = fastgraph.cluster(edges, **options).to_dict()
    assert labels["a"] == labels["c"] == labels["e"]


def test_a_cannot_link_outweighs_any_weight():
    edges = [(1, 2, 1e90), (2, 3, 1e89), (1, 3, 1e88), (3, 4, 1)]
    result = fastgraph.cluster(edges, weighted=True, missing_cost=0, cannot_link=[(1, 3)])
    assert result.labels[0] == result.labels[1] != result.labels[2]


def test_one_per_source_beats_taking_the_likeliest_links_first():
    rows = families.records(3000)
    graph, merged, tables = weighted_graph(rows), nx.utils.UnionFind(), {}
    graph.remove_nodes_from(list(nx.isolates(graph)))
    for u, v, chance in rows[np.argsort(-rows[:, 2])].tolist():
        ends = merged[int(u)], merged[int(v)]
        one, other = (tables.get(end, {end % 4}) for end in ends)
        if chance > 0.5 and not one & other:
            merged.union(*ends)
            tables[merged[ends[0]]] = one | other
    result = fastgraph.cluster(graph, probabilities=True, sources={v: v % 4 for v in graph})
    assert max(Counter(zip(result.labels, result.ids % 4, strict=True)).values()) == 1
    ours, greedy = (
        1 - fastgraph.compare(found, {v: v // 4 for v in graph}).pair_f1
        for found in (result, {v: merged[v] for v in graph})
    )
    assert ours < 0.65 * greedy


def test_small_components_each_get_their_optimum():
    parts = [brute_force.tiny_graph(np.random.default_rng(seed), True, 6) for seed in range(60)]
    request = {"max_size": 3, "sources": [0, 1, 2, 0, 1, 2]}
    best = sum(
        min(reference.cost(part, each, 0.1) for each in brute_force.feasible(part, request))
        for part in parts
    )
    result = fastgraph.cluster(
        nx.disjoint_union_all(parts),
        weighted=True,
        missing_cost=0.1,
        max_size=3,
        sources=request["sources"] * len(parts),
    )
    assert result.disagreements == pytest.approx(best)


def test_more_sources_than_a_word_has_bits():
    graph = nx.complete_graph(300)
    result = fastgraph.cluster(graph, sources=np.arange(300) % 150)
    assert np.bincount(result.labels).tolist() == [150, 150]
    assert np.all(result.labels[:150] != result.labels[150:])


@pytest.mark.parametrize(
    "pairs",
    [
        [(3, 4)],
        {frozenset((3, 4))},
        np.array([[4, 3]]),
        pd.DataFrame({"note": ["x"], "source": [3], "target": [4]}),
        "left,right\n3,4\n",
        "3\t4\n",
    ],
)
def test_pairs_come_in_any_shape(pairs, save):
    pairs = save(pairs, "pairs.csv") if isinstance(pairs, str) else pairs
    labels = fastgraph.cluster(save(BARBELL), must_link=pairs).to_dict()
    assert labels[3] == labels[4]


@pytest.mark.parametrize("empty", ["", "u,v\n"])
def test_a_file_of_no_pairs_asks_for_nothing(empty, save):
    links = save(empty, "pairs.csv")
    assert fastgraph.cluster(save(BARBELL), must_link=links, cannot_link=links).disagreements == 1


def test_ids_may_be_python_objects():
    graph = nx.grid_2d_graph(3, 3)
    labels = fastgraph.cluster(graph, must_link=[((0, 0), (2, 2))]).to_dict()
    assert labels[0, 0] == labels[2, 2]


FILES = {
    "must.csv": "u,v\n1,2\n5,6\n2,4\n",
    "cannot.csv": "3,6\n4,1\n",
    "self.csv": "3,3\n",
    "stranger.csv": "1,2\n1,9\n",
    "tables.csv": "vertex,source\n1,x\n2,y\n3,x\n4,x\n5,y\n6,z\n",
    "twice.csv": "1,x\n1,y\n",
    "star.csv": "0,1\n0,2\n0,3\n0,4\n4,5\n",
    "apart.csv": "1,2\n3,4\n5,6\n",
}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (
            "g.csv --must-link must.csv --cannot-link cannot.csv",
            ["cannot.csv, line 2", "'4' with '2' (must.csv, line 4)", "'1' (must.csv, line 2)"],
        ),
        ("g.csv --must-link must.csv --sources tables.csv", ["source 'x'", "must.csv, line 4"]),
        ("g.csv --must-link must.csv --max-size 2", ["must.csv, line 2", "--max-size 2"]),
        ("g.csv --must-link must.csv --clusters 4", ["at most 3 clusters", "must-links"]),
        ("g.csv --cannot-link self.csv", ["self.csv, line 1", "itself"]),
        ("g.csv --cannot-link stranger.csv", ["stranger.csv, line 2", "'9'", "--vertices"]),
        ("g.csv --cannot-link cannot.csv --min-size 7", ["cannot.csv, line 1", "--min-size 7"]),
        ("g.csv --cannot-link cannot.csv --clusters 1", ["at least 2", "--cannot-link"]),
        ("g.csv --min-size 5 --max-size 4", ["above --max-size"]),
        ("g.csv --min-size 4 --max-size 5", ["at least 2 clusters", "at most 1"]),
        ("g.csv --clusters 7", ["6 vertices"]),
        ("g.csv --clusters 2 --max-size 2", ["at least 3", "--max-size"]),
        ("g.csv --clusters 3 --min-size 3", ["at most 2", "--min-size"]),
        ("g.csv --clusters 2 --sources tables.csv", ["at least 3", "--one-per-source"]),
        ("g.csv --clusters 2 --missing-cost 0.5", ["give one"]),
        ("g.csv --one-per-source", ["--sources FILE"]),
        ("g.csv --sources twice.csv", ["twice.csv, line 2", "twice"]),
        ("g.csv --move-cost 1", ["needs --start"]),
        ("g.csv --leaf-size 3", ["needs --hierarchy"]),
        ("g.csv --must-link must.csv -o must.csv", ["must.csv"]),
        ("star.csv --min-size 2 --max-size 3", ["only neighbour of 3", "at least 4"]),
        ("star.csv --min-size 3 --clusters 2", ["found no connected", "in a cluster of"]),
        ("apart.csv --clusters 2", ["3 components"]),
    ],
)
def test_refusals_name_their_cause(line, words, cli, save, tmp_path):
    for name, content in (FILES | {"g.csv": BARBELL}).items():
        save(content, name)
    outcome = cli("cluster", *line.split())
    message = " ".join(outcome.err.split())
    assert (outcome.code, [word for word in words if word not in message]) == (2, []), message
    assert not list(tmp_path.glob("*_clustering.csv"))


@pytest.mark.parametrize(
    ("flags", "problem"),
    [
        ("", None),
        ("--min-size 3 --max-size 3 --clusters 2 --cannot-link cannot.csv", None),
        ("--min-size 4", "below --min-size 4"),
        ("--max-size 2", "above --max-size 2"),
        ("--clusters 3", "2 clusters, not 3"),
        ("--must-link must.csv", "must.csv, line 4"),
        ("--cannot-link must.csv", "must.csv, line 2"),
        ("--sources tables.csv", "both '1' and '3'"),
    ],
)
def test_verify_checks_what_it_is_given(flags, problem, cli, save):
    for name, content in (FILES | {"g.csv": BARBELL}).items():
        save(content, name)
    save("1,a\n2,a\n3,a\n4,b\n5,b\n6,b\n", "answer.csv")
    outcome = cli("verify", "clustering", "g.csv", "answer.csv", *flags.split(), "--json")
    assert (outcome.code, outcome.json["disagreements"]) == (int(bool(problem)), 1)
    assert (problem or "") in (outcome.json["problem"] or "")


def test_only_semiclusters_have_sizes_by_default():
    graph = nx.disjoint_union(nx.complete_graph(12), nx.empty_graph(1))
    assert fastgraph.verify("clustering", graph, fastgraph.cluster(graph))
    assert not fastgraph.verify("semiclusters", graph, fastgraph.semicluster(graph, max_size=12))
