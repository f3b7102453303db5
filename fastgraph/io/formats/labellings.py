"""Labels for some vertices, which need not be a graph's: an earlier answer, a truth, or sources."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastgraph.arrays import Int64s, UInt32s
from fastgraph.errors import InputError
from fastgraph.graph import CsrGraph
from fastgraph.ids import RECORD_SEPARATOR, Labelled, Strings, VertexIds
from fastgraph.io.build.spelling import as_integers, text_order
from fastgraph.io.files.text import excerpt
from fastgraph.io.formats import solutions
from fastgraph.io.formats.frames import to_arrow
from fastgraph.io.formats.objects import arrow_table_of, is_a
from fastgraph.io.parse.fields import Fields

# Labels with these are codes, such as 007, and stay as they are spelled.
_PADDED = r"^[+-]?0[0-9]"


def labelled_from(
    given: Any,
    name: str,
    roles: solutions.Roles,
    graph: CsrGraph | None,
    encoding: str | None,
    notes: list[str],
) -> Labelled:
    """Take a file, a frame, a mapping, a Series or a sequence. `name` stands for an object."""
    if isinstance(given, str | os.PathLike):
        fields = solutions.read_solution(Path(given), graph, roles, 1, encoding, notes)
        return _from_fields(_without_unknown_header(fields, graph, notes))
    if (table := as_table(given)) is not None:
        return _from_fields(solutions.fields_of_table(table, name, graph, roles, 2))
    keys = None
    if isinstance(given, Mapping):
        keys, given = objects_of(given), given.values()
    elif is_a(given, "pandas", "Series"):
        keys, given = objects_of(given.index), given.astype(object).where(given.notna(), None)
    elif not hasattr(given, "__len__") or getattr(given, "ndim", 1) != 1:
        raise InputError(
            f"{name} cannot be a {type(given).__name__}; pass a path, a result, a mapping from id "
            "to label, a frame of two columns, or labels in the order of the ids"
        )
    labels = objects_of(given)
    if keys is None:
        return Labelled(None, *encoded(ids_of(labels)))
    is_known = np.not_equal(labels, np.array(None)) & (labels == labels)
    ids = ids_of(keys[is_known])
    _refuse_repeats(ids, lambda _: name)
    return Labelled(ids, *encoded(ids_of(labels[is_known])))


def as_table(value: Any) -> Any | None:
    """Return any kind of frame as an Arrow table."""
    if is_a(value, "pandas", "DataFrame"):
        value = value.reset_index() if value.shape[1] == 1 else value
        columns = [to_arrow(value.iloc[:, at]) for at in range(value.shape[1])]
        return pa.table(columns, list(map(str, value.columns)))
    return arrow_table_of(value)


def objects_of(values: Any) -> Any:
    if isinstance(values, np.ndarray) and values.dtype.kind in "iu":
        return values
    return np.fromiter(values.tolist() if hasattr(values, "tolist") else values, object)


def ids_of(values: Any) -> VertexIds:
    kinds = set(map(type, values)) if values.dtype == object else {int}
    if all(issubclass(kind, int | np.integer) for kind in kinds):
        with suppress(OverflowError):
            return VertexIds(values.astype(np.int64))
    words = Strings.from_arrow(pa.array(list(map(str, values)), pa.large_string()))
    return VertexIds(words, None if kinds == {str} else values)


def _without_unknown_header(fields: Fields, graph: CsrGraph | None, notes: list[str]) -> Fields:
    """A row of a vertex that is gone is no error here, so a header could pass for one."""
    labels = fields.columns[-1]
    if len(labels) < 2 or not as_integers(labels[:1]).null_count:
        return fields
    first = fields.columns[0][:1]
    is_vertex = graph is not None and solutions.find_vertices(graph, first)[0] >= 0
    if is_vertex or as_integers(labels[1:]).null_count:
        return fields
    notes.append(f"{fields.where(0)}: read {excerpt(labels[0].as_py())} as the name of a column")
    return Fields([column[1:] for column in fields.columns], lambda row: fields.where(row + 1))


def _from_fields(fields: Fields) -> Labelled:
    labels, ids = fields.columns[-1], None
    if len(fields.columns) > 1:
        ids = VertexIds(Strings.from_arrow(fields.columns[0]))
        _refuse_repeats(ids, fields.where)
    integers = as_integers(labels)
    if not integers.null_count and not pc.any(pc.match_substring_regex(labels, _PADDED)).as_py():
        with suppress(pa.ArrowInvalid):
            return Labelled(
                ids, *encoded(VertexIds(integers.cast(pa.int64()).to_numpy())), fields.where
            )
    return Labelled(ids, *encoded(VertexIds(Strings.from_arrow(labels))), fields.where)


def _refuse_repeats(ids: VertexIds, where: Callable[[int], str]) -> None:
    codes = ids.to_arrow().dictionary_encode().indices.to_numpy()
    if (row := solutions.first_where(codes != np.arange(len(codes)))) is not None:
        raise InputError(
            f"{where(row)}: vertex {excerpt(ids.name(row))} is listed twice; keep one of its rows"
        )


def encoded(labels: VertexIds) -> tuple[UInt32s, VertexIds]:
    """Number the labels in their own order, so that the order of the rows has no say."""
    table = labels.to_arrow().dictionary_encode()
    codes, distinct = table.indices.to_numpy(), table.dictionary
    is_text = isinstance(labels.values, Strings)
    order = text_order(distinct) if is_text else np.argsort(distinct.to_numpy())
    rows = np.empty(len(distinct), np.int64)
    rows[codes] = np.arange(len(codes))
    return np.argsort(order).astype(np.uint32)[codes], labels.take(rows[order])


def places_of(known: VertexIds, given: VertexIds) -> Int64s:
    """Return where each given id is among the known ones, or -1."""
    if known is given:
        return np.arange(len(known))
    if known.objects is not None and given.objects is not None:
        places = dict(zip(known.objects, range(len(known)), strict=True))
        return np.fromiter(map(places.get, given.objects, repeat(-1)), np.int64, len(given))
    if not isinstance(known.values, Strings) and not isinstance(given.values, Strings):
        return solutions.places_in(given.to_arrow(), known.to_arrow())
    return solutions.places_among(known, given.to_arrow().cast(pa.large_string()))


def by_vertex(labelled: Labelled, graph: CsrGraph, name: str) -> Int64s:
    """Return each vertex's code, or -1. Ids that the graph does not have are passed over."""
    if labelled.ids is None:
        if len(labelled.codes) != graph.vertices:
            raise InputError(
                f"{name} has {len(labelled.codes):,} labels and no ids, for {graph.vertices:,} "
                "vertices; give each label with its vertex"
            )
        return labelled.codes.astype(np.int64)
    vertices, codes = places_of(graph._ids, labelled.ids), np.full(graph.vertices + 1, -1)
    codes[vertices] = labelled.codes
    if np.count_nonzero(codes[:-1] >= 0) < np.count_nonzero(vertices >= 0):
        twice = excerpt(labelled.ids.name(solutions.first_repeat(vertices) or 0))
        raise InputError(f"{name} lists vertex {twice} in two spellings; keep one of its rows")
    return codes[:-1]


