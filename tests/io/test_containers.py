"""Archives, folders of shards, Parquet, and the formats that other libraries read."""

import decimal
import gzip
import io
import sys
import tarfile
import uuid
import zipfile

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fastgraph
from fastgraph.io.options import FORMATS
from fastgraph.io.reading import READERS, reader_of
from tests.helpers import contents, edges_of

PATH = {("1", "2"): 1, ("2", "3"): 1}
FRAME = pd.DataFrame({"src": [1, 2, 3], "dst": [2, 3, 4], "year": [2020, 2020, 2021]})
LONGER = PATH | {("3", "4"): 1}


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def tarred(files):
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode="w:gz") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return data.getvalue()


def folder_of(root, files):
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)
    return root


def test_every_format_has_a_reader():
    assert {"auto", *READERS} == set(FORMATS)
    assert all(callable(reader_of(kind)) for kind in READERS)


@pytest.mark.parametrize("pack", [zipped, tarred])
class TestArchives:
    @pytest.mark.parametrize(
        "files",
        [
            {"data/g.csv": b"1,2\n2,3\n", "data/README.txt": b"hello", "__MACOSX/._g.csv": b"\0"},
            {"g.graph": b"3 2\n2\n1 3\n2\n"},
            {"g.txt.gz": gzip.compress(b"1 2\n2 3\n")},
            {"out/part-0.csv": b"1,2\n", "out/part-1.csv": b"2,3\n", "out/_SUCCESS": b""},
        ],
    )
    def test_one_graph(self, pack, files, save):
        assert edges_of(fastgraph.read(save(pack(files), "archive"))) == PATH

    def test_several_are_listed(self, pack, save):
        with pytest.raises(fastgraph.InputError, match=r"edges\.csv.*nodes\.csv"):
            fastgraph.read(save(pack({"nodes.csv": b"1\n", "edges.csv": b"1,2\n"})))

    def test_an_error_names_the_member_and_its_line(self, pack, save):
        with pytest.raises(fastgraph.InputError, match=r"a/g\.csv, line 2"):
            fastgraph.read(save(pack({"g.csv": b"1,2\n3\n"}), "a"))

    def test_an_enormous_expansion_is_refused(self, pack, save):
        with pytest.raises(fastgraph.LimitError, match="expands"):
            fastgraph.read(save(pack({"g.csv": b"1,2\n" * 25_000_000})))

    def test_one_that_is_cut_off(self, pack, save):
        with pytest.raises(fastgraph.InputError, match="cut off"):
            fastgraph.read(save(pack({"g.csv": b"1,2\n2,3\n"})[:-30]))


@pytest.mark.parametrize(
    "files",
    [
        {"e-000000000000.csv": b"a,b\n1,2\n", "e-000000000001.csv": b"a,b\n2,3\n"},
        {"0.part": b"from,to\n1,2\n", "1.part": b"from,to\n2,3\n", "_metadata": b"x"},
        {"000000_0": b"1\x012\n", "000001_0": b"2\x013", ".000000_0.crc": b"\0"},
        {"day=1/part-0.csv": b"1,2\n", "day=2/part-0.csv": b"2,3\n", "_tmp/part-0.csv": b"8,9\n"},
        {"src=1/part-0.csv": b"dst\n2\n", "src=2/part-0.csv": b"dst\n3\n"},
        {"a.csv.gz": gzip.compress(b"1,2\n"), "b.csv": b"2,3\n", "c.csv": b""},
        {"part-0": b"1,2\n2,3\n", "other.csv": b"8,9\n"},
    ],
)
def test_folders(files, tmp_path):
    assert edges_of(fastgraph.read(folder_of(tmp_path, files))) == PATH


@pytest.mark.parametrize(
    "files",
    [
        {"edges.csv": b"source,target\n1,2\n", "nodes.csv": b"id,name\n1,ann\n"},
        {"edges.csv": b"1,2\n", "edges.graph": b"2 1\n2\n1\n"},
    ],
)
def test_a_folder_of_different_tables_is_refused(files, tmp_path):
    with pytest.raises(fastgraph.InputError, match="name one file"):
        fastgraph.read(folder_of(tmp_path, files))


def test_an_output_does_not_become_a_shard(cli, tmp_path):
    outcome = cli("match", folder_of(tmp_path, {"a.csv": b"1,2\n"}))
    assert (outcome.code, "-o" in outcome.err) == (2, True)


@pytest.mark.parametrize("key", ["year", "src"])
def test_partitioned_parquet(key, tmp_path):
    FRAME.to_parquet(tmp_path / "edges", partition_cols=[key])
    assert edges_of(fastgraph.read(tmp_path / "edges")) == LONGER


@pytest.mark.parametrize(
    "frame",
    [
        FRAME.rename(columns={"src": "a", "dst": "b"}).groupby(["a", "b"]).size().to_frame("n"),
        FRAME[["src", "dst"]].set_axis(["a", "b"], axis=1).set_axis([7, 3, 5]),
        FRAME.set_index("src"),
        FRAME.set_index("year"),
    ],
)
def test_a_pandas_index(frame, tmp_path):
    frame.to_parquet(tmp_path / "g.parquet")
    assert edges_of(fastgraph.read(tmp_path / "g.parquet")) == LONGER
    assert edges_of(fastgraph.read(frame)) == LONGER


@pytest.mark.parametrize("kind", [pa.decimal128(38, 0), pa.decimal128(38, 9)])
def test_decimal_ids(kind, tmp_path):
    ids = pa.array(map(decimal.Decimal, [9, 10**25]), kind)
    pq.write_table(pa.table({"a": ids[:1], "b": ids[1:]}), tmp_path / "g.parquet")
    assert contents(fastgraph.read(tmp_path / "g.parquet"))[0] == ["9", str(10**25)]


