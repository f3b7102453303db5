"""The NetworkX backend, under NetworkX's own tests and ours."""

import inspect
import os
import random
import re
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

from fastgraph.backend.conversion import converted
from tests.helpers import fractional, random_graph

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")

THEIR_TESTS = [
    "networkx.algorithms.tests.test_matching",
    "networkx.algorithms.community.tests.test_louvain",
    "networkx.algorithms.community.tests.test_leiden",
]
# These expect the very communities or levels that NetworkX's own search finds. docs/python.md
# has the differences.
DIFFERENT = {
    "test_expected_stable_across_code_changes_cpm",
    "test_karate_club_partition",
    "test_max_level",
    "test_max_level_kwarg",
    "test_multigraph",
    "test_none_weight_param",
    "test_petersen",
    "test_undirected_selfloops",
}


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)


def test_networkx_passes_its_own_tests_on_it(tmp_path):
    settings = {"NETWORKX_TEST_BACKEND": "fastgraph", "NETWORKX_FALLBACK_TO_NX": "True"}
    arguments = "-m", "pytest", "-q", "-rfE", "--tb=no", "--pyargs", *THEIR_TESTS
    report = python(*arguments, cwd=tmp_path, env=os.environ | settings).stdout
    assert set(re.findall(r"(?m)^(?:FAILED|ERROR) \S*::(\w+)", report)) <= DIFFERENT
    assert int(re.search(r"(\d+) passed", report)[1]) > 80


def test_importing_networkx_loads_nothing_heavy():
    loaded = python("-c", "import sys, networkx; print(*sys.modules)").stdout.split()
    assert "fastgraph.backend.info" in loaded
    assert not {"numba", "scipy", "fastgraph.graph"} & set(loaded)


@pytest.mark.parametrize("seed", range(5))
def test_matchings_weigh_what_networkx_finds(seed):
    graph = nx.relabel_nodes(random_graph(seed, 41, 0.08, fractional), lambda node: (node, "x"))
    for solve, options in [
        (nx.max_weight_matching, {}),
        (nx.max_weight_matching, {"maxcardinality": True}),
        (nx.min_weight_matching, {}),
    ]:
        ours, theirs = (solve(graph, **options, backend=name) for name in ("fastgraph", "networkx"))
        assert nx.is_matching(graph, ours)
        totals = [sum(graph.edges[edge]["weight"] for edge in each) for each in (ours, theirs)]
        assert totals[0] == pytest.approx(totals[1])
    assert nx.is_maximal_matching(graph, nx.maximal_matching(graph, backend="fastgraph"))


@pytest.mark.parametrize("name", ["louvain_communities", "leiden_communities"])
@pytest.mark.parametrize("make", [nx.karate_club_graph, nx.les_miserables_graph, nx.petersen_graph])
@pytest.mark.parametrize("resolution", [0.5, 1])
def test_communities_are_no_worse_than_louvains(name, make, resolution):
    graph = nx.MultiGraph(make())
    first, second, *_ = graph
    graph.add_weighted_edges_from([(first, first, 9), (first, second, 2)])
    solve = getattr(nx.community, name)
    # NetworkX 3.7 fills in its own default, which is CPM.
    metric = {"metric": "modularity"} if "metric" in inspect.signature(solve).parameters else {}
    ours = solve(graph, resolution=resolution, backend="fastgraph", **metric)
    theirs = nx.community.louvain_communities(graph, resolution=resolution, seed=2)
    scores = [
        nx.community.modularity(graph, each, resolution=resolution) for each in (ours, theirs)
    ]
    assert scores[0] >= scores[1] - 1e-12


def test_a_changed_graph_is_read_again():
    graph = nx.path_graph(3)
    for heavy in ((0, 1), (1, 2)):
        graph.edges[heavy]["weight"] = 2 + heavy[0]
        assert nx.max_weight_matching(graph, backend="fastgraph") == {heavy}


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("weight", ["weight", "absent", None])
def test_conversion_adds_up_what_networkx_lists(kind, weight):
    rng, whole = np.random.default_rng(0), kind()
    whole.add_nodes_from([(1, 2), "x", 7.5])
    whole.add_edges_from(rng.integers(9, size=(40, 2)).tolist())
    whole.add_weighted_edges_from(rng.integers(1, 9, size=(40, 3)).tolist())
    for graph in (whole, whole.subgraph([5, "x", 3, 1, 8])):
        nodes, ours, loops = converted(graph, weight)
        expected = nx.to_numpy_array(graph, list(nodes), weight=weight)
        assert loops.tolist() == expected.diagonal().tolist()
        expected += expected.T * graph.is_directed()
        np.fill_diagonal(expected, 0)
        assert np.array_equal(ours.to_scipy().toarray(), expected)


def with_priority(solve, *arguments, **options):
    with nx.config.backend_priority(algos=["fastgraph"]):
        return solve(*arguments, **options)


def path_weighing(*weights):
    return nx.Graph([(at, at + 1, {"weight": each}) for at, each in enumerate(weights)])


