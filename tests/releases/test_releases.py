"""What a release wrote still opens, and what it offered is still there.

The folder 0.1.0 was written by commit c7dca73, and the folder 3f9f0da by that commit. `arrow-1`
holds three graphs in version 1 of the Arrow format. None of them ever changes.
"""

import json
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import fastgraph
from tests.helpers import contents
from tests.releases.interface import command_flags, method_parameters, python_names

FIRST, SECOND = RELEASES = [Path(__file__).with_name(name) for name in ("0.1.0", "3f9f0da")]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


def kind_of(value):
    """JSON has one kind of number, and a whole score is printed without a point."""
    return float if type(value) is int else type(value)


@each_release
def test_every_name_parameter_and_default_is_still_there(release):
    names = python_names() | method_parameters()
    for name, members in recorded(release, "interface")["python"].items():
        now = set(names[name])
        if release == FIRST:
            # That default is still 1, except with an option that is newer than the release.
            now = {member.replace("missing_cost=None", "missing_cost=1.0") for member in now}
        if name == "verify":
            # It is still 10 for semi-clusters, the one kind that it applied to.
            now = {member.replace("max_size=None", "max_size=10") for member in now}
        assert set(members) <= now, name


@each_release
def test_every_command_and_flag_is_still_there(release, cli):
    flags = command_flags(lambda *command: cli(*command, "-h").out)
    for command, old in recorded(release, "interface")["flags"].items():
        assert set(old) <= set(flags[command]), command


@pytest.mark.parametrize(
    "name",
    [
        "max_weight_matching",
        "min_weight_matching",
        "maximal_matching",
        "louvain_communities",
        "leiden_communities",
    ],
)
def test_networkx_is_still_offered_its_functions(name):
    assert "fastgraph" in (getattr(nx, name, None) or getattr(nx.community, name)).backends


def test_every_reading_keyword_is_still_taken():
    options = {
        "format": "csv",
        "delimiter": ",",
        "encoding": "utf-8",
        "header": True,
        "ids": "text",
    }
    options |= {"columns": [1, 2, 3], "decimal": "point", "duplicates": "min", "weighted": True}
    assert fastgraph.read(FIRST / "text.csv", **options, threads=1).edges == 8
    options = {"weight": "cost", "bipartite": True}
    assert fastgraph.read(SECOND / "costs.csv", **options).vertices == 6
    assert fastgraph.read(SECOND / "numbers.csv", vertices=[99]).vertices == 6


@pytest.mark.parametrize(
    ("release", "line"),
    [(release, line) for release in RELEASES for line in recorded(release, "runs")],
    ids=lambda value: getattr(value, "name", value),
)
def test_json_keeps_its_keys_and_stored_solutions_their_scores(release, line, cli, tmp_path):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    old, outcome = recorded(release, "runs")[line], cli(*line.split(), "--json")
    assert outcome.code == 0, outcome.err
    assert old["seconds"].keys() <= outcome.json["seconds"].keys()
    for key in old.keys() - {"seconds"}:
        assert kind_of(outcome.json[key]) is kind_of(old[key]), key
        if line.startswith(("verify", "info")) and key not in ("notes", "understood"):
            assert outcome.json[key] == pytest.approx(old[key]), key


@pytest.mark.parametrize(
    ("stored", "source"),
    [("text.npz", "text.csv"), ("numbers.npz", "numbers.csv"), ("loads.npz", "loads.graph")],
)
def test_stored_graphs_open_whole(stored, source):
    old, new = fastgraph.read(FIRST / stored), fastgraph.read(FIRST / source)
    assert contents(old) == contents(new)
    assert old.ids.tolist() == new.ids.tolist()


def test_stored_vertex_weights_open_whole():
    weights = fastgraph.read(FIRST / "loads.npz")._vertex_weights
    assert weights.tolist() == [[3, 1], [1, 1], [2, 1], [2, 1], [1, 1], [3, 1]]


@pytest.mark.parametrize("name", ["numbers.csv", "text.csv", "loads.graph"])
def test_arrow_files_of_version_1_open_whole(name):
    stored = fastgraph.read(FIRST.with_name("arrow-1") / Path(name).with_suffix(".arrow"))
    original = fastgraph.read(FIRST / name)
    assert contents(stored) == contents(original)
    assert np.array_equal(stored._vertex_weights, original._vertex_weights)
