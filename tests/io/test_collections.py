"""Python's own collections, other libraries' arrays, the constructors, and results as tables."""

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp

import fastgraph
from fastgraph import Graph
from fastgraph.io.build.id_columns import exact_ids
from fastgraph.io.parse.fields import Fields
from tests.helpers import contents, edges_of

ROWS = [(0, 1, 2.0), (1, 2, 3.0), (2, 3, 4.0), (3, 4, 5.0)]
PAIRS = [row[:2] for row in ROWS]
WEIGHTED = {(str(u), str(v)): weight for u, v, weight in ROWS}
PLAIN = dict.fromkeys(WEIGHTED, 1)
SIMPLE = nx.Graph([(u, v, {"weight": weight, "cost": 1}) for u, v, weight in ROWS])
MULTI = nx.MultiGraph(SIMPLE)
FRAME = pd.DataFrame(ROWS, columns=["a", "b", "weight"])


class Tensor:
    def __array__(self, dtype=None, copy=None):
        return np.array(PAIRS).T


@pytest.mark.parametrize(
    ("make", "edges"),
    [
        (lambda: sp.bsr_array(np.diag([2, 3, 4, 5, 0], 1), blocksize=(2, 2)), WEIGHTED),
        (lambda: nx.to_pandas_adjacency(SIMPLE), WEIGHTED),
        (lambda: FRAME.set_index(["a", "b"]), WEIGHTED),
        (lambda: FRAME.set_index(["a", "b"])["weight"], WEIGHTED),
        (lambda: pl.from_pandas(FRAME).lazy(), WEIGHTED),
        (lambda: np.array(PAIRS).T, PLAIN),
        (Tensor, PLAIN),
        (lambda: SIMPLE.edges, PLAIN),
        (lambda: SIMPLE.edges(data=True), WEIGHTED),
        (lambda: SIMPLE.edges(data="weight"), WEIGHTED),
        (lambda: list(SIMPLE.edges(data=True)), WEIGHTED),
        (lambda: MULTI.edges, PLAIN),
        (lambda: MULTI.edges(keys=True), PLAIN),
        (lambda: MULTI.edges(keys=True, data=True), WEIGHTED),
        (lambda: set(PAIRS), PLAIN),
        (lambda: set(map(frozenset, PAIRS)), PLAIN),
        (lambda: iter(ROWS), WEIGHTED),
        (lambda: nx.to_dict_of_lists(SIMPLE), PLAIN),
        (lambda: nx.to_dict_of_dicts(SIMPLE), WEIGHTED),
        (lambda: {(u, v): weight for u, v, weight in ROWS}, WEIGHTED),
        (lambda: {"source": [0, 1, 2, 3], "target": [1, 2, 3, 4]}, PLAIN),
    ],
)
def test_objects(make, edges):
    assert edges_of(fastgraph.read(make())) == edges


@pytest.mark.parametrize("source", [SIMPLE, SIMPLE.edges(data=True), FRAME.assign(cost=1)])
def test_weight_picks_an_attribute_or_a_column(source):
    assert fastgraph.match(source, weight="cost").weight == 2
    with pytest.raises(fastgraph.InputError, match="height"):
        fastgraph.read(source, weight="height")


def test_a_dictionary_column_is_never_spelled_out():
    """Spelled out, this column would be past the 2 GiB that Arrow's plain strings can hold."""
    names = pa.array(["a" * 30_000, "b" * 30_000])
    ends = (pa.DictionaryArray.from_arrays(np.full(80_000, at), names) for at in (0, 1))
    assert fastgraph.read(pa.table(list(ends), names=["u", "v"])).edges == 1


def test_a_dictionary_that_has_to_be_spelled_out_may_pass_2_gib():
    column = pa.chunked_array([pa.array(["a", "b", "a"]).dictionary_encode()])
    assert exact_ids(Fields([], str), column).type == pa.large_string()


@pytest.mark.parametrize("spelling", ["v{}", "{}", "0{}"])
@pytest.mark.parametrize("bipartite", [False, True])
@pytest.mark.parametrize("encoded", ["u", "v", "uv"])
def test_dictionaries_give_the_graph_of_their_text(spelling, bipartite, encoded):
    """Each chunk has its own, with entries that no row uses. They make the table of ids grow."""
    rng, coded = np.random.default_rng(0), {}
    for name in "uv":
        entries = [[*map(spelling.format, rng.permutation(9000)[:2000])] for _ in range(3)]
        coded[name] = pa.chunked_array(
            pa.DictionaryArray.from_arrays(rng.integers(1900, size=2600), each)[100:]
            for each in entries
        )
    plain = {name: column.cast(pa.string()) for name, column in coded.items()}
    mixed = plain | {name: coded[name] for name in encoded}
    found, wanted = (fastgraph.read(pa.table(each), bipartite=bipartite) for each in (mixed, plain))
    assert list(found.ids) == list(wanted.ids)
    assert (found.to_scipy() != wanted.to_scipy()).nnz == 0


