"""A text that is read in chunks gives what it gives whole: the graph, the notes and the errors."""

import gzip
import io
import mmap
import os
import threading
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp

import fastgraph
from fastgraph.io.build import csr, interning
from fastgraph.io.files import chunks, sources, streams
from fastgraph.run.progress import Monitor, current_monitor
from fastgraph.system import pages
from tests.helpers import contents

PAIRS = np.random.default_rng(0).integers(1500, size=(3000, 2)).tolist()


def rows(form="{},{}\n", start=0, stop=None):
    return "".join(form.format(*pair) for pair in PAIRS[start:stop])


TEXTS = {
    "integers": rows(),
    "no last line end": rows()[:-1],
    "a header and CRLF": "from,to\r\n" + rows("{},{}\r\n"),
    "CR": rows("{} {}\r"),
    "blank lines": rows("{},{}\r\r\n"),
    "comments": rows("{},{}\n# so\n"),
    "text": rows("n{},n{}\n"),
    "integers, then text": rows() + rows("n{},{}\n") + rows(),
    "integers, then one word": rows() + "word,1\n" + rows(),
    "integers, then quoted ones": rows() + rows('"{}","1{}"\n', 0, 300) + rows(),
    "small, then huge": rows() + rows("{}1234567890123,-1{}\n"),
    "a header that was an edge": "x,y\n" + rows() + rows("x,z{}{}\n"),
    "line ends in quotes": rows('"a\n{}","b\n\n{}"\n'),
    "backslashes": rows('"a\\"{}","b{}"\n'),
    "wrapped": rows("({},{})\n"),
    "weights": rows("{0},{1},{0}.25\n"),
    "decimal commas": rows("{0};{1};{0}\n") + rows("{0};{1};{0},5\n") + rows("{};{};1,500\n"),
    "attributes": rows("{} {} {{}}\n") + rows("{0} 1{1} {{'weight': {0}}}\n"),
    "counts": "3000 6000\n" + rows("{} {} 1\n") * 2,
    "a matrix": "".join(
        ",".join("01"[abs(a - b) == 1] for b in range(70)) + "\n" for a in range(70)
    ),
    "lists": "".join(f"{a} " + f"{a + 1} " * (a % 7) + "\n" for a in range(2000)),
    "a short row": rows() + "7\n" + rows(),
    "a short row after comments": rows("{},{}\n\n#\n") + "7\n",
    "a late infinity": rows("{},{},1\n\n") + "1,2,inf\n" + rows("{},{},1\n"),
    "a late missing value": rows("{},{}\r\n#\r\n") + "NA,2\r\n" + rows(),
    "two spellings": rows() * 2 + f"00{PAIRS[0][0]},1\n",
    "a blank id": rows("n{},n{}\n") + ",a\n",
    "an open quote": rows("n{},n{}\n") + '"a,b\n' + rows("n{},n{}\n"),
    "the header again": ("from,to\n" + rows("n{},n{}\n")) * 2,
    "points, then commas": rows("{};{};1.5\n") + rows("{};{};2,5\n"),
    "not UTF-8": rows("n{},n{}\n") + "\udce9,a\n",
}


def outcome(source, **options):
    try:
        graph = fastgraph.read(source, **options)
    except fastgraph.InputError as error:
        return str(error)
    return contents(graph), graph.notes


@pytest.fixture
def in_chunks(monkeypatch):
    def read(source, size=997, **options):
        with monkeypatch.context() as patch:
            patch.setattr(sources, "START_BYTES", 4001)
            patch.setattr(streams, "_READ_SIZE", 313)
            patch.setattr(chunks, "CHUNK_BYTES", size)
            patch.setattr(csr, "FEWEST_IN_A_WAVE", 500)
            patch.setattr(csr, "_ARCS_PER_BLOCK", 64)
            patch.setattr(pages, "_SMALLEST", 256)
            patch.setattr(pages, "_HUGE_PAGE", 4096)
            patch.setattr(interning, "_FEWEST_SLOTS", 16)
            return outcome(source, **options)

    return read


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("text", TEXTS.values(), ids=TEXTS)
def test_chunks_give_what_the_whole_gives(text, pack, in_chunks, save):
    path = save(pack(text.encode(errors="surrogateescape")))
    assert in_chunks(path, 5003, threads=1) == in_chunks(path) == outcome(path)


