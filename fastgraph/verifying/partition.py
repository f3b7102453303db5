"""Checking and scoring a partition."""

from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fastgraph.arrays import Int32s, Int64s, UInt32s
from fastgraph.formatting import tidy
from fastgraph.ids import VertexIds
from fastgraph.io.files.text import excerpt
from fastgraph.io.formats.solutions import InvalidSolution, first_where
from fastgraph.io.formats.vertex_weights import Loads
from fastgraph.verifying.audit import Audit, Solution
from fastgraph.verifying.conditions import differs_from
from fastgraph.verifying.edges import EdgeBlock, EdgeTerms, add_up, over_arcs


class Demands(NamedTuple):
    """What a partition is held to."""

    parts: int | None
    imbalance: float
    shares: list[Fraction] | None
    even: bool
    connected: bool


def verify_partition(
    audit: Audit,
    solution: Solution,
    demands: Demands,
    loads: Loads,
    start: tuple[Int64s, VertexIds] | None = None,
    fixed: tuple[Int64s, VertexIds] | None = None,
) -> None:
    answer = labels, names = audit.labels(solution)
    adjacency, parts = audit.graph._adjacency, demands.parts or len(names)

    def terms(edges: EdgeBlock) -> tuple[EdgeTerms]:
        apart = labels[edges.tails] != labels[edges.heads]
        return (apart if edges.weights is None else edges.weights[apart],)

    (cut,), pieces = add_up(adjacency, terms, audit.threads), _pieces_by_part(audit, labels)
    audit.scores |= {
        "cut": tidy(cut),
        "sizes": np.bincount(labels).tolist(),
        "parts": parts,
        "pieces": int(pieces.sum()),
        "edge_loads": np.bincount(labels, adjacency.degrees()).astype(np.int64).tolist(),
        "volume": _volume(audit, labels, len(names)),
    }
    if loads.given:
        first = np.bincount(labels, loads.given.counts[:, 0]) / loads.given.factors[0]
        audit.scores["loads"] = list(map(tidy, first))
    if start:
        audit.scores["moved"] = int(differs_from(answer, start).sum())
    if fixed and (vertex := first_where(differs_from(answer, fixed))) is not None:
        raise InvalidSolution(
            f"{solution.name}: vertex {excerpt(audit.graph._ids.name(vertex))} is pinned to part "
            f"{excerpt(fixed[1].name(fixed[0][vertex]))}, but is in part "
            f"{excerpt(names[labels[vertex]].as_py())}"
        )
    if len(names) != parts:
        fault = "so some part is empty" if len(names) < parts else "which is too many"
        raise InvalidSolution(f"{solution.name} uses {len(names)} parts of {parts}, {fault}")
    for column in range(len(loads.names)):
        if fault := _imbalance(labels, names, demands, loads, column):
            if column not in loads.optional:
                raise InvalidSolution(f"{solution.name} is not balanced: {fault}")
            audit.notes.append(
                f"only the first vertex weight must be balanced, and another is not: {fault}"
            )
    if demands.connected and (broken := first_where(pieces > 1)) is not None:
        raise InvalidSolution(
            f"{solution.name} is not connected: part {excerpt(names[broken].as_py())} is in "
            f"{pieces[broken]} pieces"
        )


def _imbalance(labels: UInt32s, names: Any, demands: Demands, loads: Loads, column: int) -> str:
    """Work in whole numbers, from the imbalance as it was typed: no double is 0.03."""
    weights = np.bincount(labels, loads.weights[:, column]).astype(np.int64).tolist()
    total, factor = sum(weights), loads.factors[column]
    top, bottom = Decimal(repr(demands.imbalance)).as_integer_ratio()
    for part, weight in enumerate(weights):
        share = demands.shares[part] if demands.shares else Fraction(1, len(weights))
        below, rest = divmod(total * share.numerator, share.denominator)
        above = below + (rest > 0)
        most, least = (
            above + above * top // bottom,
            (below - below * top // bottom) * demands.even,
        )
        if not least <= weight <= most:
            side, limit = ("over", most) if weight > most else ("under", least)
            measure = "" if loads.names[column] == "weight" else f" by {loads.names[column]}"
            return (
                f"part {excerpt(names[part].as_py())} weighs {tidy(weight / factor)}{measure}, "
                f"{side} the limit of {tidy(limit / factor)} at imbalance {demands.imbalance:g}"
            )
    return ""


def _volume(audit: Audit, labels: UInt32s, parts: int) -> int:
    def count(arcs: EdgeBlock) -> int:
        apart = labels[arcs.tails] != labels[arcs.heads]
        keys = np.sort(arcs.tails[apart].astype(np.int64) * parts + labels[arcs.heads[apart]])
        return int(np.count_nonzero(np.diff(keys, prepend=-1)))

    return sum(over_arcs(audit.graph._adjacency, count, audit.threads))


def _pieces_by_part(audit: Audit, labels: UInt32s) -> Int64s:
    def inside(arcs: EdgeBlock) -> Int32s:
        kept = (arcs.tails < arcs.heads) & (labels[arcs.tails] == labels[arcs.heads])
        return np.stack([arcs.tails[kept], arcs.heads[kept]]).astype(np.int32)

    ends = np.hstack(over_arcs(audit.graph._adjacency, inside, audit.threads))
    matrix = coo_array((np.ones(ends.shape[1], np.int8), tuple(ends)), shape=(len(labels),) * 2)
    count, piece_of = connected_components(matrix, directed=False)
    part_of = np.zeros(count, np.int64)
    part_of[piece_of] = labels
    return np.bincount(part_of)
