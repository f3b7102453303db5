from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from matplotlib.image import imread

import fastgraph
from fastgraph.plotting.density import _edges_by_cell
from fastgraph.plotting.groups import best_groups, read_grouping
from fastgraph.plotting.placing import place
from fastgraph.verifying.audit import Audit
from tests.helpers import adjacency, contents

KINDS = {
    "cluster": "clustering",
    "match": "matching",
    "partition": "partition",
    "semicluster": "semiclusters",
}


@pytest.mark.parametrize("cliques", [6, 200])
@pytest.mark.parametrize(("command", "kind"), KINDS.items())
def test_each_kind_is_drawn_in_colour(command, kind, cliques, cli):
    nx.write_edgelist(nx.ring_of_cliques(cliques, 5), "g.txt", data=False)
    assert cli(command, "g.txt", "-o", "answer.csv").code == 0
    assert cli("plot", kind, "g.txt", "answer.csv").code == 0
    assert (np.ptp(imread("answer.png")[..., :3], axis=2) > 0.2).mean() > 0.002


@pytest.mark.parametrize("name", ["a.svg", "a.pdf"])
def test_a_picture_has_the_same_bytes_each_time(name, cli, save):
    arguments = "plot", "matching", save("$a,b\nb,é\n"), save("$a,b\n", "m.csv"), "-o", name
    pictures = [(cli(*arguments).code, Path(name).read_bytes()) for _ in range(2)]
    assert pictures[0] == pictures[1]
    assert pictures[0][0] == 0


@pytest.mark.parametrize("cliques", [3, 200])
def test_groups_are_named_by_their_labels(cliques, cli, save):
    nx.write_edgelist(nx.ring_of_cliques(cliques, 5), "g.txt", data=False)
    save(
        "".join(f"{vertex},{['oak', 'elm'][vertex < 5]}\n" for vertex in range(5 * cliques)),
        "p.csv",
    )
    assert cli("plot", "partition", "g.txt", "p.csv", "-o", "p.svg").code == 0
    assert all(name in Path("p.svg").read_text() for name in ("oak", "elm"))


def test_of_many_semiclusters_the_best_are_drawn(save):
    graph = fastgraph.read(nx.ring_of_cliques(50, 4))
    rows = (f"{vertex},g{vertex // 4},{vertex // 4}\n" for vertex in range(200))
    grouping = read_grouping("semiclusters", save("".join(rows)), Audit(graph, 1, None, []))
    drawn, best = best_groups(graph, grouping, 18, 9)
    assert ([best.label(0), best.label(1)], best.caption) == (
        ["g49", "g48"],
        "the best 2 of 50 groups",
    )
    wanted = nx.ring_of_cliques(50, 4).subgraph(range(192, 200))
    assert contents(drawn) == contents(fastgraph.read(wanted))


def test_a_solution_of_another_graph_is_refused(cli, save):
    outcome = cli("plot", "clustering", save("1,2\n"), save("1,0\n7,0\n", "c.csv"))
    assert (outcome.code, "line 2" in outcome.err) == (2, True)


def test_groups_are_placed_apart():
    groups = np.arange(40) // 8
    points = place(adjacency(nx.ring_of_cliques(5, 8)), groups, True)
    distances = np.linalg.norm(points[:, None] - points, axis=2) + np.diag(np.full(40, np.inf))
    assert np.array_equal(groups[distances.argmin(axis=1)], groups)


def test_density_counts_each_arc_in_its_cell():
    graph = fastgraph.read(nx.gnm_random_graph(480, 3000, seed=0))
    order = np.random.default_rng(0).permutation(480)
    cells = graph.to_scipy().toarray()[order][:, order].reshape(240, 2, 240, 2).sum(axis=(1, 3))
    assert np.array_equal(_edges_by_cell(graph, order, 2), cells)
