"""Columns in Arrow's view layouts, in which Polars keeps text, read as the plain ones are."""

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import feather
from pyarrow import parquet as pq

import fastgraph
from tests.helpers import edges_of

# A view holds up to 12 bytes itself, and points to a longer value.
LONG = "a name of more than twelve bytes"
EDGES = {("ann", "bo"): 2, (LONG, "bo"): 0.5, (LONG, "cy"): 3}
TEXTS = {
    "string_view": lambda words: pa.array(words, pa.string_view()),
    "binary_view": lambda words: pa.array(words, pa.binary_view()),
    "dictionary": lambda words: coded(words, pa.string_view()),
    "binary dictionary": lambda words: coded(words, pa.binary_view()),
}
each_text = pytest.mark.parametrize("text", TEXTS.values(), ids=TEXTS)


def coded(words, kind):
    plain = pa.array(words).dictionary_encode()
    return pa.DictionaryArray.from_arrays(
        plain.indices, pa.array(plain.dictionary.to_pylist(), kind)
    )


@pytest.fixture(params=["table", "stream", "file"])
def given(request, tmp_path):
    """Hand over some columns in one of the ways that keep their layout."""

    def give(**columns):
        table = pa.table(columns)
        if request.param == "file":
            feather.write_feather(table, path := tmp_path / "t.feather", chunksize=2)
            return path
        return table if request.param == "table" else table.to_reader(2)

    return give


@each_text
def test_an_edge_list(given, text):
    sources, targets = map(text, zip(*EDGES, strict=True))
    weights = text(list(map(str, EDGES.values())))
    assert edges_of(fastgraph.read(given(source=sources, target=targets, weight=weights))) == EDGES


def test_digits_in_a_view_stay_text(given):
    text = TEXTS["string_view"]
    graph = fastgraph.read(given(source=text(["1", "2"]), target=text(["2", "3"])))
    assert graph.ids.tolist() == ["1", "2", "3"]


@each_text
def test_a_blank_end_is_named_by_its_row(given, text):
    with pytest.raises(fastgraph.InputError, match=r"row \d.*blank"):
        fastgraph.read(given(source=text(["a", "b", "c"]), target=text(["b", "c", None])))


@pytest.mark.parametrize("lists", [pa.large_list, pa.list_view, pa.large_list_view])
@pytest.mark.parametrize("kind", [pa.string(), pa.string_view()], ids=str)
def test_lists_of_neighbours_and_pairs_in_one_cell(given, lists, kind):
    heads = pa.array(["bo", "ann", "cy"], kind)
    neighbors = pa.array([["ann", LONG], None, [LONG]], lists(kind))
    assert edges_of(fastgraph.read(given(node=heads, neighbors=neighbors))).keys() == EDGES.keys()
    pairs = pa.array(list(map(list, EDGES)), lists(kind))
    assert edges_of(fastgraph.read(given(edge=pairs, weight=list(EDGES.values())))) == EDGES


def test_a_list_view_may_overlap_and_be_out_of_order(given):
    neighbors = pa.ListViewArray.from_arrays([2, 0, 1], [1, 2, 2], pa.array([7, 8, 9]))
    graph = fastgraph.read(given(node=[1, 2, 3], neighbors=neighbors))
    assert set(map("".join, edges_of(graph))) == {"19", "27", "28", "38", "39"}


@each_text
def test_a_matrix_with_names(given, text):
    table = given(name=text(["x", "y", "z"]), x=[0, 2, 0], y=[2, 0, 5], z=[0, 5, 0])
    assert edges_of(fastgraph.read(table, format="matrix")) == {("x", "y"): 2, ("y", "z"): 5}


@each_text
def test_solutions(given, text):
    graph, ids = fastgraph.read(list(EDGES)), ["ann", "bo", "cy", LONG]
    labels = {"vertex": text(ids), "label": text(["x", "x", LONG, LONG])}
    assert fastgraph.verify("clustering", graph, given(**labels)).disagreements == 1
    assert fastgraph.compare(given(**labels), dict(zip(ids, "ppqq", strict=True))).pair_f1 == 1
    pairs = given(u=text(["ann", "cy"]), v=text(["bo", LONG]))
    assert fastgraph.verify("matching", graph, pairs).size == 2


@pytest.mark.parametrize("kind", [pl.String, pl.Categorical, pl.Binary], ids=str)
def test_what_polars_writes_and_hands_over(kind, tmp_path):
    rows = [(*ends, weight) for ends, weight in EDGES.items()]
    frame = pl.DataFrame(rows, ["source", "target", "weight"], orient="row")
    frame = frame.cast({"source": kind, "target": kind})
    frame.write_ipc(tmp_path / "g.feather")
    frame.write_ipc_stream(tmp_path / "g.arrows")
    frame.write_parquet(tmp_path / "g.parquet")
    assert "view" in str(pa.table(frame).schema)
    for source in (frame, pa.RecordBatchReader.from_stream(frame), *tmp_path.iterdir()):
        assert edges_of(fastgraph.read(source)) == EDGES
    assert fastgraph.read([("ann", "di")], vertices=tmp_path / "g.feather").vertices == 3


def test_a_long_pandas_frame_that_keeps_its_views():
    names = TEXTS["string_view"]([f"v{at}" for at in range(1001)])
    frame = pa.table({"source": names[:-1], "target": names[1:]})
    graph = fastgraph.read(frame.to_pandas(types_mapper=pd.ArrowDtype))
    assert (graph.vertices, graph.edges) == (1001, 1000)


def test_pandas_series_that_keep_their_views():
    def series(words, **more):
        return pd.Series(pd.arrays.ArrowExtensionArray(TEXTS["string_view"](words)), **more)

    graph = fastgraph.Graph.from_edges(*map(series, zip(*EDGES, strict=True)), [*EDGES.values()])
    assert edges_of(graph) == EDGES
    labels = series(["x", "x", "y", "y"], index=["ann", "bo", "cy", LONG])
    assert fastgraph.verify("clustering", graph, labels).disagreements == 1


def test_side_files_that_polars_wrote(tmp_path):
    def written(**columns):
        pl.DataFrame(columns).write_ipc(path := tmp_path / f"{list(columns)[1]}.arrow")
        return path

    graph, ids = fastgraph.read(list(EDGES)), ["ann", "bo", "cy", LONG]
    parts = written(vertex=ids, label=[0, 1, 1, 1])
    weights = written(vertex=ids, weight=[3, 1, 1, 1])
    assert not fastgraph.verify("partition", graph, parts, imbalance=0)
    assert fastgraph.verify("partition", graph, parts, imbalance=0, vertex_weights=weights)
    assert not fastgraph.verify("clustering", graph, parts, must_link=written(u=["ann"], v=["bo"]))


def test_parquet_that_remembers_a_view(tmp_path):
    sources, targets = map(TEXTS["string_view"], zip(*EDGES, strict=True))
    weights = TEXTS["string_view"](["2,0", "0,5", "3,0"])
    try:
        table = pa.table({"source": sources, "target": targets, "weight": weights})
        pq.write_table(table, tmp_path / "g.parquet")
    except pa.ArrowNotImplementedError:
        pytest.skip("this pyarrow writes no views to Parquet")
    assert edges_of(fastgraph.read(tmp_path / "g.parquet")) == EDGES
