"""The dual solution of a weighted matching: rows of `kind,name,value,inside`, in whole numbers."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fastgraph.arrays import Int64s, whole_numbers
from fastgraph.checks import MATCHING_OBJECTIVES
from fastgraph.errors import InputError
from fastgraph.graph import CsrGraph
from fastgraph.ids import Strings, VertexIds
from fastgraph.io.build.spelling import mask_of
from fastgraph.io.files.names import input_name
from fastgraph.io.files.sources import load_sources
from fastgraph.io.files.text import excerpt
from fastgraph.io.formats.solutions import (
    InvalidSolution,
    each_vertex_once,
    first_fault,
    first_where,
)
from fastgraph.io.formats.typed_solutions import NamedColumns, typed_or_text
from fastgraph.io.options import ReadOptions
from fastgraph.io.parse.fields import Fields, read_fields
from fastgraph.io.parse.layout import find_table
from fastgraph.io.parse.rows import Layout
from fastgraph.io.parse.values import as_text
from fastgraph.io.write.tables import Picked, Solved

COLUMNS = ("kind", "name", "value", "inside")
_SETTINGS = ("objective", "scale", "bonus")
# More digits than any sum of weights has.
_WHOLE = r"^-?[0-9]{1,400}$"
_INDEX = r"^[0-9]{1,10}$"


class DualRows(NamedTuple):
    name: str
    fields: Fields

    @property
    def objective(self) -> str:
        return self.fields.columns[1][0].as_py() if len(self.fields.columns[1]) else ""


class StatedDuals(NamedTuple):
    """Set 0 is the whole graph, whose dual is 0."""

    objective: str
    scale: int
    bonus: int
    vertex_duals: NDArray[Any]
    homes: Int64s
    set_duals: NDArray[Any]
    parents: Int64s


def dual_table(proof: Any, ids: VertexIds) -> Solved:
    """Return a solver's proof as four columns of text."""
    sets, names = len(proof.set_duals), ids.to_arrow()
    kinds = np.repeat(np.arange(len(_SETTINGS) + 2), [1] * len(_SETTINGS) + [sets, len(names)])
    columns = (
        [pa.array([*_SETTINGS, "set", "vertex"]).take(kinds)],
        [[proof.objective, "", ""], np.arange(1, sets + 1), names],
        [["", str(proof.scale), str(proof.bonus)], proof.set_duals, proof.vertex_duals],
        [[""] * len(_SETTINGS), proof.parents, proof.homes],
    )
    texts = (pa.concat_arrays([_spelled(part) for part in parts]) for parts in columns)
    rows = np.arange(len(kinds))
    return {
        name: Picked(VertexIds(Strings.from_arrow(text)), rows)
        for name, text in zip(COLUMNS, texts, strict=True)
    }


def _spelled(values: Any) -> Any:
    if isinstance(values, np.ndarray) and values.dtype == object:
        return pa.array(map(str, values), pa.large_string(), size=len(values))
    return (values if isinstance(values, pa.Array) else pa.array(values)).cast(pa.large_string())


def read_dual_rows(path: Path, encoding: str | None) -> Fields:
    text = typed_or_text(load_sources(path), input_name(path), encoding)
    if isinstance(text, NamedColumns):
        if tuple(text.names or ())[:4] != COLUMNS:
            raise _not_duals(input_name(path))
        return _as_words(text.fetch((0, 1, 2, 3)))
    table = find_table(text, ReadOptions(), lambda row, _: tuple(row.fields[:4]) == COLUMNS)
    if tuple(table.names or ())[:4] != COLUMNS or not table.rows:
        raise _not_duals(text.name)
    layout = Layout(table.rows[0].offset, table.delimiter, (0, 1, 2, 3), len(COLUMNS))
    return _as_words(read_fields(text, layout, 1))


def _not_duals(name: str) -> InputError:
    return InputError(
        f"{name} does not begin with `{','.join(COLUMNS)}`; "
        "--duals takes what `match --weighted --duals` writes"
    )


def _as_words(fields: Fields) -> Fields:
    words = (as_text(fields, column).combine_chunks() for column in fields.columns)
    fields.columns = [pc.fill_null(column, "") for column in words]
    return fields


def duals_of(given: DualRows, graph: CsrGraph) -> StatedDuals:
    name, fields = given
    kinds, names, values, insides = fields.columns
    first = len(_SETTINGS)
    if tuple(kinds[:first].to_pylist()) != _SETTINGS or given.objective not in MATCHING_OBJECTIVES:
        raise InvalidSolution(f"{name} must begin with rows for its objective, scale and bonus")
    rows, sets = np.arange(len(kinds)), np.count_nonzero(mask_of(pc.equal(kinds, "set")))
    end, is_set = first + sets, (rows >= first) & (rows < first + sets)

    def lacks(column: Any, pattern: str, start: int) -> int | None:
        return first_where(~mask_of(pc.match_substring_regex(column, pattern)) & (rows >= start))

    expected = pa.array(["vertex", "set"], kinds.type).take(is_set.view(np.uint8))
    first_fault(
        fields,
        (
            first_where(mask_of(pc.not_equal(kinds, expected)) & (rows >= first)),
            lambda _: "expected the rows of the sets, and then those of the vertices",
        ),
        (lacks(values, _WHOLE, 1), lambda row: f"{excerpt(values[row].as_py())} is not whole"),
        (lacks(insides, _INDEX, first), lambda _: "`inside` must be a set's number, or 0"),
    )
    numbers, inside = _numbers(values[first:]), insides[first:].cast(pa.int64()).to_numpy()
    counted = _spelled(np.arange(1, sets + 1))

    def at(mask: Any) -> int | None:
        return None if (row := first_where(mask)) is None else first + row

    first_fault(
        fields,
        (
            at(mask_of(pc.not_equal(names[first:end].cast(counted.type), counted))),
            lambda _: "the sets must be numbered 1, 2, 3 and so on",
        ),
        (
            at(inside > np.minimum(np.arange(len(inside)), sets)),
            lambda _: "`inside` must name a set in an earlier row",
        ),
        (at(numbers < 0), lambda _: "a dual must not be negative"),
    )
    listed = Fields([names[end:]], lambda row: fields.where(int(end) + row))
    order = np.argsort(each_vertex_once(listed, name, graph))
    return StatedDuals(
        given.objective,
        int(values[1].as_py()),
        int(values[2].as_py()),
        numbers[sets:][order],
        inside[sets:][order],
        np.insert(numbers[:sets], 0, 0),
        np.insert(inside[:sets], 0, 0),
    )


def _numbers(words: Any) -> NDArray[Any]:
    try:
        return words.cast(pa.int64()).to_numpy()
    except pa.ArrowInvalid:
        return whole_numbers(words.to_numpy(zero_copy_only=False), False)
