from collections import Counter
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import coo_array

import fastgraph
from benchmarks import families
from fastgraph.matching.capacities import search

AIMS = [
    {},
    {"weighted": True},
    *({"weighted": True, aim: True} for aim in ("most_edges", "minimize")),
]
WEIGHTS = {
    "ties": lambda rng: int(rng.integers(-1, 4)),
    "decimals": lambda rng: round(rng.uniform(-1, 9), 2),
    "wide": lambda rng: float(2.0 ** rng.integers(-200, 200)),
}


def is_within(rows, capacities):
    loads = Counter(end for left, right, _ in rows for end in (f"L{left}", f"R{right}"))
    return all(load <= capacities[end] for end, load in loads.items())


def worth(rows, aim):
    """Decimals count as written, and other weights as the doubles that they are."""
    weight = sum(Fraction(str(w) if w == round(w, 2) < 10 else w) for _, _, w in rows)
    if "minimize" in aim:
        return len(rows), -weight
    return (len(rows) if "most_edges" in aim or not aim else 0, weight if aim else 0)


@pytest.mark.parametrize("aim", AIMS, ids=str)
@pytest.mark.parametrize("kind", WEIGHTS)
def test_against_brute_force(aim, kind):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        cells = sorted(rng.permutation(12)[:9].tolist())
        rows = [(cell // 4, cell % 4, WEIGHTS[kind](rng)) for cell in cells]
        graph = fastgraph.read(rows, bipartite=True)
        capacities = {name: int(rng.integers(4)) for name in graph.ids}
        options = {"capacities": capacities, "weighted": False} | aim
        result = fastgraph.match(graph, **options)
        chosen = [row for row in rows if list(row[:2]) in result.pairs.tolist()]
        best = max(
            worth(some, aim)
            for size in range(10)
            for some in combinations(rows, size)
            if is_within(some, capacities)
        )
        assert is_within(chosen, capacities)
        assert (worth(chosen, aim), result.size, result.maximum) == (best, len(chosen), True)
        assert result.upper_bound == result.size or aim == {"weighted": True}
        checked = fastgraph.verify("matching", graph, result, duals=result, **options)
        assert (checked.valid, checked.maximum, checked.maximal) == (True, True, True)
        assert checked.upper_bound == result.upper_bound


@pytest.mark.parametrize("capacity", [(3, 7), (3, 6), (5, 4), (1, 1), (50, 2), (2, 10**9)])
def test_against_a_linear_program(capacity, monkeypatch):
    monkeypatch.setattr(search, "_STRETCH", 500)
    rows = families.reviews(120)
    count = len(rows)
    ends = coo_array((np.ones(2 * count), (rows[:, :2].T.ravel(), np.tile(np.arange(count), 2))))
    limits = np.where(np.arange(ends.shape[0]) < 120, *capacity)
    best = linprog(-rows[:, 2], A_ub=ends, b_ub=limits, bounds=(0, 1))
    options = {"bipartite": True, "weighted": True, "capacity": capacity}
    one, two = (
        fastgraph.match(each, threads=n, **options) for n, each in ((1, rows), (2, rows[::-1]))
    )
    assert (one.weight, one.weight_bound) == (round(-best.fun),) * 2
    assert one.to_dict() == two.to_dict()


@pytest.mark.parametrize("aim", AIMS, ids=str)
@pytest.mark.parametrize("sweeps", [0, 0.3, 50])
def test_the_search_is_exact_however_far_the_auction_got(aim, sweeps, monkeypatch):
    monkeypatch.setattr(search, "_MOST_SWEEPS", sweeps)
    for seed in range(15):
        rng = np.random.default_rng(seed)
        left, right = rng.integers(2, 60, 2)
        ends = np.argwhere(rng.random((left, right)) < rng.uniform(0.03, 0.7))
        weights = rng.integers(-2, 10 ** rng.integers(1, 5), len(ends))
        graph = fastgraph.read(np.c_[ends, weights], bipartite=True, weighted=True)
        limits = rng.integers(rng.integers(2, 12), size=graph.vertices)
        options = {"capacities": limits, "weighted": False} | aim
        result = fastgraph.match(graph, **options)
        tails, heads, weights = graph._adjacency.edge_list()
        edges = np.tile(np.arange(len(tails)), 2)
        matrix = coo_array((np.ones(len(edges)), (np.r_[tails, heads], edges)))
        most = round(-linprog(-np.ones(len(tails)), matrix, limits, bounds=(0, 1)).fun)
        if aim == {"weighted": True}:
            assert result.weight == round(-linprog(-weights, matrix, limits, bounds=(0, 1)).fun)
        else:
            assert result.size == result.upper_bound == most
        assert fastgraph.verify("matching", graph, result, duals=result, **options).maximum


@pytest.mark.parametrize(
    ("aim", "stop"),
    [(aim, {"maximal": True}) for aim in AIMS[:2]]
    + [(aim, {"time_limit": seconds}) for aim in AIMS for seconds in (0, 0.002)],
    ids=str,
)
def test_a_greedy_or_stopped_answer_is_maximal_and_bounded(aim, stop, monkeypatch):
    monkeypatch.setattr(search, "_STRETCH", 200)
    graph = fastgraph.read(families.reviews(1500), bipartite=True)
    options = {"capacity": (3, 5), "weighted": False} | aim
    best, result = fastgraph.match(graph, **options), fastgraph.match(graph, **options, **stop)
    checked = fastgraph.verify("matching", graph, result, **options)
    assert (checked.valid, checked.maximal, checked.upper_bound) == (True, True, result.upper_bound)
    assert 2 * result.size >= best.size <= result.upper_bound
    assert checked.weight_bound == result.weight_bound
    if aim == {"weighted": True}:
        assert best.weight / 2 <= result.weight <= best.weight <= result.weight_bound


def test_a_result_lists_partners():
    costs = np.array([[1, 2, 9, 9], [9, 3, 1, 9], [9, 9, 9, 1]])
    result = fastgraph.match(costs, bipartite=True, weighted=True, minimize=True, capacity="2,1")
    assert (result.to_dict(), result.mates, result.weight) == ({0: [0, 1], 1: [2], 2: [3]}, None, 5)


GRAPH = "ann,1,5\nann,2,4\nann,3,3\nbo,1,4\nbo,3,1\n1,1,2\n"
FLAGS = ["--bipartite", "--capacity", "2,1"]


@pytest.mark.parametrize("weighing", ["--weighted", "--unweighted"])
def test_the_duals_prove_it_with_the_same_options_alone(weighing, cli, save):
    save(GRAPH)
    proofs = ["--duals", "duals.csv", "--certificate", "cover.csv", weighing]
    assert cli("match", "g.csv", *FLAGS, *proofs, "--json").json["size"] == 3
    verify = ["verify", "matching", "g.csv", "g_matching.csv", *proofs, "--json"]
    assert cli(*verify, *FLAGS).json["maximum"]
    assert cli(*verify, "--bipartite", "--capacity", "2,2").code == 1


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        ("ann,1\nann,2\nann,3\n", "line 3: vertex 'ann' has more partners than its capacity of 2"),
        ("ann,1\nann,1\n", "line 2: the edge 'ann', '1' is used twice"),
    ],
)
def test_verify_names_what_is_overused(rows, problem, cli, save):
    flags = ["--bipartite", "--capacity", "2,2", "--json"]
    assert (
        problem
        in cli("verify", "matching", save(GRAPH), save(rows, "m.csv"), *flags).json["problem"]
    )


