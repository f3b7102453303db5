"""A checksum of a whole Parquet file. The format's own cover its pages, but not their headers or
the footer, where one wrong bit can rename a column or change its type.

The seal lies between the last page and the footer, where no reader looks. It is not among the
metadata, which other programs would copy into files with other rows.
"""

import io
from typing import IO, Any

try:
    from isal.isal_zlib import crc32
except ImportError:
    # isal is faster, but has no wheel for Windows on Arm.
    from zlib import crc32

_MARK = b"fastgraph crc32 "
_SUM_BYTES = 4
# The footer's length, and `PAR1`.
_TRAILER_BYTES = 8


class _Summing(io.RawIOBase):
    """Adds up what passes through it. Once `held` is set, it keeps the rest there."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.total = file, 0
        self.held: bytearray | None = None

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        if self.held is None:
            self.total = crc32(data, self.total)
            self._file.write(data)
        else:
            self.held += data
        return len(data)


def write_sealed_parquet(table: Any, file: IO[bytes]) -> None:
    import pyarrow.parquet as pq

    summing = _Summing(file)
    with pq.ParquetWriter(summing, table.schema, write_page_checksum=True) as writer:
        writer.write_table(table)
        tail = summing.held = bytearray()
    footer, total = _start_of_footer(tail), crc32(tail, summing.total)
    file.write(tail[:footer] + _MARK + total.to_bytes(_SUM_BYTES, "little") + tail[footer:])


def _start_of_footer(data: Any) -> int:
    length = int.from_bytes(data[-_TRAILER_BYTES : -_TRAILER_BYTES + 4], "little")
    return len(data) - _TRAILER_BYTES - length


def is_seal_broken(data: Any) -> bool:
    """A file from elsewhere has no seal to break."""
    footer = _start_of_footer(data)
    mark = footer - _SUM_BYTES - len(_MARK)
    if mark < 0 or data[mark : mark + len(_MARK)] != _MARK:
        return False
    with memoryview(data) as view:
        total = crc32(view[footer:], crc32(view[:mark]))
    return bool(total != int.from_bytes(data[footer - _SUM_BYTES : footer], "little"))
