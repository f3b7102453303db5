import pickle

import networkx as nx
import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import feather

import fastgraph
from tests.helpers import contents

GRAPHS = {
    "g.csv": "1,2\n2,30\n1,30\n7,7\n",
    "text.csv": "from,to,weight\nann,é,-2.5\né,cy,0\n",
    "empty.csv": "from,to\n",
    "loads.graph": "3 2 011 2\n1 5 2 7\n2 6 1 7 3 9\n3 0 2 9\n",
}


@pytest.fixture
def converted(cli, save, tmp_path):
    def convert(name, target="g.arrow"):
        assert cli("convert", save(GRAPHS[name], name), target).code == 0
        return tmp_path / target

    return convert


@pytest.mark.parametrize("target", ["g.arrow", "g.arrow.gz"])
@pytest.mark.parametrize("name", GRAPHS)
def test_it_reads_back_whole(name, target, converted):
    graph, original = fastgraph.read(converted(name, target)), fastgraph.read(name)
    assert contents(graph) == contents(pickle.loads(pickle.dumps(graph))) == contents(original)
    assert np.array_equal(graph._vertex_weights, original._vertex_weights)


def test_polars_opens_it(converted):
    assert pl.read_ipc(converted("text.csv")).rows() == [
        ("ann", [2], [-2.5]),
        ("cy", [2], [0.0]),
        ("é", [0, 1], [-2.5, 0.0]),
    ]


@pytest.mark.parametrize(
    "command",
    [
        "cluster --weighted --bound",
        "cluster --objective modularity",
        "match --weighted",
        "match",
        "semicluster --score cohesion",
        "partition --connected",
        "jabeja --rounds 5",
    ],
)
def test_every_solver_works_on_the_read_only_mapping(command, cli, tmp_path, monkeypatch):
    nx.write_weighted_edgelist(nx.les_miserables_graph(), "g.txt")
    cli("convert", "g.txt", "g.arrow")
    cli(*command.split(), "g.txt", "-o", "first.csv")
    monkeypatch.setattr("fastgraph.io.files.sources.START_BYTES", 64)
    monkeypatch.setattr("fastgraph.io.files.streams._READ_SIZE", 64)
    assert cli(*command.split(), "g.arrow", "-o", "second.csv").code == 0
    assert (tmp_path / "first.csv").read_bytes() == (tmp_path / "second.csv").read_bytes()


@pytest.mark.parametrize("name", ["g.csv", "text.csv", "loads.graph"])
def test_no_damaged_byte_changes_the_graph_unnoticed(name, converted):
    path = converted(name)
    data, original, refused = path.read_bytes(), fastgraph.read(path), 0
    flipped = (
        data[:at] + bytes([data[at] ^ 1 << at % 7]) + data[at + 1 :] for at in range(len(data))
    )
    for damaged in (*flipped, data[:-9], data[:40]):
        path.write_bytes(damaged)
        try:
            graph = fastgraph.read(path)
        except fastgraph.InputError:
            refused += 1
        else:
            assert contents(graph) == contents(original)
            assert np.array_equal(graph._vertex_weights, original._vertex_weights)
    assert refused > 100


@pytest.mark.parametrize("lists", [[[1], [], []], [[0], [], []], [[9], [], []], [[2, 1], [0], [0]]])
def test_rows_that_are_no_graph_are_refused(lists, converted):
    table = feather.read_table(path := converted("text.csv"), memory_map=False)
    table = table.drop_columns("weights").set_column(
        1, "neighbors", pa.array(lists, pa.large_list(pa.uint32()))
    )
    feather.write_feather(table, path, "uncompressed")
    with pytest.raises(fastgraph.InputError, match="damaged"):
        fastgraph.read(path)


@pytest.mark.parametrize(
    ("metadata", "words"), [(None, "lost its version"), ({"fastgraph_version": "99"}, "upgrade")]
)
def test_files_of_no_version_or_a_later_one_are_refused(metadata, words, tmp_path):
    columns = {"id": [7, 9], "neighbors": pa.array([[1], [0]], pa.large_list(pa.uint32()))}
    feather.write_feather(pa.table(columns, metadata=metadata), tmp_path / "g")
    with pytest.raises(fastgraph.InputError, match=words):
        fastgraph.read(tmp_path / "g")
