import csv
import gzip

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp

import fastgraph
from tests.helpers import contents, edges_of

PATH_AND_ONE = (["1", "2", "3", "4"], {("1", "2"): 5, ("2", "3"): 7})


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.graph", "4 2 1\n2 5\n1 5 3 7\n2 7\n\n"),
        ("g.graph", "% c\r\n4 2 001\r\n2 5\r\n 3 7 1 5\r\n2 7\r\n"),
        ("g.metis", "4 2 111 2\n9 1 1 2 5\n9 1 0 1 5 3 7\n9 2 2 2 7\n9 3 3\n\n\n"),
        ("g.gr", "c roads\np sp 4 4\na 1 2 5\na 2 1 5\na 2 3 7\na 3 2 7\n"),
        ("g", "p edge 4 2\nn 1 9\ne 1 2 5\nc late\ne 2 3 7\n"),
        (
            "g.txt",
            "%%MatrixMarket matrix coordinate integer symmetric\n%\n\n4 4 3\n2 1 5\n3 2 7\n4 4 1\n",
        ),
        ("g.mtx", "%%MatrixMarket MATRIX array real symmetric\n4 4\n" + "\n".join("0500070000")),
        ("out.g", "% sym posweighted\n% 2 4 4\n1\t2 5 1000\n2\t3 7 1001\n"),
    ],
)
def test_formats_with_headers(name, text, save):
    assert contents(fastgraph.read(save(text, name))) == PATH_AND_ONE


@pytest.mark.parametrize(
    "text",
    [
        "% bip unweighted\n1 1\n2 1\n2 3\n",
        "% bip unweighted\n% 3 2 3\n1 1\n2 1\n2 3\n",
        "%%MatrixMarket matrix coordinate pattern general\n2 3 3\n1 1\n2 1\n2 3\n",
        "%%MatrixMarket matrix array real general\n2 3\n1\n1\n0\n0\n0\n1\n",
    ],
)
def test_two_sides_that_count_separately(text, save):
    edges = {("L1", "R1"): 1, ("L2", "R1"): 1, ("L2", "R3"): 1}
    assert contents(fastgraph.read(save(text))) == (["L1", "L2", "R1", "R2", "R3"], edges)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.graph", "3 2\n2\n1 4\n2\n", "line 3: the neighbour 4"),
        ("g.graph", "3 2\n2\n1 x\n2\n", "line 3: 'x'"),
        ("g.graph", "3 5\n2\n1 3\n2\n", "line 1: the header promises 5 edges"),
        ("g.graph", "2 1\n2\n1\n1\n", "3 lines follow"),
        ("g.graph", "2 1 1\n2 5\n1\n", "line 3: a weight is missing"),
        ("g.graph", "2 1 1\n2 5\n1 6\n", "reverse weighs 6"),
        ("g.graph", "2 1 10\n-1 2\n1 1\n", "line 2: vertex weights"),
        ("g.graph", "2 1 2\n2\n1\n", "fmt"),
        ("g.gr", "p cep 3 2\n1 2\n", "promises 2 edges"),
        ("g.gr", "p cep 3 2\n1 2\nc\n0 3\n", "line 4: vertex 0"),
        ("g.gr", "p cep 3 2\n1 2\n2 z\n", "line 3"),
        ("g.gr", "1 2\n", "line 1: expected the header"),
        ("g.gr", "p edge 3 2\ne 1 2\nx 2 3\n", "line 3"),
        ("g.gr", "p cep 3000000000 0\n", "3000000000"),
        (
            "g.mtx",
            "%%MatrixMarket matrix coordinate complex general\n2 2 1\n1 2 1 1\n",
            "weighted=False",
        ),
        ("g.mtx", "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 1\n", "promises 2"),
        ("g.konect", "% sym dynamic\n1 2 -1 5\n", "weighted=False"),
        ("g.parquet", "1,2\n", "Parquet"),
        ("g.npz", "1,2\n", "npz"),
    ],
)
def test_faults(name, text, message, save):
    with pytest.raises(fastgraph.FastgraphError, match=message):
        fastgraph.read(save(text, name))


