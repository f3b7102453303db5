"""gzip, bzip2, xz and zstd: recognising them, unpacking and packing."""

import io
import re
from collections.abc import Callable, Iterator
from typing import Any

from fastgraph.errors import InputError

_MAGIC = re.compile(
    rb"(?P<gzip>\x1f\x8b)|(?P<bzip2>BZh.(?:1AY&SY|\x17rE8P\x90))|(?P<xz>\xfd7zXZ\0)"
    # The second is a skippable frame, with which pzstd starts a file.
    rb"|(?P<zstd>\x28\xb5\x2f\xfd|\x50\x2a\x4d\x18)",
    re.DOTALL,
)
_XZ_PADDING = re.compile(rb"(?:\0{4})*+")
# What follows a stream is copied, so a file of many short streams is fed a little at a time.
_FEED_BYTES = 1 << 16


def compression_of(data: Any) -> str | None:
    magic = _MAGIC.match(data)
    return magic.lastgroup if magic else None


def unpack(name: str, data: Any, compression: str, block_size: int) -> Iterator[bytes]:
    """Yield the content of every stream in the data. Anything else in it is an error."""
    import lzma
    import zlib

    try:
        if compression == "xz":
            yield from _streams(
                data, lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ), block_size, True
            )
        elif compression == "bzip2":
            import bz2

            yield from _streams(data, bz2.BZ2Decompressor, block_size, False)
        else:
            with open_codec(io.BytesIO(data), compression, "rb") as stream:
                yield from iter(lambda: stream.read(block_size), b"")
    except (EOFError, OSError, lzma.LZMAError, zlib.error) as error:
        raise InputError(
            f"{name}: the {compression} data is cut off or damaged ({error}); "
            "download or copy the file again"
        ) from None


def _streams(data: Any, start: Callable[[], Any], block_size: int, padded: bool) -> Iterator[bytes]:
    """`lzma.open` and `bz2.open` take a later stream that they cannot begin for the file's end."""
    at = 0
    while at < len(data):
        stream = start()
        while not stream.eof:
            fed = data[at : at + _FEED_BYTES] if stream.needs_input else b""
            if stream.needs_input and not fed:
                raise EOFError("it ends inside a stream")
            at += len(fed)
            yield stream.decompress(fed, block_size)
        at -= len(stream.unused_data)
        if padded and (padding := _XZ_PADDING.match(data, at)):
            at = padding.end()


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
    import pyarrow as pa

    return (pa.CompressedInputStream if mode == "rb" else pa.CompressedOutputStream)(file, "zstd")
