"""Arrow's view layouts, in which Polars keeps text and bytes, turned into the plain ones.

Few of pyarrow's functions take a view, so a column is copied out of one when it is fetched.
"""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from fastgraph.arrays import prefix_sums

_PLAIN = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}


def without_views(column: Any) -> Any:
    """Take a chunked array, which must be valid. One that has no views is returned as it is."""
    kind = _plain_type(column.type)
    if kind == column.type:
        return column
    if _is_list_view(column.type):
        return pa.chunked_array([_relisted(chunk).cast(kind) for chunk in column.chunks], kind)
    return column.cast(kind)


def series_without_views(series: Any) -> Any:
    """pandas can hold a view, but cannot turn it into objects or into a NumPy array."""
    if not hasattr(series.dtype, "pyarrow_dtype"):
        return series
    values = type(series.array)(without_views(series.array.__arrow_array__()))
    return type(series)(values, index=series.index)


def _is_list_view(kind: Any) -> bool:
    return pa.types.is_list_view(kind) or pa.types.is_large_list_view(kind)


def _plain_type(kind: Any) -> Any:
    if pa.types.is_dictionary(kind):
        return pa.dictionary(kind.index_type, _plain_type(kind.value_type), kind.ordered)
    # A list of lists holds no ids, and is refused by the name of its own type.
    if hasattr(kind, "value_field") and not pa.types.is_nested(kind.value_type):
        values = _plain_type(kind.value_type)
        return pa.large_list(values) if _is_list_view(kind) or values != kind.value_type else kind
    return _PLAIN.get(kind, kind)


def _relisted(lists: Any) -> Any:
    """pyarrow's own cast takes the lists to lie in order, which those of a view need not."""
    offsets = prefix_sums(pc.list_value_length(lists).fill_null(0).to_numpy())
    return pa.LargeListArray.from_arrays(offsets, lists.flatten(), mask=lists.is_null())
