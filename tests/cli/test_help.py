import doctest
import inspect
import re
import shutil
from pathlib import Path

import pytest

import fastgraph
from fastgraph.cli.help import EXAMPLES

FUNCTIONS = [
    *filter(inspect.isfunction, (getattr(fastgraph, name) for name in fastgraph.__all__)),
    fastgraph.Graph.from_edges,
    fastgraph.Graph.from_csr,
    fastgraph.Graph.from_adjacency,
]


@pytest.mark.parametrize("command", EXAMPLES)
def test_help_is_whole_and_grouped(command, cli):
    text = cli(command, "--help").out
    assert f"Example:\n  fastgraph {command}" in text
    own, _, reading = text.partition("Reading options:")
    assert "--delimiter" not in own
    assert "--delimiter" in reading or command in ("warmup", "compare")
    assert not re.search(r"(?m)\w(\.\.\.|…)$", text + cli("--help").out)


def test_the_examples_run(cli):
    shutil.copy(Path(__file__).parents[2] / "examples/friends.csv", "graph.csv")
    for command, examples in EXAMPLES.items():
        for example in filter(None, examples):
            assert cli(command, *example.split()).code == 0, example


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_docstrings_name_each_parameter_and_have_an_example_that_holds(function):
    text = inspect.getdoc(function)
    described = re.findall(r"\w+", " ".join(re.findall(r"(?m)^([\w*, ]+?)(?: : .*)?$", text)))
    assert set(inspect.signature(function).parameters) <= set(described)
    names = {"fastgraph": fastgraph, "Graph": fastgraph.Graph}
    example = doctest.DocTestParser().get_doctest(text, names, function.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > failed == 0
