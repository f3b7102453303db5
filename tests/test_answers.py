"""An answer in the next step: joined to its input, read back, described and recorded."""

import json
from collections import Counter
from itertools import pairwise

import duckdb
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import feather

import fastgraph
from fastgraph.api import describing
from tests.helpers import contents, random_graph, signed

SOLVERS = {
    "clustering": fastgraph.cluster,
    "partition": lambda graph, **options: fastgraph.partition(graph, 2, **options),
    "matching": fastgraph.match,
    "semiclusters": fastgraph.semicluster,
}
IDS = {
    "integers": lambda vertex: 100 + vertex,
    "digits": lambda vertex: str(95 + vertex),
    "words": "v{}".format,
}
SUFFIXES = ["csv", "tsv", "json", "jsonl", "parquet", "feather", "arrow", "xlsx"]


def karate(ids):
    return nx.to_pandas_edgelist(nx.relabel_nodes(nx.Graph(nx.karate_club_graph().edges), ids))


def loaded(path, column, is_text):
    """Text and Excel leave the type to the reader. The other formats must say it themselves."""
    told = {column: str} if is_text else None
    return {
        ".csv": lambda: pd.read_csv(path, dtype=told),
        ".tsv": lambda: pd.read_csv(path, sep="\t", dtype=told),
        ".json": lambda: pd.DataFrame(json.loads(path.read_text())),
        ".jsonl": lambda: pl.read_ndjson(path).to_pandas(),
        ".parquet": lambda: pd.read_parquet(path),
        ".feather": lambda: pd.read_feather(path),
        ".arrow": lambda: pl.read_ipc(path).to_pandas(),
        ".xlsx": lambda: pd.read_excel(path, dtype=object).infer_objects(),
    }[path.suffix]()


@pytest.mark.parametrize("ids", IDS)
@pytest.mark.parametrize("kind", SOLVERS)
def test_every_row_joins_to_the_input_in_every_format(kind, ids, tmp_path):
    edges = karate(IDS[ids])
    edges.to_parquet(source := tmp_path / "edges.parquet")
    result, column = SOLVERS[kind](source), "u" if kind == "matching" else "vertex"
    known = pd.DataFrame({column: pd.concat([edges.source, edges.target]).unique()})
    assert SOLVERS[kind](edges).to_pandas().equals(result.to_pandas())
    for suffix in SUFFIXES:
        result.write(path := tmp_path / f"answer.{suffix}", header=True)
        answer = loaded(path, column, ids != "integers")
        assert answer[column].tolist() == result.to_pandas()[column].tolist(), suffix
        assert len(answer.merge(known)) == len(answer) > 0
        assert len(pl.from_pandas(answer).join(pl.from_pandas(known), column)) == len(answer)
        joined = duckdb.sql(f"select count(*) from answer join known using ({column})")
        assert joined.fetchall() == [(len(answer),)]
        assert fastgraph.verify(kind, source, path, **{"parts": 2} if kind == "partition" else {})
        before = path.read_bytes()
        result.write(path, header=True)
        assert path.read_bytes() == before


def test_digits_as_text_give_the_answer_that_integers_do(cli, tmp_path):
    digits, integers = karate(IDS["digits"]), karate(lambda vertex: 95 + vertex)
    assert np.array_equal(fastgraph.cluster(digits).labels, fastgraph.cluster(integers).labels)
    assert fastgraph.refine(integers, fastgraph.pivot(digits)).ids[0] == 95
    digits.to_parquet("g.parquet")
    for name in ("h.parquet", "h.arrow", "h.npz"):
        assert cli("convert", "g.parquet", name).code == 0
        assert fastgraph.read(name).ids.tolist() == list(map(str, range(95, 129)))


@pytest.mark.parametrize(
    "source",
    [
        pd.DataFrame({"u": ["10", "9"], "v": [7, 8], "weight": [2.0, 3]}),
        pd.DataFrame([[2.0, 0, 0, 0], [0, 3, 0, 0]], ["10", "9"], [7, 8, 5, 6]),
        [("10", 7, 2.0), ("9", 8, 3.0)],
    ],
)
def test_each_side_keeps_its_own_type(source):
    assert fastgraph.match(source, bipartite=True, weighted=True).to_dict() == {"10": 7, "9": 8}


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_start_in_each_format_and_under_a_wrong_name(suffix, tmp_path):
    edges = karate(IDS["words"])
    first = fastgraph.cluster(edges)
    first.write(right := tmp_path / f"right.{suffix}")
    first.write(tmp_path / "old.csv")
    for path in (right, (tmp_path / "old.csv").rename(tmp_path / f"old.{suffix}")):
        assert fastgraph.cluster(edges, start=path).moved == 0
        assert fastgraph.verify("clustering", edges, path).disagreements == first.disagreements


