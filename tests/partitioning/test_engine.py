"""The boundary search and the first partition, and the shapes that they are for."""

from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import fastgraph
from benchmarks import families
from fastgraph.partitioning.balancing.fragments import absorb_islands
from fastgraph.partitioning.initial.recursion import Tries, bisect_recursively
from fastgraph.partitioning.model.balance import WeightedGraph, assign, make_balance
from fastgraph.partitioning.refinement.boundary import find_boundary, schedule
from fastgraph.partitioning.refinement.pairs import Refining, refine_boundary
from fastgraph.partitioning.refinement.two_way import Stamina
from fastgraph.run.limits import Run
from tests.helpers import adjacency, eighths, random_graph

MOVES, CUTS = Refining(3, Stamina(3, 50, 1.0)), Refining(3, Stamina(0, 0, 0.0), 1000)


def cut(graph, labels):
    return sum(w for u, v, w in graph.edges(data="weight", default=1) if labels[u] != labels[v])


def assigned(graph, labels, imbalance):
    count, parts = len(labels), max(labels) + 1
    level = WeightedGraph(adjacency(graph), np.ones((count, 1)))
    balance = make_balance([count], [Fraction(1, parts)] * parts, imbalance, False)
    return level, assign(level, np.array(labels, np.uint32), balance)


def refined(level, parts, refining, threads=1):
    return refine_boundary(
        level, parts, np.ones(len(parts.labels), bool), refining, threads, Run(threads, 0)
    )[0]


@pytest.mark.parametrize("refining", [MOVES, CUTS, MOVES._replace(width=4)])
@pytest.mark.parametrize(("seed", "count"), [(0, 2), (1, 5), (2, 80)])
def test_the_boundary_search_gains_what_it_says_on_any_threads(seed, count, refining):
    graph, found = random_graph(seed, 2400, 0.0015 * (1 + seed**2), eighths), []
    start = [vertex % count for vertex in graph]
    for threads in (1, 2):
        level, parts = assigned(graph, start, 0.2)
        assert (
            refined(level, parts, refining, threads)
            == cut(graph, start) - cut(graph, parts.labels)
            > 0
        )
        assert parts.is_balanced()
        assert (
            parts.loads[:, 0].tolist()
            == parts.counts.tolist()
            == np.bincount(parts.labels).tolist()
        )
        found.append(parts.labels.tolist())
    assert found[0] == found[1]


