"""Starting from an earlier partition, pinned vertices, and the advice when parts cannot connect."""

import itertools
import re
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import fastgraph
from benchmarks import families
from benchmarks.shapes import grid, shuffled_rows, social
from fastgraph.partitioning.model.balance import WeightedGraph, make_balance
from fastgraph.partitioning.obstacles import find_obstacle
from tests.helpers import adjacency, random_graph

GRAPHS = {
    "mesh": lambda: families.delaunay(6000),
    "road": lambda: families.road(2500),
    "social": lambda: social(4000, 40_000),
}


@pytest.fixture(params=GRAPHS, scope="module")
def edges(request):
    return GRAPHS[request.param]()


def moved_between(before, after):
    before, after = before.to_dict(), after.to_dict()
    return sum(before[vertex] != part for vertex, part in after.items() if vertex in before)


def test_a_changed_graph_keeps_its_parts(edges, either_size):
    before, graph = fastgraph.partition(edges, 8), fastgraph.read(families.changed(edges))
    after = fastgraph.partition(graph, start=before)
    checked = fastgraph.verify("partition", graph, after, k=8, start=before)
    assert checked.valid
    assert checked.moved == after.moved == moved_between(before, after) < 0.03 * graph.vertices
    # A cut of some dozens of edges varies by a fifth with the seed, and so does the start's.
    assert after.cut <= 1.05 * max(before.cut, fastgraph.partition(graph, 8).cut)


@pytest.mark.parametrize(("parts", "least"), [(9, 1 / 9), (6, 1 / 4), (16, 1 / 2)])
def test_another_number_of_parts_moves_little_more_than_it_must(edges, parts, least):
    before = fastgraph.partition(edges, 8)
    after = fastgraph.partition(edges, parts, start=before)
    assert fastgraph.verify("partition", edges, after, k=parts)
    assert sorted(set(after.labels)) == list(range(parts))
    assert after.moved == moved_between(before, after) < (least + 0.14) * after.vertices


@pytest.mark.parametrize("effort", ["fast", "default"])
def test_with_no_cost_a_balanced_start_never_gets_worse(edges, effort):
    good, poor = fastgraph.partition(edges, 8, seed=1), fastgraph.jabeja(edges, 8, rounds=2)
    options = {"move_cost": 0, "effort": effort}
    assert fastgraph.partition(edges, start=good, **options).cut <= good.cut
    assert fastgraph.partition(edges, start=good, time_limit=0, **options).cut <= good.cut
    assert fastgraph.partition(edges, start=poor, **options).cut < min(poor.cut, 1.5 * good.cut)
    assert fastgraph.partition(edges, start=poor, move_cost=1e6, effort=effort).moved == 0


@pytest.mark.parametrize("seed", range(12))
def test_tiny_graphs_against_brute_force(seed):
    rng, graph = np.random.default_rng(seed), random_graph(seed, 9, 0.4)
    start, cost = rng.integers(3, size=9), float(rng.choice([0, 0.5, 1.5]))
    fixed = {0: 2, 4: int(rng.integers(3))}
    every = np.array(list(itertools.product(range(3), repeat=9)))
    is_met = np.all([(every == part).sum(axis=1) <= 4 for part in range(3)], axis=0)
    is_met &= (every[:, list(fixed)] == list(fixed.values())).all(axis=1)
    cuts = sum(every[:, u] != every[:, v] for u, v in graph.edges)
    least = (cuts + cost * (every != start).sum(axis=1))[is_met].min()
    found = fastgraph.partition(
        graph, 3, imbalance=0.34, start=start, move_cost=cost, fixed=fixed, effort="best"
    )
    assert found.cut + cost * found.moved == least


CONSTRAINTS = {
    "plain": {},
    "even": {"even": True, "imbalance": 0},
    "shares": {"part_sizes": [4, 1, 2, 2, 1]},
    "edges": {"balance": "both", "imbalance": 0.1},
    "connected": {"connected": True, "imbalance": 0.2},
    "no time": {"time_limit": 0},
}


@pytest.fixture(scope="module")
def component(edges):
    reached = nx.node_connected_component(nx.from_edgelist(edges.tolist()), edges[0, 0])
    return fastgraph.read(edges[np.isin(edges[:, 0], [*reached])])


@pytest.mark.parametrize("constraints", CONSTRAINTS)
@pytest.mark.parametrize("has_start", [False, True])
def test_pins_hold_with_every_constraint(component, either_size, constraints, has_start):
    graph = component
    rng, options = np.random.default_rng(0), {"k": 5} | CONSTRAINTS[constraints]
    pinned = rng.choice(graph.ids, 4 if constraints == "connected" else 60, replace=False)
    options["fixed"] = {vertex: at % 3 for at, vertex in enumerate(pinned.tolist())}
    options["start"] = fastgraph.partition(graph, 4, effort="fast") if has_start else None
    found = fastgraph.partition(graph, **options)
    options.pop("time_limit", None)
    assert options["fixed"].items() <= found.to_dict().items()
    assert fastgraph.verify("partition", graph, found, **options).problem is None


def test_pins_hold_in_components_that_are_set_aside():
    graph = nx.disjoint_union_all([nx.grid_2d_graph(30, 30), *[nx.path_graph(2)] * 200])
    fixed = {0: 3, 900: 1, 901: 2, 903: 3, 1299: 0}
    found = fastgraph.partition(graph, 4, fixed=fixed)
    assert fixed.items() <= found.to_dict().items()
    assert fastgraph.verify("partition", graph, found, fixed=fixed)


