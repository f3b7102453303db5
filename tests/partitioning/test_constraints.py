import math

import igraph
import networkx as nx
import numpy as np
import pytest

import fastgraph
from benchmarks import families
from benchmarks.shapes import grid, social
from tests.helpers import random_graph

GRAPHS = {
    "mesh": lambda: families.delaunay(3000),
    "road": lambda: families.road(1500),
    "social": lambda: social(3000, 30_000),
}


@pytest.fixture(params=GRAPHS, scope="module")
def graph(request):
    return fastgraph.read(GRAPHS[request.param]())


def within(loads, shares, imbalance=0.03):
    return all(
        load <= (1 + imbalance) * math.ceil(share * sum(loads))
        for load, share in zip(loads, shares, strict=True)
    )


@pytest.mark.parametrize("effort", ["fast", "default"])
def test_every_column_is_balanced(graph, effort):
    rng, count = np.random.default_rng(0), graph.vertices
    weights = np.column_stack(
        [rng.integers(1, 9, count), np.arange(count) < count / 3, rng.integers(0, 2, count)]
    )
    result = fastgraph.partition(graph, 6, vertex_weights=weights, effort=effort)
    assert all(within(np.bincount(result.labels, column), [1 / 6] * 6) for column in weights.T)
    assert result.loads == np.bincount(result.labels, weights[:, 0]).tolist()
    assert (
        fastgraph.verify("partition", graph, result, vertex_weights=weights).loads == result.loads
    )
    assert result.cut < 0.85 * fastgraph.jabeja(graph, 6, rounds=0, init="random").cut


@pytest.mark.parametrize("balance", ["edges", "both"])
def test_edges_are_balanced(either_size, balance):
    graph = fastgraph.read(families.kronecker(12))
    result = fastgraph.partition(graph, 8, balance=balance, effort="fast")
    assert (
        result.edge_loads == np.bincount(result.labels, np.diff(graph.to_scipy().indptr)).tolist()
    )
    assert within(result.edge_loads, [1 / 8] * 8)
    assert balance == "edges" or within(result.sizes, [1 / 8] * 8)
    assert fastgraph.verify("partition", graph, result, balance=balance)
    plain = fastgraph.partition(graph, 8, effort="fast")
    assert "by degree" in fastgraph.verify("partition", graph, plain, balance=balance).problem


@pytest.mark.parametrize("imbalance", [0, 0.03])
def test_parts_have_their_shares(graph, imbalance):
    result = fastgraph.partition(graph, part_sizes=[5, 3, 2], imbalance=imbalance, effort="fast")
    assert within(result.sizes, [0.5, 0.3, 0.2], imbalance)
    assert fastgraph.verify(
        "partition", graph, result, part_sizes="0.5,0.3,0.2", imbalance=imbalance
    )
    assert not fastgraph.verify("partition", graph, result, part_sizes=[2, 3, 5])


