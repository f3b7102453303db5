"""Checking and scoring a matching, and the bounds of a Tutte-Berge set and of duals."""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Bools, Floats, Int64s
from fastgraph.formatting import outwards, total_of
from fastgraph.graph import CsrGraph
from fastgraph.io.files.text import excerpt
from fastgraph.io.formats import solutions
from fastgraph.io.formats.duals import DualRows, duals_of
from fastgraph.io.formats.solutions import InvalidSolution, first_fault, first_repeat, first_where
from fastgraph.io.parse.fields import Fields
from fastgraph.verifying.audit import Audit, Solution
from fastgraph.verifying.duals import judge
from fastgraph.verifying.edges import EdgeBlock, EdgeTerms, add_up, arcs_between, components_of


class Weighing(NamedTuple):
    # None if it was not said, and the duals are to say.
    objective: str | None
    duals: DualRows | None
    # Whether a matching that the duals do not prove the best is a fault.
    must_be_proven: bool


def matched_ends(
    audit: Audit, fields: Fields, capacities: Int64s | None = None
) -> tuple[Int64s, Int64s]:
    """Return the two vertices and an arc for each row, which must make a matching."""
    graph = audit.graph
    adjacency, words = graph._adjacency, fields.columns
    ends = solutions.find_ends(graph, words)
    arcs, known = np.full(len(ends), -1), ends.min(axis=1) >= 0
    arcs[known] = arcs_between(adjacency, *ends[known].T)
    repeat = (
        first_repeat(ends.ravel())
        if capacities is None
        else _first_beyond(ends.ravel(), capacities)
    )

    def name(row: int, side: int) -> str:
        return excerpt(words[side][row].as_py())

    def overuse(row: int, side: int) -> str:
        if capacities is None:
            return "is used twice"
        return f"has more partners than its capacity of {capacities[ends[row, side]]:,}"

    first_fault(
        fields,
        *(solutions.unknown_vertex(words[side], ends[:, side]) for side in (0, 1)),
        (
            first_where(ends[:, 0] == ends[:, 1]),
            lambda row: f"{name(row, 0)} is matched to itself, a self-loop",
        ),
        (first_where(arcs < 0), lambda row: f"{name(row, 0)}, {name(row, 1)} is not an edge"),
        (
            repeat and repeat // 2,
            lambda row: f"vertex {name(row, (repeat or 0) % 2)} {overuse(row, (repeat or 0) % 2)}",
        ),
        (first_repeat(arcs), lambda row: f"the edge {name(row, 0)}, {name(row, 1)} is used twice"),
    )
    return ends, arcs


def _first_beyond(vertices: Int64s, capacities: Int64s) -> int | None:
    """Return the first position at which a vertex has come more often than it may."""
    order = np.argsort(vertices, kind="stable")
    ordered = vertices[order]
    earlier = np.arange(len(order)) - np.searchsorted(ordered, ordered)
    beyond = order[(ordered >= 0) & (earlier >= np.append(capacities, 0)[ordered])]
    return int(beyond.min()) if len(beyond) else None


def verify_matching(
    audit: Audit,
    solution: Solution,
    certificate: Solution | None,
    weighing: Weighing | None,
    capacities: Int64s | None = None,
) -> None:
    graph, adjacency = audit.graph, audit.graph._adjacency
    ends, arcs = matched_ends(audit, audit.read(solution, solutions.ENDS, 2), capacities)
    loads = np.bincount(ends.ravel(), minlength=graph.vertices)
    free = loads < (1 if capacities is None else capacities)
    audit.scores["size"] = len(ends)
    cover = None if certificate is None else _vertex_set(audit, certificate)
    if capacities is not None:
        bound = _bound_with_capacities(audit, capacities, cover)
    else:
        bound = graph.vertices // 2 if cover is None else _bound_of_set(graph, cover, audit.threads)
    audit.scores |= {"upper_bound": bound, "maximum": len(ends) == bound and not graph.weighted}
    objective = weighing and weighing.objective
    if weighing:
        matched = adjacency.weights[arcs] if graph.weighted else np.ones(len(ends))
        audit.scores["weight"] = total_of(matched)
        if weighing.duals:
            objective = _weigh(audit, weighing, weighing.duals, matched, capacities)
    audit.scores["maximal"] = _is_maximal(audit, free, arcs, objective in (None, "heaviest"))
    if weighing and weighing.must_be_proven and not audit.scores["maximum"]:
        weight, bound = (audit.scores[key] for key in ("weight", "weight_bound"))
        raise InvalidSolution(
            f"the duals do not prove {solution.name} the best: it has {len(ends):,} edges and "
            f"weighs {weight}, against their bound of {bound}"
        )


