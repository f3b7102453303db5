"""Weights for a graph's vertices: from a file of `vertex,weight…` rows, or from Python objects."""

import os
import sys
from collections.abc import Callable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fastgraph.arrays import FloatRows, Floats
from fastgraph.errors import InputError
from fastgraph.graph import CsrGraph
from fastgraph.io.files.text import excerpt

_MOST_COLUMNS = 64
# Fractional weights are rounded to this many digits of their total, so that their sums are exact.
_DIGITS = 12


class VertexWeights(NamedTuple):
    """A row a vertex, of whole numbers; and what each column was multiplied by to make it so."""

    counts: FloatRows
    factors: Floats


class Loads(NamedTuple):
    """What is to be balanced: a row a vertex, of whole numbers, and a name for each column."""

    weights: FloatRows
    names: list[str]
    # Columns that are balanced only if they can be: a METIS file's, after its first.
    optional: list[int]
    # The vertices' own weights, if they have any.
    given: VertexWeights | None
    # What each column was multiplied by to make it whole.
    factors: list[float]


def node_attribute(source: Any, name: str) -> Mapping[Any, Any] | None:
    """Return a NetworkX or igraph graph's values of a vertex attribute, if it has any."""
    if "networkx" in sys.modules and isinstance(source, sys.modules["networkx"].Graph):
        return sys.modules["networkx"].get_node_attributes(source, name) or None
    if (
        "igraph" in sys.modules
        and isinstance(source, sys.modules["igraph"].Graph)
        and name in source.vs.attributes()
    ):
        ids = source.vs["name"] if "name" in source.vs.attributes() else range(source.vcount())
        return dict(zip(ids, source.vs[name], strict=True))
    return None


def vertex_weights_of(
    given: Any, source: Any, graph: CsrGraph, encoding: str | None, notes: list[str]
) -> VertexWeights:
    given = (node_attribute(source, given) or given) if isinstance(given, str) else given
    if isinstance(given, str | os.PathLike):
        return _whole(*_from_file(Path(given), graph, encoding, notes))
    if isinstance(given, Mapping) or (hasattr(given, "iloc") and given.ndim == 1):
        try:
            given = list(map(dict(given).__getitem__, graph.ids.tolist()))
        except KeyError as error:
            raise InputError(f"vertex_weights has no weight for vertex {error}") from None
    try:
        values = np.array(given, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"vertex_weights must be numbers, the same count for each vertex ({error})"
        ) from None
    if values.ndim not in (1, 2) or len(values) != graph.vertices or not all(values.shape[1:]):
        raise InputError(
            f"vertex_weights needs a weight, or a row of them, for each of {graph.vertices} "
            f"vertices; it has the shape {values.shape}"
        )
    rows = values[:, None] if values.ndim == 1 else values
    return _whole(rows, lambda vertex: f"vertex_weights, vertex {excerpt(graph._ids.name(vertex))}")


def _from_file(
    path: Path, graph: CsrGraph, encoding: str | None, notes: list[str]
) -> tuple[FloatRows, Callable[[int], str]]:
    from fastgraph.io.formats import solutions
    from fastgraph.io.parse.values import weights_of

    roles = (solutions.VERTEX, *[()] * _MOST_COLUMNS)
    fields = solutions.read_solution(path, graph, roles, 2, encoding, notes)
    rows = np.argsort(solutions.each_vertex_once(fields, str(path), graph))
    columns = [weights_of(fields, column, "auto") for column in fields.columns[1:]]
    return np.column_stack(columns)[rows], lambda vertex: fields.where(int(rows[vertex]))


def _whole(values: FloatRows, where: Callable[[int], str]) -> VertexWeights:
    is_fit = (values >= 0) & (values < np.inf)
    if not is_fit.all():
        vertex, column = divmod(int(np.argmin(is_fit)), values.shape[1])
        raise InputError(
            f"{where(vertex)}: the weight {values[vertex, column]} is not a finite number of 0 or "
            "more; correct it"
        )
    factors = np.array([_factor_for(column) for column in values.T])
    return VertexWeights(np.ascontiguousarray(np.rint(values * factors)), factors)


def _factor_for(column: Floats) -> float:
    """Return the least power of ten that makes the weights whole, or gives them enough digits."""
    total = float(np.minimum(column, 1e290).sum())
    if total < 2**53 and np.array_equal(column, np.rint(column)):
        return 1.0
    most = min(300, _DIGITS - _whole_digits(total))
    for power in range(1, min(most, _DIGITS)):
        if np.array_equal(np.rint(column * 10**power) / 10**power, column):
            return float(10**power)
    return float(f"1e{most}")


def _whole_digits(value: float) -> int:
    """Return the least exponent of a power of ten that is at least the value."""
    exponent = Decimal(value).adjusted()
    return exponent + (value > float(f"1e{exponent}"))
