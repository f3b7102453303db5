"""Rewriting the few dialects that the parsers do not know. Every row stays on its line."""

import re

from fastgraph.io.files.text import HEAD_BYTES, Text
from fastgraph.io.options import BLANKS

# A quoted field, as RFC 4180 has it and as Spark writes it.
_DOUBLED, _ESCAPED = rb'"(?:[^"]|"")*+"', rb'"(?:[^"\\]|\\.)*+"'
_LINE_OF = rb'(?:(?:^|(?<=[,;|\t ]))%s(?=[,;|\t \r]|$)|[^"])*+'
_LINES_JUDGED = 200
_PAIR_AND_WEIGHT = rb"\(?\([^(),]+,[^(),]+\)(?:,[ ]*|[ \t]+)[-+.\deE]+\)?"
# Numbers, unless a colour such as #ff0 follows.
_BEFORE_COMMENT = rb"(?:[ \t]*+[-+.\d][-+.\deE,;]*+){2,}+[ \t]*+(?!#[0-9a-fA-F]{3})"
_NO_BRACKETS = bytes.maketrans(b"()", b"  ")
# What database clients and Markdown draw round a table, and the count that the clients end with.
_DECORATION = (
    rb"(?<![^\r\n])(?:[-=+|:,;\t ]*(?:--|==)[-=+|:,;\t ]*"
    rb"|\(\d+ rows?(?: affected)?\)|\d+ rows? (?:in set|selected)[^\r\n]*)(?![^\r\n])"
)


def unwrap_rows(text: Text) -> None:
    """Spark saves an RDD of pairs as `(1,2)`, and people write `a->b`. Offsets stay as they are."""
    head = bytes(text.data[text.start : text.start + HEAD_BYTES]).splitlines()
    lines = [line for line in (head[:-1] or head) if line]
    if lines and all(re.fullmatch(rb"\([^()]+,[^()]+\)", line) for line in lines):
        text.data = bytearray(re.sub(rb"(?m)^\(|\)(?=\r?$)", b" ", text.data))
    elif lines and all(re.fullmatch(rb"[\[{][^\[\]{},]+,[^\[\]{}]+[\]}]", line) for line in lines):
        text.data = bytearray(re.sub(rb"(?m)^[\[{]|[\]}](?=\r?$)", b" ", text.data))
    elif lines and all(re.fullmatch(_PAIR_AND_WEIGHT, line) for line in lines):
        text.data = bytearray(
            re.sub(rb"\)(?=[ \t]+[-\d])", b",", text.data).translate(_NO_BRACKETS)
        )
    elif lines and all(re.fullmatch(rb"[^,;|\s>]+->[^,;|\s>]+", line) for line in lines):
        text.data = bytearray(text.data).replace(b"->", b"\t ")
    else:
        return
    text.is_unwrapped = True


def blank_decorations(text: Text) -> None:
    """Only the lines near either end are looked at. Offsets stay as they are."""
    tail = max(text.start, len(text.data) - HEAD_BYTES)
    for start in dict.fromkeys((text.start, tail)):
        piece = bytes(text.data[start : start + HEAD_BYTES])
        if not any(mark in piece for mark in (b"--", b"==", b" row")):
            continue
        for found in re.finditer(_DECORATION, piece):
            first, last = start + found.start(), start + found.end()
            starts_line = first == text.start or text.data[first - 1] in b"\r\n"
            if starts_line and text.data[last : last + 1] in b"\r\n":
                text.data = text.data if isinstance(text.data, bytearray) else bytearray(text.data)
                text.data[first:last] = b" " * (last - first)
                text.decorations += 1


def blank_trailing_comments(text: Text, delimiter: str) -> bool:
    """Blank a comment that follows a row of numbers, or of words between blanks. Say if any did."""
    if all(text.data.find(mark, text.start) < 0 for mark in (b"#", b"%")):
        return False
    row = _BEFORE_COMMENT + rb"|[^\s\"#][^\n\"#]*[ \t](?=#[ \t])" * (delimiter == BLANKS)
    data, count = re.subn(
        rb"(?m)^(%s)([#%%][^\r\n]*+)" % row,
        lambda found: found[1] + b" " * len(found[2]),
        text.data,
    )
    text.data = bytearray(data) if count else text.data
    return count > 0


def undo_backslashes(text: Text, stop: int) -> None:
    """Where a line before `stop` has Spark's `\\"` in a quoted field, respell them all as `""`."""
    if text.is_respelled or text.data.find(b"\\", 0, stop) < 0:
        return
    lines: list[bytes] = []
    at = 0
    while len(lines) < _LINES_JUDGED and (at := text.data.find(b'\\"', at)) >= 0:
        line, at = text.line_at(text.data.rfind(b"\n", 0, at) + 1)[0], text.line_at(at)[1]
        lines.append(line)
    doubled, escaped = (
        sum(re.fullmatch(_LINE_OF % field, line) is not None for line in lines)
        for field in (_DOUBLED, _ESCAPED)
    )
    text.is_respelled = True
    is_sparks = bool(text.parts) or "part-" in text.name
    if escaped > doubled or (escaped == doubled > 0 and is_sparks):
        bounds = [offset for offset, _ in text.parts] or [0]
        parts = [text.data[a:b] for a, b in zip(bounds, [*bounds[1:], None], strict=True)]
        text.data, names, text.parts = bytearray(), [name for _, name in text.parts], []
        for index, part in enumerate(parts):
            text.parts += [(len(text.data), name) for name in names[index : index + 1]]
            text.data += re.sub(_ESCAPED, _with_doubled_quotes, part)


def _with_doubled_quotes(field: re.Match[bytes]) -> bytes:
    return b"\\".join(piece.replace(b'\\"', b'""') for piece in field[0].split(b"\\\\"))
