"""Rows of `vertex,capacity` for a two-sided graph, whose ids may go without their L or R."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastgraph.arrays import Int64s
from fastgraph.errors import InputError
from fastgraph.formatting import counted
from fastgraph.graph import MAX_VERTICES, CsrGraph
from fastgraph.ids import Strings, VertexIds
from fastgraph.io.build.spelling import as_integers, mask_of
from fastgraph.io.files.text import excerpt
from fastgraph.io.formats import solutions
from fastgraph.io.formats.labellings import labelled_from, places_of

_ROLES = (solutions.VERTEX, ("capacity", "capacities", "cap", "quota", "max"))


def read_capacities(
    given: Any, graph: CsrGraph, encoding: str | None, notes: list[str]
) -> tuple[Int64s, Int64s]:
    """Return some vertices and their capacities."""
    name, ids, counts, where = _rows_of(given, graph, encoding, notes)
    numbers = as_integers(counts)
    if (
        row := solutions.first_where(~mask_of(pc.match_substring_regex(numbers, r"^\d{1,18}$")))
    ) is not None:
        raise InputError(
            f"{where(row)}: the capacity {excerpt(counts[row].as_py())} is not a whole number of 0 "
            "or more; correct it"
        )
    vertices = _vertices_of(ids, graph, where)
    if (row := solutions.first_repeat(vertices)) is not None:
        raise InputError(
            f"{where(row)}: vertex {excerpt(ids.name(row))} is listed twice; keep one row"
        )
    is_known = vertices >= 0
    if len(vertices) and not is_known.any():
        raise InputError(f"{name} has none of the graph's vertices; check its ids")
    if (row := solutions.first_where(~is_known)) is not None:
        unknown = counted(int(np.count_nonzero(~is_known)), "id")
        notes.append(
            f"{name}: passed over {unknown} with no edge, such as {excerpt(ids.name(row))}"
        )
    return vertices[is_known], np.minimum(numbers.cast(pa.int64()).to_numpy(), MAX_VERTICES)[
        is_known
    ]


def _rows_of(
    given: Any, graph: CsrGraph, encoding: str | None, notes: list[str]
) -> tuple[str, VertexIds, Any, Callable[[int], str]]:
    if isinstance(given, str | os.PathLike):
        fields = solutions.read_solution(Path(given), graph, _ROLES, 2, encoding, notes)
        ids = VertexIds(Strings.from_arrow(fields.columns[0]))
        return os.fsdecode(given), ids, fields.columns[1], fields.where
    name = "capacities"
    own, codes, values, _ = labelled_from(given, name, _ROLES, graph, encoding, notes)
    if own is None and len(codes) != graph.vertices:
        raise InputError(
            f"{name} has {len(codes):,} numbers and no ids, for {graph.vertices:,} vertices; "
            "pass a mapping from id to capacity"
        )
    counts = values.to_arrow().cast(pa.large_string()).take(codes)
    return name, graph._ids if own is None else own, counts, lambda _: name


def _vertices_of(ids: VertexIds, graph: CsrGraph, where: Callable[[int], str]) -> Int64s:
    """A bare id such as Lee could pass for a prefixed one, so the reading that finds more wins."""
    sides = graph._sides
    assert sides is not None
    prefixed, left, right = (places_of(known, ids) for known in (graph._ids, *sides))
    bare = np.where(right < 0, left, right + len(sides.left))
    is_prefixed = prefixed >= 0
    if np.count_nonzero(is_prefixed) < np.count_nonzero(bare >= 0):
        is_prefixed &= bare < 0
    if (row := solutions.first_where(~is_prefixed & (left >= 0) & (right >= 0))) is not None:
        word = ids.name(row)
        raise InputError(
            f"{where(row)}: {excerpt(word)} is an id on both sides; write {excerpt('L' + word)} "
            f"for the left one, or {excerpt('R' + word)} for the right"
        )
    return np.where(is_prefixed, prefixed, bare)
