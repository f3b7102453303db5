"""Telling a binary format by its first bytes."""

from fastgraph.io.detect.lookalikes import refuse_other_binaries
from fastgraph.io.files.archives import is_zip, zip_format
from fastgraph.io.files.sources import Source

_MARKS = {"parquet": b"PAR1\x15", "npy": b"\x93NUMP", "arrow": b"ARROW1\0\0"}


def binary_format(sources: list[Source]) -> str | None:
    source = next((source for source in sources if len(source.data)), sources[0])
    if is_zip(source.data):
        return zip_format(source.name, source.data)
    refuse_other_binaries(source.name, source.data)
    start = bytes(source.data[:8])
    return next((kind for kind, mark in _MARKS.items() if start.startswith(mark)), None)
