"""Communities and linked records."""

import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import fastgraph
from benchmarks.quality import pairwise_f1
from tests.clustering import reference
from tests.helpers import fractional, random_graph

MODULARITY = {"objective": "modularity", "weighted": True}


@pytest.mark.parametrize("resolution", [0.0, 0.5, 1.0, 2.5])
@pytest.mark.parametrize(("seed", "weights"), [(0, None), (1, None), (2, fractional)])
def test_modularity_against_brute_force(either_form, seed, weights, resolution):
    graph = random_graph(seed, 7, 0.45, weights)
    result = fastgraph.cluster(graph, resolution=resolution, **MODULARITY)
    best = max(reference.modularity(graph, each, resolution) for each in reference.clusterings(7))
    assert result.modularity == pytest.approx(best, abs=1e-12)


@pytest.mark.parametrize("weights", [None, fractional])
def test_modularity_is_networkxs(either_form, weights):
    graph, options = random_graph(0, 400, 0.01, weights), {"resolution": 0.8, **MODULARITY}
    louvain = nx.community.louvain_communities(graph, resolution=0.8, seed=0)
    found = fastgraph.cluster(graph, **options)
    refined = fastgraph.refine(graph, range(400), **options)
    for result in (found, refined):
        checked = fastgraph.verify("clustering", graph, result, **options)
        expected = pytest.approx(reference.modularity(graph, result.labels, 0.8), abs=1e-12)
        assert [result.modularity, checked.modularity, result.trace["modularity"][-1]] == [
            expected
        ] * 3
        assert result.disagreements == checked.disagreements
    assert np.all(np.diff(refined.trace["modularity"]) >= 0)
    assert found.modularity > nx.community.modularity(graph, louvain, resolution=0.8)


def test_the_karate_club_has_its_known_best():
    result = fastgraph.cluster(nx.karate_club_graph(), objective="modularity")
    assert (round(result.modularity, 4), result.clusters) == (0.4198, 4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("weight", [0, 5e-324, 1e-300, 1e100])
def test_modularity_takes_any_scale(weight):
    rows = [(*edge, weight) for edge in nx.barbell_graph(4, 0).edges]
    result = fastgraph.cluster(rows, **MODULARITY)
    assert result.modularity == pytest.approx(11 / 26 if weight else 0)


def test_modularity_of_no_edges_and_of_negative_ones():
    assert fastgraph.cluster(nx.empty_graph(3), **MODULARITY).modularity == 0
    assert fastgraph.cluster([], **MODULARITY).clusters == 0
    with pytest.raises(fastgraph.InputError, match="negative"):
        fastgraph.cluster([(1, 2, -1)], **MODULARITY)


def test_the_commands_take_an_objective(cli, save):
    save("1,2\n2,3\n1,3\n3,4\n4,5\n5,6\n4,6\n")
    assert "modularity" not in cli("cluster", "g.csv", "--json").json
    for command in (
        ["cluster", "g.csv"],
        ["refine", "g.csv", "g_clustering.csv"],
        ["verify", "clustering", "g.csv", "g_refined.csv"],
    ):
        facts = cli(*command, "--objective", "modularity", "--resolution", 0.5, "--json").json
        assert facts["modularity"] == pytest.approx(6 / 7 - 0.25)


def test_the_summary_points_to_larger_clusters_only_when_they_are_tiny(cli, save):
    summary = cli("cluster", save("1,2\n2,3\n3,4\n")).out
    assert ["All", "alone", "3"] in map(str.split, summary.splitlines())
    assert "--missing-cost" in summary and "--objective" in summary
    assert "--objective" not in cli("cluster", "g.csv", "--objective", "modularity").out
    assert "--objective" not in cli("cluster", save("1,2\n1,3\n1,4\n2,3\n2,4\n3,4\n")).out


@pytest.mark.parametrize("threshold", [0.5, 0.9])
@pytest.mark.parametrize("seed", range(4))
def test_probabilities_against_brute_force(seed, threshold):
    graph = random_graph(seed, 7, 0.6, lambda rng: rng.uniform(0.01, 0.99) ** 0.3)
    options = {"probabilities": True, "threshold": threshold}
    result = fastgraph.cluster(graph, **options)
    checked = fastgraph.verify("clustering", graph, result, **options)
    for _, _, data in graph.edges(data=True):
        odds = data["weight"] / (1 - data["weight"])
        data["weight"] = math.log2(odds * (1 - threshold) / threshold)
    assert (
        result.disagreements
        == checked.disagreements
        == pytest.approx(reference.optimum(graph, 0.1))
    )


def test_certainties_are_the_strongest_evidence():
    rows = [("a", "b", 1), ("b", "c", 0.999999), ("a", "c", 0), ("c", "d", 0.001), ("d", "e", 0.5)]
    assert fastgraph.cluster(rows, probabilities=True).labels.tolist() == [0, 0, 1, 2, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,0.5\n2,3,1.01\n", "line 2: 1.01 is not a probability"),
        ("u,v,p\n1,2,-0.1\n", "line 2: -0.1 is not a probability"),
        ("1,2,0.5\n2,3,nan\n", "line 2: nan is not a probability"),
        ("u,v,score\n1,2,1.5\n", "line 2: 1.5 is not a probability"),
        ("u,v,kind\n1,2,close\n", "--columns"),
    ],
)
def test_what_is_no_probability_is_refused(text, message, cli, save):
    outcome = cli("cluster", save(text), "--probabilities")
    assert (outcome.code, message in outcome.err) == (2, True)