@pytest.mark.parametrize("kind", [pa.uuid(), pa.binary(16)])
def test_uuid_ids(kind, tmp_path):
    ids = [uuid.UUID(int=number) for number in (200, 2**127 + 255)]
    column = pa.array([each.bytes for each in ids], kind)
    pq.write_table(pa.table({"a": column[:1], "b": column[1:]}), tmp_path / "g.parquet")
    assert contents(fastgraph.read(tmp_path / "g.parquet"))[0] == list(map(str, ids))


@pytest.mark.parametrize(
    "array",
    [
        np.array([[1, 2], [2, 3], [3, 4]], ">i4"),
        np.asfortranarray([[1, 2, 1.0], [2, 3, 1], [3, 4, 1], [3, 4, 1]]),
        np.array([[1, 2, 3, 3], [2, 3, 4, 4]], np.uint8),
        np.array([(2, 1), (3, 2), (4, 3)], [("dst", int), ("src", int)]),
        np.diag([0, 1, 1, 1], 1),
    ],
)
def test_npy(array, tmp_path):
    np.save(tmp_path / "g.npy", array)
    assert edges_of(fastgraph.read(tmp_path / "g.npy")) == LONGER


def test_npy_never_unpickles(tmp_path):
    np.save(tmp_path / "g.npy", np.array([[1, "a"]], object))
    with pytest.raises(fastgraph.InputError, match="pickled"):
        fastgraph.read(tmp_path / "g.npy")


@pytest.mark.filterwarnings("ignore:Edge attribute")
@pytest.mark.parametrize("kind", ["graphml", "gexf", "gml", "pajek"])
@pytest.mark.parametrize("make", [nx.Graph, nx.MultiDiGraph])
def test_formats_with_attributes(kind, make, tmp_path):
    graph = make()
    graph.add_edge("ann lee", "bo", weight=2.5, cost=7)
    graph.add_edge("bo", "cy", weight=1.0, cost=8)
    graph.add_node("di")
    getattr(nx, f"write_{kind}")(graph, path := tmp_path / "graph")
    assert contents(fastgraph.read(path)) == contents(fastgraph.read(graph))
    if kind != "pajek":
        assert list(edges_of(fastgraph.read(path, weight="cost")).values()) == [7, 8]
    with pytest.raises(fastgraph.InputError, match="height"):
        fastgraph.read(path, weight="height")


def test_excel(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["id", "name"])
    sheet = book.create_sheet("Ties")
    for row in (["Weight", "From", "To"], [1.5, 1, "a,b"], [2, "a,b", 3]):
        sheet.append(row)
    book.save(path := tmp_path / "g.xlsx")
    with pytest.raises(fastgraph.InputError, match="Ties"):
        fastgraph.read(path)
    sheet.title = "Edges"
    book.save(path)
    assert edges_of(fastgraph.read(path)) == {("1", "a,b"): 1.5, ("3", "a,b"): 2}


def test_a_missing_library_is_named(monkeypatch, save):
    monkeypatch.setitem(sys.modules, "igraph", None)
    with pytest.raises(fastgraph.InputError, match=r"igraph.*formats"):
        fastgraph.read(save("graph [ node [ id 1 ] ]", "g.gml"))


@pytest.mark.parametrize(
    "text",
    [
        '<!DOCTYPE g [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><graphml>&b;</graphml>',
        "*Vertices 99999999999\n*Edges\n1 2\n",
    ],
)
def test_input_past_a_limit_is_refused(text, save):
    with pytest.raises(fastgraph.LimitError):
        fastgraph.read(save(text))


@pytest.mark.parametrize(
    ("listed", "ids"),
    [
        ("9\n1\n", ["1", "2", "9"]),
        ('id,name\n0,"Lee, Ann"\n2,Bo\n', ["0", "1", "2"]),
        ("record\n1\n10\n", ["1", "2", "10"]),
        ("1\nx7\n", ["1", "2", "x7"]),
    ],
)
def test_more_vertices(listed, ids, cli, save):
    options = save("1,2\n"), "--vertices", save(listed, "v.csv")
    assert cli("cluster", *options, "-o", "out.csv").code == 0
    assert pd.read_csv("out.csv", header=None, dtype=str)[0].tolist() == ids
    assert cli("verify", "clustering", options[0], "out.csv", *options[1:]).code == 0
    assert cli("cluster", *options, "-o", "v.csv").code == 2


def test_convert_warns_of_a_weight_that_metis_would_wrap(cli, save):
    assert "32-bit" in cli("convert", save(f"1,2,{2**31}\n"), "g.graph").err
    assert "32-bit" not in cli("convert", save("1,2,7\n"), "g.graph").err


@pytest.mark.parametrize("columns", [["u", "v"], ["u", "v", "weight"]])
def test_no_damaged_count_in_a_parquet_footer_loses_rows(columns, save):
    """Thrift writes the number 7 as the byte 14, so this zeroes each count of rows in turn."""
    rows = pd.DataFrame({"u": range(7), "v": range(1, 8), "weight": 0.5})
    content, refused = rows[columns].to_parquet(index=False), 0
    footer = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
    for at in range(footer, len(content) - 8):
        if content[at] == 14:
            try:
                graph = fastgraph.read(save(content[:at] + b"\0" + content[at + 1 :], "g.parquet"))
                assert graph.edges == 7
            except fastgraph.InputError as error:
                refused += "g.parquet is not valid Parquet" in str(error)
    assert refused >= 2
