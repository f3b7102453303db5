"""JSON: one document, read by the standard library; or JSON Lines, read by pyarrow."""

import json
import re
from dataclasses import replace
from functools import cache
from itertools import chain, islice
from operator import methodcaller
from typing import Any

import pyarrow as pa

from fastgraph.errors import FastgraphError, InputError
from fastgraph.graph import Origin
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.detect.names import usual_ends
from fastgraph.io.files.text import MAX_ROW_BYTES, Text
from fastgraph.io.formats import documents, frames, json_limits
from fastgraph.io.formats.nodes import objects
from fastgraph.io.options import ReadOptions
from fastgraph.io.parse.fields import Fields
from fastgraph.system.machine import require_memory

_BYTES_A_BYTE = 12


def read_json(text: Text, origin: Origin, options: ReadOptions) -> Parsed:
    if json_limits.is_json_lines(text.data, text.start):
        origin.understood["format"] = "jsonl"
        if parsed := _read_many_lines(text, origin, options):
            return parsed
    value = json_value(text)
    is_record = isinstance(value, dict) and not {list, dict} & set(map(type, value.values()))
    return _read_value([value] if is_record and usual_ends(list(value)) else value, origin, options)


def json_value(text: Text) -> Any:
    """Return a document's value, or a list of the values of JSON Lines."""
    is_lines = json_limits.is_json_lines(text.data, text.start)
    if not is_lines and len(text.data) > json_limits.MOST_DOCUMENT_BYTES:
        raise json_limits.too_large(text.name)
    json_limits.refuse_deep_nesting(text)
    require_memory(_BYTES_A_BYTE * len(text.data), f"reading {text.name}")
    data = bytes(text.data[text.start :])
    if not is_lines:
        if data.startswith(b"{") and b"}\n{" in data:
            data = b"[%s]" % data.replace(b"}\n{", b"},{")  # jq prints records one after another.
        return _parsed(text, text.start, data)
    try:
        return list(map(json.loads, filter(bytes.strip, data.splitlines())))
    except ValueError as error:
        faulty = getattr(error, "doc", "").encode() or getattr(error, "object", b"")
        line = re.search(rb"(?m)^%s\r?$" % re.escape(faulty), text.data)
        return _parsed(text, line.start() if line else text.start, faulty)


def _parsed(text: Text, offset: int, data: bytes) -> Any:
    try:
        return json.loads(data)
    except ValueError as error:
        place = offset + len(getattr(error, "doc", "")[: getattr(error, "pos", 0)].encode())
        cause = getattr(error, "msg", error)
        raise text.error(
            place, f"this is not valid JSON ({cause}); is it cut off or damaged?"
        ) from None


def _read_value(value: Any, origin: Origin, options: ReadOptions) -> Parsed:
    try:
        if isinstance(value, dict):
            return documents.read_mapping(value, origin, options)
        if isinstance(value, list):
            is_square = (
                len(value) > 3 and isinstance(value[0], list) and len(value[0]) == len(value)
            )
            shape = "matrix" if is_square and not options.columns else options.format
            return documents.read_sequence(value, origin, replace(options, format=shape))
    except FastgraphError as error:
        if origin.name in error.args[0]:
            raise
        raise type(error)(f"{origin.name}: {error.args[0]}") from None
    except (TypeError, KeyError, AttributeError, IndexError, ValueError):
        pass  # Any value may stand anywhere in JSON.
    raise InputError(
        f"{origin.name} is JSON, but not nodes and links, Cytoscape's elements, a list of edges or "
        "lists of neighbours; export it as one of those, or as CSV"
    )


def _read_many_lines(text: Text, origin: Origin, options: ReadOptions) -> Parsed | None:
    """Return None unless they are flat records whose fields keep their types."""
    json_limits.refuse_deep_nesting(text)
    lines = ((offset, line) for offset, line, _ in text.lines() if line.strip())
    records = [_parsed(text, *each) for each in islice(lines, frames.SAMPLE_ROWS + 1)]
    is_flat = all(
        isinstance(each, dict) and dict not in map(type, each.values()) for each in records
    )
    if len(records) <= frames.SAMPLE_ROWS or not is_flat:
        return None
    try:
        return frames.read_frame(_frame_of(text, records, options), origin, options)
    except pa.ArrowException:
        origin.notes.clear()
        return None


def _frame_of(text: Text, records: list[Any], options: ReadOptions) -> frames.Frame:
    """The fields have the types of the first records, and only those that are used are decoded."""
    from pyarrow import json as arrow_json

    names = list(dict.fromkeys(chain.from_iterable(records)))
    some = cache(lambda at: frames.to_arrow(objects(map(methodcaller("get", names[at]), records))))

    def fetch(chosen: tuple[int, ...]) -> Fields:
        require_memory(len(text.data), f"reading {text.name}")
        kinds = [some(at).type for at in chosen]
        # A weight may be whole in the first records alone.
        kinds[2:] = [
            pa.float64() if kind == pa.int64() and len(chosen) == 3 else kind for kind in kinds[2:]
        ]
        schema = pa.schema(zip((names[at] for at in chosen), kinds, strict=True))
        table = arrow_json.read_json(
            pa.BufferReader(pa.py_buffer(text.data)[text.start :]),
            arrow_json.ReadOptions(options.threads > 1, 4 * MAX_ROW_BYTES),
            arrow_json.ParseOptions(schema, unexpected_field_behavior="ignore"),
        )
        return Fields(list(table.columns), lambda row: f"{text.name}, record {row + 1}")

    rows = sum(
        bytes(text.data[at : at + MAX_ROW_BYTES]).count(b"\n")
        for at in range(0, len(text.data), MAX_ROW_BYTES)
    )
    return frames.Frame(names, rows, lambda _: None, some, fetch)
