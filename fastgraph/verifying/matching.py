"""Checking and scoring a matching, and the bound of a Tutte-Berge set."""

import math

import numpy as np

from fastgraph.arrays import Bools
from fastgraph.formatting import tidy
from fastgraph.graph import Graph
from fastgraph.io.files.text import excerpt
from fastgraph.io.formats import solutions
from fastgraph.io.formats.solutions import first_fault, first_repeat, first_where
from fastgraph.verifying.audit import Audit, Solution
from fastgraph.verifying.edges import EdgeBlock, EdgeTerms, add_up, arcs_between


def verify_matching(
    audit: Audit, solution: Solution, certificate: Solution | None, wants_weight: bool
) -> None:
    graph, fields = audit.graph, audit.read(solution, solutions.ENDS, 2)
    adjacency, words = graph._adjacency, fields.columns
    ends = np.column_stack([solutions.find_vertices(graph, side) for side in words])
    arcs, known = np.full(len(ends), -1), ends.min(axis=1) >= 0
    arcs[known] = arcs_between(adjacency, *ends[known].T)
    repeat = first_repeat(ends.ravel())

    def name(row: int, side: int) -> str:
        return excerpt(words[side][row].as_py())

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
            lambda row: f"vertex {name(row, (repeat or 0) % 2)} is used twice",
        ),
    )
    free = np.bincount(ends.ravel(), minlength=graph.vertices) == 0
    audit.scores |= {"size": len(ends), "maximal": _is_maximal(audit, free)}
    if wants_weight:
        weight = math.fsum(adjacency.weights[arcs]) if graph.weighted else len(ends)
        audit.scores["weight"] = tidy(weight)
    bound = graph.vertices // 2
    if certificate is not None:
        bound = _bound_of_set(graph, _vertex_set(audit, certificate))
    audit.scores |= {"upper_bound": bound, "maximum": len(ends) == bound and not graph.weighted}


def _is_maximal(audit: Audit, free: Bools) -> bool:
    """Whether no edge could be added. One that weighs zero or less is not worth adding."""

    def addable(edges: EdgeBlock) -> tuple[EdgeTerms]:
        both = free[edges.tails] & free[edges.heads]
        return (both if edges.weights is None else both & (edges.weights > 0),)

    return add_up(audit.graph._adjacency, addable, audit.threads) == [0]


def _vertex_set(audit: Audit, certificate: Solution) -> Bools:
    fields = audit.read(certificate, (solutions.VERTEX,), 1)
    vertices = solutions.find_vertices(audit.graph, fields.columns[0])
    first_fault(fields, solutions.unknown_vertex(fields.columns[0], vertices))
    return np.bincount(vertices, minlength=audit.graph.vertices) > 0


def _bound_of_set(graph: Graph, removed: Bools) -> int:
    from scipy.sparse.csgraph import connected_components

    kept = np.flatnonzero(~removed)
    components = connected_components(graph.to_scipy()[kept][:, kept], directed=False)[1]
    odd = np.count_nonzero(np.bincount(components) % 2)
    return int(len(removed) + np.count_nonzero(removed) - odd) // 2
