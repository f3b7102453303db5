"""Parquet files, and folders of them."""

from bisect import bisect_right
from collections.abc import Callable
from itertools import accumulate
from typing import Any

import pyarrow as pa

from fastgraph.errors import InputError
from fastgraph.graph import Origin
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.files.seals import is_seal_broken
from fastgraph.io.files.sources import Source
from fastgraph.io.formats import frames
from fastgraph.io.formats.views import without_views
from fastgraph.io.options import ReadOptions
from fastgraph.io.parse.fields import Fields
from fastgraph.system.machine import require_memory

# So many parts are sampled, since each may hold one value of a column.
_PARTS_SAMPLED = 8


def _open(data: Any) -> Any:
    import pyarrow.parquet as pq

    if is_seal_broken(data):
        raise ValueError("it does not match its checksum")
    return pq.ParquetFile(pa.BufferReader(pa.py_buffer(data)), page_checksum_verification=True)


class ParquetParts:
    """One Parquet file, or the parts of a folder. The columns in folder names come last."""

    def __init__(self, sources: list[Source]) -> None:
        self._sources = [source for source in sources if len(source.data)]
        self._files = [self._guarded(source.name, _open, source.data) for source in self._sources]
        if not self._files:
            raise InputError(f"{sources[0].name} is empty")
        self.schema = self._guarded(self._sources[0].name, lambda: self._files[0].schema_arrow)
        implied = self._guarded(self._sources[0].name, self._implied, 0)
        self.names = [*self.schema.names, *(key for key in implied if key not in self.schema.names)]

    def _implied(self, part: int) -> dict[str, Any]:
        """Return the columns that are not stored as such: a counted index, and folders' keys."""
        file, keys = self._files[part], self._sources[part].keys or {}
        return frames.counted_index(file.schema_arrow, file.metadata.num_rows) | keys

    @staticmethod
    def _guarded(name: str, action: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return action(*arguments)
        except (pa.ArrowException, OSError, KeyError, ValueError) as error:
            raise InputError(
                f"{name} is not valid Parquet ({str(error).strip()}); is it cut off or damaged?"
            ) from None

    def _read(self, part: int, wanted: list[str], most_rows: int | None = None) -> Any:
        file, source = self._files[part], self._sources[part]
        own = [name for name in wanted if name in self.schema.names]
        if missing := set(own) - set(file.schema_arrow.names):
            raise InputError(
                f"{source.name} has no column {min(missing)!r}, as the other parts do; move it away"
            )

        def read() -> Any:
            listed = file.metadata.num_rows
            first = next(file.iter_batches(most_rows, columns=own), None) if most_rows else None
            table = file.read(columns=own) if first is None else pa.table(first)
            table.validate(full=True)
            if first is None and own and table.num_rows != listed:
                raise ValueError(f"it lists {listed:,} rows, and holds {table.num_rows:,}")
            rows = min(listed, most_rows or listed)
            implied = self._implied(part) if len(own) < len(wanted) else {}
            columns = {name: table[name] if name in own else implied[name] for name in wanted}
            return pa.table(
                {
                    name: pa.repeat(column, rows) if isinstance(column, str) else column[:rows]
                    for name, column in columns.items()
                }
            )

        return self._guarded(source.name, read)

    def _joined(self, tables: list[Any]) -> Any:
        name = self._sources[0].name
        return self._guarded(name, lambda: pa.concat_tables(tables, promote_options="permissive"))

    def kind(self, column: int) -> Any:
        return self.schema.types[column] if column < len(self.schema) else None

    def some(self, column: int) -> Any:
        parts = range(len(self._files))
        parts = parts[:: len(parts) // _PARTS_SAMPLED + 1]
        rows = frames.SAMPLE_ROWS // len(parts)
        return self._joined([self._read(part, [self.names[column]], rows) for part in parts])[0]

    @property
    def rows(self) -> int:
        return sum(file.metadata.num_rows for file in self._files)

    def fetch(self, columns: tuple[int, ...]) -> Fields:
        wanted = [self.names[column] for column in columns]
        rows = [file.metadata.num_rows for file in self._files]
        require_memory(16 * len(wanted) * sum(rows), f"reading {self._sources[0].name}")
        joined = self._joined([self._read(part, wanted) for part in range(len(rows))])
        starts = [0, *accumulate(rows[:-1])]

        def where(row: int) -> str:
            part = bisect_right(starts, row) - 1
            return f"{self._sources[part].name}, row {row - starts[part] + 1}"

        return Fields(list(map(without_views, joined.columns)), where)


def read_parquet(sources: list[Source], origin: Origin, options: ReadOptions) -> Parsed:
    parts = ParquetParts(sources)
    index = frames.index_of(parts.schema, parts.names)
    frame = frames.Frame(parts.names, parts.rows, parts.kind, parts.some, parts.fetch, index)
    return frames.read_frame(frame, origin, options)
