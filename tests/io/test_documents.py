"""Python's own shapes, JSON, Feather and Arrow streams; and columns that are never decoded."""

import gzip
import json
from collections import namedtuple
from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import feather

import fastgraph
from fastgraph.io.formats import json_limits
from tests.helpers import contents, edges_of

ROWS = [("a", "b", 2.5), ("b", "c", 3.0), ("c", "d", 4.0), ("a", "d", 5.0)]
EDGES = {(u, v): weight for u, v, weight in ROWS}
FRAME = pd.DataFrame(ROWS, columns=["source", "target", "weight"])
LISTS = {"a": [("b", 2.5), ("d", 5)], "b": [("c", 3)], "c": [("d", 4)], "d": []}
GRAPH = nx.from_pandas_edgelist(FRAME, edge_attr=True)


@pytest.mark.parametrize(
    "make",
    [
        lambda: LISTS,
        lambda: {u: [(w, v) for v, w in pairs] for u, pairs in LISTS.items()},
        lambda: {u: [(v, {"weight": w}) for v, w in pairs] for u, pairs in LISTS.items()},
        EDGES.items,
        lambda: list(EDGES.items()),
        lambda: [(frozenset(ends), Decimal(weight)) for ends, weight in EDGES.items()],
        lambda: [(u, (v, weight)) for u, v, weight in ROWS],
        lambda: {u: [{"to": v, "weight": w} for v, w in pairs] for u, pairs in LISTS.items()},
        GRAPH.adjacency,
        nx.to_pandas_adjacency(GRAPH).to_dict,
        lambda: [list(FRAME), *ROWS],
        lambda: {"data": FRAME.to_dict("records"), "count": 4},
        lambda: pa.table(FRAME).to_reader(),
        lambda: pd.DataFrame({"pair": list(EDGES), "weight": FRAME.weight}),
        lambda: FRAME.to_dict("records"),
        lambda: FRAME.to_dict("split"),
        FRAME.to_dict,
        FRAME.itertuples,
        lambda: FRAME.itertuples(index=False),
        lambda: FRAME.itertuples(name=None),
        pd.DataFrame(ROWS).itertuples,
        FRAME.set_index(["source", "target"]).itertuples,
        lambda: map(namedtuple("Road", "town next miles")._make, ROWS),
        lambda: nx.node_link_data(GRAPH, edges="links"),
        lambda: nx.node_link_data(nx.MultiGraph(GRAPH), edges="edges"),
        lambda: nx.cytoscape_data(GRAPH),
        lambda: np.array(list(EDGES.items()), [("pairs", "U1", 2), ("score", "f4")]),
    ],
)
def test_pythons_own_shapes(make):
    assert contents(fastgraph.read(make())) == (list("abcd"), EDGES)


def test_a_multigraphs_dictionaries_keep_their_weights():
    graph = nx.MultiGraph(GRAPH)
    graph.add_edge("a", "b", weight=7)
    for source in (nx.to_dict_of_dicts(graph), graph.adj):
        assert edges_of(fastgraph.read(source)) == EDGES | {("a", "b"): 7}


def test_integers_from_itertuples_are_not_mixed_with_the_index():
    frame = pd.DataFrame({"a": [5, 6], "b": [6, 7]})
    assert edges_of(fastgraph.read(frame.itertuples())) == {("5", "6"): 1, ("6", "7"): 1}


def test_columns_or_lists():
    calls = {"caller": ["a", "b"], "callee": ["b", "c"]}
    grouped = pd.DataFrame({"source": ["a", "b"], "target": [["b"], ["c"]]})
    for source in (calls, grouped):
        assert edges_of(fastgraph.read(source)) == {("a", "b"): 1, ("b", "c"): 1}
    assert fastgraph.read({"u1": ["x", "y"], "u2": ["x", "z"]}).edges == 4
    assert fastgraph.read({"u1": [("i", 1), ("i", 2)], "u2": [("i", 2)]}).edges == 3
    many = pd.DataFrame({"source": range(99), "target": range(1, 100)})
    assert fastgraph.read(many.to_dict("index")).vertices == 100


def test_pairs_that_are_vertices_are_not_taken_for_weights():
    grid = nx.grid_2d_graph(2, 3)
    for source in (
        nx.to_dict_of_lists(grid),
        list(grid.edges),
        nx.node_link_data(grid, edges="links"),
    ):
        assert contents(fastgraph.read(source)) == contents(fastgraph.read(grid))


@pytest.mark.parametrize("names", [range(4), "abcd"])
@pytest.mark.parametrize(
    "spell",
    [
        lambda graph: nx.node_link_data(graph, edges="links"),
        lambda graph: nx.node_link_data(nx.MultiDiGraph(graph), edges="edges"),
        nx.cytoscape_data,
        lambda graph: [
            each for part in nx.cytoscape_data(graph)["elements"].values() for each in part
        ],
        nx.adjacency_data,
        nx.to_dict_of_dicts,
    ],
)
def test_json_of_nodes_and_links_keeps_isolated_vertices(spell, names, save):
    graph = nx.relabel_nodes(GRAPH, dict(zip("abcd", names, strict=True)))
    graph.add_node(type(names[0])(9))
    path = save(json.dumps(spell(graph), indent=1), "graph")
    assert contents(fastgraph.read(path)) == contents(fastgraph.read(graph))


