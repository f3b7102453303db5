"""Run each tutorial as its reader would, and compare what it prints with what the page shows.

A `console` block holds commands after `$ `, each followed by its notes and its summary. The
`python` blocks of a page share their names, and what one prints stands in a `text` block right
after it. Timings are left out, and a line that the page ends with `...` is compared only that far.

To write the outputs and the pictures anew, after a change that alters an answer:

    FASTGRAPH_UPDATE_TUTORIALS=1 python -m pytest tests/test_tutorials.py

The sentences around the outputs are not rewritten, so each test also checks what they claim.
"""

import io
import os
import re
import runpy
import shutil
from contextlib import redirect_stdout
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import fastgraph

ROOT = Path(__file__).parent.parent
TUTORIALS = ROOT / "docs/tutorials"
UPDATE = "FASTGRAPH_UPDATE_TUTORIALS"
BLOCK = re.compile(
    r"^```(?P<kind>\w*)\n(?P<body>.*?)^```\n(?:\n```text\n(?P<shown>.*?)^```\n)?",
    re.MULTILINE | re.DOTALL,
)
MOST_PICTURE_BYTES = 80_000


class Reader:
    """Follows a page from top to bottom, and writes it out again with the outputs that it got."""

    def __init__(self, cli):
        self.cli = cli
        self.names = {}

    def follow(self, page):
        return BLOCK.sub(self._run_block, page)

    def _run_block(self, block):
        assert block["kind"] in ("console", "python"), f"nothing runs this block:\n{block[0]}"
        if block["kind"] == "console":
            before, *steps = re.split(r"(?m)^\$ ", block["body"])
            assert not before, "a console block starts with a command"
            return f"```console\n{''.join(map(self._run_command, steps))}```\n"
        with redirect_stdout(io.StringIO()) as stream:
            exec(block["body"], self.names)
        printed = as_shown(stream.getvalue().splitlines(), block["shown"] or "")
        return f"```python\n{block['body']}```\n" + (f"\n```text\n{printed}```\n" * bool(printed))

    def _run_command(self, step):
        command, _, shown = step.partition("\n")
        assert re.fullmatch(r"fastgraph [\w ./,-]+", command), "every shell must read it alike"
        outcome = self.cli(*command.split()[1:])
        is_invalid = re.search(r"(?m)^Valid +no", shown)
        assert outcome.code == (1 if is_invalid else 0), (command, outcome)
        notes = [line for line in outcome.err.splitlines() if line.startswith("note: ")]
        summary = [line for line in outcome.out.splitlines() if not line.startswith("Seconds ")]
        lines = [line.replace(os.sep, "/") for line in notes + summary]
        return f"$ {command}\n{as_shown(lines, shown)}"


def as_shown(lines, shown):
    """Join the lines. Cut one short where the page cuts a line with the same first word."""
    widths = {
        line.partition(" ")[0]: len(line) - len("...")
        for line in shown.splitlines()
        if line.endswith("...")
    }
    cuts = ((line, widths.get(line.partition(" ")[0])) for line in lines)
    return "".join(
        f"{line[:width]}...\n" if width else f"{line.rstrip()}\n" for line, width in cuts
    )


@pytest.fixture
def follow(cli):
    """Run a tutorial in a temporary folder, check the page, and return its Python names."""
    shutil.copytree(ROOT / "examples", "examples")
    plt.switch_backend("agg")

    def follow(name):
        page, picture, reader = TUTORIALS / f"{name}.md", f"{name}.png", Reader(cli)
        text = reader.follow(page.read_text(encoding="utf-8"))
        if os.environ.get(UPDATE):
            page.write_text(text, encoding="utf-8", newline="\n")
            shutil.copy(picture, TUTORIALS)
        assert text == page.read_text(encoding="utf-8"), f"{UPDATE}=1 rewrites the page"
        assert f"]({picture})" in text
        # The pixels differ between releases of Matplotlib.
        assert plt.imread(picture).shape == plt.imread(TUTORIALS / picture).shape
        assert (TUTORIALS / picture).stat().st_size < MOST_PICTURE_BYTES
        return reader.names

    yield follow
    plt.close("all")


def test_entities(follow):
    pytest.importorskip("splink")
    page = follow("entities")
    chained, monday, tuesday = (
        fastgraph.compare(f"{name}.csv", "examples/customers_truth.csv")
        for name in ("chained", "monday", "tuesday")
    )
    assert chained.pair_precision < 0.7 < 0.9 < monday.pair_precision < 1
    assert tuesday.pair_f1 > 0.9
    household = page["home"].index
    assert (page["chained"][household].nunique(), page["entity"][household].nunique()) == (1, 2)
    labels = pd.read_csv("tuesday.csv", header=None, index_col=0)[1]
    assert (labels[page["entity"].index] == page["entity"]).mean() > 0.98


def test_communities(follow):
    articles = follow("communities")["articles"]

    def agreement(path, level, truth):
        rows = pd.read_csv(path, index_col="vertex")
        return fastgraph.compare(rows.cluster[rows.level == level], truth).adjusted_rand

    assert agreement("levels.csv", 0, articles.topic) == pytest.approx(1)
    assert agreement("levels.csv", 1, articles.subtopic) == pytest.approx(1)
    assert agreement("wrong_levels.csv", 1, articles.subtopic) < 0.5
    fastgraph.cluster(
        "neighbours.csv", weighted=False, objective="modularity", hierarchy=True, leaf_size=30
    ).write_hierarchy("unweighted.csv")
    assert agreement("unweighted.csv", 0, articles.topic) == pytest.approx(1)
    assert agreement("unweighted.csv", 1, articles.subtopic) < 0.9


def test_reviewers(follow):
    page = follow("reviewers")
    assigned, reviews = page["assigned"], page["reviews"]
    assert assigned.merge(page["conflicts"].reset_index()).empty
    assert reviews[reviews != 3].to_dict() == {"P12": 2}
    loads = assigned.reviewer.value_counts()
    assert (loads.max(), loads["R2"], "R7" in loads) == (5, 2, False)


def test_sharding(follow):
    page = follow("sharding")
    four, five = page["four"], page["five"]
    cut, hashed = (
        fastgraph.verify("partition", "examples/roads.csv", name).cut
        for name in ("four.csv", "hashed.csv")
    )
    assert hashed > 10 * cut
    assert hashed / len(page["roads"]) == pytest.approx(0.75, abs=0.03)
    assert four.value_counts().max() <= 103
    assert five.value_counts().max() <= 82
    assert 72 <= (five != four).sum() < 120 < (page["fresh"] != four).sum()


def test_every_tutorial_has_a_test():
    names = {f"test_{page.stem}" for page in TUTORIALS.glob("*.md") if page.stem != "README"}
    assert names
    assert names <= set(globals())


def test_the_data_is_what_its_generator_makes(tmp_path):
    runpy.run_path(str(ROOT / "examples/generate.py"))["write_all"](tmp_path)
    made = {path.name: path.read_text(encoding="utf-8") for path in tmp_path.iterdir()}
    kept = {path.name: path.read_text(encoding="utf-8") for path in ROOT.glob("examples/*.csv")}
    del kept["friends.csv"]
    assert made == kept