@pytest.mark.parametrize(("parts", "imbalance"), [(7, 0), (16, 0.05), (700, 0)])
def test_even_parts_are_bounded_from_below(graph, either_size, parts, imbalance):
    result = fastgraph.partition(graph, parts, imbalance=imbalance, even=True, effort="fast")
    assert min(result.sizes) >= (1 - imbalance) * (graph.vertices // parts)
    assert within(result.sizes, [1 / parts] * parts, imbalance)
    assert fastgraph.verify("partition", graph, result, imbalance=imbalance, even=True)


def is_in_one_piece_each(graph, labels):
    return all(
        nx.is_connected(graph.subgraph(np.flatnonzero(labels == part))) for part in set(labels)
    )


@pytest.mark.parametrize("effort", ["fast", "default"])
@pytest.mark.parametrize("parts", [2, 5, 16])
def test_connected_parts(graph, parts, effort):
    whole = nx.from_scipy_sparse_array(graph.to_scipy())
    giant = nx.convert_node_labels_to_integers(
        whole.subgraph(max(nx.connected_components(whole), key=len))
    )
    result = fastgraph.partition(giant, parts, connected=True, effort=effort)
    assert result.pieces == parts
    assert is_in_one_piece_each(giant, result.labels)
    assert fastgraph.verify("partition", giant, result, connected=True)


@pytest.mark.parametrize("seed", range(6))
def test_connected_parts_are_found_where_few_exist(seed):
    """Twelve equal trees with hubs, and a few edges between them."""
    graph = nx.disjoint_union_all(nx.barabasi_albert_graph(40, 1, 12 * seed + i) for i in range(12))
    graph.add_edges_from(np.random.default_rng(seed).integers(480, size=(150, 2)).tolist())
    options = {"connected": True, "even": seed % 2 == 1, "imbalance": 0.03}
    result = fastgraph.partition(graph, 12, effort="fast", **options)
    assert is_in_one_piece_each(graph, result.labels)
    assert fastgraph.verify("partition", graph, result, **options)


def test_connected_parts_with_no_time(graph):
    giant = max(nx.connected_components(nx.from_scipy_sparse_array(graph.to_scipy())), key=len)
    matrix = graph.to_scipy()[sorted(giant)][:, sorted(giant)]
    result = fastgraph.partition(matrix, 8, connected=True, time_limit=0)
    assert fastgraph.verify("partition", matrix, result, connected=True)


def test_a_leaf_may_be_a_part_of_its_own():
    result = fastgraph.partition(nx.star_graph(9), 3, connected=True, imbalance=1)
    assert sorted(result.sizes) == [1, 1, 8]


def test_connected_parts_are_shared_among_components():
    graph = nx.disjoint_union_all([nx.grid_2d_graph(10, 10 * count) for count in (3, 1, 2)])
    result = fastgraph.partition(graph, 6, connected=True, imbalance=0)
    assert (result.sizes, result.cut) == ([100] * 6, 30)
    assert is_in_one_piece_each(graph, result.labels)


@pytest.mark.parametrize(
    ("graph", "options", "cause"),
    [
        (nx.empty_graph(5), {"k": 2, "connected": True}, "5 components"),
        (
            nx.disjoint_union(nx.path_graph(9), nx.path_graph(2)),
            {"k": 2, "connected": True},
            "2 components",
        ),
        (nx.star_graph(20), {"k": 2, "connected": True}, "vertex 0 is a cut vertex: the 20"),
        (nx.balanced_tree(3, 3), {"k": 2, "connected": True}, "vertex 0 is a cut vertex: the 3"),
        (nx.star_graph(20), {"k": 4, "balance": "edges"}, "vertex 0 alone weighs 20 by degree"),
        (nx.path_graph(3), {"k": 2, "vertex_weights": [4, 4, 4]}, "no way to balance"),
        (nx.path_graph(9), {"k": 2, "part_sizes": "1,2,3"}, "3 parts"),
        (nx.path_graph(9), {"part_sizes": "1,0"}, "above 0"),
        (nx.path_graph(9), {"part_sizes": "a,b"}, "above 0"),
        (nx.path_graph(3), {"k": 2, "vertex_weights": [1, -1, 1]}, "vertex '1'"),
        (nx.path_graph(3), {"k": 2, "vertex_weights": [1, 1]}, "each of 3 vertices"),
        (nx.path_graph(3), {"k": 2, "vertex_weights": {0: 1}}, "no weight for vertex 1"),
    ],
)
def test_what_cannot_be_met_is_refused_with_its_cause(graph, options, cause):
    with pytest.raises(fastgraph.FastgraphError, match=cause):
        fastgraph.partition(graph, **options)


def test_vertex_weights_in_every_form(save):
    graph, weights = nx.path_graph("abcd"), {"a": 1.5, "b": 0.25, "c": 0.25, "d": 1}
    assert fastgraph.partition(graph, 2).notes == []
    nx.set_node_attributes(graph, weights, "weight")
    assert "vertex_weights" in fastgraph.partition(graph, 2).notes[0]
    named = igraph.Graph.TupleList(graph.edges)
    named.vs["cpu"] = list(weights.values())
    rows = "d,1\nb,0.25\nc,0.25\na,1.5\n"
    files = [save(rows, "w.csv"), str(save(f"vertex,cpu\n{rows}", "h.csv"))]
    for source, given in [
        (named, "cpu"),
        *((graph, each) for each in [weights, "weight", [*weights.values()], *files]),
    ]:
        result = fastgraph.partition(source, 2, imbalance=0, vertex_weights=given)
        assert (sorted(result.sizes), result.loads) == ([1, 3], [1.5, 1.5])


def test_the_commands_take_constraints(cli, save):
    np.savetxt("g.csv", grid(400), "%d,%d")
    save("".join(f"{vertex},{1 + vertex % 3},1\n" for vertex in range(400)), "w.csv")
    options = [
        "--vertex-weights",
        "w.csv",
        "--part-sizes",
        "2,1,1",
        "--even",
        "--connected",
        "--json",
    ]
    solved = cli("partition", "g.csv", *options).json
    checked = cli("verify", "partition", "g.csv", "g_partition.csv", *options).json
    assert checked["valid"]
    assert all(
        checked[key] == solved[key] for key in ("cut", "loads", "pieces", "edge_loads", "volume")
    )
    assert cli("partition", "g.csv", "--vertex-weights", "w.csv", "-o", "w.csv").code == 2
    for text, message in (("0,1\n", "is missing"), ("0,1\n0,1\n", "line 2")):
        outcome = cli(
            "verify",
            "partition",
            "g.csv",
            "g_partition.csv",
            "--vertex-weights",
            save(text, "w.csv"),
        )
        assert (outcome.code, message in outcome.err) == (2, True)


def test_a_metis_files_further_weights_are_balanced_if_they_can_be(cli, save):
    def path_with(second):
        neighbors = ["2", "1 3", "2 4", "3"]
        return save(
            "4 3 10 2\n"
            + "".join(f"1 {w} {row}\n" for w, row in zip(second, neighbors, strict=True)),
            "g.graph",
        )

    both = cli("partition", path_with([1, 1, 0, 0]), "-k", 2, "--json").json
    assert (both["cut"], both["loads"], both["notes"]) == (2, [2, 2], [])
    first = cli("partition", path_with([9, 1, 0, 0]), "-k", 2, "--json").json
    assert (first["cut"], "only the first" in first["notes"][0]) == (1, True)
    checked = cli("verify", "partition", "g.graph", "g_partition.csv", "--json")
    assert (checked.code, "weight 2" in checked.json["notes"][0]) == (0, True)


def test_packing_gives_up_at_the_time_limit():
    with pytest.raises(fastgraph.OptionError, match="in the time"):
        fastgraph.partition(
            nx.path_graph(301), 2, imbalance=0, vertex_weights=[2] * 301, time_limit=0
        )


@pytest.mark.parametrize("seed", range(5))
def test_pieces_and_volume_equal_a_plain_count(seed):
    graph = random_graph(seed, 400, 0.008)
    result = fastgraph.jabeja(graph, 5, rounds=seed)
    labels, checked = result.labels, fastgraph.verify("partition", graph, result, connected=True)
    inside = nx.restricted_view(
        graph, [], [(u, v) for u, v in graph.edges if labels[u] != labels[v]]
    )
    assert result.pieces == checked.pieces == nx.number_connected_components(inside)
    assert (
        result.volume
        == checked.volume
        == sum(len({labels[u] for u in graph[v]} - {labels[v]}) for v in graph)
    )
    assert "not connected" in checked.problem
