"""Checking and scoring overlapping groups."""

import numpy as np
from scipy.sparse import csr_array

from fastgraph.arrays import Floats, Int64s, prefix_sums
from fastgraph.graph import Adjacency
from fastgraph.io.files.text import excerpt
from fastgraph.io.formats import solutions
from fastgraph.io.formats.solutions import first_fault, first_repeat, first_where
from fastgraph.io.parse.fields import Fields
from fastgraph.io.parse.values import weights_of
from fastgraph.verifying.audit import Audit, Solution
from fastgraph.verifying.edges import arcs_between

# Scores that were printed to six digits still pass.
_SCORE_TOLERANCE = 1e-5
# A density is a difference, and so may be off by this share of its own two terms besides.
_ROUND_OFF = 1e-10
# A small group looks up each pair, which spares it the rows of hubs; a larger one reads its rows.
_SMALL_GROUP = 64
# Bounds the memory of those look-ups.
_PAIRS_AT_ONCE = 1 << 22
# Of each member, under the cohesion score, in upper quartiles of the weights.
_PENALTY = 6


def read_groups(audit: Audit, solution: Solution) -> tuple[Fields, Int64s, solutions.Labels]:
    """Return the rows, with each one's vertex and group."""
    fields = audit.read(solution, (solutions.VERTEX, solutions.LABEL, solutions.SCORE), 2)
    vertices = solutions.find_vertices(audit.graph, fields.columns[0])
    first_fault(fields, solutions.unknown_vertex(fields.columns[0], vertices))
    return fields, vertices, solutions.encode_labels(fields.columns[1])


def verify_semiclusters(
    audit: Audit,
    solution: Solution,
    factor: float | None,
    limits: tuple[int, int],
    pregel: bool,
    log_weights: bool,
) -> None:
    """`factor` is the boundary factor of the density score, or None for cohesion."""
    min_size, max_size = limits
    graph, (fields, vertices, (groups, names)) = audit.graph, read_groups(audit, solution)
    words = fields.columns[0]
    sizes = np.bincount(groups)

    def group(row: int) -> str:
        return f"group {excerpt(names[groups[row]].as_py())}"

    first_fault(
        fields,
        (
            first_repeat(groups.astype(np.int64) << 31 | vertices),
            lambda row: f"{excerpt(words[row].as_py())} is in {group(row)} twice",
        ),
        (
            first_where(sizes[groups] > max_size),
            lambda row: (
                f"{group(row)} has {sizes[groups[row]]} members, over --max-size {max_size}"
            ),
        ),
        (
            None if pregel else first_where(sizes[groups] == 1),
            lambda row: f"{group(row)} is a singleton, which only --rules pregel allows",
        ),
        (
            first_where(sizes[groups] < min_size),
            lambda row: f"{group(row)} is smaller than --min-size {min_size}",
        ),
    )
    members = vertices[np.argsort(groups, kind="stable")]
    weighed = graph._adjacency
    if log_weights:
        weighed = weighed._replace(weights=np.log1p(weighed.weights))
    scores, slack = group_scores(weighed, prefix_sums(sizes), members, factor)
    audit.scores |= {
        "clusters": len(names),
        "covered": int(np.count_nonzero(np.bincount(vertices))),
    }
    audit.scores |= {"best_score": float(scores.max())} if len(scores) else {}
    if len(fields.columns) > 2:
        stated = weights_of(fields, fields.columns[2], "auto", comma_is_decimal=True)
        close = (
            np.abs(stated - scores[groups]) <= (_SCORE_TOLERANCE * np.abs(scores) + slack)[groups]
        )
        first_fault(
            fields,
            (
                first_where(~close),
                lambda row: (
                    f"{group(row)} scores {scores[groups[row]]:.9g}, not {stated[row]:.9g}, "
                    f"under --score {'cohesion' if factor is None else 'density'}"
                    f"{' --log-weights' if log_weights else ''}"
                ),
            ),
        )


def group_sums(graph: Adjacency, starts: Int64s, members: Int64s) -> tuple[Floats, Floats]:
    """Return each group's weight inside and its members' total strength."""
    sizes = np.diff(starts)
    group_of = np.repeat(np.arange(len(sizes)), sizes)
    strength = np.bincount(group_of, graph.strengths()[members], len(sizes)).astype(np.float64)
    inside = np.zeros(len(sizes))
    by_pairs = sizes <= _SMALL_GROUP
    partners = np.where(by_pairs[group_of], starts[group_of + 1] - np.arange(len(members)) - 1, 0)
    before = prefix_sums(partners)
    bounds = np.searchsorted(before, np.arange(_PAIRS_AT_ONCE, before[-1], _PAIRS_AT_ONCE))
    for places in np.split(np.arange(len(members)), bounds):
        first = np.repeat(places, partners[places])
        second = first + 1 + np.arange(len(first)) - (before[first] - before[first[:1]])
        arcs = arcs_between(graph, members[first], members[second])
        weights = graph.weights[arcs[arcs >= 0]] if graph.weighted else None
        inside += np.bincount(group_of[first[arcs >= 0]], weights, len(sizes))
    if not by_pairs.all():
        data = graph.weights if graph.weighted else np.ones(graph.arcs)
        matrix = csr_array((data, graph.neighbors, graph.offsets), shape=(graph.vertices,) * 2)
        shape = (len(sizes), graph.vertices)
        large = csr_array((np.ones(len(members)), members, starts), shape=shape)[~by_pairs]
        inside[~by_pairs] = ((large @ matrix) * large).sum(axis=1) / 2
    return inside, strength


def group_scores(
    graph: Adjacency, starts: Int64s, members: Int64s, factor: float | None
) -> tuple[Floats, Floats]:
    """Return each group's score, and how far round-off could excuse another."""
    inside, strength = group_sums(graph, starts, members)
    sizes, boundary = np.diff(starts), strength - 2 * inside
    if factor is None:
        whole = inside + boundary + _PENALTY * _upper_quartile(graph.weights) * sizes
        return inside / whole, np.zeros(len(sizes))
    pairs = np.maximum(sizes * (sizes - 1) / 2, 1)
    scores = (inside - factor * boundary) / pairs
    return np.where(sizes == 1, 1.0, scores), _ROUND_OFF * (inside + factor * strength) / pairs


def _upper_quartile(weights: Floats) -> float:
    """Return the least positive weight that three quarters of those do not exceed."""
    positive = weights[weights > 0]
    rank = (3 * len(positive) + 3) // 4 - 1
    return float(np.partition(positive, rank)[rank]) if len(positive) else 1.0
