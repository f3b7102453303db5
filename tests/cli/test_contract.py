"""Every solver, over the same awkward graphs."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from benchmarks.shapes import shuffled_rows, social

# For each solver: its options, what `verify` calls its output, and the key that both report.
SOLVERS = {
    "cluster": (["--effort", "fast", "--bound"], "clustering", "disagreements"),
    "pivot": ([], "clustering", "disagreements"),
    "refine": (["start.csv"], "clustering", "disagreements"),
    "match": ([], "matching", "size"),
    "semicluster": ([], "semiclusters", "covered"),
    "jabeja": (["-k", "2", "--rounds", "20"], "partition", "cut"),
    "partition": (["-k", "2", "--effort", "fast"], "partition", "cut"),
}
GRAPHS = {
    "no vertices.csv": "source,target\n",
    "one vertex.csv": "1,1\n",
    "no edges.gr": "p cep 5 0\n",
    "one edge.csv": "1,2\n",
    "star.csv": "".join(f"0,{leaf}\n" for leaf in range(1, 300)),
    "clique.csv": "".join(f"{u},{v}\n" for u in range(20) for v in range(20)),
    "pieces.graph": "7 3\n2\n1\n\n5\n4 6\n5\n\n",
    "sparse ids.csv": f"{2**62},-5\n-5,0\n0,{2**70}\n",
    "text.csv": 'from,to\n"a,b",=1+1\n=1+1,[red]é\n"#x","q""\n"\nvertex,u\nu,v\n',
    "weights.csv": "1,2,0\n2,3,1e-9\n3,4,1e12\n4,1,0.1\n1,3,0.2\n",
    "zero weights.csv": "1,2,0\n2,3,0\n",
    "extreme weights.csv": "1,2,5e-324\n2,3,1e100\n3,4,5e-324\n4,5,1e-300\n",
    "tiny weights.csv": "1,2,5e-324\n2,3,5e-324\n3,4,5e-324\n",
}


def solve(cli, solver, graph, *options):
    cli("pivot", graph, "-o", "start.csv", "--unweighted")
    return cli(solver, graph, *SOLVERS[solver][0], "-o", "out.csv", "--json", *options)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("options", [[], ["--weighted", "--spreadsheet"]])
@pytest.mark.parametrize("name", GRAPHS)
@pytest.mark.parametrize("solver", SOLVERS)
def test_verify_accepts_each_output_and_agrees_on_its_score(solver, name, options, cli, save):
    _, kind, key = SOLVERS[solver]
    solved = solve(cli, solver, save(GRAPHS[name], name), *options)
    if kind == "partition" and name in ("no vertices.csv", "one vertex.csv"):
        assert (solved.code, "--parts" in solved.err) == (2, True)
        return
    assert solved.code == 0, solved.err
    assert {"command", "vertices", "edges", "notes"} <= solved.json.keys()
    assert solved.json["seconds"].keys() == {"load", "solve", "write", "total"}
    checked = cli("verify", kind, name, "out.csv", "--json", *options[:1])
    assert checked.code == 0, checked
    assert checked.json[key] == solved.json[key]


@pytest.fixture(scope="module")
def spellings(tmp_path_factory):
    """A folder with one weighted graph in two orders of rows."""
    folder, edges = tmp_path_factory.mktemp("spellings"), social(12_000, 120_000)
    again = shuffled_rows(np.concatenate([edges, edges[:500]]))
    for name, ends, line in (("a.csv", edges, "%d,%d,%.17g"), ("b.txt", again, "%d %d %.17g")):
        np.savetxt(folder / name, np.c_[ends, 0.1 + ends.prod(axis=1) % 97 / 7], line)
    return folder


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_same_bytes_whatever_the_threads_the_rows_and_the_format(solver, cli, spellings):
    shutil.copytree(spellings, ".", dirs_exist_ok=True)
    cli("convert", "a.csv", "c.parquet")
    for weighing in ("--weighted", "--unweighted"):
        outputs = set()
        for name, threads in (("a.csv", 1), ("b.txt", 2), ("c.parquet", 2)):
            assert solve(cli, solver, name, "--threads", threads, "--seed", 3, weighing).code == 0
            outputs.add(Path("out.csv").read_bytes())
        assert len(outputs) == 1


@pytest.mark.parametrize("solver", SOLVERS)
def test_negative_weights_are_never_silently_friendly(solver, cli, save):
    graph, takes_them = save("1,2,-1\n2,3,1\n"), SOLVERS[solver][1] in ("clustering", "matching")
    refused = solve(cli, solver, graph)
    assert (refused.code, "--unweighted" in refused.err, "--weighted" in refused.err) == (
        2,
        True,
        takes_them,
    )
    assert solve(cli, solver, graph, "--unweighted").code == 0
    assert solve(cli, solver, graph, "--weighted").code == (0 if takes_them else 2)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_note_says_when_distances_are_taken_for_weights(solver, cli, save):
    def is_noted(column, *flags):
        graph = save(f"source,target,{column}\n1,2,0.5\n2,3,1.5\n")
        return "closer tie" in " ".join(solve(cli, solver, graph, *flags).json["notes"])

    assert is_noted("cosine_distance", "--weighted")
    assert not is_noted("distance", "--unweighted")
    assert not is_noted("inverse_distance", "--weighted")
    assert solver != "match" or not is_noted("distance", "--weighted", "--minimize")


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_note_says_when_weights_were_ignored(solver, cli, save):
    notes = " ".join(solve(cli, solver, save("1,2,3\n2,3,1\n")).json["notes"])
    assert ("--weighted" in notes) == (SOLVERS[solver][1] in ("clustering", "matching"))