def sources_of(graph: CsrGraph) -> Labelled | None:
    """Return the tables that a graph's own file named, in its columns or in every id."""
    if graph._origin.sources or not graph._ids.are_records:
        return graph._origin.sources
    prefixes = pc.list_element(pc.split_pattern(graph._ids.to_arrow(), RECORD_SEPARATOR), 0)
    return Labelled(graph._ids, *encoded(VertexIds(Strings.from_arrow(prefixes))))


def in_both(first: Labelled, second: Labelled, names: tuple[str, str]) -> tuple[UInt32s, UInt32s]:
    """Return the two codes of each vertex that both have. Labels with no ids are in id order."""
    if first.ids is None or second.ids is None:
        if len(first.codes) != len(second.codes):
            raise InputError(
                f"{names[0]} has {len(first.codes):,} labels and {names[1]} has "
                f"{len(second.codes):,}, and one has no ids to match by; give each label its vertex"
            )
        codes = _in_id_order(first), _in_id_order(second)
    else:
        one, other = _comparable(first.ids, second.ids)
        places = places_of(other, one)
        codes = first.codes[places >= 0], second.codes[places[places >= 0]]
    if not len(codes[0]):
        raise InputError(f"{names[0]} and {names[1]} have no vertex in common; check their ids")
    return codes


def _as_numbers(ids: VertexIds) -> VertexIds | None:
    """Return ids that are all integers as such, unless two spell the same one."""
    if not isinstance(ids.values, Strings):
        return ids
    if (
        as_integers(ids.to_arrow()[:1]).null_count
        or (plain := as_integers(ids.to_arrow())).null_count
    ):
        return None
    with suppress(pa.ArrowInvalid):
        if plain.equals(ids.to_arrow()) or len(plain.unique()) == len(plain):
            return VertexIds(plain.cast(pa.int64()).to_numpy())
    return None


def _comparable(*both: VertexIds) -> list[VertexIds]:
    """As numbers if all are, and otherwise as text, less any apostrophe from --spreadsheet."""
    numbers = [each for each in map(_as_numbers, both) if each is not None]
    if len(numbers) == len(both):
        return numbers
    words = (ids.to_arrow().cast(pa.large_string()) for ids in both)
    bare = (pc.replace_substring_regex(each, r"^'([=+\-@\t\r])", r"\1") for each in words)
    return [VertexIds(Strings.from_arrow(each)) for each in bare]


def _in_id_order(labelled: Labelled) -> UInt32s:
    if labelled.ids is None:
        return labelled.codes
    numbers = _as_numbers(labelled.ids)
    order = text_order(labelled.ids.to_arrow()) if numbers is None else np.argsort(numbers.array)
    return labelled.codes[order]
