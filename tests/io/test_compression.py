import bz2
import gzip
import lzma

import pyarrow as pa
import pytest

import fastgraph

PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
}
FIRST, SECOND = b"1,2\n2,3\n", b"".join(b"%d,%d\n" % (at, at + 1) for at in range(3, 60_000))


@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
def test_every_stream_is_read(pack, save):
    assert fastgraph.read(save(pack(FIRST) + pack(b"") + pack(SECOND))).edges == 59_999


@pytest.mark.parametrize("padding", [4, 12, 100_000])
def test_xz_streams_may_be_padded(padding, save):
    streams = (lzma.compress(rows) + bytes(padding) for rows in (FIRST, SECOND))
    assert fastgraph.read(save(b"".join(streams))).edges == 59_999


@pytest.mark.parametrize(
    "damage",
    [
        lambda stream: b"?" + stream[1:],
        lambda stream: stream[:3] + b"????????" + stream[11:][::-1],
        lambda stream: b"\0\0\0?" + stream,
        lambda stream: stream[:2],
        lambda stream: stream[:-5],
        lambda stream: stream + b"7,8\n",
    ],
)
@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
def test_a_damaged_later_stream_is_refused(pack, damage, save):
    with pytest.raises(fastgraph.InputError, match="cut off or damaged"):
        fastgraph.read(save(pack(FIRST) + damage(pack(SECOND))))


def test_a_stream_that_unpacks_to_many_blocks(save):
    assert fastgraph.read(save(lzma.compress(FIRST * 3_000_000, preset=0))).notes == [
        "merged 5,999,998 repeated or reversed edges"
    ]