def test_a_graph_that_is_read_already_is_checked_too():
    with pytest.raises(fastgraph.InputError, match="between 'a' and 'b'"):
        fastgraph.cluster(fastgraph.read([("a", "b", 2)]), probabilities=True)


SPLINK = (
    "match_weight,match_probability,unique_id_l,unique_id_r,name_l,name_r,gamma_name\n"
    "6.6,0.99,1,2,ann,anne,1\n-10,0.001,2,3,anne,bo,0\n"
)


def test_a_splink_file_needs_no_other_option(save):
    for graph in (save(SPLINK), pd.read_csv(save(SPLINK))):
        result = fastgraph.cluster(graph, probabilities=True)
        assert (result.ids.tolist(), result.labels.tolist()) == ([1, 2, 3], [0, 0, 1])
        assert not any("--probabilities" in note for note in result.notes)


@pytest.mark.parametrize("options", [[], ["--weighted", "--columns", "3,4,2"]])
def test_a_column_named_as_a_probability_gets_a_note(options, cli, save):
    assert "--probabilities" in cli("cluster", save(SPLINK), *options).err


def test_weights_that_were_asked_for_are_splinks_match_weights(save):
    result = fastgraph.cluster(save(SPLINK), weighted=True)
    assert (result.labels.tolist(), result.disagreements) == ([0, 0, 1], 0)


def test_historical_figures_are_linked(data):
    pairs = pd.read_csv(data / "entities/hist50k.csv.gz")
    pairs["weight"] = 1 / (1 + 2.0**-pairs.weight)
    result = fastgraph.cluster(pairs, probabilities=True, effort="fast")
    truth = pd.read_csv(data / "entities/hist50k_truth.csv.gz").to_numpy()
    assert pairwise_f1(result.ids, result.labels, truth) >= 0.84


def test_ahead_of_leiden_on_the_reference_networks(data):
    """These are the medians of three seeds of ten iterations."""
    for name, leiden in (
        ("football.graph", 0.60457),
        ("musae_ENGB_edges.csv", 0.47606),
        ("email-Enron.txt.gz", 0.63001),
        ("soc-Slashdot0902.txt.gz", 0.35915),
    ):
        assert fastgraph.cluster(data / name, **MODULARITY).modularity >= leiden - 1e-4, name
