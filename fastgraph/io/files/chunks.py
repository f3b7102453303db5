"""The rest of a large text as chunks of whole lines, which are read while others are parsed."""

import codecs
import threading
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from itertools import chain, islice
from pathlib import Path

from fastgraph.io.files.sources import Feed
from fastgraph.io.files.streams import Stream
from fastgraph.io.files.text import (
    HEAD_BYTES,
    MAX_ROW_BYTES,
    UTF_8,
    Recoder,
    Text,
    decode,
    encoding_of,
)
from fastgraph.run.progress import current_monitor
from fastgraph.system.machine import require_threads

# A chunk has a few pieces for each thread, and still stays in the last-level cache.
CHUNK_BYTES, _THREADS_A_CHUNK = 16 << 20, 2
# A text with fewer lines than this in the longest that a row may be is no list of edges.
_FEWEST_LINES = 8


class Chunks:
    """A text whose `head` is at hand. Take either the `rest` or the `whole`, once."""

    def __init__(self, name: str, feed: Feed, encoding: str | None, threads: int) -> None:
        self._name, self._feed, self._encoding, self._threads = name, feed, encoding, threads
        *earlier, last = feed.start
        self._lines = _Lines(feed.stream, encoding)
        cut = last._replace(data=self._lines.cut(bytearray(last.data)))
        self.head = decode(name, [*earlier, cut], encoding, recoded=self._lines.encoding)
        self.head.continues = not feed.stream.has_ended

    @property
    def has_short_lines(self) -> bool:
        start = self.head.data[:MAX_ROW_BYTES]
        return start.count(b"\n") + start.count(b"\r") >= _FEWEST_LINES

    def next_top(self) -> list[bytes]:
        """Return the first line of the next file, if there is one."""
        if not self._feed.unread or not self._feed.unread[0].is_file():
            return []
        stream = Stream.of(self._feed.unread[0])
        data = _Lines(stream, self._encoding).cut(stream.extended(b"", 16 * HEAD_BYTES))
        return [bytes(line) for line in data.removeprefix(codecs.BOM_UTF8).splitlines()[:1]]

    def whole(self) -> Text:
        return decode(self._name, self._feed.whole(self._threads), self._encoding)

    def rest(self) -> Iterator[Text]:
        """Several files are read at once, and take turns. Each one's chunks come in order."""
        self._feed.start = []
        size = CHUNK_BYTES * max(1, self._threads // _THREADS_A_CHUNK)
        size = CHUNK_BYTES if len(self._feed.unread) > self._threads else size
        later = (self._chunks_of(part, size) for part in self._feed.unread)
        files = chain([self._lines.chunks(size)], later)
        turns = deque((each, self._ahead(each)) for each in islice(files, self._threads))
        progress = _Progress(self._feed, len(self.head.data))
        while turns:
            file, coming = turns.popleft()
            chunk = coming.result() if coming else next(file, None)
            if following := (file if chunk else next(files, None)):
                turns.append((following, self._ahead(following)))
            if chunk:
                yield chunk
                progress.count(chunk)

    def _chunks_of(self, part: Path, size: int) -> Iterator[Text]:
        yield from _Lines(self._feed.open(part), self._encoding).chunks(size)

    def _ahead(self, file: Iterator[Text]) -> "Future[Text | None] | None":
        """Not in a pool, whose exit would wait for a pipe that may never be written to again."""
        if self._threads == 1:
            return None
        coming: Future[Text | None] = Future()

        def read() -> None:
            try:
                coming.set_result(next(file, None))
            except BaseException as error:
                coming.set_exception(error)

        require_threads(1)
        threading.Thread(target=read, daemon=True).start()
        return coming


class _Progress:
    """The share is of the files as they are stored, and the bytes are of the text."""

    def __init__(self, feed: Feed, text_bytes: int) -> None:
        self._feed, self._text_bytes, self._began = feed, text_bytes, time.perf_counter()
        self._positions = {name: stream.position for name, stream in list(feed.streams.items())}
        self._taken = sum(self._positions.values())

    def count(self, chunk: Text) -> None:
        position = self._feed.streams[chunk.name].position
        self._taken += position - self._positions.get(chunk.name, 0)
        self._positions[chunk.name] = position
        self._text_bytes += len(chunk.data)
        megabytes, seconds = self._text_bytes / 1e6, time.perf_counter() - self._began
        share = self._taken / self._feed.size if self._feed.size else None
        current_monitor.get().advance(
            share, f"{megabytes:,.0f} MB, {megabytes / seconds:,.0f} MB/s"
        )


class _Lines:
    """Cuts one file at line ends, and makes it UTF-8."""

    def __init__(self, stream: Stream, encoding: str | None) -> None:
        self._stream, self._asked, self._left = stream, encoding, b""
        self.encoding = ""
        self._recoder: Recoder | None = None

    def chunks(self, size: int) -> Iterator[Text]:
        while not self._stream.has_ended:
            is_first = not self.encoding
            if self.encoding in UTF_8 and (
                mapped := self._stream.mapped_lines(len(self._left), size)
            ):
                self._left = b""
                yield Text(self._stream.name, mapped[0], start=mapped[1], continues=True)
                continue
            data = self.cut(self._stream.extended(b"" if self._recoder else self._left, size))
            start = len(codecs.BOM_UTF8) * (is_first and data.startswith(codecs.BOM_UTF8))
            yield Text(self._stream.name, data, start=start, continues=not self._stream.has_ended)

    def cut(self, data: bytearray) -> bytearray:
        """Return the whole lines, and keep what is left."""
        if not self.encoding:
            self.encoding = encoding_of(data, self._asked)
            if self.encoding not in UTF_8:
                self._recoder = Recoder(self._stream.name, self.encoding)
        if self._recoder:
            data = bytearray(self._left + self._recoder.recoded(data, self._stream.has_ended))
        if not self._stream.has_ended:
            # A last CR may be half of a line end.
            end = data.rfind(b"\n") + 1 or data.rfind(b"\r", 0, -1) + 1
            # A line past the limit is left whole, for the parser to refuse.
            end = end if len(data) - end <= MAX_ROW_BYTES else len(data)
            self._left = bytes(data[end:])
            del data[end:]
        return data
