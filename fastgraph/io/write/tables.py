"""A solution as a table of named columns, for CSV, Parquet and data frames alike."""

from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import Floats, Int64s
from fastgraph.ids import Strings, VertexIds
from fastgraph.io.files.names import is_parquet
from fastgraph.io.write.rows import Column, id_table, number_column, write_rows
from fastgraph.io.write.safe_files import open_output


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
    return (values.to_arrow() if isinstance(values, VertexIds) else pa.array(values)).take(rows)


def as_numpy(cells: Cells) -> NDArray[Any]:
    """Ids are the caller's own objects."""
    if not isinstance(cells, Picked):
        return cells
    return (cells.values.array if isinstance(cells.values, VertexIds) else cells.values)[cells.rows]


def write_parquet(path: Path, columns: dict[str, Any]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    with open_output(path) as file:
        pq.write_table(pa.table(columns), file)


def write_table(path: Path, table: Solved, spreadsheet: bool, header: bool, threads: int) -> None:
    """Write Parquet if the name says so, or else CSV."""
    if is_parquet(path):
        write_parquet(path, {name: as_arrow(cells) for name, cells in table.items()})
        return
    columns = [_as_text(cells, spreadsheet) for cells in table.values()]
    with open_output(path) as file:
        if header or spreadsheet:
            file.write(f"{','.join(table)}\n".encode("utf-8-sig" if spreadsheet else "utf-8"))
        write_rows(file, columns, threads)


def _with_blank(table: Strings | Int64s) -> Strings:
    import pyarrow as pa

    words = table.to_arrow() if isinstance(table, Strings) else pa.array(table)
    blank = pa.array([""], pa.large_string())
    return Strings.from_arrow(pa.concat_arrays([words.cast(pa.large_string()), blank]))


def _as_text(cells: Cells, spreadsheet: bool) -> Column:
    if not isinstance(cells, Picked):
        return Column(cells)
    if isinstance(cells.values, VertexIds):
        table = id_table(cells.values, spreadsheet)
        return Column(cells.rows, _with_blank(table) if cells.has_blanks else table)
    return number_column(cells.values, cells.rows)
