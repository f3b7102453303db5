"""The last step of every reader: from an edge list to a graph, with notes on what changed."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fastgraph.arrays import NO_WEIGHTS, Bools, Floats, Int64s, UInt32Rows
from fastgraph.errors import InputError
from fastgraph.formatting import counted
from fastgraph.graph import EDGES_SHOWN, CsrGraph, Origin
from fastgraph.io.build.csr import build_csr
from fastgraph.io.build.numbering import EdgeList, require_vertices
from fastgraph.io.build.probabilities import first_improbable, improbable
from fastgraph.io.build.sides import sides_share_ids, split_sides
from fastgraph.io.files.text import excerpt
from fastgraph.io.options import ReadOptions

# Far enough below the largest double that no sum, square or score of weights overflows.
MAX_WEIGHT = 1e100


@dataclass
class Parsed:
    """What a reader hands over."""

    edges: EdgeList
    # Names the place of a row of `edges`, for errors.
    where: Callable[[int], str] | None = None
    vertex_weights: Int64s | None = None
    # The comments among the rows.
    comments: int = 0


def are_edges(cells: Floats, options: ReadOptions) -> Bools:
    """In a matrix, infinity and NaN are no edge; nor is 0, unless it is a cost."""
    return np.isfinite(cells) & (options.costs | (cells != 0))


def check_weights(parsed: Parsed, name: str, as_probabilities: bool = False) -> None:
    first = 0
    for ends, weights in parsed.edges.batches:

        def place(row: int, first: int = first) -> str:
            return parsed.where(first + row) if parsed.where else name

        if as_probabilities and (row := first_improbable(weights)) is not None:
            raise improbable(place(row), weights[row])
        if len(weights) and not max(weights.max(), -weights.min()) <= MAX_WEIGHT:
            row = int(np.argmin(np.abs(weights) <= MAX_WEIGHT))
            raise InputError(
                f"{place(row)}: the weight {weights[row]} is not a finite number within "
                f"±{MAX_WEIGHT:g}; correct it, or use --unweighted"
            )
        first += len(ends)


def assemble(parsed: Parsed, origin: Origin, options: ReadOptions) -> CsrGraph:
    edges = parsed.edges = _with_sides(parsed.edges, origin, options)
    if options.weighted is False:
        edges.weigh_all(None)
    require_vertices(len(edges.ids), origin.name)
    check_weights(parsed, origin.name, options.probabilities)
    if options.duplicates == "error":
        _refuse_duplicates(parsed, origin.name)
    origin.account.first_edges = _first_edges(edges)
    origin.account.skip("comment", parsed.comments)
    parsed.where = None  # It holds the file's text, which would add to the peak of memory.
    counting = options.duplicates == "sum" and options.weighted is not False
    had_weights = edges.weighted
    if counting and not had_weights:
        edges.weigh_all(1.0)
    adjacency, origin.self_loops, origin.duplicates, differed = build_csr(
        edges, options.duplicates, options.threads
    )
    if not had_weights and not origin.duplicates:
        adjacency = adjacency._replace(weights=NO_WEIGHTS)
    if origin.self_loops:
        origin.notes.append(f"dropped {counted(origin.self_loops, 'self-loop')}")
    if origin.duplicates:
        origin.notes.append(f"merged {counted(origin.duplicates, 'repeated or reversed edge')}")
    if differed:
        kept = {"max": "the largest", "min": "the smallest", "sum": "their sum"}[options.duplicates]
        origin.notes.append(f"repeated edges had different weights; kept {kept} (--duplicates)")
    ids = edges.ids.marked_as_text(*origin.text_ends) if any(origin.text_ends) else edges.ids
    return CsrGraph(adjacency, ids, origin, parsed.vertex_weights)


def _first_edges(edges: EdgeList) -> tuple[UInt32Rows, Floats]:
    ends, weights = next((each for each in edges.batches if len(each.ends)), edges.batches[0])
    return edges.vertex_of[ends[:EDGES_SHOWN]], weights[:EDGES_SHOWN].copy()


def _with_sides(edges: EdgeList, origin: Origin, options: ReadOptions) -> EdgeList:
    """Only --bipartite has a matching written by side; a file that says so itself keeps L and R."""
    if options.bipartite:
        return edges if edges.ids.sides else split_sides(edges)
    if origin.two_kinds and sides_share_ids(edges):
        origin.notes.append(
            f"{' and '.join(map(excerpt, origin.two_kinds))} share ids, and were read as one set "
            "of vertices; if they are two kinds of thing, use --bipartite"
        )
    edges.ids = replace(edges.ids, sides=None)
    return edges


def _refuse_duplicates(parsed: Parsed, name: str) -> None:
    ends = parsed.edges.vertex_of[parsed.edges.ends]
    low, high = np.minimum(*ends.T), np.maximum(*ends.T)
    keys = low.astype(np.int64) << 32 | high
    order = np.argsort(keys, kind="stable")
    repeats = order[1:][np.diff(keys[order]) == 0]
    repeats = repeats[low[repeats] != high[repeats]]
    if len(repeats):
        row = int(repeats.min())
        first, second = (excerpt(parsed.edges.ids.name(int(end))) for end in ends[row])
        raise InputError(
            f"{parsed.where(row) if parsed.where else name}: the edge between {first} and {second} "
            "is a duplicate; delete it, or use --duplicates max, min or sum"
        )