def test_excel_gets_no_formula_and_loses_no_digit(tmp_path):
    for ids in (["=1+1", "@a"], [2**60, 2**60 + 1]):
        fastgraph.cluster([tuple(ids)]).write(tmp_path / "a.xlsx")
        cells = openpyxl.load_workbook(tmp_path / "a.xlsx").active["A"][1:]
        assert [(cell.value, cell.data_type) for cell in cells] == [
            (str(each), "s") for each in ids
        ]
    with pytest.raises(fastgraph.OutputError, match="Excel"):
        fastgraph.cluster([("a\x01", "b")]).write(tmp_path / "a.xlsx")


AWKWARD = [
    *(
        "a->b",
        "(1,2)",
        "u",
        "v",
        "vertex",
        "label",
        "left",
        "right",
        "source",
        "target",
        "--",
        "==",
    ),
    *(
        "NA",
        "null",
        "#x",
        "%y",
        "a b",
        " c",
        "d,e",
        'f"g',
        "h\ti",
        "j\nk",
        "l\\",
        '\\"',
        "1 2",
        "a;b",
    ),
    *(
        "=1",
        "'=2",
        "007",
        "7",
        "1e3",
        "[]",
        '{"a"',
        "[1, 2]",
        "a: b",
        "(3 rows)",
        "sep=;",
        "é",
        "😀",
    ),
]
EXTREME = [1e-300, 1e-9, 1 / 3, 1, 1e15, 2.0**53 + 2, 1e99]


@settings(max_examples=40)
@given(st.lists(st.sampled_from(AWKWARD), min_size=4, max_size=7, unique=True), st.randoms())
def test_we_read_what_we_write(tmp_path_factory, ids, random):
    folder = tmp_path_factory.mktemp("answers")
    pairs = [*pairwise(ids), (ids[0], ids[2])]
    edges = pd.DataFrame([(*pair, random.choice(EXTREME)) for pair in pairs], columns=list("uvw"))
    graph = fastgraph.read(edges, ids="text")
    for kind, solve in SOLVERS.items():
        options = {"weighted": True} | ({"parts": 2} if kind == "partition" else {})
        result = solve(graph, weighted=True)
        for suffix in SUFFIXES:
            result.write(path := folder / f"{kind}.{suffix}", header=random.random() < 0.5)
            if kind == "matching":
                result.write_duals(duals := folder / f"d.{suffix}")
                plain = fastgraph.match(graph, weighted=False)
                plain.write_certificate(
                    proof := folder / f"c.{suffix}", header=random.random() < 0.5
                )
                assert fastgraph.verify(kind, graph, plain, certificate=proof).maximum, (
                    proof.read_bytes()
                )
                options["duals"] = duals
            checked = fastgraph.verify(kind, graph, path, **options)
            assert checked, (checked.problem, path.read_bytes())
        rows = result.to_pandas()
        if len(rows):
            assert not fastgraph.verify(kind, graph, pd.concat([rows, rows[:1]]), **options)


@settings(max_examples=60)
@given(st.lists(st.sampled_from(AWKWARD), min_size=2, max_size=6, unique=True), st.randoms())
def test_we_read_the_graphs_that_we_write(tmp_path_factory, ids, random):
    from fastgraph.io.write.graphs import output_format, write_graph

    edges = pd.DataFrame({"u": ids[:-1], "v": ids[1:]})
    edges = (
        edges.assign(w=random.choices(EXTREME, k=len(edges))) if random.random() < 0.5 else edges
    )
    told = {"ids": "text"} if {"007", "7"} <= set(ids) else {}
    graph, folder = fastgraph.read(edges, **told), tmp_path_factory.mktemp("graphs")
    for name in ("g.csv", "g.tsv", "g.parquet", "g.npz", "g.arrow"):
        write_graph(graph, folder / name, output_format(folder / name, None), 1)
        assert contents(fastgraph.read(folder / name, **told)) == contents(graph), name


@pytest.mark.parametrize("kind", ["clustering", "partition", "semiclusters"])
def test_a_description_agrees_with_networkx(kind, monkeypatch):
    monkeypatch.setattr(describing, "_ARCS_AT_ONCE", 50)
    graph = random_graph(3, 40, 0.2, signed if kind == "clustering" else lambda rng: rng.random())
    result = SOLVERS[kind](graph, weighted=True)
    rows, described = result.to_pandas(), result.describe()
    groups = rows.groupby(rows.columns[1]).vertex.agg(list)
    assert described.iloc[:, 0].tolist() == groups.index.tolist()
    for members, row in zip(groups, described.itertuples(), strict=True):
        inside = graph.subgraph(members)
        best = sorted(members, key=lambda each: (-inside.degree(each, "weight"), each))
        assert (row.size, row.inside) == (len(members), pytest.approx(inside.size("weight")))
        assert row.boundary == pytest.approx(nx.cut_size(graph, members, weight="weight"))
        assert [row.member_1, row.member_2, row.member_3] == [*best, None, None][:3]
    if kind == "clustering":
        assert result.sizes == described["size"].tolist()


