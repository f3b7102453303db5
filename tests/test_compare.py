from itertools import combinations

import igraph
import numpy as np
import pandas as pd
import pytest

import fastgraph

SCORES = ("adjusted_rand", "nmi", "pair_precision", "pair_recall", "pair_f1")


def pairs(labels):
    return {(u, v) for u, v in combinations(range(len(labels)), 2) if labels[u] == labels[v]}


@pytest.mark.parametrize("seed", range(10))
def test_scores_agree_with_igraph_and_with_counted_pairs(seed):
    rng = np.random.default_rng(seed)
    truth = rng.integers(2 + 3 * seed, size=150)
    found = np.where(rng.random(150) < 0.3, rng.integers(9, size=150), truth).tolist()
    scores, claimed, true = fastgraph.compare(found, truth), pairs(found), pairs(truth)
    shared = len(claimed & true)
    assert [getattr(scores, name) for name in SCORES] == pytest.approx(
        [
            igraph.compare_communities(found, truth.tolist(), "adjusted_rand"),
            igraph.compare_communities(found, truth.tolist(), "nmi"),
            shared / len(claimed),
            shared / len(true),
            2 * shared / (len(claimed) + len(true)),
        ],
        abs=1e-12,
    )


@pytest.mark.parametrize(
    ("found", "truth", "scores"),
    [
        ([0, 0, 0], [1, 1, 1], [1, 1, 1, 1, 1]),
        ([0, 1, 2], [2, 1, 0], [1, 1, 1, 1, 1]),
        ([0], [5], [1, 1, 1, 1, 1]),
        ([0, 1, 2], [0, 0, 0], [0, 0, 1, 0, 0]),
        ([0, 0, 0], [0, 1, 2], [0, 0, 0, 1, 0]),
    ],
)
def test_the_extremes(found, truth, scores):
    assert [getattr(fastgraph.compare(found, truth), name) for name in SCORES] == scores


def test_counts_of_pairs_do_not_overflow():
    halves, quarters = np.arange(400_000) // 200_000, np.arange(400_000) // 100_000
    assert fastgraph.compare(halves, quarters).adjusted_rand == pytest.approx(0.5, abs=1e-5)


@pytest.mark.parametrize(
    "truth",
    [
        "3,blue\n1,red\n2,red\n4,blue\n9,blue\n8,red\n",
        "community\tnode\nb\t3.0\nr\t1.0\nr\t2.0\nb\t4.0\nb\t9.0\nr\t8.0\n",
        "who,which\n3,1\n1,0\n2,0\n4,1\n9,1\n8,0\n",
    ],
)
def test_files_are_matched_by_id(truth, cli, save):
    save("1,0\n2,0\n3,0\n4,1\n5,1\n", "a.csv")
    facts = cli("compare", "a.csv", save(truth, "b.csv"), "--json").json
    assert [facts[key] for key in ("vertices", "only_in_a", "only_in_b")] == [4, 1, 2]
    assert [facts[key] for key in SCORES[2:]] == pytest.approx([1 / 3, 1 / 2, 2 / 5])
    assert "4 in both, 1 only in A, 2 only in B" in cli("compare", "a.csv", "b.csv").out


@pytest.mark.parametrize("name", ["a.csv", "a.parquet", "a.part.2", "a.csv.gz"])
@pytest.mark.parametrize("spreadsheet", [False, True])
def test_whatever_a_result_writes_equals_it(name, spreadsheet, tmp_path):
    result = fastgraph.partition([("=a", "b c"), ("d,e", "007"), ("007", "7"), ("b c", "z")], 2)
    result.write(tmp_path / name, spreadsheet=spreadsheet)
    for other in (result, result.to_dict(), result.to_pandas(), pd.Series(result.to_dict())):
        scores = fastgraph.compare(tmp_path / name, other)
        assert (scores.vertices, scores.adjusted_rand) == (6, 1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,0\n2,0\n1,1\n", "b.csv, line 3"),
        ("7,0\n8,0\n", "no vertex in common"),
        ("0\n1\n1\n", "no ids to match by"),
        ("", "no vertex in common"),
    ],
)
def test_files_that_cannot_be_compared(content, message, cli, save):
    outcome = cli("compare", save("1,0\n2,0\n", "a.csv").name, save(content, "b.csv").name)
    assert (outcome.code, message in " ".join(outcome.err.split())) == (2, True), outcome.err