def _weigh(
    audit: Audit, weighing: Weighing, given: DualRows, matched: Floats, capacities: Int64s | None
) -> str:
    """Score a matching against its duals, and return their objective."""
    graph, audit.scores["maximum"] = audit.graph, False
    duals = duals_of(given, graph)
    if weighing.objective not in (None, duals.objective):
        raise InvalidSolution(
            f"{given.name} is for the objective {duals.objective}, not {weighing.objective}"
        )
    if weighing.objective is None and duals.objective != "heaviest":
        audit.notes.append(f"the duals are for --{duals.objective}, so that is what was checked")
    adjacency = graph._adjacency
    if not graph.weighted:
        adjacency = adjacency._replace(weights=np.ones(adjacency.arcs))
    bound, is_met = judge(graph, adjacency, duals, matched, given.name, audit.threads, capacities)
    shown = audit.scores["weight"] if is_met else outwards(bound, duals.objective != "minimize")
    audit.scores |= {"weight_bound": shown, "maximum": is_met}
    return duals.objective


def _is_maximal(audit: Audit, free: Bools, arcs: Int64s, only_gains: bool) -> bool:
    """Whether no edge could be added, or none that weighs more than zero."""

    def addable(edges: EdgeBlock) -> tuple[EdgeTerms]:
        both = free[edges.tails] & free[edges.heads]
        return (both & (edges.weights > 0) if only_gains and edges.weights is not None else both,)

    # With capacities, both ends of an edge that is used already may have room.
    adjacency = audit.graph._adjacency
    tails = np.searchsorted(adjacency.offsets, arcs, "right") - 1
    is_counted = free[tails] & free[adjacency.neighbors[arcs]]
    if only_gains and adjacency.weighted:
        is_counted &= adjacency.weights[arcs] > 0
    return add_up(adjacency, addable, audit.threads) == [np.count_nonzero(is_counted)]


def _bound_with_capacities(audit: Audit, capacities: Int64s, cover: Bools | None) -> int:
    """Each edge takes a place in the cover, or misses it. With none, either side will do."""
    adjacency, sides = audit.graph._adjacency, audit.graph._sides
    if cover is None:
        places, left = np.minimum(capacities, adjacency.degrees()), len(sides.left) if sides else 0
        return int(min(places[:left].sum(), places[left:].sum()))
    (missed,) = add_up(
        adjacency, lambda edges: (~cover[edges.tails] & ~cover[edges.heads],), audit.threads
    )
    return int(capacities[cover].sum()) + int(missed)


def _vertex_set(audit: Audit, certificate: Solution) -> Bools:
    fields = audit.read(certificate, (solutions.VERTEX,), 1)
    vertices = solutions.find_vertices(audit.graph, fields.columns[0])
    first_fault(fields, solutions.unknown_vertex(fields.columns[0], vertices))
    return np.bincount(vertices, minlength=audit.graph.vertices) > 0


def _bound_of_set(graph: CsrGraph, removed: Bools, threads: int) -> int:
    components = components_of(graph._adjacency, ~removed, threads)
    odd = np.count_nonzero(np.bincount(components) % 2)
    return int(len(removed) + np.count_nonzero(removed) - odd) // 2
