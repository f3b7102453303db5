"""A search ends when its work stops paying, or at a proven optimum."""

import networkx as nx
import numpy as np
import pytest

import fastgraph
from benchmarks import families
from fastgraph.clustering.methods import multilevel
from fastgraph.run.stopping import StoppingRule

MODULARITY = {"objective": "modularity"}


def steps_of(result):
    """The trace has a row for the start, for each step, and for the result."""
    return len(result.trace) - 2


def test_gains_pay_for_work_up_to_the_patience():
    rule = StoppingRule(price=0.5, patience=100, advance=30)
    assert rule.affords(30) and not rule.affords(31)
    rule.record(gain=10, work=25)
    assert rule.affords(25) and not rule.affords(26)
    rule.record(gain=1e9, work=25)
    assert rule.affords(100) and not rule.affords(101)
    rule.record(gain=0, work=101)
    assert not rule.affords(0)


def test_a_search_goes_on_only_where_there_is_more_to_gain():
    cliques, mesh = families.ring_of_cliques(100, 40), families.delaunay(20_000)
    plain, rugged = (fastgraph.cluster(rows, **MODULARITY) for rows in (cliques, mesh))
    assert plain.clusters == 100
    assert steps_of(plain) <= 4 and steps_of(rugged) >= 8
    fast = fastgraph.cluster(mesh, effort="fast", **MODULARITY)
    assert steps_of(fast) == 0
    assert fast.modularity < rugged.modularity - 0.001


def test_a_large_graph_is_first_tried_with_one_plain_cycle(monkeypatch):
    monkeypatch.setattr(multilevel, "MOST_ADVANCE", 0)
    assert steps_of(fastgraph.cluster(families.ring_of_cliques(100, 40), **MODULARITY)) == 1
    assert steps_of(fastgraph.cluster(families.delaunay(20_000), **MODULARITY)) >= 4


@pytest.mark.parametrize("options", [{}, {"missing_cost": 0}, {"effort": "best"}])
def test_a_cost_of_zero_ends_the_search_at_once(options):
    result = fastgraph.cluster(nx.caveman_graph(100, 5), **options)
    assert (result.disagreements, steps_of(result)) == (0, 0)


def test_a_bound_that_is_met_ends_the_default_search_with_the_same_answer():
    stars = nx.disjoint_union_all([nx.star_graph(4)] * 60)
    plain, bounded = (fastgraph.cluster(stars, bound=bound) for bound in (False, True))
    assert bounded.lower_bound == bounded.disagreements == 180
    assert len(bounded.trace) <= len(plain.trace) - 1
    assert np.array_equal(plain.labels, bounded.labels)


@pytest.mark.parametrize("effort", ["fast", "default"])
@pytest.mark.parametrize("options", [{}, MODULARITY, {"missing_cost": 0, "weighted": True}])
@pytest.mark.parametrize("side", [8, 40])
def test_a_generous_time_limit_changes_nothing(side, options, effort):
    graph = fastgraph.read(families.pixels(side), weighted="weighted" in options)
    free, limited = (
        fastgraph.cluster(graph, effort=effort, time_limit=limit, **options)
        for limit in (None, 1e6)
    )
    assert np.array_equal(free.labels, limited.labels)
