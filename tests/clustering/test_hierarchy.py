from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import fastgraph
from benchmarks.shapes import social
from fastgraph.clustering.model.objectives import ModularityWithin
from tests.clustering import reference
from tests.helpers import adjacency, fractional, random_graph, signed

MODULARITY = {"objective": "modularity"}


def leaf_sizes(result):
    leaves = result.hierarchy.max(axis=0)
    return np.bincount(leaves)[leaves]


def assert_nested(result, leaf_size=10):
    assert result.hierarchy[0].tolist() == result.labels.tolist()
    numbers = [set(row[row >= 0].tolist()) for row in result.hierarchy]
    assert sum(map(len, numbers)) == len(set().union(*numbers))
    for above, below in pairwise(result.hierarchy):
        table = pd.DataFrame({"above": above, "below": below})
        assert (table[below >= 0].groupby("below").above.nunique() == 1).all()
        for parent, children in table.groupby("above").below:
            is_split = children.min() >= 0 and children.nunique() > 1 and len(children) > leaf_size
            assert children.max() == -1 or (parent >= 0 and is_split)


def test_the_cost_within_parts_is_the_sum_of_their_modularities():
    parts = [random_graph(seed, 12, 0.4, fractional) for seed in range(3)]
    labels = np.random.default_rng(0).integers(3, size=(3, 12)) + 3 * np.arange(3)[:, None]
    objective = ModularityWithin(adjacency(nx.disjoint_union_all(parts)), np.arange(36) // 12)
    assert objective.scored(labels.ravel().astype(np.uint32), 1).cost == pytest.approx(
        sum(
            part.size("weight") * (1 - reference.modularity(part, own))
            for part, own in zip(parts, labels, strict=True)
        )
    )


def test_a_social_graph_ends_in_small_leaves_on_any_threads(either_form):
    graph = fastgraph.read(social(8000, 130_000))
    one, two = (fastgraph.cluster(graph, hierarchy=True, threads=n, **MODULARITY) for n in (1, 2))
    assert np.array_equal(one.hierarchy, two.hierarchy)
    assert np.array_equal(one.labels, fastgraph.cluster(graph, **MODULARITY).labels)
    assert_nested(one)
    assert np.mean(leaf_sizes(one) <= 10) > 0.98


def test_planted_levels_are_found():
    graph = nx.disjoint_union_all([nx.ring_of_cliques(4, 6)] * 30)
    result = fastgraph.cluster(graph, hierarchy=True, **MODULARITY)
    assert result.hierarchy.tolist() == [
        (np.arange(720) // 24).tolist(),
        (30 + np.arange(720) // 6).tolist(),
    ]


def test_cliques_and_large_stars_stay_whole_and_small_stars_shed():
    graph = nx.disjoint_union_all([nx.complete_graph(15), nx.star_graph(40), nx.star_graph(12)])
    result = fastgraph.cluster(graph, hierarchy=True, resolution=0.5, **MODULARITY)
    assert sorted(leaf_sizes(result)) == [1] * 3 + [10] * 10 + [15] * 15 + [41] * 41


@pytest.mark.parametrize(
    ("weights", "options"), [(None, {"missing_cost": 0.005}), (signed, {"missing_cost": 0})]
)
def test_disagreements_have_levels_that_positive_edges_hold_together(weights, options):
    graph = random_graph(0, 500, 0.015, weights)
    result = fastgraph.cluster(graph, hierarchy=True, leaf_size=5, weighted=True, **options)
    assert_nested(result, 5)
    assert result.levels > 2
    assert reference.is_held_together(graph, result.hierarchy.max(axis=0))


@pytest.mark.parametrize("min_size", [None, 12])
def test_links_and_a_least_size_hold_on_every_level(min_size):
    graph, links = random_graph(0, 600, 0.015), np.arange(40).reshape(-1, 2)
    options = {"must_link": links, "min_size": min_size, "clusters": 3, **MODULARITY}
    result = fastgraph.cluster(graph, hierarchy=True, **options)
    assert_nested(result)
    assert result.levels > 1
    assert np.array_equal(result.hierarchy[:, links[:, 0]], result.hierarchy[:, links[:, 1]])
    assert leaf_sizes(result).min() >= (min_size or 1)


@pytest.mark.parametrize("name", ["levels.csv", "levels.parquet"])
@pytest.mark.parametrize("top", [None, ("1", "40"), ("x", "1")])
def test_the_file_has_a_row_for_each_vertex_at_each_of_its_levels(name, top, cli, save):
    graph = nx.disjoint_union(nx.ring_of_cliques(3, 5), nx.path_graph(2))
    save("".join(f"{u},{v}\n" for u, v in graph.edges))
    flags = ["--missing-cost", 0.001, "--hierarchy", name, "--json"]
    if top:
        flags += ["--start", save(f"0,{top[0]}\n16,{top[1]}\n", "old.csv")]
    assert cli("cluster", "g.csv", *flags).json["levels"] == 2
    read = pd.read_csv if name.endswith("csv") else pd.read_parquet
    table = read(name, dtype_backend="pyarrow").astype("string").fillna("")
    big, small = top or ("0", "1")
    first = 41 if small == "40" else 2
    rows = [
        row
        for vertex in range(15)
        for row in ([vertex, 0, big, ""], [vertex, 1, first + vertex // 5, big])
    ]
    rows += [[15, 0, small, ""], [16, 0, small, ""]]
    assert list(table.columns) == ["vertex", "level", "cluster", "parent"]
    assert table.to_numpy().tolist() == [list(map(str, row)) for row in rows]


@pytest.mark.parametrize("graph", [nx.empty_graph(0), nx.empty_graph(3)])
def test_a_graph_with_no_edge_has_one_level(graph, tmp_path):
    result = fastgraph.cluster(graph, hierarchy=True, start={}, max_size=2, must_link=[])
    result.write_hierarchy(tmp_path / "levels.csv")
    assert len((tmp_path / "levels.csv").read_text().splitlines()) == 1 + len(graph)
