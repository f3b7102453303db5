"""The limits on JSON, which are checked before any of it is parsed."""

import re
from itertools import pairwise
from typing import Any

import numpy as np

from fastgraph.errors import LimitError
from fastgraph.io.files.sources import Feed
from fastgraph.io.files.text import Text

# One document becomes Python objects, at about ten times its size. JSON Lines has no such limit.
MOST_DOCUMENT_BYTES = 256 << 20
MOST_DEPTH = 64
_BLOCK_BYTES = 1 << 20
_STEPS = np.zeros(256, np.int8)
_STEPS[list(b"[{")], _STEPS[list(b"]}")] = 1, -1
_LINES = re.compile(rb"\s*+[\[{][^\n]*[\]}][ \t\r]*\n\s*+[\[{]")


def is_json_lines(data: Any, start: int = 0) -> bool:
    """Whether the first line is a whole value, and another follows."""
    first = _LINES.match(data, start, start + _BLOCK_BYTES)
    return first is not None and _depths(first[0][:-1])[-1] == 0


def too_large(name: str) -> LimitError:
    return LimitError(
        f"{name} is one JSON document of more than {MOST_DOCUMENT_BYTES >> 20} MiB, which is the "
        "limit; save its edges as JSON Lines, CSV or Parquet"
    )


def refuse_large_document(feed: Feed, asked: str) -> None:
    """Go by the size of the file, where that is known, so as not to read it first."""
    first = feed.start[0]
    if feed.size > MOST_DOCUMENT_BYTES and not feed.unread and asked in ("auto", "json"):
        head = bytes(first.data[:_BLOCK_BYTES]).removeprefix(b"\xef\xbb\xbf")
        if re.match(rb'\s*(?:\[\s*[\[{]|\{\s*")', head) and not is_json_lines(head):
            raise too_large(first.name)


def _depths(block: bytes) -> Any:
    """Return the depth after each bracket or quote of a block that starts outside a string."""
    marks = block.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _PLAIN)
    codes = np.frombuffer(b'""' + marks, np.uint8)
    is_inside = np.logical_xor.accumulate(codes == ord('"'))
    return np.cumsum(_STEPS[codes] * ~is_inside)


_PLAIN = bytes(set(range(256)) - set(b'[]{}"'))


def refuse_deep_nesting(text: Text) -> None:
    """The parsers recurse. No string holds a line end, so a run of lines starts outside one."""
    depth, bounds = 0, text.pieces(text.start).tolist()
    for start, stop in pairwise(bounds):
        depths = depth + _depths(bytes(text.data[start:stop]))
        if depths.max() > MOST_DEPTH:
            raise LimitError(
                f"{text.name} nests more than {MOST_DEPTH} deep, which is the limit for JSON; "
                "save its edges as CSV"
            )
        depth = int(depths[-1])
