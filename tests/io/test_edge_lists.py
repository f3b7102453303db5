import bz2
import gzip
import json
import lzma
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fastgraph
from tests.helpers import contents, edges_of

CASES = [
    case
    for name in ("inputs.json", "inputs-2.json", "inputs-3.json")
    for case in json.loads(Path(__file__).with_name(name).read_text())
]
PATH = {("1", "2"): 1, ("2", "3"): 1}
WEIGHTED = {("1", "2"): 1.5, ("2", "3"): 2}


@pytest.mark.parametrize("case", CASES, ids=[case["why"] for case in CASES])
def test_reported_faults(case, cli, save):
    arguments = [
        save(case["text"], case["file"], case.get("encoding", "utf-8")),
        *case.get("args", []),
    ]
    outcome = cli("info", *arguments, "--json")
    if "error" in case or ("or_error" in case and outcome.code):
        assert outcome.code == 2
        assert all(word in outcome.err for word in case.get("error") or case["or_error"])
        return
    assert outcome.code == 0, outcome.err
    for key in {"vertices", "edges", "total_weight"} & case.keys():
        assert outcome.json[key] == case[key]
    if "ids" in case:
        assert cli("pivot", *arguments, "-o", "out.csv").code == 0
        assert pd.read_csv("out.csv", header=None, dtype=str)[0].tolist() == case["ids"]


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n2 3",
        "  1   2 \n\n\t2\t3\t\n",
        "1\t2\n" * 80 + "2 3\n",
        "1|2\r2|3\r",
        "1 , 2,\n2,\t3,,\n,,\n",
        '% a\n1,2\n  # b, "c\n2,3\n',
        "sep=;\n1;2\n2;3\n",
        "My graph,\n,\nFrom,To\n1,2\n2,3\n",
        "Edges of my graph\n1,2\n2,3\n",
        "Friends, 2 of them\n\nleft,right\n1,2\n2,3\n",
        "id_1,id_2\n1,2\n2,3\n",
        "Year,TARGET_ID,Source Id\n1999,2,1\n2000,3,2\n",
        '"1","2"\n"2","3"\n',
        "1,\xa02\n\ufeff2,3\xa0\n",
        "(1,2)\n(2,3)\n",
        # R's write.csv and write.table, and Gephi's export
        '"","from","to"\n"1",1,2\n"2",2,3\n',
        '"V1" "V2"\n"1" 1 2\n"2" 2 3\n',
        "Source,Target,Type,Id,Label,timeset,Weight\n1,2,Undirected,0,,,1\n2,3,Undirected,1,,,1\n",
        'source,target,remark\n1,2,"two\nlines, here"\n2,3,\n',
    ],
)
def test_spellings_of_one_path(text, save):
    assert edges_of(fastgraph.read(save(text))) == PATH


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("1,2,15e-1\n2,3,+2.\n", {}),
        ("1 2 1,5\n2 3 2\n", {}),
        ('1,2,"1,5"\n2,3,2\n', {}),
        ("1\t2\t1,500\n2\t3\t2\n", {"decimal": "comma"}),
        ("a,b,Weight\n1,2,1.5\n2,3,2\n", {}),
        ("x,a,b\n1.5,1,2\n2,2,3\n", {"columns": "A,b,x"}),
        ("1.5:1:2\n2:2:3\n", {"columns": (2, 3, 1), "delimiter": ":"}),
        ("8,9,7\n1,2,1.5\n2,3,2\n", {"header": True, "columns": "1,2,3"}),
        ("1,2,1.5\n2,1,4\n3,2,2\n", {"duplicates": "min"}),
        ("1,2,1.50000000000000000000001\n2,3,0.000000000000000000000000002e27\n", {}),
    ],
)
def test_spellings_of_weights(text, options, save):
    assert edges_of(fastgraph.read(save(text), **options)) == WEIGHTED


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,2\n2,3,4\n", ["line 2", "--columns"]),
        ("1,2,1\n2,3,\n", ["line 2", "blank"]),
        ("1,2,1\r\n# c\r\n2,3,x\r\n", ["line 3", "'x'"]),
        ("1,2,1\r2,3,1e999\r", ["line 2", "finite"]),
        ('a,b\n"c,d\n', ["line 2", "quote"]),
        ("1,2\n2,3\n3,NA\n", ["line 3", "--ids text"]),
        ("7,8\n7.0,9\n", ["'7'", "'7.0'", "--ids"]),
        ("1\t2\t1,500\n", ["line 1", "--decimal"]),
        ("a;b,c\nd;e,f\n", ["--delimiter"]),
        ("New York,Boston\nLos Angeles\n", ["line 2"]),
        ("from,to\n1,2\nfrom,to\n2,3\n", ["line 3", "header"]),
        ("a,b\nc,d\nfrom,to\ne,f\n", ["line 3", "--no-header"]),
        (b"a,b\nJos\xe9,b\n", ["line 2", "--encoding"]),
        (b"1,2\n2,3\n\0\0\0", ["line 3", "zero byte"]),
        ("1,2\n" + "x" * 2**21 + ",3\n", ["line 2", "1 MiB"]),
        ('<?xml version="1.0"?>\n<edges>\n', ["XML"]),
        ("# nothing\n", ["empty"]),
        ("#REF!,2\n2,3\n", ["line 1", "#REF!"]),
        ("1,2\n" * 99 + "#N/A,3\n", ["line 100", "#N/A"]),
        ("a,b\n" * 99 + "#N/A,c\n", ["line 100", "#N/A"]),
        ("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n", ["line 1", "tuples"]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_errors_name_the_file_the_line_and_the_cure(text, words, cli, save):
    outcome = cli("info", save(text))
    assert outcome.code == 2
    assert all(word in outcome.err for word in ["g.csv", *words]), outcome.err


@pytest.mark.parametrize(
    ("text", "options", "ids"),
    [
        ("10,-3\n9,-9223372036854775808\n", {}, ["-9223372036854775808", "-3", "9", "10"]),
        ("10,9\n", {"ids": "text"}, ["10", "9"]),
        ("1e+05,9.0\n", {}, ["9.0", "1e+05"]),
        ("007,8\n7.0,+9\n", {"ids": "number"}, ["7", "8", "9"]),
        (
            f"{10**30},{-(10**30)}\n-{10**31},5\n",
            {},
            [f"-{10**31}", f"-{10**30}", "5", f"{10**30}"],
        ),
        ("é,z\nZ,😀\n", {}, ["Z", "z", "é", "😀"]),
        ("u,v\nv,w\n", {}, ["u", "v", "w"]),
        ("node1,node2\nnode3,node4\n", {}, ["node1", "node2", "node3", "node4"]),
        ("node1,node2\nann,bo\n", {}, ["ann", "bo"]),
        ("x,y\n1,2\n3,z\n", {}, ["1", "2", "3", "x", "y", "z"]),
        ("a,b\nb,c\n\n1,2\n", {}, ["1", "2", "a", "b", "c"]),
        ("source,target\n", {}, []),
        ("source,target\n", {"header": False}, ["source", "target"]),
    ],
)
def test_ids_and_their_order(text, options, ids, save):
    assert contents(fastgraph.read(save(text), **options))[0] == ids


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding, save):
    path = save("from;to\r\nJosé;Zoë\r\n", encoding=encoding)
    named = encoding if encoding == "cp1252" else None
    assert fastgraph.read(path, encoding=named).ids.tolist() == ["José", "Zoë"]


