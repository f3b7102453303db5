"""The driver: restarts, dropped levels, and steps that go on only while they pay."""

import networkx as nx
import numpy as np
import pytest

import fastgraph
from benchmarks import families
from benchmarks.shapes import social
from fastgraph.partitioning import efforts, multilevel, search
from fastgraph.partitioning.efforts import Kind


def spy(monkeypatch, owner, name):
    """Return a list that gets the arguments and the outcome of each call."""
    calls, function = [], getattr(owner, name)

    def noted(*arguments):
        calls.append((arguments, function(*arguments)))
        return calls[-1][1]

    monkeypatch.setattr(owner, name, noted)
    return calls


def sites(count=64, size=400):
    """A ring of graphs with hubs, each joined to the next by one edge."""
    site = np.array(nx.barabasi_albert_graph(size, 8, seed=0).edges)
    ring = [(size * index, size * ((index + 1) % count)) for index in range(count)]
    stars = [(0, other) for other in range(1, size)]
    return np.concatenate([ring, *(np.vstack([site, stars]) + size * at for at in range(count))])


GRAPHS = {
    Kind.ROAD: lambda: families.path(20_000),
    Kind.MESH: lambda: families.delaunay(10_000),
    Kind.WEB: sites,
    Kind.SMALL_PARTS: lambda: families.delaunay(400),
    Kind.SOCIAL: lambda: social(5000, 60_000),
}


@pytest.mark.parametrize("kind", GRAPHS)
def test_each_kind_takes_its_own_course_alike_on_any_threads(monkeypatch, either_size, kind):
    graph, kinds = fastgraph.read(GRAPHS[kind]()), spy(monkeypatch, search, "_kind_of")
    steps = spy(monkeypatch, search._Driver, "take")
    one = fastgraph.partition(graph, 8, threads=1)
    works = [work for _, work in steps]
    two = fastgraph.partition(graph, 8, threads=2)
    assert [found for _, found in kinds] == [kind, kind]
    assert works and [work for _, work in steps] == 2 * works
    assert np.array_equal(one.labels, two.labels)
    assert one.cut <= fastgraph.partition(graph, 8, effort="fast").cut


def test_tight_vertex_weights_take_a_course_of_their_own(monkeypatch):
    graph, kinds = fastgraph.read(families.delaunay(600)), spy(monkeypatch, search, "_kind_of")
    options = {"vertex_weights": 1 + np.arange(600) % 9, "imbalance": 0.005}
    one, two = (fastgraph.partition(graph, 8, threads=count, **options) for count in (1, 2))
    assert [found for _, found in kinds] == [Kind.TIGHT] * 2
    assert np.array_equal(one.labels, two.labels)
    assert one.cut < fastgraph.partition(graph, 8, effort="fast", **options).cut


def test_a_small_excess_does_not_tear_up_a_site(data):
    graph = fastgraph.read(data / "large/cnr-2000.graph.xz")
    assert max(fastgraph.partition(graph, 16, effort="fast", seed=s).cut for s in range(4)) < 10_000


def test_steps_end_sooner_when_they_do_not_pay(monkeypatch):
    graph, counts = fastgraph.read(social(5000, 60_000)), []
    steps = spy(monkeypatch, search._Driver, "take")
    for price in (1e9, 1e-6):
        monkeypatch.setitem(
            efforts.PRESETS, "default", efforts.PRESETS["default"]._replace(price=price)
        )
        fastgraph.partition(graph, 8)
        counts.append(len(steps))
        steps.clear()
    assert 0 < counts[0] < counts[1]


@pytest.mark.parametrize("parts", [2, 4])
def test_restarts_on_a_small_level_cut_a_ring_of_sites_between_them(monkeypatch, parts):
    bisections = spy(monkeypatch, multilevel, "bisect_recursively")
    assert fastgraph.partition(sites(), parts, effort="fast").cut == parts
    assert len(bisections) > 1


def test_a_level_that_is_too_large_to_keep_is_passed_over(monkeypatch):
    graph = fastgraph.read(social(20_000, 300_000))
    kept = fastgraph.partition(graph, 4)
    monkeypatch.setattr(multilevel, "DROPPED_ARCS", 0)
    monkeypatch.setattr(multilevel, "_DROPPED_SHARE", 0.01)
    contractions = spy(monkeypatch, multilevel, "contracted")
    dropped = fastgraph.partition(graph, 4)
    sizes = [level.graph.vertices for (level, *_), _ in contractions]
    assert sizes[:2] == [graph.vertices] * 2
    assert max(dropped.sizes) <= 1.03 * (graph.vertices // 4 + 1)
    assert dropped.cut < 1.02 * kept.cut


def test_passes_go_on_while_none_has_met_the_constraints(monkeypatch):
    finish, calls = multilevel.Pass._finish, iter(range(100))

    def unlucky(one, *arguments):
        return multilevel.GAVE_UP if next(calls) < 20 else finish(one, *arguments)

    monkeypatch.setattr(multilevel.Pass, "_finish", unlucky)
    assert fastgraph.partition(families.path(100), 2).cut == 1