@pytest.mark.parametrize(
    "options",
    [{"bipartite": True}, {"duplicates": "sum"}, {"duplicates": "error"}, {"ids": "text"}],
)
@pytest.mark.parametrize("name", ["integers", "integers, then text", "weights"])
def test_options(name, options, in_chunks, save):
    path = save(TEXTS[name])
    assert in_chunks(path, **options) == outcome(path, **options)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_encodings(encoding, in_chunks, save):
    path = save(rows("é{},€{}\n"), encoding=encoding)
    assert in_chunks(path, encoding=encoding) == outcome(save(rows("é{},€{}\n"), "plain.csv"))


def test_a_mapping_that_rewinds_the_file_as_windows_does(in_chunks, save, monkeypatch):
    class Rewinding(mmap.mmap):
        madvise = property(lambda self: self.absent)

        def __init__(self, descriptor, *_, **__):
            if descriptor >= 0:
                os.lseek(descriptor, 0, os.SEEK_SET)

    path = save("".join(f"{at},{at + 1}\n" for at in range(30_000)))
    whole = outcome(path)
    monkeypatch.setattr(mmap, "mmap", Rewinding)
    assert in_chunks(path) == whole


def test_a_pipe(in_chunks, save, monkeypatch):
    text = TEXTS["integers, then text"]
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(text.encode()))))
    assert in_chunks("-") == outcome(save(text))


def test_a_pause_in_a_non_blocking_pipe_is_not_its_end(monkeypatch):
    def finish():
        os.write(writer, b"3,4\n")
        os.close(writer)

    reader, writer = os.pipe()
    os.set_blocking(reader, False)
    os.write(writer, b"1,2\n" * 9)
    with open(reader) as pipe:
        monkeypatch.setattr("sys.stdin", pipe)
        threading.Timer(0.2, finish).start()
        assert fastgraph.read("-").edges == 2


@pytest.mark.parametrize("header", ["", "from,to\n", "\ufeffwho,whom\n"])
@pytest.mark.parametrize("form", ["{},{}\n", "n{},n{}\n"])
def test_parts(header, form, in_chunks, save):
    for part, (start, stop) in enumerate([(0, 9), (9, 1000), (0, 0), (1000, 1001), (1001, 3000)]):
        path = save(gzip.compress((header + rows(form, start, stop)).encode()), f"g/part-{part}.gz")
    assert in_chunks(path.parent)[0] == outcome(save(rows(form)))[0]
    path.write_text(header + rows(form) + "7\n")
    assert f"part-4.gz, line {3001 + bool(header)}:" in in_chunks(path.parent)


def test_the_text_is_never_held_whole(in_chunks, save):
    text = rows("{},{}," + "x" * 2000 + "\n", 0, 100).replace(",", ",n")
    path = save(gzip.compress(b"from,to,remark\n" + b"1,2,x\n" * 700 + text.encode() * 200, 1))
    in_chunks(path, 1 << 18)
    tracemalloc.start()
    edges = in_chunks(path, 1 << 18)[0][1]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(edges), peak < 50 * len(text)) == (101, True)


def test_progress_shows_bytes_and_their_rate(in_chunks, save):
    class Listener(Monitor):
        def advance(self, fraction, status):
            heard.append((fraction, status))

    heard, token = [], current_monitor.set(Listener())
    in_chunks(save(rows()))
    current_monitor.reset(token)
    assert heard[0][0] < heard[-1][0] == 1
    assert heard[0][1].endswith("MB/s")


@pytest.mark.parametrize("is_limited", [False, True])
def test_waves_and_bands_make_up_scipys_matrix(is_limited, in_chunks, save, monkeypatch):
    monkeypatch.setattr(csr, "has_ulimit", lambda: is_limited)
    ends = np.sort(PAIRS * 2, axis=1).T
    upper = sp.triu(sp.coo_array((np.full(6000, 0.5), ends)).tocsr(), 1).todok()
    read = in_chunks(save(rows("{},{},0.5\n") * 2), duplicates="sum")[0][1]
    assert read == {(str(u), str(v)): weight for (u, v), weight in upper.items()}