def test_notes_say_what_was_assumed(save):
    notes = " ".join(fastgraph.read(save("a,b,1\nb,a,2\nc,c,1\n#d,e,1\n")).notes)
    assert all(word in notes for word in ["1 self-loop", "1 repeated", "different", "1 comment"])
    assert "'year'" in fastgraph.read(save("from,to,year\n1,2,1999\n")).notes[0]


def test_duplicates_can_be_refused_or_counted(save):
    path = save("1,2\n3,3\n3,3\n2,1\n")
    with pytest.raises(fastgraph.InputError, match="line 4"):
        fastgraph.read(path, duplicates="error")
    assert edges_of(fastgraph.read(path, duplicates="sum")) == {("1", "2"): 2}


@pytest.mark.parametrize("labels", [{0: 1, 1: 2, 2: 3}, {0: "ann", 1: "bo", 2: "cy"}])
@pytest.mark.parametrize(
    "write",
    [
        lambda graph, frame, path: frame.to_csv(path),
        lambda graph, frame, path: frame.to_csv(path, sep=";", decimal=",", index=False),
        lambda graph, frame, path: frame.to_parquet(path),
        lambda graph, frame, path: pl.from_pandas(frame).write_csv(path, quote_style="always"),
        lambda graph, frame, path: nx.write_edgelist(graph, path),
        lambda graph, frame, path: nx.write_edgelist(graph, path, delimiter=","),
        lambda graph, frame, path: nx.write_weighted_edgelist(graph, path),
    ],
)
def test_what_libraries_write(write, labels, tmp_path):
    graph = nx.Graph([(0, 1, {"color": "a, b", "weight": np.float64(1.5)}), (1, 2, {"weight": 2})])
    graph = nx.relabel_nodes(graph, labels)
    write(graph, nx.to_pandas_edgelist(graph), tmp_path / "graph")
    assert contents(fastgraph.read(tmp_path / "graph")) == contents(fastgraph.read(graph))


