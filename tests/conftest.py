import csv
import gc
import json
import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

from benchmarks.datasets import TABLES

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=150
)
settings.load_profile("seeded")
# The references build large graphs of small objects, which the collector would walk many times.
gc.set_threshold(200_000)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("FASTGRAPH_DATA")
    if not folder or not Path(folder, "karate.graph").exists():
        pytest.skip("FASTGRAPH_DATA does not name the folder of reference graphs")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def expected(data):
    with (TABLES / "expected.tsv").open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


@pytest.fixture
def save(tmp_path):
    def save(content, name="g.csv", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        # Emptying a file to write it again would make ext4 wait for the disk.
        with path.open("r+b" if path.is_file() else "wb") as file:
            file.truncate(
                file.write(content if isinstance(content, bytes) else content.encode(encoding))
            )
        return path

    return save


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Run a command in this process, in a temporary folder."""
    from fastgraph.cli.main import run

    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        capfd.readouterr()
        code = run([str(argument) for argument in arguments])
        return Outcome(code, *capfd.readouterr())

    return call