@pytest.mark.parametrize("fault", ["", None])
@pytest.mark.parametrize("is_encoded", [False, True])
def test_a_blank_in_or_beside_a_dictionary_is_blamed_on_its_row(fault, is_encoded):
    sources = pa.array(["a", "b"] * 5).dictionary_encode()
    targets = pa.array(["c"] * 7 + [fault, "c", "c"])
    targets = targets.dictionary_encode(null_encoding="encode") if is_encoded else targets
    with pytest.raises(fastgraph.InputError, match=r"row 7 .* blank"):
        fastgraph.read(pa.table({"source": sources, "target": targets}))


@pytest.mark.parametrize(
    ("rows", "cure"),
    [
        ([[0, 1, 2], [1, 2, 3]], "from_edges"),
        ([[0, 1, 1], [1, 0, 1], [1, 1, 0]], "from_adjacency"),
        ([[1, 3], [0, 2], [1, 3], [0, 2]], "from_adjacency"),
    ],
)
def test_a_shape_with_two_meanings_is_rows_of_edges_with_a_note(rows, cure):
    graph = fastgraph.read(rows)
    assert tuple(map(str, rows[0][:2])) in edges_of(graph)
    assert cure in " ".join(graph.notes)


@pytest.mark.parametrize(
    ("make", "edges"),
    [
        (lambda: Graph.from_edges(*np.array(ROWS).T, vertices=6), WEIGHTED),
        (lambda: Graph.from_edges(range(4), range(1, 5), vertices=[5, 4, 3, 2, 1, 0]), PLAIN),
        (lambda: Graph.from_csr([0, 1, 2, 3, 4, 4, 4], [1, 2, 3, 4], [2, 3, 4, 5]), WEIGHTED),
        (lambda: Graph.from_adjacency([[1], [0, 2], [1, 3], [2, 4], [3], []]), PLAIN),
        (lambda: Graph.from_adjacency(np.diag([2, 3, 4, 5, 0], 1)), WEIGHTED),
        (lambda: Graph.from_adjacency(np.diag([2, 3, 4, 5, 0], 1).tolist()), WEIGHTED),
        (lambda: Graph.from_adjacency({1: [0, 2], 3: [2, 4], 5: []}), PLAIN),
    ],
)
def test_constructors_keep_isolated_vertices(make, edges):
    assert contents(make()) == (list("012345"), edges)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Graph.from_edges([0], [1, 2]),
        lambda: Graph.from_edges([0], [1], [1, 2]),
        lambda: Graph.from_edges([0], [1], [np.nan]),
        lambda: Graph.from_edges([0], [3], vertices=3),
        lambda: Graph.from_edges(["a"], ["b"], vertices=["a"]),
        lambda: Graph.from_csr([0, 2, 1], [1]),
        lambda: Graph.from_csr([0, 1, 1], [-1]),
        lambda: Graph.from_adjacency([[1], [7]]),
        lambda: Graph.from_adjacency(np.ones((2, 3))),
    ],
)
def test_constructors_refuse_what_does_not_fit(make):
    with pytest.raises(fastgraph.InputError):
        make()


def test_results_as_dictionaries():
    graph = nx.Graph([("a", "b"), ("b", "c"), ("a", "c"), ((1, 2), "d")])
    labels = fastgraph.cluster(graph).to_dict()
    assert labels["a"] == labels["c"] != labels[1, 2] == labels["d"]
    assert fastgraph.match(graph).to_dict()["d"] == (1, 2)
    groups = fastgraph.semicluster(graph).to_dict()
    assert groups["a"] == groups["c"] != groups["d"]


@pytest.mark.parametrize(
    ("solve", "kind"),
    [
        (fastgraph.cluster, "clustering"),
        (fastgraph.partition, "partition"),
        (fastgraph.match, "matching"),
        (fastgraph.semicluster, "semiclusters"),
    ],
)
@pytest.mark.parametrize("graph", [nx.karate_club_graph(), nx.les_miserables_graph()])
def test_frames_parquet_and_csv_hold_the_same_rows(solve, kind, graph, tmp_path):
    result = solve(graph)
    result.write(tmp_path / "out.csv")
    result.write(tmp_path / "out.parquet")
    rows = pd.read_csv(tmp_path / "out.csv", header=None)
    for frame in (result.to_pandas(), pd.read_parquet(tmp_path / "out.parquet")):
        pd.testing.assert_frame_equal(
            frame, rows.set_axis(frame.columns, axis=1), check_dtype=False
        )
    assert fastgraph.verify(kind, graph, tmp_path / "out.parquet")