@pytest.mark.parametrize("seed", range(10))
def test_a_corridor_gets_networkxs_minimum_cut(seed):
    """The ends of a strip are too heavy to cut, and the corridor reaches them."""
    graph, rng = (
        nx.convert_node_labels_to_integers(nx.grid_2d_graph(40, 6)),
        np.random.default_rng(seed),
    )
    for u, v, data in graph.edges(data=True):
        data["weight"] = eighths(rng) if 96 <= u <= v < 144 else 1000
    level, parts = assigned(graph, [vertex // 120 for vertex in graph], 0.5)
    refined(level, parts, CUTS)
    assert cut(graph, parts.labels) == nx.minimum_cut_value(graph, 0, 239, capacity="weight")


def test_a_minimum_cut_that_is_not_balanced_gives_way_to_one_that_is():
    graph = nx.path_graph(200)
    nx.set_edge_attributes(
        graph, {(u, v): {70: 1, 97: 2}.get(u, 5) for u, v in graph.edges}, "weight"
    )
    level, parts = assigned(graph, [vertex // 100 for vertex in graph], 0.05)
    assert refined(level, parts, CUTS) == 3


def test_excess_load_flows_through_full_parts():
    labels = np.repeat(np.arange(5), [27, 20, 20, 20, 13]).tolist()
    level, parts = assigned(nx.path_graph(100), labels, 0)
    refined(level, parts, MOVES)
    assert parts.labels.tolist() == [vertex // 20 for vertex in range(100)]


def test_islands_join_a_neighbour_that_has_room():
    level, parts = assigned(nx.path_graph(10), [0, 0, 0, 1, 1, 1, 1, 1, 0, 0], 0)
    assert not absorb_islands(level, parts, False, 1)
    assert absorb_islands(level, parts, True, 1)
    assert (parts.labels.tolist(), parts.loads.ravel().tolist()) == ([0] * 3 + [1] * 7, [3, 7])


@pytest.mark.parametrize("count", [2, 9, 150])
def test_the_boundary_is_listed_by_pair_and_no_colour_has_a_part_twice(count):
    graph = random_graph(count, 3000, 0.003)
    labels = np.random.default_rng(0).integers(0, count, 3000).astype(np.uint32)
    expected = {}
    for u, v in graph.edges:
        if labels[u] != labels[v]:
            expected.setdefault(tuple(sorted(labels[[u, v]])), set()).update((u, v))
    near = np.ones(3000, bool)
    boundary, _ = find_boundary(adjacency(graph), labels, count, near, 2)
    ends = list(zip(boundary.firsts, boundary.seconds, strict=True))
    lists = np.split(boundary.vertices, boundary.starts[1 : len(ends)])
    assert {pair: own.tolist() for pair, own in zip(ends, lists, strict=True)} == {
        pair: sorted(own) for pair, own in expected.items()
    }
    assert set(np.flatnonzero(near)) == set().union(*expected.values())
    pairs, colors = schedule(boundary, np.ones(count, bool))
    assert sorted(pairs) == list(range(len(ends)))
    for color in np.split(pairs, colors[1:-1]):
        assert len({part for pair in color for part in ends[pair]}) == 2 * len(color)


@pytest.mark.parametrize("count", [2, 3, 13])
def test_recursive_bisection_is_balanced_and_the_same_on_any_threads(count):
    level, _ = assigned(families.delaunay(5000), [0] * 5000, 0)
    shares = [Fraction(2 * (part + 1), count * (count + 1)) for part in range(count)]
    balance = make_balance([5000], shares, 0.03, False)
    one, two = (
        bisect_recursively(level, balance, Tries(3), 0, threads, Run(1, 0))[0] for threads in (1, 2)
    )
    assert np.array_equal(one, two)
    assert np.all(np.bincount(one) <= balance.upper.ravel() + 2)


@pytest.mark.parametrize("parts", [2, 4, 8, 16])
def test_thin_shapes_get_their_optimum(either_size, parts):
    assert fastgraph.partition(families.path(5000), parts).cut == parts - 1
    assert fastgraph.partition(families.ring_of_cliques(), parts).cut == parts
    assert (
        fastgraph.partition(
            np.concatenate([families.grid(8) + 64 * at for at in range(32)]), parts
        ).cut
        == 0
    )


def test_a_binary_tree_is_cut_no_worse_than_by_metis():
    assert fastgraph.partition(families.binary_tree(), 16).cut <= 26


@pytest.mark.parametrize("heavy", [1e18, 1e100])
def test_one_huge_weight_does_not_hide_the_others(heavy):
    edges = families.grid(30)
    weights = np.where(np.arange(len(edges)) == 400, heavy, 1)
    assert fastgraph.partition(np.column_stack([edges, weights]), 4).cut <= 66


def test_tiny_components_make_room_for_the_large_one():
    graph = nx.disjoint_union_all(
        [nx.complete_graph(40), *[nx.path_graph(2)] * 40, nx.empty_graph(40)]
    )
    result = fastgraph.partition(graph, 4, effort="fast")
    assert (result.cut, max(result.sizes)) == (0, 40)


@pytest.mark.parametrize("make", [families.delaunay, families.communities, families.road])
def test_the_default_is_never_worse_than_fast(either_size, make):
    graph = fastgraph.read(make(4000))
    assert fastgraph.partition(graph, 8).cut <= fastgraph.partition(graph, 8, effort="fast").cut


def test_a_large_mesh_gives_the_same_on_any_threads(as_if_large):
    graph = fastgraph.read(families.delaunay(60_000))
    one, two = (fastgraph.partition(graph, 16, threads=threads) for threads in (1, 2))
    assert np.array_equal(one.labels, two.labels)
    assert one.pieces <= 17
