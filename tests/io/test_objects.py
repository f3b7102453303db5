from dataclasses import FrozenInstanceError

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse as sp

import fastgraph
from tests.helpers import contents, edges_of

ROWS = [(0, 1, 1.5), (2, 1, 2.0), (3, 3, 1.0)]
FRAME = pd.DataFrame(ROWS, columns=["source", "target", "weight"])
MATRIX = sp.coo_array((FRAME.weight, (FRAME.source, FRAME.target)), shape=(4, 4))


@pytest.mark.parametrize(
    "value",
    [
        ROWS,
        np.array(ROWS),
        FRAME,
        FRAME[["weight", "target", "source"]].astype({"source": "category", "target": "Int8"}),
        FRAME.astype({"source": str}),
        pd.DataFrame(ROWS),
        pl.from_pandas(FRAME),
        pl.DataFrame(ROWS, orient="row"),
        *(MATRIX.asformat(form) for form in ("coo", "csr", "csc", "lil", "dok", "dia")),
        sp.csr_matrix(MATRIX + MATRIX.T),
        nx.from_pandas_edgelist(FRAME, edge_attr=True),
        nx.from_pandas_edgelist(FRAME, edge_attr=True, create_using=nx.MultiDiGraph),
        igraph.Graph([row[:2] for row in ROWS], edge_attrs={"weight": FRAME.weight}),
    ],
    ids=lambda value: type(value).__name__,
)
def test_every_kind_of_input_gives_the_same_graph(value):
    assert contents(fastgraph.read(value)) == (list("0123"), {("0", "1"): 1.5, ("1", "2"): 2})


def test_results_use_the_callers_own_ids():
    graph = nx.grid_2d_graph(3, 4)
    assert nx.is_perfect_matching(graph, set(map(tuple, fastgraph.match(graph).pairs)))
    named = igraph.Graph.TupleList([("zed", "amy"), ("bo", "cy")])
    assert fastgraph.match(named).pairs.tolist() == [["amy", "zed"], ["bo", "cy"]]
    assert fastgraph.read(nx.Graph([("10", "9")])).ids.tolist() == ["9", "10"]
    assert fastgraph.read(nx.Graph([(2**70, 1)])).ids.tolist() == [1, 2**70]


def test_large_ids_never_pass_through_a_float():
    assert fastgraph.read([(2**53, 2**53 + 1, 0.5)]).ids.tolist() == [2**53, 2**53 + 1]
    assert contents(fastgraph.read(np.array([[2**64 - 1, 3]], np.uint64)))[0] == [
        "3",
        str(2**64 - 1),
    ]


@pytest.mark.parametrize("kind", [np.uint32, np.int64, np.int8, ">i4"])
def test_a_callers_arrays_are_never_changed(kind):
    edges, labels = np.array([[9, 4], [4, 7], [9, 4]], kind), np.array([2, 2, 2], np.uint32)
    edges.flags.writeable = labels.flags.writeable = False
    matrix = sp.csr_array(([1.0, 2.0, 3.0], [2, 1, 2], [0, 3, 3, 3]), shape=(3, 3))
    fastgraph.refine(edges, labels)
    assert edges_of(fastgraph.read(matrix)) == {("0", "1"): 2, ("0", "2"): 4}
    assert edges.tolist() == [[9, 4], [4, 7], [9, 4]]
    assert matrix.indices.tolist() == [2, 1, 2]


def test_results_are_frozen_and_the_library_is_silent(capfd):
    result = fastgraph.cluster(ROWS)
    with pytest.raises(FrozenInstanceError):
        result.clusters = 0
    for array in (result.labels, result.ids):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
    assert capfd.readouterr() == ("", "")


def broken(form, name, values):
    matrix = sp.csr_array(np.ones((2, 2))).asformat(form)
    getattr(matrix, name)[:] = values
    return matrix


@pytest.mark.parametrize(
    "value",
    [
        broken("csr", "indices", [0, 1, 0, 99]),
        broken("csr", "indices", [0, 1, -1, 0]),
        broken("csc", "indptr", [0, 9, 4]),
        broken("coo", "row", [0, 0, 1, 7]),
        broken("csr", "data", np.nan),
        sp.csr_array(np.array([[0, 1j], [1, 0]])),
        np.zeros((4, 4)),
        np.array([[1.5, 2]]),
        [(1, 2), (3,)],
        [(1, None)],
        pd.DataFrame({"u": [1, None], "v": [2, 3]}),
        pd.DataFrame({"u": [1]}),
        nx.Graph([(1, "1")]),
        nx.Graph([(1, 2, {"weight": "heavy"})]),
        {"a": "b"},
        None,
    ],
    ids=lambda value: type(value).__name__,
)
def test_malformed_objects_are_refused(value):
    with pytest.raises(fastgraph.InputError):
        fastgraph.cluster(value)
