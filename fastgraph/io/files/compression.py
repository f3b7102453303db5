"""gzip, bzip2, xz and zstd: recognising them, unpacking and packing."""

import io
import re
import zlib
from collections.abc import Callable, Iterator
from typing import Any

from fastgraph.errors import FastgraphError, InputError

_MAGIC = re.compile(
    rb"(?P<gzip>\x1f\x8b)|(?P<bzip2>BZh.(?:1AY&SY|\x17rE8P\x90))|(?P<xz>\xfd7zXZ\0)"
    # The second is a skippable frame, with which pzstd starts a file.
    rb"|(?P<zstd>\x28\xb5\x2f\xfd|\x50\x2a\x4d\x18)",
    re.DOTALL,
)
# What follows a stream is copied, so each is fed only a little at first.
_FIRST_FEED, _LARGEST_FEED = 1 << 14, 1 << 20
# Zeros may follow a stream, in multiples of this.
_PADDING = {"gzip": 1, "xz": 4}
# How zlib is told to expect gzip's header and checksum.
_GZIP_WINDOW = 16 + zlib.MAX_WBITS

Read = Callable[[int], bytes]


def compression_of(data: Any) -> str | None:
    magic = _MAGIC.match(data)
    return magic.lastgroup if magic else None


def unpack(name: str, read: Read, compression: str, block_size: int) -> Iterator[bytes]:
    """Yield the content of every stream in the data. Anything else in it is an error."""
    try:
        if compression == "zstd":
            with open_codec(_Reader(read), compression, "rb") as stream:
                yield from iter(lambda: stream.read(block_size), b"")
        else:
            yield from _streams(read, compression, block_size)
    except (FastgraphError, MemoryError):
        raise
    except Exception as error:  # each codec has its own
        raise InputError(
            f"{name}: the {compression} data is cut off or damaged ({error}); "
            "download or copy the file again"
        ) from None


class _Reader(io.RawIOBase):
    def __init__(self, read: Read) -> None:
        self._read = read

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1, /) -> bytes:
        return self._read(size)


class _ZlibDecompressor:
    """zlib's, made to keep its unread input as the other decompressors do."""

    def __init__(self) -> None:
        self._stream, self.needs_input = zlib.decompressobj(_GZIP_WINDOW), True

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def decompress(self, data: bytes, most: int) -> bytes:
        block = self._stream.decompress(self._stream.unconsumed_tail + data, most)
        self.needs_input = len(block) < most
        return block


def _decompressor(compression: str) -> Any:
    if compression == "gzip":
        try:
            # Three times as fast as zlib, but it has no wheel for Windows on Arm.
            from isal import igzip_lib
        except ImportError:
            return _ZlibDecompressor()
        return igzip_lib.IgzipDecompressor(igzip_lib.DECOMP_GZIP)
    import bz2
    import lzma

    return lzma.LZMADecompressor(lzma.FORMAT_XZ) if compression == "xz" else bz2.BZ2Decompressor()


def _streams(read: Read, compression: str, block_size: int) -> Iterator[bytes]:
    """`lzma.open` and `bz2.open` take a later stream that they cannot begin for the file's end."""
    ahead = read(_FIRST_FEED)
    while ahead:
        stream, feed = _decompressor(compression), _FIRST_FEED
        while not stream.eof:
            if stream.needs_input and not (ahead := ahead or read(feed)):
                raise EOFError("it ends inside a stream")
            yield stream.decompress(ahead, block_size)
            ahead, feed = b"", min(2 * feed, _LARGEST_FEED)
        ahead, zeros = stream.unused_data or read(_FIRST_FEED), 0
        while compression in _PADDING and ahead.startswith(b"\0"):
            rest = ahead.lstrip(b"\0")
            zeros, ahead = zeros + len(ahead) - len(rest), rest or read(_FIRST_FEED)
        if zeros % _PADDING.get(compression, 1):
            raise EOFError("its padding is not whole")


def open_codec(file: Any, compression: str, mode: str) -> Any:
    """Wrap an open binary file so that it is decompressed ("rb") or compressed ("wb")."""
    if compression == "gzip":
        import gzip

        # No name and no time in the header, so that the same rows give the same bytes.
        return gzip.GzipFile("", mode, 6, file, mtime=0)
    if compression == "bzip2":
        import bz2

        return bz2.open(file, mode)
    if compression == "xz":
        import lzma

        return lzma.open(file, mode)
    if mode == "wb":
        import zstandard

        return zstandard.ZstdCompressor(1, write_checksum=True).stream_writer(file)
    import pyarrow as pa

    # Unlike zstandard's reader, this refuses a frame that is cut off.
    return pa.CompressedInputStream(file, "zstd")