def outcome_of(solve, *arguments, **options):
    """Some weights make NetworkX itself fail, and then its error is the one to expect."""
    try:
        return set(map(frozenset, solve(*arguments, **options)))
    except (TypeError, ValueError, ArithmeticError, AssertionError) as error:
        return type(error), str(error)


def assert_left_to_networkx(solve, graph, **options):
    with pytest.raises(NotImplementedError, match="fastgraph"):
        solve(graph, backend="fastgraph", **options)
    theirs = outcome_of(solve, graph, backend="networkx", **options)
    assert outcome_of(with_priority, solve, graph, **options) == theirs


SEEDS = {
    "int": lambda: 5,
    "negative": lambda: -5,
    "huge": lambda: 2**200,
    "Random": lambda: random.Random(5),
    "RandomState": lambda: np.random.RandomState(5),
    "Generator": lambda: np.random.default_rng(5),
    "interface": lambda: nx.utils.PythonRandomInterface(np.random.default_rng(5)),
    "bits": lambda: nx.utils.PythonRandomViaNumpyBits(np.random.RandomState(5)),
}
COMMUNITIES = [nx.community.louvain_communities, nx.community.leiden_communities]


@pytest.mark.parametrize("solve", COMMUNITIES, ids=["louvain", "leiden"])
@pytest.mark.parametrize("make", SEEDS.values(), ids=SEEDS)
def test_any_kind_of_seed_repeats_its_answer(solve, make):
    ring = nx.cycle_graph(60)  # It has many best answers.
    first, second = (solve(ring, resolution=0.5, seed=make(), backend="fastgraph") for _ in "12")
    assert first == second == with_priority(solve, ring, resolution=0.5, seed=make())
    assert nx.community.is_partition(ring, first)


@pytest.mark.parametrize("seed", [None, random, np.random], ids=["None", "random", "numpy"])
def test_the_global_generators_are_seeds(seed):
    found = nx.community.louvain_communities(nx.barbell_graph(4, 0), seed=seed, backend="fastgraph")
    assert sorted(map(sorted, found)) == [[0, 1, 2, 3], [4, 5, 6, 7]]


def test_a_random_state_is_drawn_from():
    state, ring = np.random.RandomState(5), nx.cycle_graph(60)
    first, second = (
        nx.community.louvain_communities(ring, seed=state, backend="fastgraph") for _ in "12"
    )
    assert first != second


UNHELD = [np.inf, -np.inf, np.nan, None, 1e101, 10**400, Decimal("inf"), "heavy", 1j, (1, 2)]


@pytest.mark.parametrize("weight", UNHELD, ids=lambda weight: str(weight)[:9])
@pytest.mark.parametrize("solve", [nx.max_weight_matching, nx.min_weight_matching])
def test_matching_leaves_a_weight_that_we_cannot_hold(solve, weight):
    assert_left_to_networkx(solve, path_weighing(2, weight, 1))


@pytest.mark.parametrize(("light", "heavy"), [(2**53, 2**53 + 1), (1e-200, 2e-200)])
def test_networkx_does_not_choose_us_for_weights_that_rounding_would_tie(light, heavy):
    for weights, best in (((light, heavy), {1, 2}), ((heavy, light), {0, 1})):
        graph = nx.Graph([(at, at + 1, {"gain": each}) for at, each in enumerate(weights)])
        (pair,) = with_priority(nx.max_weight_matching, graph, False, "gain")
        assert set(pair) == best


def test_networkx_chooses_us_for_other_weights():
    # Its own code cannot halve a Decimal.
    graph = path_weighing(Decimal("0.1"), 2**70, Decimal("0.3"))
    assert with_priority(nx.max_weight_matching, G=graph) == {(1, 2)}


@pytest.mark.parametrize(
    "weight", [2**70 + 1, np.float32(1e20), np.uint8(4), Fraction(10, 3), Decimal("3.1")], ids=str
)
def test_matching_takes_any_kind_of_number(weight):
    graph = path_weighing(True, weight, 2, -5)
    assert nx.max_weight_matching(graph, backend="fastgraph") == {(1, 2)}


@pytest.mark.parametrize("weight", [np.inf, np.nan, None, 1e101, 10**101, -1], ids=repr)
def test_louvain_leaves_a_weight_that_we_cannot_use(weight):
    assert_left_to_networkx(nx.community.louvain_communities, path_weighing(4, weight, 3), seed=1)


@pytest.mark.parametrize("resolution", [-1, np.inf, np.nan, 1e300, None])
def test_louvain_leaves_a_resolution_that_we_cannot_use(resolution):
    graph = nx.path_graph(4)
    assert_left_to_networkx(nx.community.louvain_communities, graph, resolution=resolution, seed=1)


def test_louvain_leaves_a_directed_graph():
    assert_left_to_networkx(nx.community.louvain_communities, nx.path_graph(6, nx.DiGraph), seed=1)


def test_communities_take_weights_that_need_rounding():
    graph = path_weighing(10**30 + 1, Fraction(1, 3), 10**30 + 1)
    found = nx.community.louvain_communities(graph, resolution=Fraction(9, 10), backend="fastgraph")
    assert sorted(map(sorted, found)) == [[0, 1], [2, 3]]