def test_links_that_count_their_nodes(save):
    nodes, links = [{"name": "ann"}, {"name": "bo"}], [{"source": 1, "target": 0, "value": 3}]
    path = save(json.dumps({"nodes": nodes, "links": links}), "g.json")
    assert edges_of(fastgraph.read(path)) == {("ann", "bo"): 3}
    links = [{"source": nodes[1], "target": nodes[0], "value": 3}]
    path = save(json.dumps({"nodes": nodes, "links": links}), "g.json")
    assert edges_of(fastgraph.read(path)) == {("ann", "bo"): 3}


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table", "values"])
def test_json_from_pandas(orient, save):
    assert edges_of(fastgraph.read(save(FRAME.to_json(orient=orient), "g.json"))) == EDGES


@pytest.mark.parametrize("last", [2.5, '"3"'])
@pytest.mark.parametrize("count", [1, 5, 2000])
def test_json_lines(count, last, save):
    lines = [
        f'{{"at": "2024-01-01", "dst": {n}, "src": {n + 1}, "weight": 1}}' for n in range(count)
    ]
    lines[-1] = lines[-1].replace('"weight": 1', f'"weight": {last}')
    edges = edges_of(fastgraph.read(save(gzip.compress("\n".join(lines).encode()), "g.jsonl.gz")))
    assert (len(edges), edges[str(count - 1), str(count)]) == (count, float(json.loads(str(last))))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"nodes": [],\n "links": [', r"g\.json, line 2"),
        ('{"u": 1, "v": 2}\n' * 900 + '{"u": 1, "v"\n', r"g\.json, line 901"),
        ('{"name": "demo", "private": true}', r"g\.json"),
        ('{"nodes": [{"id": 1}], "links": [{"source": 1}]}', r"g\.json"),
        ('{"a": [{"b": 1}]}', r"g\.json"),
        ("7", r"g\.json"),
    ],
    ids=range(6),
)
def test_json_that_is_no_graph(text, words, save):
    with pytest.raises(fastgraph.InputError, match=words):
        fastgraph.read(save(text, "g.json"))


def test_the_limits_of_json(save, monkeypatch):
    for text in ("[" * 100_000, '{"u": 1, "v": 2}\n{"u": ' + "[" * 100 + "]" * 100 + "}\n"):
        with pytest.raises(fastgraph.LimitError, match="nests"):
            fastgraph.read(save(text, "g.json"))
    assert fastgraph.read(save(json.dumps([['\\"' + "[" * 99, "b"]]), "g.json")).edges == 1
    monkeypatch.setattr(json_limits, "MOST_DOCUMENT_BYTES", 50)
    for pack in (bytes, gzip.compress):
        with pytest.raises(fastgraph.LimitError, match="JSON Lines"):
            fastgraph.read(save(pack(json.dumps(ROWS * 9).encode()), "g.json"))
    assert fastgraph.read(save(FRAME.to_json(orient="records", lines=True), "g.json")).edges == 4


def write_stream(table, path):
    with pa.ipc.new_stream(path, table.schema) as writer:
        writer.write_table(table, max_chunksize=2)


@pytest.mark.parametrize(
    "write",
    [
        FRAME.to_feather,
        lambda path: FRAME.to_feather(path, compression="zstd"),
        lambda path: feather.write_feather(FRAME.set_index("source"), path),
        lambda path: pl.from_pandas(FRAME).write_ipc(path, compat_level=pl.CompatLevel.oldest()),
        pl.from_pandas(FRAME).write_ipc_stream,
        lambda path: write_stream(pa.table(FRAME.astype({"source": "category"})), str(path)),
    ],
)
def test_feather_and_arrow_streams(write, tmp_path):
    write(path := tmp_path / "edges")
    assert edges_of(fastgraph.read(path)) == EDGES
    content = path.read_bytes()
    for length in range(8, len(content), 8):
        path.write_bytes(content[:length])
        with pytest.raises(fastgraph.InputError, match="cut off"):
            fastgraph.read(path)


@pytest.mark.parametrize("names", [("source", "target"), ("payer", "payee")])
@pytest.mark.parametrize(
    "unused",
    [
        pa.array([1, 2, 3, 4], pa.timestamp("ns")),
        pa.array([2**31 - 1] * 4, pa.date32()),
        pa.array([2**63 - 1] * 4, pa.timestamp("us", "Mars/Olympus")),
        pa.array([{"at": 1}] * 4, pa.struct({"at": pa.timestamp("ns")})),
        pa.array([b"\xff"] * 4).view(pa.string()),
    ],
    ids=lambda column: str(column.type),
)
def test_an_unused_column_is_never_in_the_way(unused, names, tmp_path):
    table = pa.table(FRAME).rename_columns([*names, "weight"]).append_column("seen", unused)
    pq.write_table(table, tmp_path / "g.parquet")
    feather.write_feather(table, tmp_path / "g.feather")
    for source in (table, tmp_path / "g.parquet", tmp_path / "g.feather"):
        assert edges_of(fastgraph.read(source)) == EDGES
