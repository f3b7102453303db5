"""Windows does not replace a file that a program has open. The answer must not be lost."""

import errno
import gzip
import os
from pathlib import Path

import pytest

import fastgraph
from fastgraph.system import files
from tests import needs

PAIRS = "a,b\nc,d\n"


@pytest.fixture
def hold(save, monkeypatch):
    """Make a file, and keep it open: in earnest on Windows, and elsewhere as it looks there."""
    held, replace = {}, os.replace

    def guarded(draft, target):
        if Path(target).name in held:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(draft, target)

    monkeypatch.setattr(files, "_PAUSES", (0,))
    if os.name != "nt":
        monkeypatch.setattr(os, "replace", guarded)
    yield lambda name: held.update({name: save("old", name).open()})
    for file in held.values():
        file.close()


def test_an_answer_is_kept_under_another_name(hold, cli, save):
    hold("out.csv")
    for kept in ("out-new.csv", "out-new2.csv"):
        outcome = cli("match", save(PAIRS), "-o", "out.csv", "--json")
        assert (outcome.code, kept in outcome.err, kept in outcome.json["error"]) == (2, True, True)
        assert Path(kept).read_text() == PAIRS
    assert Path("out.csv").read_text() == "old"
    assert sorted(os.listdir()) == ["g.csv", "out-new.csv", "out-new2.csv", "out.csv"]


def test_the_other_outputs_are_still_written(hold, cli, save):
    hold("out.csv.gz"), hold("trace.csv")
    outputs = ["-o", "out.csv.gz", "--trace", "trace.csv", "--describe", "about.csv"]
    outcome = cli("cluster", save(PAIRS), *outputs)
    assert "out-new.csv.gz" in outcome.err
    assert "trace-new.csv" in outcome.err
    assert gzip.decompress(Path("out-new.csv.gz").read_bytes()) == b"a,0\nb,0\nc,1\nd,1\n"
    assert Path("about.csv").read_text().count("\n") == 3


def test_the_library_says_where_it_is(hold, tmp_path):
    hold("out.csv")
    with pytest.raises(fastgraph.OutputError, match=r"kept as .*out-new\.csv"):
        fastgraph.match([("a", "b"), ("c", "d")]).write(tmp_path / "out.csv")
    assert (tmp_path / "out-new.csv").read_text() == PAIRS


def test_a_graph_that_is_kept_aside_takes_its_ids_along(hold, cli, save):
    hold("g.mtx"), save("old", "g.mtx.ids.csv")
    assert cli("convert", save(PAIRS), "g.mtx").code == 2
    assert Path("g-new.mtx.ids.csv").read_text() == "1,a\n2,b\n3,c\n4,d\n"
    assert Path("g.mtx.ids.csv").read_text() == "old"
    assert len(os.listdir()) == 5


def test_a_draft_that_cannot_be_renamed_at_all_is_named(hold, cli, save, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    hold("out.csv")
    monkeypatch.setattr(os, "rename", refuse)
    outcome = cli("match", save(PAIRS), "-o", "out.csv")
    (draft,) = Path().glob(".out.csv.*")
    assert (draft.name in outcome.err, draft.read_text()) == (True, PAIRS)


def test_a_file_that_is_held_for_a_moment_is_replaced(cli, save, monkeypatch):
    refusals, replace = [PermissionError(errno.EACCES, "Access is denied")] * 2, os.replace

    def scanned(draft, target):
        if refusals and Path(target).name == "out.csv":
            raise refusals.pop()
        replace(draft, target)

    monkeypatch.setattr(os, "replace", scanned)
    assert cli("match", save(PAIRS), "-o", save("old", "out.csv")).code == 0
    assert Path("out.csv").read_text() == PAIRS


@needs.WINDOWS
def test_a_graph_that_is_mapped_stays_as_it_is(cli, save):
    """A smaller file would be read, and not mapped."""
    cli("convert", save("".join(f"{at},{at + 1}\n" for at in range(2_000_000))), "g.arrow")
    mapped = fastgraph.read("g.arrow")
    assert "g-new.arrow" in cli("convert", save(PAIRS), "g.arrow").err
    assert (fastgraph.match(mapped).size, fastgraph.read("g-new.arrow").edges) == (1_000_000, 2)
    del mapped
    assert cli("convert", "g.csv", "g.arrow").code == 0
