import math
from itertools import product

import networkx as nx
import numba
import numpy as np
import pytest

import fastgraph
from benchmarks.shapes import social
from fastgraph.partitioning.jabeja import swaps as swapping
from fastgraph.partitioning.jabeja.schedules import EXPONENTIAL, LINEAR, SIGMOID, accepts
from tests.helpers import eighths, fractional, random_graph


@numba.njit
def compiled_accepts(annealing, old, new, temperature, chance):
    return accepts(annealing, old, new, temperature, chance)


def plain_accepts(annealing, old, new, temperature, chance):
    if annealing == LINEAR:
        return new * temperature > old
    if new == old:
        return False
    exponent = (new - old) / temperature if temperature else math.copysign(math.inf, new - old)
    exponent = max(-700, min(exponent, 700))
    return chance < (
        math.exp(exponent) if annealing == EXPONENTIAL else 1 / (1 + math.exp(-exponent))
    )


@pytest.mark.parametrize("annealing", [LINEAR, EXPONENTIAL, SIGMOID])
def test_acceptance_rules(annealing):
    values, temperatures = [0.0, 1.0, 2.0, 3.5, 1e6], [0.0, 5e-324, 1e-9, 0.3, 1.0, 2.0, 50.0]
    for case in product(values, values, temperatures, [1e-9, 0.1, 0.4, 0.6, 0.999]):
        assert compiled_accepts(annealing, *case) == plain_accepts(annealing, *case), case


@pytest.mark.parametrize(
    ("options", "temperatures"),
    [
        ({}, [2, 1.997, 1.994, 1.991]),
        ({"temp": 1.5, "delta": 0.3}, [1.5, 1.2, 1, 1]),
        ({"annealing": "exponential"}, [1, 0.9, 0.81, 0.729]),
        ({"annealing": "sigmoid", "temp": 4, "delta": 0.5, "restart_every": 3}, [4, 2, 1, 4]),
    ],
)
def test_schedules(options, temperatures):
    trace = fastgraph.jabeja(nx.path_graph(9), rounds=4, **options).trace
    assert trace["T"][1:] == pytest.approx(temperatures)


def plain_jabeja(graph, parts, rounds, alpha, choose):
    """Linear annealing over all neighbours, which leaves nothing to chance."""
    colors, swaps = [vertex % parts for vertex in graph], 0

    def power(vertex, color):
        return (
            sum(data["weight"] for u, data in graph[vertex].items() if colors[u] == color) ** alpha
        )

    for done, p in product(range(rounds), graph):
        temperature, offers = max(1, 2 - 0.125 * done), []
        for q in sorted(graph[p]):
            old = power(p, colors[p]) + power(q, colors[q])
            new = power(p, colors[q]) + power(q, colors[p])
            if colors[p] != colors[q] and new * temperature > old:
                offers.append((new if choose == "benefit" else new * temperature - old, -q))
        if offers:
            q = -max(offers)[1]
            colors[p], colors[q], swaps = colors[q], colors[p], swaps + 1
    return colors, swaps


@pytest.mark.parametrize("choose", ["benefit", "gain"])
@pytest.mark.parametrize(("parts", "alpha"), [(2, 1), (4, 2), (20, 3)])
def test_whole_runs_equal_a_plain_reference(choose, parts, alpha):
    graph = random_graph(parts, 90, 0.2, eighths)
    result = fastgraph.jabeja(
        graph,
        parts,
        rounds=12,
        delta=0.125,
        alpha=alpha,
        choose=choose,
        policy="local",
        neighbor_sample="all",
    )
    assert (result.labels.tolist(), result.swaps) == plain_jabeja(graph, parts, 12, alpha, choose)


@pytest.mark.parametrize("in_batches", [False, True])
@pytest.mark.parametrize("init", ["round-robin", "random", "batch"])
@pytest.mark.parametrize(("policy", "parts"), [("hybrid", 3), ("local", 7), ("random", 25)])
def test_sizes_stay_and_the_running_cut_is_true(monkeypatch, in_batches, init, policy, parts):
    if in_batches:
        monkeypatch.setattr(swapping, "SMALL_GRAPH", 0)
    graph, options = random_graph(0, 200, 0.1, fractional), {"init": init, "policy": policy}
    start = fastgraph.jabeja(graph, parts, rounds=0, **options)
    result = fastgraph.jabeja(graph, parts, rounds=40, delta=0.05, **options)
    assert result.sizes == start.sizes
    assert max(start.sizes) - min(start.sizes) <= 1
    labels = result.labels
    recount = sum(weight for u, v, weight in graph.edges(data="weight") if labels[u] != labels[v])
    assert result.trace["cut"][-1] == pytest.approx(recount) == result.cut
    assert result.cut < start.cut
    assert result.migrations == np.count_nonzero(labels != start.labels)


def test_batches_give_the_same_on_any_threads():
    edges = social(50_000, 400_000)
    graph = fastgraph.read(np.column_stack([edges, np.random.default_rng(0).random(len(edges))]))
    one, two = (fastgraph.jabeja(graph, rounds=5, annealing="sigmoid", threads=n) for n in (1, 2))
    assert np.array_equal(one.labels, two.labels)
    assert np.array_equal(one.trace, two.trace)


@pytest.mark.parametrize(
    ("name", "published"), [("3elt", 2604), ("add20", 2095), ("twitter", 41156)]
)
def test_close_to_the_published_cuts(data, name, published):
    assert fastgraph.jabeja(data / f"{name}.graph").cut <= 1.15 * published


def test_batches_follow_the_schedule_as_turns_in_order_do(monkeypatch):
    def swaps_by_stage():
        trace = fastgraph.jabeja(social(8000, 60_000), rounds=60, temp=3, delta=0.05).trace
        return np.diff(trace["swaps"][::20])

    in_order = swaps_by_stage()
    monkeypatch.setattr(swapping, "SMALL_GRAPH", 0)
    assert in_order[0] > 5 * in_order[2]
    assert swaps_by_stage() == pytest.approx(in_order, rel=0.5)
