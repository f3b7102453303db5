"""What a type checker is told of the reading keywords is what the library takes."""

import inspect
from typing import Unpack, get_args, get_type_hints

import pytest

import fastgraph
from fastgraph.io.options import DECLARATIONS, FORMATS, ReadKeywords, ReadOptions

TYPES = get_type_hints(ReadKeywords)


def test_the_typed_keywords_are_the_declared_ones_and_all_optional():
    assert list(TYPES) == list(DECLARATIONS)
    assert not ReadKeywords.__required_keys__
    assert all(type(None) in get_args(kind) for kind in TYPES.values())
    assert ReadOptions.checked(**dict.fromkeys(TYPES)) == ReadOptions()


@pytest.mark.parametrize("name", DECLARATIONS)
def test_a_keyword_has_the_type_and_the_choices_of_its_flag(name):
    declared, kinds = DECLARATIONS[name], get_args(TYPES[name])
    words = {word for kind in kinds for word in get_args(kind) if isinstance(word, str)}
    if name == "format":
        assert words == set(FORMATS)
        assert str in kinds
    elif "|" in declared.shown:
        assert words == set(declared.shown.split("|"))
    else:
        assert any(issubclass(declared.typed_as, kind) for kind in kinds if isinstance(kind, type))


def test_no_public_function_takes_untyped_keywords():
    public = [getattr(fastgraph, name) for name in fastgraph.__all__]
    methods = [
        method
        for kind in filter(inspect.isclass, public)
        for name, method in inspect.getmembers(kind, inspect.isfunction)
        if not name.startswith("_")
    ]
    typed = set()
    for function in [*filter(inspect.isfunction, public), *methods]:
        *others, last = inspect.signature(function).parameters.values()
        if last.kind == last.VAR_KEYWORD:
            assert last.annotation == Unpack[ReadKeywords], function
            assert not {each.name for each in others} & TYPES.keys(), function
            typed.add(function.__name__)
    assert {"read", "cluster", "match", "partition", "verify"} <= typed
