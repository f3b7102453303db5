"""The NetworkX backend, under NetworkX's own tests and ours."""

import inspect
import os
import re
import subprocess
import sys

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