def test_a_description_has_the_labels_of_a_start_and_light_edges_beside_heavy_ones():
    edges = [("a", "b", 1e17), ("b", "c", 0.5), ("c", "d", 1e17)]
    result = fastgraph.cluster(edges, weighted=True, start=dict(zip("abcd", "yyxx", strict=True)))
    described = result.describe()
    assert described[["label", "boundary", "member_1"]].to_numpy().tolist() == [
        ["x", 0.5, "c"],
        ["y", 0.5, "a"],
    ]


def test_the_commands_describe_and_write_what_is_left(cli, save):
    path = save("a,b,2.5\nb,c,1\nc,d,4\nd,e,1\n")
    for command in ("cluster", "pivot", "semicluster", "partition", "jabeja"):
        assert cli(command, path, "--describe", "d.csv", "--output-header", "-o", "o.tsv").code == 0
        rows = pd.read_csv("o.tsv", sep="\t")
        assert (
            pd.read_csv("d.csv")["size"].tolist() == rows.groupby(rows.columns[1]).size().tolist()
        )
    options = "--weighted", "--output-weights", "--unmatched", "free.csv", "-o", "m.csv"
    for header in ((), ("--output-header",)):
        assert cli("match", path, *options, *header).code == 0
        assert (
            cli("verify", "matching", path, "m.csv", "--weighted", "--json").json["weight"] == 6.5
        )
    assert pd.read_csv("m.csv").to_numpy().tolist() == [["a", "b", 2.5], ["c", "d", 4]]
    assert pd.read_csv("free.csv").vertex.tolist() == ["e"]


@pytest.mark.parametrize("options", [{}, {"capacity": (2, 1)}])
@pytest.mark.parametrize("shape", [(4, 9), (9, 4)])
def test_the_weights_and_the_unmatched_of_two_sides(shape, options, tmp_path):
    costs = np.random.default_rng(0).random(shape)
    result = fastgraph.match(costs, bipartite=True, weighted=True, **options)
    assert np.array_equal(result.weights, costs[tuple(result.pairs.T)])
    result.write_unmatched(tmp_path / "free.feather")
    free = feather.read_table(tmp_path / "free.feather")
    assert free["vertex"].type == pa.int64()
    for at, side in enumerate(("left", "right")):
        left = [row["vertex"] for row in free.to_pylist() if row["side"] == side]
        assert set(left) == set(range(shape[at])) - set(result.pairs[:, at])
    sides = Counter(each[0] for each in result.unmatched)
    assert [sides["L"], sides["R"]] == [shape[at] - len(set(result.pairs[:, at])) for at in (0, 1)]


def test_verify_takes_an_answer_in_any_form():
    graph = nx.relabel_nodes(nx.karate_club_graph(), lambda vertex: (vertex, "x"))
    result = fastgraph.cluster(graph)
    labels, series = (
        result.to_dict(),
        pd.Series(result.labels, pd.Index(result.ids, tupleize_cols=False)),
    )
    for given_as in (
        result.labels,
        result.labels.tolist(),
        labels,
        series,
        result.to_pandas().astype(str),
    ):
        assert fastgraph.verify("clustering", graph, given_as).disagreements == result.disagreements
        assert fastgraph.refine(graph, given_as).disagreements <= result.disagreements
    assert "missing" in fastgraph.verify("clustering", graph, dict([*labels.items()][1:])).problem
    matching = fastgraph.match(graph)
    for given_as in (matching.pairs, matching.to_dict(), nx.max_weight_matching(graph, True)):
        assert fastgraph.verify("matching", graph, given_as).size == matching.size


def test_the_json_records_the_run(cli, save):
    save("a,b,0.9\nb,c,0.2\n")
    facts = cli("cluster", "g.csv", "--probabilities", "--seed", 7, "--threads", 1, "--json").json
    record = [facts[key] for key in ("version", "input", "output", "stopped")]
    assert record == [fastgraph.__version__, "g.csv", "g_clustering.csv", None]
    wanted = {"seed": 7, "missing_cost": 0.1, "effort": "default", "threads": 1, "weighted": True}
    assert wanted.items() <= facts["options"].items()
    again = fastgraph.cluster(facts["input"], **facts["options"])
    assert (again.options, again.disagreements) == (facts["options"], facts["disagreements"])
    assert cli("partition", "g.csv", "-k", 2, "--json").json["options"]["parts"] == 2


@pytest.mark.parametrize("command", ["cluster", "match", "partition"])
def test_a_run_that_was_cut_short_says_so(command, cli, save):
    path = save("".join(f"{u},{v}\n" for u, v in nx.gnm_random_graph(300, 900, 1).edges))
    assert cli(command, path, "--time-limit", 0, "--json").json["stopped"] == "time_limit"
    assert cli(command, path, "--time-limit", 1000, "--json").json["stopped"] is None


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["nowhere.csv"], "no such file"), (["g.csv", "--effort", "some"], "some"), ([], "GRAPH")],
)
def test_a_failure_prints_an_object(arguments, words, cli):
    outcome = cli("cluster", *arguments, "--json")
    assert (outcome.code, outcome.json["command"]) == (2, "cluster")
    assert words in outcome.json["error"]
