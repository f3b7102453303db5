"""Edge lists in typed columns: pandas, Polars and Arrow tables, and what Parquet files hold."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from fastgraph.arrays import NO_WEIGHTS
from fastgraph.errors import InputError
from fastgraph.graph import Origin
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.build.id_columns import number_columns
from fastgraph.io.build.records import TableColumns
from fastgraph.io.detect.columns import Evidence, choose_columns
from fastgraph.io.detect.contents import MOST_COLUMNS, Values
from fastgraph.io.detect.names import probability_column, table_columns, two_kinds
from fastgraph.io.detect.shapes import SMALLEST_MATRIX, Grid, grid_of
from fastgraph.io.formats.grids import named_matrix
from fastgraph.io.formats.matrices import read_dense_matrix
from fastgraph.io.options import ReadOptions
from fastgraph.io.parse.fields import Fields
from fastgraph.io.parse.values import weights_of

SAMPLE_ROWS, MOST_KEYS = 600, MOST_COLUMNS
_MADE_UP = (("", 0), ("column_", 0), ("column_", 1), ("f", 0))


class Frame(NamedTuple):
    names: list[str]
    # Some rows of the leading columns, as Arrow arrays. Two columns need none.
    sample: list[Any]
    fetch: Callable[[tuple[int, ...]], Fields]
    # The columns that hold a pandas index. They come after the others.
    index_columns: tuple[int, ...] = ()


def read_frame(frame: Frame, origin: Origin, options: ReadOptions) -> Parsed:
    """Choose among the columns, then fetch those alone."""
    if len(frame.names) < 2:
        raise InputError(f"{origin.name} needs two columns, one for each end of an edge")
    sample = [Values(_spelled(column)) for column in frame.sample]
    order = list(range(len(frame.names))) if options.columns else _in_order(frame, sample)
    names = [frame.names[at] for at in order]
    if not options.columns and (matrix := _as_matrix(frame, sample, origin, options)):
        return matrix
    columns = [sample[at] for at in order if at < len(sample)]
    known = _real_names(names)
    chosen, notes = choose_columns(Evidence(origin.name, known, len(names), columns), options)
    origin.understood["columns"] = ", ".join(known[at] if known else str(at + 1) for at in chosen)
    origin.notes += notes
    origin.probability_column = probability_column(known, chosen)
    origin.two_kinds = two_kinds(known, chosen)
    named, tables = table_columns(known, chosen), TableColumns()
    named = named if set(named).isdisjoint(chosen) else ()
    fields = frame.fetch(tuple(order[at] for at in (*chosen, *named)))
    if named:
        tables.take_from(fields)
    weights = weights_of(fields, fields.columns[2], options.decimal) if chosen[2:] else NO_WEIGHTS
    parsed = Parsed(number_columns(fields, weights, options, origin.notes)[0], fields.where)
    return tables.applied(parsed, origin, options) if named else parsed


def _spelled(column: Any) -> list[str]:
    return ["" if value is None else str(value) for value in column.to_pylist()]


def _in_order(frame: Frame, sample: list[Values]) -> list[int]:
    """Put an index first where it holds ends, and leave out one that only numbers the rows."""
    index = list(frame.index_columns)
    others = [at for at in range(len(frame.names)) if at not in index]
    if not index or len(frame.names) > MOST_COLUMNS:
        return others + index
    if len(others) < 2:
        return index + others
    first, second = sample[others[0]], sample[others[1]]
    are_ends = first.kind in ("integer", "text") and first.kind == second.kind
    if len(index) > 1:
        left, right = sample[index[0]], sample[index[1]]
        return (
            index + others
            if left.shared_with(right) or left.is_like(right) or not are_ends
            else others + index
        )
    if frame.names[index[0]].startswith("__index_level_"):
        return others
    leads = sample[index[0]].shared_with(first) > first.shared_with(second) and not first.is_like(
        second
    )
    return index + others if leads and not sample[index[0]].is_counter else others + index


def are_made_up(names: list[str]) -> bool:
    """Whether these are the names that pandas and Polars give a table with no header."""
    return names in [
        [f"{stem}{at + first}" for at in range(len(names))] for stem, first in _MADE_UP
    ]


def _real_names(names: list[str]) -> list[str] | None:
    if are_made_up(names):
        return None
    return [name.replace("__index_level_", "level ").removesuffix("__") for name in names]


def _as_matrix(
    frame: Frame, sample: list[Values], origin: Origin, options: ReadOptions
) -> Parsed | None:
    count, index = len(frame.names), frame.index_columns
    body = [at for at in range(count) if at not in index]
    if index and len(index) == 1:
        heads = _spelled(frame.fetch(index).columns[0][: count + 1])
        is_named = sorted(heads) == sorted(frame.names[at] for at in body)
        grid = Grid(True, True) if is_named or options.format == "matrix" else None
        order = [*index, *body]
    else:
        rows = list(zip(*(column.cells[:MOST_COLUMNS] for column in sample), strict=True))
        is_whole = count <= MOST_COLUMNS and len(rows) < MOST_COLUMNS
        grid = (
            grid_of([frame.names[:MOST_COLUMNS], *rows[: MOST_COLUMNS - 1]], is_whole)
            if rows
            else None
        )
        grid, order = grid or (Grid(True, False) if options.format == "matrix" else None), body
    if grid is None or not grid.has_column_names:
        return None
    fields = frame.fetch(tuple(order))
    heads, tops = (
        fields.columns[0],
        pa.chunked_array([[frame.names[at] for at in order[grid.has_row_names :]]]),
    )
    cells = [
        column.fill_null(0) if column.null_count else column
        for column in fields.columns[grid.has_row_names :]
    ]
    entries = np.column_stack([weights_of(fields, column, options.decimal) for column in cells])
    if not grid.has_row_names and len(entries) != len(tops):
        raise InputError(
            f"{origin.name} looks like a matrix, but is not square; use --columns if it is not one"
        )
    if not grid.has_row_names and are_made_up(frame.names):
        return read_dense_matrix(entries, origin, options)
    names = Fields([heads if grid.has_row_names else tops, tops], fields.where)
    return named_matrix(entries, names, origin, options)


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

    # Slices, because taking rows would first join a column's chunks.
    rows = _sampled_rows(len(table))
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    some = pa.concat_tables([table.slice(run[0], len(run)) for run in runs if len(run)] or [table])
    sample = some.columns[:MOST_COLUMNS] if table.num_columns > 2 else []
    names = table.column_names
    return read_frame(Frame(names, sample, fetch, index_of(table.schema, names)), origin, options)


def read_pandas(frame: Any, origin: Origin, options: ReadOptions) -> Parsed:
    names, index = list(frame.columns), frame.index
    columns = [frame.iloc[:, at] for at in range(len(names))]
    is_counted = type(index).__name__ == "RangeIndex" and index.name is None
    is_plain = is_counted and (
        len(names) < SMALLEST_MATRIX or list(index[: len(names) + 1]) != names
    )
    if is_plain or (is_counted and index.start == 0):
        if frame.shape == (3, 3) and list(index) == names and options.format != "matrix":
            origin.notes.append(
                "read each row as an edge; if it is a matrix, use Graph.from_adjacency"
            )
        return read_arrays(names, columns, origin, options)
    levels = [index.get_level_values(at).to_series() for at in range(index.nlevels)]
    titles = [
        f"__index_level_{at}__" if name is None else name for at, name in enumerate(index.names)
    ]
    positions = tuple(range(len(names), len(names) + len(levels)))
    return read_arrays(names + titles, columns + levels, origin, options, positions)


def read_arrays(
    names: list[Any],
    columns: list[Any],
    origin: Origin,
    options: ReadOptions,
    index: tuple[int, ...] = (),
) -> Parsed:
    """Read pandas series or NumPy arrays."""

    def fetch(chosen: tuple[int, ...]) -> Fields:
        return rows_in_memory([to_arrow(columns[at]) for at in chosen], origin.name)

    rows = _sampled_rows(len(columns[0]) if columns else 0)
    sample = [to_arrow(column.take(rows)) for column in columns[:MOST_COLUMNS] if len(columns) > 2]
    return read_frame(Frame(list(map(str, names)), sample, fetch, index), origin, options)


def to_arrow(column: Any) -> Any:
    try:
        array = pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        # Mixed types, or integers past 64 bits: their text says what they are.
        values = np.asarray(column, object)
        missing = column.isna() if hasattr(column, "isna") else np.equal(values, np.array(None))
        array = pa.array(list(map(str, values)), pa.string(), mask=np.asarray(missing))
    return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])


def rows_in_memory(columns: list[Any], name: str) -> Fields:
    return Fields(columns, lambda row: f"{name}, row {row} (counting from 0)")