@pytest.mark.parametrize(
    ("rows", "outcome"),
    [
        ("vertex,capacity\nLann,3\nR1,3\nLbo,0\n", 14),
        ("ann,3.0\nR1,3\nbo,0\nnobody,4\n", 14),
        ("ann,3\n1,3\n", "line 2: '1' is an id on both sides; write 'L1'"),
        ("ann,1\nbo,-1\n", "line 2: the capacity '-1'"),
        ("ann,1\nLann,2\n", "line 2: vertex 'Lann' is listed twice"),
        ("8,1\n", "none of the graph's vertices"),
    ],
)
def test_capacities_by_vertex(rows, outcome, cli, save):
    flags = ["--bipartite", "--weighted", "--capacities", save(rows, "c.csv"), "--json"]
    found = cli("match", save(GRAPH), *flags)
    assert (
        found.json["weight"] == outcome
        if found.code == 0
        else outcome in " ".join(found.err.split())
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--capacity 2,2", "need --bipartite"),
        ("--bipartite --capacity 2", "such as 3,7"),
        ("--bipartite --capacity 2,x", "whole number"),
    ],
)
def test_bad_requests(flags, message, cli, save):
    outcome = cli("match", save(GRAPH), *flags.split())
    assert (outcome.code, message in outcome.err) == (2, True)
