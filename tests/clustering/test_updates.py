"""`start`."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import fastgraph
from benchmarks.families import changed
from benchmarks.shapes import social
from tests.clustering import brute_force, reference
from tests.helpers import random_graph, signed

MODULARITY = {"objective": "modularity"}


def cliques(*groups):
    return nx.compose_all(nx.complete_graph(group) for group in groups)


def changes(before, after):
    return sum(after[vertex] != label for vertex, label in before.items() if vertex in after)


@pytest.mark.parametrize("options", [{}, MODULARITY, {"missing_cost": 0.05}])
@pytest.mark.parametrize("move_cost", [None, 0])
def test_a_split_leaves_the_label_with_the_larger_piece(options, move_cost, either_form):
    graph = cliques(range(20), range(20, 50), range(50, 70))
    graph.add_edge(0, 20)
    start = {vertex: 7 if vertex < 50 else 3 for vertex in graph} | {99: 12}
    result = fastgraph.cluster(graph, start=start, move_cost=move_cost, **options)
    assert (result.labels.tolist(), result.moved) == ([13] * 20 + [7] * 30 + [3] * 20, 20)


@pytest.mark.parametrize("options", [{}, MODULARITY])
def test_a_merger_keeps_the_larger_ones_label_and_newcomers_are_placed(options, either_form):
    graph = cliques(range(30), range(30, 60), range(60, 70))
    start = {vertex: "few" if vertex < 10 else "many" for vertex in range(28)}
    start |= dict.fromkeys(range(30, 60), "0")
    result = fastgraph.cluster(graph, start=start, **options)
    assert list(result.to_dict().values()) == ["many"] * 30 + ["0"] * 30 + ["1"] * 10
    assert (result.moved, result.clusters) == (10, 3)


def test_a_vertex_moves_only_for_more_than_the_move_cost(either_form):
    graph = cliques(range(4), range(4, 8))
    nx.set_edge_attributes(graph, 10, "weight")
    graph.add_weighted_edges_from([(8, 0, 1), (8, 4, 3), (0, 4, -50)])
    options = {"weighted": True, "missing_cost": 0, "start": [0] * 4 + [1] * 4 + [0]}
    assert [fastgraph.cluster(graph, move_cost=x, **options).moved for x in (1.9, 2.1)] == [1, 0]


@pytest.mark.parametrize("move_cost", [0, 0.4, 1.5])
@pytest.mark.parametrize("seed", range(6))
def test_tiny_updates_against_brute_force(move_cost, seed):
    rng = np.random.default_rng(seed)
    graph, start = brute_force.tiny_graph(rng, seed % 2), rng.integers(3, size=7).tolist()
    result = fastgraph.cluster(graph, weighted=True, start=start, move_cost=move_cost)
    best = min(
        reference.cost(graph, labels) + move_cost * brute_force.moved(start, labels)
        for labels in brute_force.feasible(graph, {})
    )
    assert result.moved == changes(dict(enumerate(start)), result.to_dict())
    assert result.disagreements == reference.cost(graph, result.labels)
    # Equal overlaps may hand the labels down in two ways, which differ by a vertex.
    assert result.disagreements + move_cost * result.moved <= best + move_cost + 1e-9


@pytest.mark.parametrize("options", [MODULARITY, {}, {"missing_cost": 0.01}])
def test_rounds_of_changes_move_few_and_keep_up(options, either_form):
    edges = social(3000, 30_000)
    result = fastgraph.cluster(edges, **options)
    assert fastgraph.cluster(edges, start=result, **options).moved <= 15
    for seed in range(3):
        edges, before = changed(edges, 0.01, seed), result
        result, same = (
            fastgraph.cluster(edges, start=before, threads=threads, **options) for threads in (1, 2)
        )
        assert result.to_dict() == same.to_dict()
        assert result.moved == changes(before.to_dict(), result.to_dict()) < 0.04 * result.vertices
    fresh = fastgraph.cluster(edges, **options)
    if result.modularity:
        assert result.modularity > fresh.modularity - 0.003
    else:
        assert result.disagreements < 1.01 * fresh.disagreements


def test_an_unchanged_network_keeps_its_labels(data):
    graph = fastgraph.read(data / "email-Enron.txt.gz")
    result = fastgraph.cluster(graph, start=fastgraph.cluster(graph, **MODULARITY), **MODULARITY)
    assert result.moved <= 0.0005 * graph.vertices


@pytest.mark.parametrize("start", [np.zeros(600, int), np.arange(600)])
def test_a_poor_start_is_left_behind(start):
    graph = nx.planted_partition_graph(10, 60, 0.3, 0.005, seed=0)
    result = fastgraph.cluster(graph, start=start, **MODULARITY)
    assert fastgraph.compare(result.labels, np.arange(600) // 60).adjusted_rand == 1


def test_the_best_effort_and_a_count_go_on_from_a_start():
    graph = random_graph(0, 300, 0.03, signed)
    options = {"weighted": True, "missing_cost": 0.05}
    first = fastgraph.cluster(graph, effort="fast", **options)
    best = fastgraph.cluster(
        graph, start=first, effort="best", time_limit=0.5, move_cost=0.1, **options
    )
    assert best.disagreements + 0.1 * best.moved <= first.disagreements + 1e-9
    ring = nx.ring_of_cliques(6, 8)
    result = fastgraph.cluster(ring, start=10 + np.arange(48) // 8, clusters=5, **MODULARITY)
    assert (result.clusters, result.moved) == (5, 8)


@pytest.mark.parametrize(
    ("labels", "new"),
    [
        (("red", "a, b"), "0"),
        (("007", "08"), "9"),
        (("-1", "4"), "5"),
        (("5", str(2**62)), str(2**62 + 1)),
        (("5", str(2**63 - 1)), "0"),
    ],
)
@pytest.mark.parametrize("header", ["", "vertex,cluster\n"])
def test_files_keep_their_labels(labels, new, header, cli, save):
    save("a,b\nb,c\na,c\nd,e\ne,f\nd,f\nx,y\n")
    rows = {"gone": labels[0], **dict.fromkeys("abc", labels[0]), **dict.fromkeys("de", labels[1])}
    save(header + "".join(f'{vertex},"{label}"\n' for vertex, label in rows.items()), "old.csv")
    outcome = cli(
        "cluster", "g.csv", "--no-header", "--start", "old.csv", "-o", "new.csv", "--json"
    )
    written = pd.read_csv("new.csv", header=None, dtype=str)
    assert written[1].tolist() == [labels[0]] * 3 + [labels[1]] * 3 + [new] * 2
    checked = cli(
        "verify", "clustering", "g.csv", "new.csv", "--no-header", "--start", "old.csv", "--json"
    )
    assert outcome.json["moved"] == checked.json["moved"] == 0


def test_an_unknown_header_does_not_make_the_labels_text(save):
    start = save("who,which\na,4\nb,4\n", "old.csv")
    assert fastgraph.cluster([("a", "b")], start=start).to_dict() == {"a": 4, "b": 4}


@pytest.mark.parametrize(
    "start",
    [
        [5, 5, 9, 9],
        pd.Series({4: 9, 3: 9, 1: 5, 2: None}, dtype="Int64"),
        pd.DataFrame({"cluster": [9, 5], "vertex": [3, 2]}),
        {"1": 5, "3": 9},
    ],
)
def test_a_start_comes_in_any_shape(start):
    assert fastgraph.cluster([(1, 2), (3, 4)], start=start).labels.tolist() == [5, 5, 9, 9]


def test_labels_of_any_kind_go_on_through_results(tmp_path):
    first = fastgraph.cluster([(1, 2), (3, 4)], start={1: ("a", 1), 3: 2.5})
    second = fastgraph.cluster([(1, 2), (3, 4), (5, 6)], start=first)
    assert second.to_dict() == {1: ("a", 1), 2: ("a", 1), 3: 2.5, 4: 2.5, 5: 0, 6: 0}
    second.write(tmp_path / "answer.parquet")
    assert pd.read_parquet(tmp_path / "answer.parquet").label[2] == "2.5"


def test_the_order_of_the_rows_has_no_say(save):
    graph, rng = random_graph(0, 400, 0.02), np.random.default_rng(0)
    rows = [f"{vertex},c{rng.integers(40)}\n" for vertex in graph]
    one, two = (
        fastgraph.cluster(graph, start=save("".join(each), "old.csv"), **MODULARITY).to_dict()
        for each in (rows, rows[::-1])
    )
    assert one == two


@pytest.mark.parametrize(
    ("start", "message"),
    [({8: 1}, "none of the graph's"), ([1, 2], "2 labels and no ids"), (5, "cannot be a int")],
)
def test_a_start_of_another_graph_is_refused(start, message):
    with pytest.raises(fastgraph.InputError, match=message):
        fastgraph.cluster([(1, 2), (3, 4)], start=start)


def test_the_summary_counts_the_moves(cli, save):
    save("1,2\n2,3\n1,3\n")
    save("1,0\n2,0\n3,1\n", "old.csv")
    assert ["Moved", "1"] in map(
        str.split, cli("cluster", "g.csv", "--start", "old.csv").out.splitlines()
    )
