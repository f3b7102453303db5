"""Arrow IPC files and streams, and Feather: a table, or a graph that `convert` has finished."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import pyarrow as pa

from fastgraph.errors import InputError
from fastgraph.graph import CsrGraph, Origin
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.files.sources import Source
from fastgraph.io.formats import frames
from fastgraph.io.formats.arrow_csr import is_finished_graph, read_arrow_csr
from fastgraph.io.formats.views import without_views
from fastgraph.io.options import ReadOptions
from fastgraph.io.parse.fields import Fields

_END_OF_STREAM = b"\xff\xff\xff\xff\0\0\0\0"


def read_arrow_files(
    sources: list[Source], origin: Origin, options: ReadOptions
) -> Parsed | CsrGraph:
    if not is_finished_graph(_schema_of(max(sources, key=lambda source: len(source.data)))):
        return frames.read_frame(arrow_frame(sources, origin.name), origin, options)
    if len(sources) > 1:
        raise InputError(f"{origin.name}: a folder of graphs is not one graph; name one file")
    return read_arrow_csr(sources[0], origin, options)


def _schema_of(source: Source) -> Any:
    return _guarded(source, lambda _: _open(source, None).schema)


def arrow_frame(sources: list[Source], name: str) -> frames.Frame:
    """Each column is unpacked only when it is asked for."""
    sources = [source for source in sources if len(source.data)]
    schema, *others = map(_schema_of, sources)
    if any(other.names != schema.names for other in others):
        raise InputError(f"{name} holds tables with different columns; name one file")

    @cache
    def stored(at: int) -> Any:
        parts = [_guarded(each, lambda source: _column(source, at)) for each in sources]
        join = partial(pa.concat_tables, parts, promote_options="permissive")
        return _guarded(sources[0], lambda _: join())[0]

    # The ends are likely to be among the first plain columns, so this one is seldom wasted.
    plain = [at for at, kind in enumerate(schema.types) if not pa.types.is_temporal(kind)]
    rows = len(stored(plain[0])) if plain else 0
    counted = _guarded(sources[0], lambda _: frames.counted_index(schema, rows))
    names = [*schema.names, *counted]

    def column(at: int) -> Any:
        return stored(at) if at < len(schema) else pa.chunked_array([counted[names[at]]])

    def fetch(chosen: tuple[int, ...]) -> Fields:
        columns = list(map(column, chosen))
        _guarded(sources[0], lambda _: [each.validate(full=True) for each in columns])
        return Fields(list(map(without_views, columns)), lambda row: f"{name}, row {row + 1}")

    def some(at: int) -> Any:
        sample = frames.some_of(column(at))
        _guarded(sources[0], lambda _: sample.validate(full=True))
        return sample

    kinds = [*schema.types, *(None for _ in counted)]
    return frames.Frame(names, rows, kinds.__getitem__, some, fetch, frames.index_of(schema, names))


def _guarded(source: Source, action: Callable[[Source], Any]) -> Any:
    try:
        return action(source)
    except (pa.ArrowException, OSError, ValueError, KeyError, OverflowError) as error:
        raise InputError(
            f"{source.name} is not valid Arrow or Feather ({str(error).strip()}); "
            "is it cut off or damaged?"
        ) from None


def _open(source: Source, column: int | None) -> Any:
    """Return a reader of one column, or of all."""
    data, start = pa.py_buffer(source.data), bytes(source.data[:4])
    if start == b"FEA1":
        from pyarrow import feather

        return feather.read_table(
            pa.BufferReader(data), None if column is None else [column]
        ).to_reader()
    wanted = pa.ipc.IpcReadOptions(included_fields=None if column is None else [column])
    if start != _END_OF_STREAM[:4]:
        return pa.ipc.open_file(data, options=wanted)
    if source.data[-len(_END_OF_STREAM) :] != _END_OF_STREAM:
        raise ValueError("the stream has no mark at its end")
    return pa.ipc.open_stream(data, options=wanted)


def _column(source: Source, at: int) -> Any:
    table = _open(source, at).read_all()
    table.validate()
    return table
