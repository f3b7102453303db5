"""A pandas frame that is a table of costs: a row for each vertex of one side, and a column for each
of the other."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from fastgraph.graph import Origin
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.detect.contents import MOST_COLUMNS
from fastgraph.io.detect.names import usual_ends, usual_weight
from fastgraph.io.detect.shapes import SMALLEST_MATRIX
from fastgraph.io.formats.frames import are_made_up, rows_in_memory, to_arrow
from fastgraph.io.formats.grids import named_matrix
from fastgraph.io.formats.matrices import read_dense_matrix
from fastgraph.io.options import ReadOptions
from fastgraph.io.parse.fields import Fields

# Fewer columns of whole numbers may well be the ends, a weight, a time and the like.
_TOO_WIDE_FOR_EDGES = 8


class CostFrame(NamedTuple):
    entries: Any
    # Of the rows and of the columns, or None if both count from 0.
    names: Fields | None


def read_cost_frame(frame: Any, origin: Origin, options: ReadOptions) -> Parsed | None:
    if (costs := as_costs(frame, origin, options)) is None:
        return None
    if costs.names is None:
        return read_dense_matrix(costs.entries, origin, options)
    return named_matrix(costs.entries.astype(np.float64), costs.names, origin, options)


def as_costs(frame: Any, origin: Origin, options: ReadOptions) -> CostFrame | None:
    """Return a frame's entries and names, unless it may be meant in another way."""
    if not options.bipartite or options.columns or options.weight or not _is_numeric_grid(frame):
        return None
    is_told = options.format == "matrix"
    if not is_told and not (options.weighted and _cannot_be_edges(frame)):
        return None
    entries = frame.to_numpy()
    if entries.dtype.kind == "f" and np.isnan(entries.min()):
        # As in a file, a blank cell is 0.
        entries = np.where(np.isnan(entries), 0, entries)
    return CostFrame(entries, _names_of(frame, origin))


def _is_numeric_grid(frame: Any) -> bool:
    if frame.index.nlevels > 1 or frame.columns.nlevels > 1 or not len(frame):
        return False
    kinds = set(frame.dtypes.tolist())
    are_numbers = all(isinstance(kind, np.dtype) and kind.kind in "iuf" for kind in kinds)
    return are_numbers and len(frame.columns) >= SMALLEST_MATRIX


def _cannot_be_edges(frame: Any) -> bool:
    rows, columns = frame.shape
    if not _counts_from_zero(frame.columns):
        names = list(map(str, frame.columns[:MOST_COLUMNS]))
        if usual_ends(names) or usual_weight(names) is not None:
            return False
    is_large = columns >= _TOO_WIDE_FOR_EDGES or rows == columns > SMALLEST_MATRIX
    if is_large and (_counts_from_zero(frame.columns) or frame.index.dtype.kind == "O"):
        return True
    # No column of fractions holds ids.
    leading = frame.iloc[:, :MOST_COLUMNS].to_numpy()
    return bool((np.floor(leading) < leading).any(axis=0).all())


def _counts_from_zero(index: Any) -> bool:
    return type(index).__name__ == "RangeIndex" and (index.start, index.step) == (0, 1)


def _names_of(frame: Any, origin: Origin) -> Fields | None:
    has_heads = not _counts_from_zero(frame.index) or frame.index.name is not None
    if not has_heads and _counts_from_zero(frame.columns):
        return None
    names = list(map(str, frame.columns.tolist()))
    if not has_heads and are_made_up(names):
        return None
    tops = pa.chunked_array([names])
    # As in a file, a square with a header alone has those names for its rows too.
    heads = to_arrow(frame.index.to_series()) if has_heads or len(frame) != len(names) else tops
    return rows_in_memory([heads, tops], origin.name)