def test_pins_choose_the_components_of_connected_parts():
    graph = nx.disjoint_union_all([nx.path_graph(20), nx.path_graph(10), nx.path_graph(10)])
    found = fastgraph.partition(graph, 4, connected=True, fixed={0: 3, 19: 1, 25: 0})
    assert found.labels.tolist() == [3] * 10 + [1] * 10 + [0] * 10 + [2] * 10


def test_pins_that_suit_the_graph_cost_little(edges):
    free = fastgraph.partition(edges, 8, seed=1)
    fixed = dict(list(free.to_dict().items())[::30])
    assert fastgraph.partition(edges, 8, fixed=fixed).cut <= 1.15 * free.cut


def test_the_same_on_any_threads_and_rows(edges, either_size):
    start = fastgraph.partition(edges, 5, effort="fast")
    options = {"start": start, "fixed": {int(edges[0, 0]): 5, int(edges[-1, 1]): 0}}
    one = fastgraph.partition(edges, 6, threads=1, **options)
    two = fastgraph.partition(shuffled_rows(edges), 6, threads=2, **options)
    assert np.array_equal(one.labels, two.labels)


def test_parts_keep_their_names():
    start = dict(zip("abcdz", ["east", "east", "west", "west", "west"], strict=True))
    found = fastgraph.partition(nx.path_graph("abcdef"), start=start, fixed={"f": "west"})
    assert list(found.to_dict().values()) == ["east"] * 3 + ["west"] * 3
    from_one = fastgraph.partition(nx.path_graph(6), 3, start={0: 1, 1: 1, 2: 2, 3: 2})
    assert (from_one.labels.tolist(), from_one.moved) == ([1, 1, 2, 2, 0, 0], 0)


def test_the_commands(cli, save):
    np.savetxt("g.csv", grid(400), "%d,%d")
    cli("partition", "g.csv", "-k", 4, "-o", "old.csv")
    flags = ["-k", 5, "--start", "old.csv", "--fixed", save("0,4\n399,4\n", "pins.csv"), "--json"]
    solved = cli("partition", "g.csv", *flags).json
    checked = cli("verify", "partition", "g.csv", "g_partition.csv", *flags).json
    assert (checked["valid"], checked["moved"]) == (True, solved["moved"])
    assert 70 < solved["moved"] < 160
    refused = cli("verify", "partition", "g.csv", "old.csv", "--fixed", "pins.csv", "--json")
    assert (refused.code, "'0' is pinned to part '4'" in refused.json["problem"]) == (1, True)
    assert "moved" not in cli("partition", "g.csv", "--json").json
    assert cli("partition", "g.csv", "--fixed", "pins.csv", "-o", "pins.csv").code == 2


@pytest.mark.parametrize(
    ("pins", "message"),
    [
        (
            "0,1\n1,1\n2,1\n3,1\n",
            "pinned to part 1 weigh 4, but for balance it may weigh no more than 3",
        ),
        ("0,1\n9,0\n", "line 2: '9' is not a vertex"),
        ("0,1\n0,0\n", "line 2: vertex '0' is listed twice"),
        ("0,1\n1,2\n", "line 2: .* part '2', but the parts are 0 to 1"),
    ],
)
def test_bad_pins(pins, message, cli, save):
    np.savetxt("g.csv", families.path(6), "%d,%d")
    outcome = cli("partition", "g.csv", "-k", 2, "--fixed", save(pins, "pins.csv"))
    assert outcome.code == 2
    assert re.search(message, " ".join(outcome.err.split()))


def follow_advice(graph, **options):
    try:
        return fastgraph.partition(graph, connected=True, **options), 0.03
    except fastgraph.OptionError as error:
        imbalance = float(re.search(r"use imbalance=([\d.]+),", str(error))[1])
    return fastgraph.partition(graph, connected=True, imbalance=imbalance, **options), imbalance


@pytest.mark.parametrize("options", [{}, {"even": True}, {"time_limit": 0}], ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_the_advised_imbalance_is_accepted(seed, options):
    tree = nx.barabasi_albert_graph(300, 1, seed)
    found, imbalance = follow_advice(tree, k=12, effort="fast", seed=seed, **options)
    assert imbalance > 0.03
    even = "even" in options
    assert fastgraph.verify(
        "partition", tree, found, connected=True, imbalance=imbalance, even=even
    )


def test_the_advice_on_real_graphs(data):
    for name in ("add20.graph", "1138_bus.mtx"):
        graph = fastgraph.read(data / name, weighted=False)
        found, imbalance = follow_advice(graph, k=64)
        assert fastgraph.verify("partition", graph, found, connected=True, imbalance=imbalance)
    with pytest.raises(fastgraph.OptionError, match=r"35\d components.*impossible"):
        fastgraph.partition(data / "ca-GrQc.txt", 64, connected=True)


def test_an_obstacle_is_never_wrong():
    every, found = np.array(list(itertools.product(range(3), repeat=8))), 0
    for seed in range(60):
        graph, weights = random_graph(seed, 8, 0.27), np.random.default_rng(seed).integers(1, 4, 8)
        balance = make_balance([int(weights.sum())], [Fraction(1, 3)] * 3, 0.1, False)
        if find_obstacle(WeightedGraph(adjacency(graph), weights[:, None] * 1.0), balance):
            loads = np.array([(every == part) @ weights for part in range(3)])
            found += 1
            assert not any(
                all(nx.is_connected(graph.subgraph(np.flatnonzero(labels == p))) for p in range(3))
                for labels in every[((loads > 0) & (loads <= balance.upper)).all(axis=0)]
            )
    assert found > 10