def test_what_libraries_write_with_no_names_or_weights(tmp_path):
    path, edges = tmp_path / "g.txt", [(1, 2), (2, 3)]
    for write in (pd.DataFrame(edges).to_csv, lambda to: nx.write_edgelist(nx.Graph(edges), to)):
        write(path)
        assert edges_of(fastgraph.read(path)) == PATH
    np.savetxt(path, edges)
    assert [float(each) for each in fastgraph.read(path).ids] == [1, 2, 3]


@pytest.mark.parametrize(
    "compress",
    [gzip.compress, bz2.compress, lzma.compress, lambda data: pa.compress(data, "zstd", True)],
)
def test_compression_is_detected_and_a_cut_off_file_is_an_error(compress, save):
    packed = compress("".join(f"{n},{n * 7}\n" for n in range(1, 5000)).encode())
    assert fastgraph.read(save(packed + compress(b"0,1\n"))).edges == 5000
    for length in (len(packed) // 2, len(packed) - 1):
        with pytest.raises(fastgraph.InputError, match="cut off"):
            fastgraph.read(save(packed[:length]))


def test_a_spark_folder(save):
    save("", "out/_SUCCESS")
    save("", "out/part-00000.csv")
    save("src,dst\n1,2", "out/part-00001.csv")
    save(b"\xff\xfe\0", "out/.part-00001.csv.crc")
    last = save(gzip.compress(b"src,dst\n2,3\n"), "out/part-00002.csv.gz")
    assert edges_of(fastgraph.read(last.parent)) == PATH
    save("src,dst\n3,4\n5\n", "out/part-00003.csv")
    with pytest.raises(fastgraph.InputError, match=r"part-00003\.csv, line 3"):
        fastgraph.read(last.parent)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_the_last_line_of_a_large_file_is_like_any_other(ending, save):
    rows = 700_000
    body = "".join(f"{n},{n + 1}{ending}" for n in range(rows))
    assert fastgraph.read(save(body + f"# end{ending}5,{2**40}")).ids[-1] == 2**40
    graph = fastgraph.read(save(body + "5,x"))
    assert (graph.edges, graph.ids[-1]) == (rows + 1, "x")
    with pytest.raises(fastgraph.InputError, match=f"line {rows + 1}:"):
        fastgraph.read(save(body + "5"))


def test_counts_of_the_reference_graphs(data, expected):
    for row in expected:
        graph = fastgraph.read(data / row["file"])
        assert (graph.vertices, graph.edges) == (int(row["vertices"]), int(row["edges"])), row[
            "file"
        ]
