"""A description of the public interface. `python -m tests.releases.interface` prints it as JSON."""

import dataclasses
import inspect
import json
import re
import subprocess
import sys

import fastgraph


def python_names():
    """For each function, its parameters and their defaults; for each class, its attributes."""
    names = {}
    for name in fastgraph.__all__:
        value = getattr(fastgraph, name)
        if inspect.isclass(value):
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            own = {*dir(value), *(field.name for field in fields)} - set(dir(OSError))
            bases = [f"is {base.__name__}" for base in value.__mro__ if _is_public(base)]
            names[name] = sorted(each for each in own if not each.startswith("_")) + bases
        else:
            names[name] = _parameters(value)
    return names


def method_parameters():
    """For each public method of a class, its parameters and their defaults."""
    return {
        f"{name}.{method}": _parameters(function)
        for name in fastgraph.__all__
        if inspect.isclass(kind := getattr(fastgraph, name))
        for method, function in inspect.getmembers(kind, inspect.isfunction)
        if not method.startswith("_")
    }


def _parameters(function):
    return [
        f"{at if each.kind == each.POSITIONAL_OR_KEYWORD else '*'} {each.name}"
        + ("" if each.default is each.empty else f"={each.default!r}")
        for at, each in enumerate(inspect.signature(function).parameters.values())
        if each.kind != each.VAR_KEYWORD
    ]


def _is_public(kind):
    return kind.__module__ == "builtins" or kind.__name__ in fastgraph.__all__


def command_flags(help_of):
    """For each command, its flags, as its help lists them."""
    commands = re.findall(r"(?m)^  (\w+)  ", help_of().partition("Commands:")[2])
    heads = {name: re.findall(r"(?m)^  (-.*?)(?:  |$)", help_of(name)) for name in commands}
    return {name: re.findall(r"(?<!\w)--?[a-z][\w-]*", " ".join(heads[name])) for name in commands}


def _help_of(*command):
    return subprocess.check_output([sys.executable, "-m", "fastgraph", *command, "-h"], text=True)


if __name__ == "__main__":
    names = python_names() | method_parameters()
    print(json.dumps({"python": names, "flags": command_flags(_help_of)}))
