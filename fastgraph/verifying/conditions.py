"""Checking a clustering against sizes, a count, links and sources, and against an earlier one."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from fastgraph.arrays import Bools, Int64s, UInt32s
from fastgraph.formatting import counted
from fastgraph.graph import CsrGraph
from fastgraph.ids import VertexIds
from fastgraph.io.build.spelling import as_integers
from fastgraph.io.files.text import excerpt
from fastgraph.io.formats.pairs import VertexPairs
from fastgraph.io.formats.solutions import (
    InvalidSolution,
    Labels,
    first_repeat,
    first_where,
    places_in,
)


class Stated(NamedTuple):
    """What a caller asks of a clustering."""

    least: int
    most: int
    clusters: int | None
    must_link: VertexPairs
    cannot_link: VertexPairs
    # By vertex, a place among the names, or -1.
    sources: tuple[Int64s, VertexIds] | None
    start: tuple[Int64s, VertexIds] | None


def check_conditions(graph: CsrGraph, clustering: Labels, name: str, stated: Stated) -> None:
    labels, sizes = clustering.labels, np.bincount(clustering.labels)

    def cluster(label: int) -> str:
        return f"cluster {excerpt(clustering.names[label].as_py())}"

    def vertex(number: int) -> str:
        return excerpt(graph._ids.name(int(number)))

    for pairs, together, fault in (
        (stated.must_link, True, "must be linked, but are in two clusters"),
        (stated.cannot_link, False, "cannot be linked, but are in one cluster"),
    ):
        if (row := first_where(np.equal(*labels[pairs.ends.T]) != together)) is not None:
            first, second = map(vertex, pairs.ends[row])
            raise InvalidSolution(f"{pairs.where(row)}: {first} and {second} {fault} of {name}")
    if stated.sources and (twins := first_twins(labels, stated.sources[0])):
        source = excerpt(stated.sources[1].name(stated.sources[0][twins[0]]))
        raise InvalidSolution(
            f"{name}: {cluster(labels[twins[0]])} has both {vertex(twins[0])} and "
            f"{vertex(twins[1])} of the source {source}"
        )
    is_small = sizes < stated.least
    if is_small.any():
        is_small &= _are_open(graph, labels, len(sizes))
    for is_wrong, bound in (
        (sizes > stated.most, f"above --max-size {stated.most}"),
        (is_small, f"below --min-size {stated.least}"),
    ):
        if (label := first_where(is_wrong)) is not None:
            members = counted(int(sizes[label]), "member")
            raise InvalidSolution(f"{name}: {cluster(label)} has {members}, which is {bound}")
    if stated.clusters not in (None, len(sizes)):
        raise InvalidSolution(
            f"{name} has {counted(len(sizes), 'cluster')}, not {stated.clusters:,}"
        )


def first_twins(labels: UInt32s, sources: Int64s) -> tuple[int, int] | None:
    """Return two vertices that share both their label and their source, if any do."""
    keys = np.where(sources < 0, -1, labels.astype(np.int64) << 32 | sources)
    second = first_repeat(keys)
    return None if second is None else (int(np.argmax(keys == keys[second])), second)


def _are_open(graph: CsrGraph, labels: UInt32s, count: int) -> Bools:
    """By cluster: whether a positive edge leaves it, so that it could have grown."""
    adjacency, is_open = graph._adjacency, np.zeros(count, np.bool_)
    own = np.repeat(labels, adjacency.degrees())
    leaves = own != labels[adjacency.neighbors]
    is_open[own[leaves & (adjacency.weights > 0) if adjacency.weighted else leaves]] = True
    return is_open


def differs_from(answer: Labels, given: tuple[Int64s, VertexIds]) -> Bools:
    """Mark the vertices that were given a label and have another in the answer."""
    codes, names = given
    words = names.to_arrow().cast(pa.large_string())
    if not as_integers(answer.names).null_count:
        words = as_integers(words)
    return (codes >= 0) & (np.append(places_in(words, answer.names), -1)[codes] != answer.labels)
