"""Graphs from Python objects. Libraries are recognised without being imported."""

import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fastgraph.errors import InputError, OptionError
from fastgraph.graph import CsrGraph, Origin
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.formats.numpy_arrays import read_array
from fastgraph.io.options import ReadOptions
from fastgraph.io.reading import finish


def is_a(value: object, module: str, kind: str) -> bool:
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], kind))


def graph_from_object(value: Any, options: ReadOptions) -> CsrGraph:
    origin = Origin("the graph")
    return finish(_parse(value, origin, options), origin, options)


def _parse(value: Any, origin: Origin, options: ReadOptions) -> Parsed:
    from scipy.sparse import issparse

    if issparse(value):
        from fastgraph.io.formats.matrices import read_matrix

        origin.name = "the matrix"
        return read_matrix(value, origin, options)
    if isinstance(value, np.ndarray):
        origin.name = "the array"
        return read_array(value, origin, options)
    return _from_frame(value, origin, options) or _from_collection(value, origin, options)


def _from_frame(value: Any, origin: Origin, options: ReadOptions) -> Parsed | None:
    from fastgraph.io.formats import frames

    origin.name = "the frame"
    if is_a(value, "pandas", "DataFrame"):
        return frames.read_pandas(value, origin, options)
    if is_a(value, "pandas", "Series") and value.index.nlevels > 1:
        return frames.read_pandas(value.to_frame(value.name or "weight"), origin, options)
    table = arrow_table_of(value)
    return None if table is None else frames.read_arrow(table, origin, options)


def arrow_table_of(value: Any) -> Any | None:
    """Return a frame of Polars or of pyarrow as an Arrow table."""
    value = value.collect() if is_a(value, "polars", "LazyFrame") else value
    if is_a(value, "polars", "DataFrame"):
        return value.to_arrow()
    if is_a(value, "pyarrow", "RecordBatchReader"):
        return value.read_all()
    if is_a(value, "pyarrow", "RecordBatch"):
        return sys.modules["pyarrow"].Table.from_batches([value])
    return value if is_a(value, "pyarrow", "Table") else None


def _from_collection(value: Any, origin: Origin, options: ReadOptions) -> Parsed:
    from fastgraph.io.formats import documents, nodes

    origin.name = "the graph"
    if is_a(value, "networkx", "Graph") or is_a(value, "igraph", "Graph"):
        if options.bipartite:
            raise OptionError("bipartite=True needs two columns or a matrix, not a graph; drop it")
        is_igraph = is_a(value, "igraph", "Graph")
        return (nodes.from_igraph if is_igraph else nodes.from_networkx)(value, origin, options)
    if type(value).__module__ == "networkx.classes.reportviews" and "Edge" in type(value).__name__:
        return nodes.from_edge_view(value, origin, options)
    if isinstance(value, Mapping):
        return documents.read_mapping(value, origin, options)
    origin.name = "the array"
    if hasattr(value, "__array__") and (array := np.asarray(value)).shape[1:]:
        return read_array(array, origin, options)
    if is_a(value, "pandas", "Series") and len(value) and isinstance(value.iloc[0], list):
        return nodes.from_mapping(value.to_dict(), origin, options)
    if isinstance(value, tuple) and options.bipartite and nodes.are_all(value, tuple):
        value = map(list, value)  # A tuple of tuples may be a table of costs.
    if not isinstance(value, Iterable):
        raise InputError(
            f"cannot make a graph of a {type(value).__name__}; pass a Graph, a path, a SciPy "
            "sparse matrix, an array or list of edges, a data frame, or a NetworkX or igraph graph"
        )
    return documents.read_sequence(list(value), origin, options)
