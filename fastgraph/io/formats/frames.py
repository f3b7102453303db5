"""Tables of typed columns: pandas, Polars and Arrow tables, and what Parquet and JSON hold."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from fastgraph.errors import InputError
from fastgraph.graph import Origin
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.detect.evidence import Sample, Values
from fastgraph.io.detect.matrices import SMALLEST_MATRIX, Matrix
from fastgraph.io.detect.names import is_row_number, usual_ends
from fastgraph.io.detect.shapes import choose_reading
from fastgraph.io.formats.columns import Fetch, read_columns
from fastgraph.io.formats.views import without_views
from fastgraph.io.options import ReadOptions
from fastgraph.io.parse.fields import Fields

if TYPE_CHECKING:
    from fastgraph.io.formats.grids import Grid

SAMPLE_ROWS = 600
# So many of a column's floats show whether it has fractions.
_GLANCE = 32
# More columns than this are taken all at once, if they are a matrix.
_WIDE = 7


class Frame(NamedTuple):
    names: list[str]
    rows: int
    # A column's Arrow type, if that is known without a look at it; and some of its rows.
    kind: Callable[[int], Any]
    some: Callable[[int], Any]
    fetch: Fetch
    # The columns that hold a pandas index. They come after the others.
    index_columns: tuple[int, ...] = ()
    # Whether the names are only a record's fields, so that a number after the ends is a weight.
    is_loosely_named: bool = False
    has_numbered_columns: bool = False


def read_frame(frame: Frame, origin: Origin, options: ReadOptions) -> Parsed:
    """Choose among the columns, then fetch those alone."""
    sample, order = _sample_of(frame, origin, options)

    def fetch(chosen: tuple[int, ...]) -> Fields:
        return frame.fetch(tuple(order[at] for at in chosen))

    return read_columns(choose_reading(sample, options), fetch, origin, options)


def _sample_of(frame: Frame, origin: Origin, options: ReadOptions) -> tuple[Sample, list[int]]:
    """Also return the frame's columns in the sample's order."""
    column = cache(lambda at: _TypedValues(frame, at))
    order = list(range(len(frame.names))) if options.columns else _in_order(frame, column)
    index = order.index(frame.index_columns[0]) if len(frame.index_columns) == 1 else None
    header = [frame.names[at] for at in order]
    if index is None and header[:1] and is_row_number(header[0]) and len(header) > 2:
        index = 0
    sample = Sample(
        lambda _: origin.name,
        header,
        len(order),
        lambda at: column(order[at]),
        lambda: frame.rows,
        index if len(order) > 2 else None,
        frame.has_numbered_columns,
        is_commented=frame.is_loosely_named,
    )
    return sample, order


class _TypedValues(Values):
    """Its type says what it can. Only numbers, text and lists are ever decoded."""

    def __init__(self, frame: Frame, at: int) -> None:
        self._frame, self._at = frame, at

    @cached_property
    def _some(self) -> Any:
        return self._frame.some(self._at)

    @cached_property
    def _type(self) -> Any:
        kind = self._frame.kind(self._at)
        kind = self._some.type if kind is None else kind
        return kind.value_type if pa.types.is_dictionary(kind) else kind

    @cached_property
    def cells(self) -> Sequence[str]:
        if not pa.types.is_temporal(self._type) or self._at in self._frame.index_columns:
            with suppress(InputError, pa.ArrowException, ValueError, OverflowError):
                blank = "[]" if hasattr(self._type, "value_type") else ""
                return [
                    blank if each is None else _spelled(each) for each in self._some.to_pylist()
                ]
        return [""] * min(self._frame.rows, SAMPLE_ROWS)

    @cached_property
    def kind(self) -> str:
        if pa.types.is_temporal(self._type):
            return "date"
        if pa.types.is_floating(self._type):
            some = self._some[:_GLANCE].to_numpy()
            if np.any(np.floor(some) < some) and 2 * self._some.null_count <= len(self._some):
                return "number"
        return super().kind

    @cached_property
    def holds_numbers(self) -> bool:
        tests = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
        return any(test(self._type) for test in tests)

    @cached_property
    def is_numeric(self) -> bool:
        return self.holds_numbers or super().is_numeric


def _spelled(value: Any) -> str:
    return (
        value.decode(errors="backslashreplace")
        if isinstance(value, bytes) and len(value) != 16
        else str(value)
    )


def _in_order(frame: Frame, column: Callable[[int], Values]) -> list[int]:
    """Put an index first where it holds ends."""
    index = list(frame.index_columns)
    others = [at for at in range(len(frame.names)) if at not in index]
    if not index or len(others) < 2:
        return index + others
    if usual_ends([frame.names[at] for at in others[:SAMPLE_ROWS]]) or (
        len(index) == 1 and is_row_number(frame.names[index[0]])
    ):
        return others + index
    lead, first, second = column(index[0]), column(others[0]), column(others[1])
    if len(index) > 1:
        are_ends = first.could_be_ids and first.kind == second.kind
        leads = lead.shared_with(column(index[1])) or lead.is_like(column(index[1])) or not are_ends
    else:
        leads = first.could_be_ids and not lead.is_counter and not first.is_like(second)
        leads = leads and (
            lead.shared_with(first) > first.shared_with(second)
            or (not lead.is_unique and not second.could_be_ids)
        )
    return index + others if leads else others + index


def _index_entries(schema: Any) -> list[Any]:
    try:
        return (schema.pandas_metadata or {}).get("index_columns", [])
    except ValueError:
        return []


def counted_index(schema: Any, rows: int) -> dict[str, Any]:
    """pandas stores an index that runs in even steps as a range. One with a name is a column."""
    ranges = [each for each in _index_entries(schema) if isinstance(each, dict)]
    return {
        str(each["name"]): pa.array(each["start"] + each["step"] * np.arange(rows))
        for each in ranges
        if each.get("name") not in (None, *schema.names)
        and len(range(each["start"], each["stop"], each["step"])) == rows
    }


def index_of(schema: Any, names: list[str]) -> tuple[int, ...]:
    """Return the columns in which pandas has stored a frame's index."""
    stored = (
        each.get("name") if isinstance(each, dict) else each for each in _index_entries(schema)
    )
    return tuple(names.index(name) for name in stored if name in names)


