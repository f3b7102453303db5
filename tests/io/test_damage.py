"""What we store is read back as it was, or refused."""

import io
import os
import signal
import subprocess
import time

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import fastgraph
from tests import needs
from tests.helpers import command_line, contents


@pytest.mark.parametrize(
    "name",
    ["g.parquet", "g.npz", "g.arrow", *(f"g.csv.{each}" for each in ("zst", "gz", "bz2", "xz"))],
)
@pytest.mark.parametrize("ids", ["{}", "n{}"])
def test_a_flipped_bit_at_any_byte_gives_the_same_graph_or_a_refusal(
    name, ids, cli, save, tmp_path
):
    rows = (f"{ids.format(3 * u)},{ids.format(u * u % 17)},{u}.5\n" for u in range(1, 12))
    graph = contents(fastgraph.read(source := save("".join(rows), "source.csv")))
    assert cli("convert", source, name).code == 0
    content, rng, refused = (tmp_path / name).read_bytes(), np.random.default_rng(0), 0
    for at in range(len(content)):
        flipped = bytearray(content)
        flipped[at] ^= 1 << rng.integers(8)
        try:
            assert contents(fastgraph.read(save(bytes(flipped), name))) == graph, at
        except fastgraph.FastgraphError:
            refused += 1
    assert refused > len(content) / 3


def test_another_program_may_change_our_parquet_and_its_own_checksums_count(cli, save, tmp_path):
    assert cli("convert", save("1,2\n2,3\n3,4\n"), "g.parquet").code == 0
    table = pq.read_table("g.parquet")[:2]
    pq.write_table(table, "h.parquet", compression="none", write_page_checksum=True)
    assert fastgraph.read("h.parquet").edges == 2
    content = (tmp_path / "h.parquet").read_bytes()
    spoiled = content.replace(np.array([1, 2]).tobytes(), np.array([1, 9]).tobytes(), 1)
    with pytest.raises(fastgraph.InputError, match="damaged"):
        fastgraph.read(save(spoiled, "h.parquet"))


@pytest.mark.parametrize("lost", ["fastgraph_id_offsets", "fastgraph_id_bytes"])
def test_an_npz_with_only_some_of_our_arrays(lost, cli, save):
    assert cli("convert", save("a,b\nb,c\n"), "g.npz").code == 0
    with np.load("g.npz") as arrays:
        np.savez(file := io.BytesIO(), **{key: arrays[key] for key in arrays if key != lost})
    with pytest.raises(fastgraph.InputError, match="only some"):
        fastgraph.read(save(file.getvalue(), "g.npz"))


def test_the_ids_of_an_earlier_graph_do_not_stay_beside_a_new_one(cli, save, tmp_path):
    assert cli("convert", save("a,b\nb,c\n"), "g.graph").code == 0
    assert "removed" in cli("convert", save("1,2\n"), "g.graph").err
    assert not (tmp_path / "g.graph.ids.csv").exists()
    foreign = save("my own notes\n", "g.graph.ids.csv")
    assert "does not describe" in cli("convert", "g.csv", "g.graph").err
    assert foreign.exists()


@needs.POSIX
@pytest.mark.parametrize("kind", ["csv", "npz", "arrow", "parquet"])
def test_sigterm_ends_a_conversion_whose_pipe_has_stalled(kind, tmp_path):
    import fcntl
    import termios

    ends = np.random.default_rng(0).integers(10**9, size=(200_000, 2))
    pd.DataFrame(ends).to_csv(tmp_path / "g.csv", index=False, header=False)
    arguments = command_line("convert", tmp_path / "g.csv", "-", "--to", kind, "-q")
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            waiting = np.zeros(1, np.int32)
            while waiting[0] < 30_000 and process.poll() is None:
                time.sleep(0.05)
                fcntl.ioctl(process.stdout, termios.FIONREAD, waiting)
            os.kill(process.pid, signal.SIGTERM)
            assert process.wait(120) == 128 + signal.SIGTERM
            assert process.stderr.read() == b""
        finally:
            process.kill()
