"""A solution as a table of named columns, for files and data frames alike."""

from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import Floats, Int64s
from fastgraph.ids import Strings, VertexIds
from fastgraph.io.files.names import has_tabs
from fastgraph.io.write.rows import Column, id_table, number_column, write_rows
from fastgraph.io.write.safe_files import open_output
from fastgraph.io.write.typed_files import is_typed, write_typed


class Picked(NamedTuple):
    """A column of `values[rows]`, each of which is spelled only once."""

    values: VertexIds | Floats
    rows: NDArray[np.integer]
    # Whether the row after the last of the ids stands for an empty cell.
    has_blanks: bool = False


Cells: TypeAlias = Picked | NDArray[np.integer]
Solved: TypeAlias = dict[str, Cells]


def as_arrow(cells: Cells) -> Any:
    import pyarrow as pa

    if not isinstance(cells, Picked):
        return pa.array(cells)
    values = cells.values
    rows = pa.array(cells.rows, mask=cells.rows == len(values)) if cells.has_blanks else cells.rows
    return (
        values.as_given().to_arrow() if isinstance(values, VertexIds) else pa.array(values)
    ).take(rows)


def as_numpy(cells: Cells) -> NDArray[Any]:
    """Ids are the caller's own objects."""
    if not isinstance(cells, Picked):
        return cells
    values = cells.values.array if isinstance(cells.values, VertexIds) else cells.values
    return (np.append(values.astype(object), [None]) if cells.has_blanks else values)[cells.rows]


def write_table(path: Path, table: Solved, spreadsheet: bool, header: bool, threads: int) -> None:
    """The name's suffix gives the format. Any that it does not know is comma-separated text."""
    if is_typed(path):
        write_typed(path, {name: as_arrow(cells) for name, cells in table.items()})
        return
    delimiter = "\t" if has_tabs(path) else ","
    columns = [_as_text(cells, spreadsheet, has_tabs(path)) for cells in table.values()]
    with open_output(path) as file:
        if header or spreadsheet:
            line = delimiter.join(table) if spreadsheet else _header_of(table, delimiter)
            file.write(f"{line}\n".encode("utf-8-sig" if spreadsheet else "utf-8"))
        write_rows(file, columns, threads, delimiter)


def _header_of(table: Solved, delimiter: str) -> str:
    """A first name that is also an id is quoted, as no id of one word is, so that it reads back."""
    (first, cells), *others = table.items()
    ids = cells.values if isinstance(cells, Picked) else None
    words = ids.values if isinstance(ids, VertexIds) else None
    is_id = isinstance(words, Strings) and words.to_arrow().index(first).as_py() >= 0
    return delimiter.join([f'"{first}"' if is_id else first, *(name for name, _ in others)])


def _with_blank(table: Strings | Int64s) -> Strings:
    import pyarrow as pa

    words = table.to_arrow() if isinstance(table, Strings) else pa.array(table)
    blank = pa.array([""], pa.large_string())
    return Strings.from_arrow(pa.concat_arrays([words.cast(pa.large_string()), blank]))


def _as_text(cells: Cells, spreadsheet: bool, tabs: bool) -> Column:
    if not isinstance(cells, Picked):
        return Column(cells)
    if isinstance(cells.values, VertexIds):
        table = id_table(cells.values, spreadsheet, tabs)
        return Column(cells.rows, _with_blank(table) if cells.has_blanks else table)
    return number_column(cells.values, cells.rows)
