"""isal has no wheel for Windows on Arm, where zlib does its work."""

import gzip
import io
import subprocess
import sys

import pytest

import fastgraph
from fastgraph.io.files.compression import unpack

TEXT = b"".join(b"%d,%d\n" % (at, at * at % 1009) for at in range(30_000))


def unpacked(data, block_size):
    blocks = list(unpack("g.gz", io.BytesIO(data).read, "gzip", block_size))
    assert max(map(len, blocks)) <= block_size
    return b"".join(blocks)


@pytest.fixture(autouse=True)
def no_isal(monkeypatch):
    monkeypatch.setitem(sys.modules, "isal", None)


@pytest.mark.parametrize("block_size", [7, 4096, len(TEXT), 1 << 23])
def test_several_streams_and_padding(block_size):
    data = gzip.compress(TEXT) + gzip.compress(b"") + b"\0\0\0" + gzip.compress(b"1,2\n" * 9999)
    assert unpacked(data, block_size) == TEXT + b"1,2\n" * 9999


@pytest.mark.parametrize(
    "damage",
    [lambda data: data[:-3], lambda data: data[:-8] + bytes(8), lambda data: data + b"junk"],
)
def test_damage_is_refused(damage):
    with pytest.raises(fastgraph.InputError, match="cut off or damaged"):
        unpacked(damage(gzip.compress(TEXT)), 4096)


def test_parquet_is_sealed_with_the_same_sum(cli, save, monkeypatch):
    program = "import sys; sys.modules['isal'] = None; from fastgraph.cli.main import main; main()"
    subprocess.check_call([sys.executable, "-c", program, "convert", save(TEXT), "g.parquet", "-q"])
    monkeypatch.delitem(sys.modules, "isal")
    assert cli("info", "g.parquet", "--json").json["vertices"] == 30_000
