import gzip
import os
from pathlib import Path

import pandas as pd
import pytest

from fastgraph.jit.kernel import all_kernels
from tests import needs

TRIANGLES = "1,2\n2,3\n1,3\n3,4\n4,5\n5,6\n4,6\n"


def test_default_names_and_the_summary(cli, save):
    outcome = cli("cluster", save(gzip.compress(TRIANGLES.encode()), "in/my.net.txt.gz"), "--bound")
    assert Path("my.net_clustering.csv").read_bytes() == b"1,0\n2,0\n3,0\n4,1\n5,1\n6,1\n"
    assert "optimal" in outcome.out
    assert "Loading" in outcome.err


def test_the_solution_on_standard_output(cli, save):
    outcome = cli("match", save(TRIANGLES), "-o", "-")
    assert outcome.out == "1,2\n3,4\n5,6\n"
    assert "proven maximum" in outcome.err
    assert cli("match", "g.csv", "-o", "-", "--json").code == 2


def test_quiet_prints_nothing(cli, save):
    assert cli("semicluster", save(TRIANGLES + "1,1\n"), "--quiet") == (0, "", "")


def test_the_metis_form(cli, save):
    cli("partition", save(TRIANGLES), "-k", 2, "-o", "g.part.2")
    assert Path("g.part.2").read_text() in ("0\n0\n0\n1\n1\n1\n", "1\n1\n1\n0\n0\n0\n")
    assert cli("verify", "partition", "g.csv", "g.part.2", "--json").json["cut"] == 1


@pytest.mark.parametrize(
    "solver", [["cluster"], ["refine", "start.csv"], ["jabeja"], ["partition"]]
)
def test_traces_and_plots(solver, cli, save):
    graph = save(TRIANGLES, "$\\odd_{ 名.csv")
    cli("pivot", graph, "-o", "start.csv")
    outcome = cli(solver[0], graph, *solver[1:], "--trace", "t.csv", "--plot", "t.png", "--json")
    trace = pd.read_csv("t.csv")
    assert trace["round"].tolist() == list(range(len(trace)))
    assert trace.iloc[-1, 1] == outcome.json[trace.columns[1]]
    assert Path("t.png").read_bytes().startswith(b"\x89PNG")


def test_formulas_stay_exact_or_are_defused(cli, save):
    graph = save("from,to\n=A1,-5\n@x,ok\n")
    assert "--spreadsheet" in cli("match", graph, "-o", "m.csv").err
    assert Path("m.csv").read_text() == "-5,=A1\n@x,ok\n"
    cli("match", graph, "-o", "m.csv", "--spreadsheet")
    assert Path("m.csv").read_bytes() == b"\xef\xbb\xbfu,v\n-5,'=A1\n'@x,ok\n"


@needs.POSIX
@pytest.mark.parametrize("terminal", [False, True])
def test_ids_and_names_are_shown_as_text(terminal, cli, save, monkeypatch):
    for module in ("display", "running"):
        monkeypatch.setattr(f"fastgraph.cli.{module}.is_terminal", lambda _: terminal)
    outcome = cli("semicluster", save("from,to\n[/red],\x1b[2J\n", "[bold]\a.csv"))
    assert "\\x1b[2J, [/red]" in outcome.out
    assert "[bold]\\x07" in outcome.out
    assert "[/x]\\x1b" in cli("info", "[/x]\x1b").err


@pytest.mark.parametrize(
    "arguments",
    [
        "cluster --time-limit -1",
        "cluster --time-limit nan",
        "cluster --missing-cost inf",
        "cluster --effort huge",
        "cluster --seed -1",
        "cluster --threads 0",
        "cluster --plot x.gif",
        "cluster --objective size",
        "cluster --resolution 2",
        "cluster --objective modularity --resolution -1",
        "cluster --objective modularity --missing-cost 0.5",
        "cluster --bound --objective modularity",
        "cluster --probabilities --objective modularity",
        "cluster --threshold 0.9",
        "cluster --probabilities --threshold 1",
        "partition --parts 0",
        "partition --imbalance -0.1",
        "jabeja --temp 0.5",
        "jabeja --annealing sigmoid --delta 2",
        "jabeja --neighbor-sample some",
        "semicluster --max-overlap 1.5",
        "semicluster --per-vertex 99999999999999999999",
        "info --encoding hex",
        "info --delimiter ab",
        "info --columns 1,9",
        "info --format dot",
    ],
)
def test_options_out_of_range(arguments, cli, save):
    command, *options = arguments.split()
    outcome = cli(command, save(TRIANGLES), *options)
    assert outcome.code == 2
    assert options[-2] in outcome.err


def test_more_threads_than_cores_is_a_note(cli, save):
    assert "cores" in cli("match", save(TRIANGLES), "--threads", 100_000, "--json").json["notes"][0]


@pytest.mark.parametrize(
    "options",
    [
        ["-o", "g.csv"],
        ["-o", "link"],
        ["--trace", "g.csv"],
        ["-o", "no/such/x"],
        ["-o", "."],
        ["-o", "x", "--trace", "x"],
    ],
)
def test_bad_outputs_are_refused_before_the_work(options, cli, save):
    # Making a symbolic link takes a privilege on Windows.
    (os.link if os.name == "nt" else os.symlink)(save(TRIANGLES), "link")
    outcome = cli("cluster", "g.csv", *options)
    assert (outcome.code, "Loading" in outcome.err) == (2, False)
    assert Path("g.csv").read_text() == TRIANGLES
    assert sorted(os.listdir()) == ["g.csv", "link"]


def test_warmup_prepares_every_kernel(cli):
    assert cli("warmup", "--json").json["kernels"] == len(all_kernels)
    assert all(kernel._dispatcher for kernel in all_kernels)
    # A kernel of wide numbers is held as its one entry point.
    assert all(len(getattr(each._dispatcher, "overloads", [0])) == 1 for each in all_kernels)
