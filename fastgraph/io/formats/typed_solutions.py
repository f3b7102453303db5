"""A solution in a format that names and types its columns: Parquet, Arrow, JSON or Excel."""

import re
from itertools import chain, zip_longest
from operator import methodcaller
from pathlib import Path
from typing import Any, NamedTuple

from fastgraph.errors import InputError
from fastgraph.io.files.names import format_of_name
from fastgraph.io.files.signatures import binary_format
from fastgraph.io.files.sources import Source
from fastgraph.io.files.text import Text, decode
from fastgraph.io.formats.columns import Fetch
from fastgraph.io.formats.frames import to_arrow
from fastgraph.io.formats.nodes import are_all, objects
from fastgraph.io.parse.fields import Fields

# A file of comma-separated ids has a quote only at the start of a field.
_JSON = re.compile(rb'\s*(?:\[\s*)?\{\s*"')


class NamedColumns(NamedTuple):
    # None if there are no rows to name them.
    names: list[str] | None
    fetch: Fetch


def typed_or_text(sources: list[Source], name: str, encoding: str | None) -> NamedColumns | Text:
    """Go by the content: earlier releases wrote comma-separated text under any name."""
    kind = binary_format(sources)
    if kind == "parquet":
        from fastgraph.io.formats.parquet import ParquetParts

        parts = ParquetParts(sources)
        return NamedColumns(parts.names, parts.fetch)
    if kind == "arrow":
        from fastgraph.io.formats.arrow_tables import arrow_frame

        frame = arrow_frame(sources, name)
        return NamedColumns(frame.names, frame.fetch)
    if kind == "xlsx":
        return _from_sheet(sources[0])
    text = decode(name, sources, encoding)
    is_empty_list = format_of_name(Path(name)) == "json" and re.fullmatch(
        rb"\s*\[\s*\]\s*", text.data
    )
    return _from_json(text) if is_empty_list or _JSON.match(text.data, text.start) else text


def _from_sheet(source: Source) -> NamedColumns:
    """The first row is a header, unless it has a number."""
    from fastgraph.io.formats.libraries import sheet_rows

    rows = sheet_rows(source)
    first = rows[0] if rows else ()
    has_header = bool(first) and are_all(first, str)
    names = list(first) if has_header else [""] * len(first)
    columns = list(zip_longest(*rows))

    def fetch(chosen: tuple[int, ...]) -> Fields:
        arrays = [to_arrow(objects(columns[at][has_header:] if rows else ())) for at in chosen]
        return Fields(arrays, lambda row: f"{source.name}, row {row + 1 + has_header}")

    return NamedColumns(names or None, fetch)


def _from_json(text: Text) -> NamedColumns:
    """Records, or one mapping from each id to its label."""
    from fastgraph.io.formats.json_files import json_value

    records: Any = json_value(text)
    if (
        isinstance(records, dict)
        and len(records) > 1
        and not {"vertex", "u", "left"} & records.keys()
    ):
        names, columns = ["vertex", "label"], [objects(records), objects(records.values())]
    elif are_all(records := [records] if isinstance(records, dict) else records, dict):
        names = list(dict.fromkeys(chain.from_iterable(records)))
        columns = [objects(map(methodcaller("get", name), records)) for name in names]
    else:
        raise InputError(f"{text.name} is JSON, but not a list of records; is it a solution?")

    def fetch(chosen: tuple[int, ...]) -> Fields:
        arrays = [to_arrow(columns[at] if columns else objects(())) for at in chosen]
        return Fields(arrays, lambda row: f"{text.name}, record {row + 1}")

    return NamedColumns(names or None, fetch)
