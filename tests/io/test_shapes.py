"""Each shape of table, as tools and people spell it; what is said of it; and what is refused."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment

import fastgraph
from tests.helpers import advice_in, contents, edges_of, read_or_advised

PAW = {("a", "b"): 1, ("a", "c"): 1, ("b", "c"): 1, ("c", "d"): 1}
HEAVY_PAW = dict(zip(PAW, [2, 3, 4, 5], strict=True))
COSTS = {"bipartite": True, "weighted": True, "minimize": True}


def spelled(text, edges, ids):
    """Return a text and its edges with other ids for a, b, c and d."""
    names = dict(zip("abcd", ids.split(), strict=True))
    return text.format(**names), {(names[u], names[v]): weight for (u, v), weight in edges.items()}


@pytest.mark.parametrize("ids", ["ann bo cy di", "11 12 13 14", "P01 P02 P03 P04"])
@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("{a}\t{b},{c}\n{b}\t{a},{c}\n{c}\t{a},{b},{d}\n{d}\t{c}\n", PAW),
        ("{a},{b};{c}\n{b},{c}\n{c},{d}\n{d},\n", PAW),
        ("{a}:{b},{c}\n{b}:{c}\n{c}:{d}\n{d}:\n", PAW),
        ("{a} -> {b}, {c}\n{b} -> {c}\n{c} -> {d}\n", PAW),
        ("{a} => {b}, {c}\n{b} => {c}\n{c} => {d}\n", PAW),
        ("{a} {b}\n{a} {c} # so\n{b} {c}\n{c} {d}\n", PAW),
        (",0,1,2\n{c},{a},{b},{d}\n{a},{b},,\n{d},,,\n", PAW),
        ("{a}: [{b}, {c}]\n{c}: [{b}, {d}]\n", PAW),
        ("node,friends\n{a},{b} {c}\n{b},{c}\n{c},{d}\n{d},\n", PAW),
        ("id,age,neighbors\n{a},30,\"['{b}', '{c}']\"\n{c},41,\"['{b}', '{d}']\"\n", PAW),
        ("{a} {b}:2 {c}:3\n{b} {c}:4\n{c} {d}:5\n", HEAVY_PAW),
        ("{a}\t{b},2\t{c},3\n{b}\t{c},4\n{c}\t{d},5\n", HEAVY_PAW),
        ("{a}: ({b}, 2), ({c}, 3)\n{c}: ({b}, 4), ({d}, 5)\n", HEAVY_PAW),
        ("{a} 2\n{b} {{}}\n{c} {{}}\n{b} 1\n{c} {{}}\n{c} 1\n{d} {{}}\n{d} 0\n", PAW),
        ("# {a}\n{b}\n{c}\n# {c}\n{b}\n{d}\n", PAW),
        ("id,nn1,nn2\n{a},{b},{c}\n{b},{c},\n{c},{d},-1\n{d},,\n", PAW),
        (
            'edge,weight\n"({a}, {b})",2\n"({a}, {c})",3\n"({b}, {c})",4\n"({c}, {d})",5\n',
            HEAVY_PAW,
        ),
        ("link,weight\n{a}--{b},2\n{a}--{c},3\n{b}--{c},4\n{c}--{d},5\n", HEAVY_PAW),
        ("(({a},{b}),2)\n(({a},{c}),3)\n(({b},{c}),4)\n(({c},{d}),5)\n", HEAVY_PAW),
        (" u | v\n---+---\n{a}|{b}\n{a}|{c}\n{b}|{c}\n{c}|{d}\n(4 rows)\n", PAW),
        ("from to\n1 {a} {b}\n2 {a} {c}\n3 {b} {c}\n4 {c} {d}\n", PAW),
        ('"V1","V2","V3"\n{a},{b},2\n{a},{c},3\n{b},{c},4\n{c},{d},5\n', HEAVY_PAW),
        ("id,{a},{b},{c},{d}\n{a},-,2,3,\n{b},,-,4,\n{c},,,-,5\n{d},,,,-\n", HEAVY_PAW),
        (
            "{a} {b} {c} {d}\n{a} NA TRUE TRUE FALSE\n{b} TRUE NA TRUE FALSE\n"
            "{c} TRUE TRUE NA TRUE\n{d} FALSE FALSE TRUE NA\n",
            PAW,
        ),
    ],
)
def test_spellings_of_one_graph(text, edges, ids, save):
    text, edges = spelled(text, edges, ids)
    assert edges_of(fastgraph.read(save(text))) == edges


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.txt", "1 2 # first\n2 3\n"),
        ("g.txt", "1 2\n2 3 # second\n"),
        ("g.txt", "{1, 2}\n{2, 3}\n"),
        ("g.txt", "3\n1 2\n2 3\n"),
        ("g.txt", "3 2\n2\n1 3\n2\n"),
        ("g.graph", "# a path\n3 2\n2 % one\n# two\n1 3#\n2\n"),
        ("g.mtx", "% 3 3 2\n2 1\n3 2\n"),
        ("g.mtx", "% from a collection\n% 2 3 3\n2 1\n3 2\n"),
        (
            "g.mtx",
            "%%MatrixMarket matrix coordinate pattern general\n3 3 2 % sizes\n2 1 % a\n3 2\n",
        ),
    ],
)
def test_comments_and_counts(name, text, save):
    assert edges_of(fastgraph.read(save(text, name))) == {("1", "2"): 1, ("2", "3"): 1}


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c\nb,2,,\nc,3,4,\nd,,,5\n",
        "a,b,c,d,name\n0,2,3,0,a\n2,0,4,0,b\n3,4,0,5,c\n0,0,5,0,d\n",
        ",index,a,b,c,d\n0,a,0,2,3,0\n1,b,2,0,4,0\n2,c,3,4,0,5\n3,d,0,0,5,0\n",
        ",a,b,c,d,remark\na,0,2,3,0,so\nb,2,0,4,0,so\nc,3,4,0,5,no\nd,0,0,5,0,so\n",
        "  a b c d\na . 2 3 .\nb 2 . 4 .\nc 3 4 . 5\nd . . 5 .\n",
    ],
)
def test_where_a_matrix_has_its_names(text, save):
    assert edges_of(fastgraph.read(save(text))) == HEAVY_PAW


@pytest.mark.parametrize(
    ("text", "options", "first"),
    [
        ("snp,place\nrs1,chr1:100\nrs2,chr2:500\nrs3,chr7:900\n", {}, ("rs1", "chr1:100")),
        ('robot,cell\nr1,"(0, 1)"\nr2,"(1, 2)"\nr3,"(0, 2)"\n', {}, ("r1", "(0, 1)")),
        ("[0, 0]\t[0, 1]\n[0, 1]\t[1, 1]\n", {}, ("[0, 0]", "[0, 1]")),
        ("Ann Lee\tLee, Bo\nBo Ray\tRay, Ann\n", {}, ("Ann Lee", "Lee, Bo")),
        ("1,2,0.5,0.1,0.9\n2,3,0.7,0.2,0.8\n", {"bipartite": True}, ("L1", "R2", 0.5)),
        ("0,0,1,1,2\n0,1,1,2,2\n", {"bipartite": True}, ("L0", "R0")),
        ("source,target,weight\nsource,1,0.5\n", {}, ("source", "1", 0.5)),
        ("hash,worker,task\nf0,ann,7\n9c,bo,7\n", {"bipartite": True}, ("Lann", "R7")),
    ],
)
def test_edges_that_look_like_another_shape(text, options, first, save):
    assert fastgraph.read(save(text), **options).first_edges[0] == first


@pytest.mark.parametrize("ids", [int, "n{}".format])
def test_long_padded_lists(ids, save):
    lists = {
        ids(u): [ids((u * step + 1) % 701) for step in range(2, 2 + u % 90)] for u in range(701)
    }
    lists = {u: list(dict.fromkeys(each)) for u, each in lists.items()}
    frame = pd.DataFrame({u: pd.Series(each, dtype=object) for u, each in lists.items()}).T
    for source in (frame, save(frame.to_csv())):
        assert contents(fastgraph.read(source)) == contents(fastgraph.read(lists))


def test_half_of_a_matrix(save):
    graph = fastgraph.read(save("0\n2 0\n3 4 0\n0 0 5 0\n"))
    assert edges_of(graph) == spelled("", HEAVY_PAW, "0 1 2 3")[1]


def test_neighbours_in_a_typed_list(tmp_path):
    frame = pl.DataFrame({"node": list("abcde"), "near": [["b", "c"], ["c"], ["d"], [], None]})
    frame.write_parquet(tmp_path / "g.parquet")
    for source in (frame, frame.to_pandas(), tmp_path / "g.parquet"):
        assert contents(fastgraph.read(source)) == (list("abcde"), PAW)


def test_a_distance_to_a_neighbour_is_a_weight_only_on_request(save):
    path = save("id,nn1,d1,nn2,d2\na,b,2.5,c,3.5\nb,c,4.5,a,2.5\nc,b,4.5,a,3.5\n")
    assert fastgraph.read(path).reading["ignored_columns"] == ["d1", "d2"]
    assert list(edges_of(fastgraph.read(path, weighted=True)).values()) == [2.5, 3.5, 4.5]


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("#cats,#dogs\n#dogs,#owls\n", ["#cats", "#dogs", "#owls"]),
        ("tag,user\n#cats,ann\n#dogs,ann\n", ["#cats", "#dogs", "ann"]),
        ("ann,#cats\n#cats,bo\n% so\n", ["#cats", "ann", "bo"]),
        ("source,target\nann,bo\n#bo,cy\n# di,ed\n", ["ann", "bo"]),
        ("1,2\n#2,3\n", ["1", "2"]),
        ("ZA,NA\nNA,BW\n", ["BW", "NA", "ZA"]),
        ('"ann","NA"\n"bo","NA"\n', ["NA", "ann", "bo"]),
    ],
)
def test_what_is_an_id(text, ids, save):
    assert contents(fastgraph.read(save(text)))[0] == ids


@pytest.mark.parametrize("missing", ["NA", "NULL", "\\N", "NaN", "<NA>"])
def test_a_missing_value_among_words_is_no_vertex(missing, save):
    path = save(f"from,to\nann,bo\ncy,{missing}\ndi,{missing}\n")
    with pytest.raises(fastgraph.InputError, match=r"line 3.*missing"):
        fastgraph.read(path)
    assert missing in fastgraph.read(path, ids="text").ids


@pytest.mark.parametrize(
    ("text", "options", "outcomes"),
    [
        # The edges that each piece of advice gives, in turn: how many, and their total weight.
        ("0,2,3\n2,0,4\n3,4,0\n", {}, [(3, 9), (2, 4)]),
        ("20 110 111\n20 111 112\n40 110 112\n60 112 113\n", {}, [(4, 4), (4, 448)]),
        ("ann,9,7\nbo,8,6\n", {"bipartite": True, "weighted": True}, [(4, 30), (2, 13)]),
        ("u,v,km,toll\n1,2,5,7\n2,3,6,8\n", {"weighted": True}, [(2, 11), (2, 15)]),
        (
            "kid,ma,pa\nann,bo,cy\nbo,cy,di\ncy,di,ann\ndi,bo,ann\n",
            {"header": True},
            [(6, 6), (4, 4)],
        ),
        ("0,1,2\n1,2,0.5\n2,3,1.5\n3,4,2.5\n", {}, [(3, 4.5), (4, 6.5)]),
        ("0,1\n10,11\n11,12\n12,10\n", {}, [(3, 3), (4, 4)]),
        ("from,to\nann,bo\n#cats,bo\n", {}, [(2, 2), (1, 1)]),
        ("1 2\n2 3\n3\n", {}, [(2, 2)]),
        ("1,2\n2,3,4\n", {}, [(3, 3), (2, 2)]),
        ("1,2,0.5\n" * 70 + "2,3,1,x\n", {}, [(2, 1.5)]),
        ("1,2,1\n2,3,x\n", {}, [(2, 2)]),
        ("1,2,1\n2,3,inf\n", {}, [(2, 2)]),
        ("7,8\n007,8\n", {}, [(1, 1), (2, 2)]),
        ("1\t2\t1,500\n", {}, [(1, 1.5), (1, 1500)]),
        ("3 9\n" + "1 2\n" * 9, {}, [(1, 1), (2, 2)]),
        ("1 2 {'km': 5, 'toll': 7}\n", {"weighted": True}, [(1, 5), (1, 7)]),
        ("a,b\nc,d\nfrom,to\ne,f\n", {}, [(1, 1), (4, 4)]),
    ],
)
def test_each_piece_of_advice_gives_what_it_says(text, options, outcomes, save):
    graphs = list(map(edges_of, read_or_advised(save(text), **options)))
    assert [(len(edges), sum(edges.values())) for edges in graphs] == outcomes


@pytest.mark.parametrize(
    "text",
    [
        "New York Boston {}\nBoston Salem {}\n",
        "New York Boston\nBoston Salem\nNew York Salem\n",
        "(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n",
        '"from","to"\n"ann","bo"\n"cy",NA\n',
        "ann 2\nbo {}\nbo 0\n",
        ",x,y,z\np,1.5,2.5,3.5\nq,1.5,2.5,3.5\nTotal,3,5,7\n",
    ],
)
def test_no_flag_is_named_where_none_would_help(text, save):
    with pytest.raises(fastgraph.InputError, match=r"line \d") as caught:
        fastgraph.read(save(text))
    assert advice_in(caught.value) == []


def test_the_summary_the_json_and_the_graph_say_what_was_read(cli, save):
    path = save("# made today\nid,to,from,weight,note\n7,b,a,2.5,x\n# none\n8,c,b,1,y\n")
    reading = {
        "shape": "edge list",
        "ends": ["from", "to"],
        "weight": "weight",
        "ignored_columns": ["id", "note"],
        "skipped_lines": {"header": 1, "comment": 2},
    }
    graph, facts = fastgraph.read(path), cli("info", path, "--json").json
    assert graph.reading == facts["reading"] == fastgraph.semicluster(graph).reading == reading
    assert graph.first_edges == [("a", "b", 2.5), ("b", "c", 1)]
    assert facts["first_edges"] == list(map(list, graph.first_edges))
    assert "a -- b, weight 2.5" in cli("info", path).out
    assert (
        "edge list; ends from columns from, to; no weights; "
        "passed over columns id, note, weight and 1 header line and 2 comment lines\n"
    ) in cli("match", path).out


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("a: b\n", "adjacency list"),
        (",p,q\np,0,1\nq,1,0\n", "square matrix"),
        (",x,y\np,0.5,1.5\nq,1.5,0.5\n", "two-sided table"),
        ("id,nn1,nn2\n0,1,2\n1,0,2\n2,0,1\n", "table of neighbours"),
    ],
)
def test_the_shape_is_named(text, shape, save):
    assert fastgraph.read(save(text)).reading["shape"] == shape


@pytest.mark.parametrize("shape", [(4, 4), (3, 6), (7, 4), (70, 9), (9, 70)])
@pytest.mark.parametrize("forbidden", [np.inf, np.nan])
@pytest.mark.parametrize("names", ["both", "rows", "columns", "none"])
def test_tables_of_costs_agree_with_scipy(shape, forbidden, names, save):
    costs = np.random.default_rng(shape).integers(0, 40, shape) + 0.5
    costs[0, 1], costs[1, 0], costs[2, 2] = forbidden, forbidden, 0
    frame = pd.DataFrame(costs)
    frame = frame.add_prefix("w", axis=0) if names in ("both", "rows") else frame
    frame = frame.add_prefix("job") if names in ("both", "columns") else frame
    text = frame.to_csv(index=names in ("both", "rows"), header=names in ("both", "columns"))
    best = costs[linear_sum_assignment(np.nan_to_num(costs, nan=np.inf, posinf=np.inf))].sum()
    for source in (costs, costs.tolist(), np.ma.masked_invalid(costs), frame, save(text)):
        found = fastgraph.match(source, **COSTS)
        assert (found.weight, found.edges) == (best, costs.size - 2)
        assert fastgraph.verify("matching", source, found, **COSTS).maximum
        assert fastgraph.read(source, bipartite=True).edges == costs.size - 3


def test_a_faulty_cell_does_not_turn_a_table_into_edges(save):
    with pytest.raises(fastgraph.InputError, match=r"line 3.*'about 4'"):
        fastgraph.read(
            save("worker,J1,J2,J3\nW1,1,2,3\nW2,about 4,5,6\nW3,7,8,9\n"), bipartite=True
        )


def test_infinity_forbids_a_pair_in_a_sparse_table_too():
    assert fastgraph.read(sp.csr_array([[1, np.inf], [2, 3]]), bipartite=True).edges == 3


def test_a_narrow_array_is_costs_or_edges_or_in_doubt():
    costs = np.array([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    with pytest.raises(fastgraph.InputError) as caught:
        fastgraph.match(costs, **COSTS)
    weights = [fastgraph.match(costs, **COSTS | each).weight for each in advice_in(caught.value)]
    assert weights == [5, 10]
    assert fastgraph.match(costs + 0.5, **COSTS).weight == 6.5
    edges = fastgraph.match(np.array([[0, 0, 5], [0, 1, 1], [1, 0, 2], [1, 1, 9]]), **COSTS)
    assert (edges.weight, 'format="matrix"' in edges.notes[0]) == (3, True)


@pytest.mark.parametrize("options", [{}, {"columns": "treated,control"}])
def test_weights_that_were_asked_for_are_used(options, save):
    text = "id,treated,control,distance\n1,a,x,9\n2,a,y,1\n3,b,x,2\n4,b,y,9\n"
    for source in (save(text), pd.read_csv(save(text))):
        assert fastgraph.match(source, **COSTS, **options).weight == 3
        assert not fastgraph.read(source, **options).weighted


def test_probabilities_under_any_name(save):
    path = save("left,right,belief\na,b,0.9\nb,c,0.1\n")
    assert fastgraph.cluster(path, probabilities=True).labels.tolist() == [0, 0, 1]


@pytest.mark.parametrize("key", ["unique_id", "person_id", "nhs_number"])
def test_people_are_linked_and_not_their_households(key):
    people = np.array([[1, 2], [2, 3], [4, 5], [6, 7], [5, 8]])
    columns = ["household_id_l", "household_id_r", f"{key}_l", f"{key}_r"]
    frame = pd.DataFrame(np.column_stack([people // 4, people]), columns=columns)
    assert fastgraph.read(frame).reading["ends"] == columns[2:]
