"""A text file as one UTF-8 buffer that can say which line any byte is on."""

import codecs
import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from fastgraph.arrays import ConstBytes, Int64s
from fastgraph.errors import InputError
from fastgraph.io.files.sources import Source
from fastgraph.io.files.streams import Buffer
from fastgraph.system.machine import require_memory

# No real row is this long, and a limit keeps an unclosed quote from swallowing the file.
MAX_ROW_BYTES = 1 << 20
# Enough of a file to tell its encoding, or its format from its banner.
HEAD_BYTES = 4096
UTF_8 = ("utf-8", "utf-8-sig")

_LINE = re.compile(rb"([^\r\n]*)(?:\r\n|\r|\n|\Z)")
# Long enough to be worth a task, and short enough to stay in the cache.
_PIECE_BYTES = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


@dataclass
class Text:
    name: str
    data: Buffer
    encoding: str = "utf-8"
    # Where the content begins, after any byte-order mark.
    start: int = 0
    # The offset and the name of each file, where several were joined.
    parts: list[tuple[int, str]] = field(default_factory=list)
    # Whether it has been looked over for backslashes that escape quotes.
    is_respelled: bool = False
    # Whether its rows were written as `(1,2)` or `a->b`.
    is_unwrapped: bool = False
    # The rules and footers that have been made blank.
    decorations: int = 0
    # For a chunk: the lines of its file that came before it, and whether any come after.
    lines_before: int = 0
    continues: bool = False

    @property
    def array(self) -> ConstBytes:
        return np.frombuffer(memoryview(self.data).toreadonly(), np.uint8)

    def line_at(self, offset: int) -> tuple[bytes, int]:
        """Return the rest of the line from an offset, and where the next line starts."""
        match = _LINE.match(self.data, offset)
        assert match is not None
        return bytes(match[1]), match.end()

    def lines(self) -> Iterator[tuple[int, bytes, int]]:
        """Yield each line's offset, content and end. For headers, not for the body of a file."""
        offset = self.start
        while offset < len(self.data):
            line, end = self.line_at(offset)
            yield offset, line, end
            offset = end

    def pieces(self, start: int) -> Int64s:
        """Return the bounds of runs of whole lines, of about a megabyte each, from `start` on."""
        bounds = [start]
        while bounds[-1] + _PIECE_BYTES < len(self.data):
            bounds.append(self.line_at(bounds[-1] + _PIECE_BYTES)[1])
        return np.array([*bounds, len(self.data)], np.int64)

    def where(self, offset: int) -> str:
        parts = self.parts or [(self.start, self.name)]
        begin, name = parts[bisect_right(parts, offset, key=lambda part: part[0]) - 1]
        return f"{name}, line {self.lines_before + _count_line_ends(self.data, begin, offset) + 1}"

    def error(self, offset: int, message: str) -> InputError:
        return InputError(f"{self.where(offset)}: {message}")


def _count_line_ends(data: Buffer, begin: int, end: int) -> int:
    count = 0
    for start in range(begin, end, 16 * _PIECE_BYTES):
        stop = min(end, start + 16 * _PIECE_BYTES)
        block = data[start:stop]
        count += block.count(b"\n") + block.count(b"\r") - data[start : stop + 1].count(b"\r\n")
    return count


def excerpt(value: bytes | str) -> str:
    """Quote a piece of the input for a message: short, and with no control characters."""
    text = value.decode(errors="replace") if isinstance(value, bytes) else value
    return repr(text if len(text) <= 60 else text[:57] + "...")


def decode(name: str, sources: list[Source], encoding: str | None, recoded: str = "") -> Text:
    """`recoded` names the encoding of the last source, if that has been made UTF-8 already."""
    texts = [_decode_one(source, encoding) for source in sources[:-1]]
    texts.append(_decode_one(sources[-1], "utf-8" if recoded else encoding))
    texts[-1].encoding = recoded or texts[-1].encoding
    if len(texts) == 1:
        return texts[0]
    require_memory(sum(len(text.data) for text in texts), f"joining the parts of {name}")
    joined, parts = bytearray(), []
    for text in texts:
        parts.append((len(joined), text.name))
        joined += memoryview(text.data)[text.start :]
        if joined and not joined.endswith(b"\n"):
            joined += b"\n"
    return Text(name, joined, texts[0].encoding, parts=parts)


def encoding_of(data: Buffer, asked: str | None) -> str:
    head = bytes(data[:HEAD_BYTES])
    marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    return marked or asked or _unmarked_encoding(head)


def _decode_one(source: Source, encoding: str | None) -> Text:
    encoding = encoding_of(source.data, encoding)
    # Bytes that are not UTF-8 matter only inside an id, and are caught there.
    data = source.data
    data = data if encoding in UTF_8 else Recoder(source.name, encoding).recoded(data, True)
    start = len(codecs.BOM_UTF8) if data[:3] == codecs.BOM_UTF8 else 0
    return Text(source.name, data, encoding, start)


def _unmarked_encoding(head: bytes) -> str:
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if len(head) >= 4 and max(even, odd) > len(head) / 8 and min(even, odd) * 8 <= max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


class Recoder:
    """Makes one file UTF-8, a block at a time."""

    def __init__(self, name: str, encoding: str) -> None:
        self._name, self._encoding, self._lines = name, encoding, 0
        self._decoder = codecs.getincrementaldecoder(encoding)()

    def recoded(self, data: Buffer, is_last: bool) -> bytes:
        require_memory(4 * len(data), f"decoding {self._name}")
        try:
            text = self._decoder.decode(memoryview(data), is_last).encode()
        except UnicodeError as error:
            before = bytes(data[: getattr(error, "start", 0)]).decode(self._encoding, "replace")
            line = self._lines + len(re.findall(r"\r\n|\r|\n", before)) + 1
            raise InputError(
                f"{self._name}, line {line}: the text is cut off or is not {self._encoding}; "
                "name the right one with --encoding"
            ) from None
        self._lines += text.count(b"\n") or text.count(b"\r")
        return text
