"""Tables of many shapes around one known graph: each is read right, or refused with the cure."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import fastgraph
from fastgraph.io.files import sources
from tests.helpers import contents, edges_of, read_or_advised

SYLLABLES = ["ba", "ke", "lo", "mi", "nu", "ra", "so", "ti"]
IDS = {
    "integers": lambda vertex: str(3 * vertex + 5),
    "codes": lambda vertex: f"P{7 * vertex:05d}",
    "words": lambda vertex: "".join(SYLLABLES[vertex // 8**at % 8] for at in range(4)),
}
OTHERS = {
    "row": lambda rng, rows: np.arange(1, rows + 1),
    "key": lambda rng, rows: [f"{each:012x}" for each in rng.integers(2**44, 2**48, rows)],
    "date": lambda rng, rows: [f"2021-03-{day:02d}" for day in rng.integers(1, 29, rows)],
    "relation": lambda rng, rows: rng.choice(["binds", "inhibits"], rows),
    "score": lambda rng, rows: rng.random(rows).round(3) + 0.0001,
    "born": lambda rng, rows: rng.integers(1990, 2000, rows),
    "died": lambda rng, rows: rng.integers(2001, 2020, rows),
}


def table_of(columns, ids, size):
    """Return a frame with the ends at `u` and `v`, and the edges that it stands for."""
    rng = np.random.default_rng(size)
    pairs = rng.permutation(list(nx.gnm_random_graph(size, 3 * size, seed=size).edges))
    ends = {name: list(map(IDS[ids], side)) for name, side in zip("uv", pairs.T, strict=True)}
    cells = {name: ends.get(name) or OTHERS[name](rng, len(pairs)) for name in columns.split()}
    return pd.DataFrame(cells), set(map(frozenset, zip(ends["u"], ends["v"], strict=True)))


def pairs_of(graph):
    return set(map(frozenset, edges_of(graph)))


def assert_right_or_advised(source, edges):
    assert edges in map(pairs_of, read_or_advised(source))


@pytest.mark.parametrize("size", [8, 400])
@pytest.mark.parametrize("ids", IDS)
@pytest.mark.parametrize(
    ("columns", "header"),
    [
        ("row u v", "id,user_id,friend_id"),
        ("row u v score", "edge,cited,citing,confidence"),
        ("key u v score", "txid,payer,payee,amount"),
        ("key date u v", "hash,block_time,from_account,to_account"),
        ("date u v", "when,caller,callee"),
        ("u relation v", "subject,predicate,object"),
        ("u relation v score", "regulator,effect,regulated,p"),
        ("u v born died", "artist1,artist2,start,end"),
        ("u v relation", "drug,other,effect"),
        ("u v score", "alpha,omega,distance"),
        ("u v date", "lender,borrower,day"),
        ("score u v", "similarity,doc_a,doc_b"),
        ("u score v", "left_item,lift,right_item"),
    ],
)
def test_the_ends_are_found_under_unknown_names(columns, header, ids, size, save):
    frame, edges = table_of(columns, ids, size)
    frame.columns = header.split(",")
    assert_right_or_advised(frame, edges)
    assert_right_or_advised(save(frame.to_csv(index=False)), edges)


@pytest.mark.parametrize("size", [8, 400])
@pytest.mark.parametrize("ids", IDS)
@pytest.mark.parametrize("columns", ["date u v", "u relation v", "row u v", "u v relation date"])
def test_the_ends_are_found_with_no_header(columns, ids, size, save):
    frame, edges = table_of(columns, ids, size)
    assert_right_or_advised(save(frame.to_csv(index=False, header=False, sep="\t")), edges)


@pytest.mark.parametrize("size", [8, 400])
@pytest.mark.parametrize("ids", IDS)
@pytest.mark.parametrize("columns", ["u v", "u v score", "u v born", "u v row"])
def test_a_plain_file_is_read_with_no_doubt(columns, ids, size, save):
    frame, edges = table_of(columns, ids, size)
    graph = fastgraph.read(save(frame.to_csv(index=False, header=False)))
    assert (pairs_of(graph), graph.notes) == (edges, [])


@pytest.mark.parametrize("size", [5, 30, 900])
@pytest.mark.parametrize("header", ["", "employee,manager,level\n", "id,parent_id,depth\n"])
def test_a_tree_keeps_its_first_column_though_that_never_repeats(header, size, save):
    rows = [(child, child // 2, child.bit_length()) for child in range(2, size)]
    graph = fastgraph.read(save(header + "".join(f"{a},{b},{c}\n" for a, b, c in rows)))
    assert pairs_of(graph) == {frozenset(map(str, row[:2])) for row in rows}


def test_words_that_come_nowhere_else_are_refused_unless_other_edges_stand_alone(save):
    text = "fore,aft\nann,bo\nbo,cy\ncy,ann\n"
    with pytest.raises(fastgraph.InputError, match=r"line 1.*header=True.*header=False"):
        fastgraph.read(save(text))
    graph = fastgraph.read(save(text + "di,ed\n"))
    assert (graph.edges, "header=True" in graph.notes[0]) == (5, True)


@pytest.mark.parametrize("size", [4, 9, 80])
@pytest.mark.parametrize("names", [str, IDS["words"]])
@pytest.mark.parametrize(("header", "index"), [(True, True), (True, False), (False, False)])
def test_adjacency_matrices(size, names, header, index, save):
    graph = nx.cycle_graph(size)
    graph.edges[0, 1]["weight"] = 2.5
    graph = nx.relabel_nodes(graph, names if header else str)
    frame = nx.to_pandas_adjacency(graph)
    expected = {frozenset(ends): weight for *ends, weight in graph.edges(data="weight", default=1)}
    for source in (frame, save(frame.to_csv(header=header, index=index))):
        read = edges_of(fastgraph.read(source))
        assert {frozenset(ends): weight for ends, weight in read.items()} == expected


def test_a_matrix_with_trailing_separators(save):
    graph = fastgraph.read(save(",p,q,r,\np,0,2,0,\nq,2,0,1,\nr,0,1,0,\n"))
    assert edges_of(graph) == {("p", "q"): 2, ("q", "r"): 1}


def test_a_matrix_whose_names_do_not_line_up_is_not_read_as_edges(save):
    with pytest.raises(fastgraph.InputError, match="matrix"):
        fastgraph.read(save(",P,Q,R\np,0,2,0\nq,2,0,1\nr,0,1,0\n"))


def test_a_matrix_with_its_names_on_the_right(save):
    graph = fastgraph.read(save("p,q,r,\n0,2,0,p\n2,0,1,q\n0,1,0,r\n"))
    assert edges_of(graph) == {("p", "q"): 2, ("q", "r"): 1}


@pytest.mark.parametrize("names", [str, IDS["words"]])
@pytest.mark.parametrize("name", ["g.adjlist", "g.txt"])
def test_adjacency_lists(names, name, tmp_path):
    graph = nx.relabel_nodes(nx.karate_club_graph(), names)
    graph.add_node(names(99))
    nx.write_adjlist(graph, tmp_path / name)
    assert contents(fastgraph.read(tmp_path / name)) == contents(
        fastgraph.read(graph, weighted=False)
    )


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.sif", "a pp b c\nd\n"),
        ("g.sif", "a\tbinds to\tb\tc\r\nd\r\n"),
        ("g.txt", "a: b, c\nb: a\nd:\n"),
    ],
)
def test_rows_of_any_length(name, text, save):
    edges = {("a", "b"): 1, ("a", "c"): 1}
    assert contents(fastgraph.read(save(text, name))) == (list("abcd"), edges)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("digraph {\n a -> b;\n}\n", "DOT"),
        ("nodedef>name VARCHAR\na\n", "GDF"),
        ("DL n=3\ndata:\n1 2\n", "UCINET"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"\x80\x04\x95\x10\0", "pickle"),
        (b"SQLite format 3\0", "SQLite"),
    ],
)
def test_a_format_that_is_not_read_is_named(content, name, save):
    with pytest.raises(fastgraph.InputError, match=name):
        fastgraph.read(save(content))


def sorted_pairs(vertices, edges):
    pairs = np.sort(np.random.default_rng(0).integers(vertices, size=(edges, 2)))
    return np.unique(pairs[pairs[:, 0] < pairs[:, 1]], axis=0)


def save_numbers(save, *columns, header=""):
    return save(header + pd.DataFrame(np.column_stack(columns)).to_csv(index=False, header=False))


@pytest.fixture(params=["whole", "as a stream"])
def sampled(request, monkeypatch):
    if request.param != "whole":
        monkeypatch.setattr(sources, "START_BYTES", 60_000)


@pytest.mark.parametrize("order", ["by tail", "by head", "falling"])
def test_a_sorted_end_is_no_relation_beside_weights_as_large_as_ids(order, sampled, save):
    pairs = sorted_pairs(2000, 40_000)
    pairs = {"by tail": pairs, "by head": pairs[:, ::-1], "falling": 1999 - pairs}[order]
    weights = np.random.default_rng(1).integers(1, 2000, len(pairs))
    graph = fastgraph.read(save_numbers(save, pairs, weights))
    assert pairs_of(graph) == set(map(frozenset, pairs.astype(str).tolist()))


@pytest.mark.parametrize("lead", ["row", "time", "period"])
@pytest.mark.parametrize("is_sorted", [True, False])
def test_a_leading_number_is_not_taken_for_an_end(lead, is_sorted, sampled, save):
    pairs = sorted_pairs(10**7 if not is_sorted and lead == "time" else 5000, 40_000)
    pairs = pairs if is_sorted else np.random.default_rng(1).permutation(pairs)
    rows = np.arange(len(pairs))
    column = {"row": rows, "time": 1_600_000_000 + 7 * rows, "period": rows // 2000}[lead]
    with pytest.raises(fastgraph.InputError, match='columns="2,3"'):
        fastgraph.read(save_numbers(save, column, pairs))


def test_twin_names_beat_a_sorted_column_before_them(sampled, save):
    pairs = np.random.default_rng(1).permutation(sorted_pairs(2000, 40_000))
    days = np.arange(len(pairs)) // 30
    graph = fastgraph.read(save_numbers(save, days, pairs, header="layer,paper_old,paper_new\n"))
    assert pairs_of(graph) == set(map(frozenset, pairs.astype(str).tolist()))


def test_a_tree_with_large_weights_keeps_its_first_column(sampled, save):
    children = np.arange(1, 40_000)
    weights = np.random.default_rng(1).integers(1, 10**6, len(children))
    graph = fastgraph.read(save_numbers(save, children, children // 2, weights))
    assert pairs_of(graph) == {frozenset((str(each), str(each // 2))) for each in children}


def test_a_few_machines_for_many_jobs_are_no_relation(sampled, save):
    jobs, machines = np.divmod(np.arange(40_000), 8)
    costs = np.random.default_rng(1).integers(1, 5000, len(jobs))
    graph = fastgraph.read(save_numbers(save, jobs + 8, machines, costs))
    assert pairs_of(graph) == {
        frozenset(map(str, pair)) for pair in zip(jobs + 8, machines, strict=True)
    }