def _sampled_rows(count: int) -> Any:
    """Return the first rows, and runs from all over the rest."""
    if count <= SAMPLE_ROWS:
        return np.arange(count)
    run = SAMPLE_ROWS // 20
    later = np.linspace(SAMPLE_ROWS // 2, count - run, 10).astype(int)[:, None] + np.arange(run)
    return np.unique(np.append(np.arange(SAMPLE_ROWS // 2), later))


def read_arrow(table: Any, origin: Origin, options: ReadOptions) -> Parsed:
    for name, column in counted_index(table.schema, len(table)).items():
        table = table.append_column(name, column)

    def fetch(chosen: tuple[int, ...]) -> Fields:
        return rows_in_memory([table.column(at) for at in chosen], origin.name)

    names, kinds = table.column_names, table.schema.types
    frame = Frame(
        names,
        len(table),
        kinds.__getitem__,
        lambda at: some_of(table.column(at)),
        fetch,
        index_of(table.schema, names),
    )
    return read_frame(frame, origin, options)


def some_of(column: Any) -> Any:
    """Take slices, because taking rows would first join a column's chunks."""
    if len(column) <= SAMPLE_ROWS:
        return column
    rows = _sampled_rows(len(column))
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    chunks = [chunk for run in runs for chunk in column.slice(run[0], len(run)).chunks]
    return pa.chunked_array(chunks, column.type)


def _pandas_frame(frame: Any, origin: Origin) -> Frame:
    index, names, kinds = frame.index, frame.columns.tolist(), frame.dtypes.tolist()
    levels = [] if _counts_from_zero(index) else index.names
    titles = [f"__index_level_{at}__" if name is None else name for at, name in enumerate(levels)]

    def column(at: int) -> Any:
        return (
            frame.iloc[:, at]
            if at < len(names)
            else index.get_level_values(at - len(names)).to_series()
        )

    positions = tuple(range(len(names), len(names) + len(levels)))
    made = frame_of(names + titles, len(frame), column, origin)
    return made._replace(
        kind=lambda at: _arrow_type(kinds[at]) if at < len(kinds) else None,
        index_columns=positions,
        has_numbered_columns=frame.columns.dtype.kind == "i",
    )


def _counts_from_zero(index: Any) -> bool:
    is_range = type(index).__name__ == "RangeIndex"
    return is_range and index.name is None and (index.start, index.step) == (0, 1)


def _arrow_type(kind: Any) -> Any:
    if kind.kind in "Mm":
        return pa.timestamp("ns")
    return (
        pa.from_numpy_dtype(kind)
        if isinstance(kind, np.dtype) and kind.kind in "iuf" and kind.itemsize <= 8
        else None
    )


def numeric_grid(frame: Any, origin: Origin, options: ReadOptions) -> "Grid | None":
    """Return a pandas frame that is a wide matrix of numbers, all at once and not by columns."""
    kinds = set(frame.dtypes.tolist())
    are_numbers = all(isinstance(kind, np.dtype) and kind.kind in "iuf" for kind in kinds)
    if not are_numbers or frame.shape[1] < SMALLEST_MATRIX or not len(frame):
        return None
    from fastgraph.io.formats.grids import Grid, names_of

    is_bare = all(_counts_from_zero(axis) for axis in frame.axes)
    if is_bare and options.bipartite and not options.columns and frame.shape[1] > _WIDE:
        return Grid(frame.to_numpy(np.float64), None)  # As an array is, and as quickly.
    made = _pandas_frame(frame, origin)
    sample, order = _sample_of(made, origin, options)
    reading = choose_reading(sample, options)
    if not isinstance(reading, Matrix) or [order[at] for at in reading.body] != list(
        range(frame.shape[1])
    ):
        return None
    heads = None if reading.heads is None else made.fetch(made.index_columns).columns[0]
    where = rows_in_memory([], origin.name).where
    return Grid(
        frame.to_numpy(np.float64), names_of(reading, heads, len(frame), where, options.bipartite)
    )


def read_pandas(frame: Any, origin: Origin, options: ReadOptions) -> Parsed:
    if frame.shape[1] > _WIDE and (grid := numeric_grid(frame, origin, options)):
        from fastgraph.io.formats.grids import read_grid

        return read_grid(grid, origin, options)
    return read_frame(_pandas_frame(frame, origin), origin, options)


def frame_of(names: list[Any], rows: int, column: Callable[[int], Any], origin: Origin) -> Frame:
    """For columns that are pandas series or NumPy arrays."""

    def fetch(chosen: tuple[int, ...]) -> Fields:
        return rows_in_memory([to_arrow(column(at)) for at in chosen], origin.name)

    def some(at: int) -> Any:
        whole = column(at)
        # pandas cannot take rows from Arrow's views.
        if rows <= SAMPLE_ROWS or hasattr(whole.dtype, "pyarrow_dtype"):
            return some_of(to_arrow(whole))
        return to_arrow(whole.take(_sampled_rows(rows)))

    return Frame(list(map(str, names)), rows, lambda _: None, some, fetch)


def read_arrays(
    names: list[Any], columns: list[Any], origin: Origin, options: ReadOptions, **more: Any
) -> Parsed:
    frame = frame_of(names, len(columns[0]) if columns else 0, columns.__getitem__, origin)
    return read_frame(frame._replace(**more), origin, options)


def to_arrow(column: Any) -> Any:
    try:
        array = pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):
        # Mixed types, or integers past 64 bits: their text says what they are.
        values = np.asarray(column, object)
        missing = column.isna() if hasattr(column, "isna") else np.equal(values, np.array(None))
        array = pa.array(list(map(str, values)), pa.string(), mask=np.asarray(missing))
    return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])


def rows_in_memory(columns: list[Any], name: str) -> Fields:
    plain = list(map(without_views, columns))
    return Fields(plain, lambda row: f"{name}, row {row} (counting from 0)")