def test_what_scipy_writes(tmp_path):
    rng = np.random.default_rng(0)
    matrix = sp.csr_array(rng.random((30, 30)) * (rng.random((30, 30)) < 0.1))
    matrix = matrix + matrix.T - 2 * sp.diags_array(matrix.diagonal())
    scipy.io.mmwrite(tmp_path / "g.mtx", matrix)
    scipy.io.mmwrite(tmp_path / "dense.mtx", matrix.toarray())
    sp.save_npz(tmp_path / "g.npz", matrix)
    for name in ("g.mtx", "dense.mtx", "g.npz"):
        assert np.allclose(fastgraph.read(tmp_path / name).to_scipy().toarray(), matrix.toarray())


def test_a_folder_of_parquet_parts(tmp_path):
    pd.DataFrame({"dst": [2], "src": [1]}).to_parquet(tmp_path / "part-0.snappy.parquet")
    pd.DataFrame({"dst": [3], "src": [2]}).to_parquet(tmp_path / "part-1.snappy.parquet")
    assert edges_of(fastgraph.read(tmp_path)) == {("1", "2"): 1, ("2", "3"): 1}
    pd.DataFrame({"dst": [3, None], "src": [2, 4]}).to_parquet(tmp_path / "part-2.parquet")
    with pytest.raises(fastgraph.InputError, match=r"part-2\.parquet, row 2"):
        fastgraph.read(tmp_path)


GRAPHS = [
    "5,900,2\n900,-12,3\n77,77,1\n",
    'from,to\n"Lee, A","#1"\n" pad ","5"" nail"\n"two\nlines",x\nalone,alone\n"a\tb",x\n',
    "from,to\nsource,target\n",
    "007,008\n9,9\n",
]


@pytest.mark.parametrize("text", [*GRAPHS, "1,2,0.1\n2,3,-1e-30\n3,4,0\n4,5,0.30000000000000004\n"])
@pytest.mark.parametrize(
    "name", ["o.csv", "o.tsv.xz", "o.csv.zst", "o.csv.bz2", "o.parquet", "o.npz"]
)
def test_convert_loses_nothing(text, name, cli, save):
    assert cli("convert", save(text), name).code == 0
    assert contents(fastgraph.read(name)) == contents(fastgraph.read("g.csv"))


@pytest.mark.parametrize("text", GRAPHS)
@pytest.mark.parametrize("name", ["o.graph", "o.mtx"])
def test_numbered_formats_keep_the_ids_beside_them(text, name, cli, save):
    outcome = cli("convert", save(text), name)
    assert f"{name}.ids.csv" in outcome.err
    before, after = fastgraph.read("g.csv"), fastgraph.read(name)
    assert (before.to_scipy() != after.to_scipy()).nnz == 0
    with open(f"{name}.ids.csv", newline="") as file:
        assert [row[1] for row in csv.reader(file)] == contents(before)[0]


def test_others_read_what_convert_writes(cli, save):
    graph = fastgraph.read(save("1,2,0.5\n2,3,4\n")).to_scipy().toarray()
    for name in ("o.mtx", "o.npz", "o.parquet", "o.csv.gz"):
        cli("convert", "g.csv", name)
    assert np.array_equal(scipy.io.mmread("o.mtx").toarray(), graph)
    assert np.array_equal(sp.load_npz("o.npz").toarray(), graph)
    assert pd.read_parquet("o.parquet").equals(pd.read_csv(gzip.open("o.csv.gz")))  # noqa: SIM115


def test_vertex_weights_survive_or_are_set_aside(cli, save, tmp_path):
    text = "3 1 011 2\n1 2 2 5\n3 4 1 5\n0 0\n"
    save(text, "g.graph")
    cli("convert", "g.graph", "o.npz")
    cli("convert", "o.npz", "o.graph")
    assert (tmp_path / "o.graph").read_text() == text
    assert "vertex weights" in cli("convert", "g.graph", "o.csv").err
    assert (tmp_path / "o.csv.vertices.csv").read_text() == "1,1,1,2\n2,2,3,4\n3,3,0,0\n"


def test_metis_refuses_fractional_weights(cli, save, tmp_path):
    outcome = cli("convert", save("1,2,0.5\n"), "o.graph")
    assert (outcome.code, (tmp_path / "o.graph").exists()) == (2, False)
    assert "--unweighted" in outcome.err
