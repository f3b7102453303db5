"""In the library, messages name keywords that exist."""

import ast
import inspect
import re

import pytest

import fastgraph
from fastgraph.io.options import DECLARATIONS
from fastgraph.keywords import for_caller
from tests.test_layout import ROOT, nodes


@pytest.mark.parametrize(
    ("message", "spelled"),
    [
        ("use --unweighted, or --no-header", "use weighted=False, or header=False"),
        ("use --header --columns 1,2,3; so", 'use header=True, columns="1,2,3"; so'),
        ("--min-size 1,200 is above -k/--parts", "min_size=1_200 is above parts="),
        ("the file's id 'a --ids b' (--duplicates)", "the file's id 'a --ids b' (duplicates=)"),
        ("list them with --sources FILE", "list them with sources="),
        ("use --weight km, not a -- b", 'use weight="km", not a -- b'),
    ],
)
def test_flags_become_keywords(message, spelled):
    assert for_caller(message) == spelled


def test_every_flag_in_a_message_is_a_keyword_of_some_function():
    functions = filter(inspect.isfunction, (getattr(fastgraph, name) for name in fastgraph.__all__))
    known = {
        *DECLARATIONS,
        *(name for each in functions for name in inspect.signature(each).parameters),
    }
    # Only `convert` writes graphs, and it is a command alone.
    strings = [
        (source, node.value)
        for source, node in nodes(ROOT)
        if isinstance(node, ast.Constant)
        and source.parts[0] != "cli"
        and source.name != "graphs.py"
    ]
    for source, text in strings:
        if isinstance(text, str) and "\n" not in text and not text.endswith("."):
            added = set(re.findall(r"(\w+)=", for_caller(text))) - set(re.findall(r"(\w+)=", text))
            assert added <= known, (source, text)


def test_errors_and_notes_follow_the_caller(cli, save):
    path = save("a,b,-1\nb,a,2\nb,c,-1\n")
    with pytest.raises(fastgraph.InputError, match=r"weighted=True.*weighted=False"):
        fastgraph.match(path)
    assert "--unweighted" in cli("match", path).err
    assert "(duplicates=)" in fastgraph.match(path, weighted=True).notes[-1]
    assert "(--duplicates)" in cli("match", path, "--weighted", "--json").json["notes"][-1]
