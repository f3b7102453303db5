"""Messages are written with the command line's flags. In Python they name keywords instead."""

import re
from contextvars import ContextVar

on_command_line = ContextVar("on_command_line", default=False)

_SWITCHES = (
    *("bipartite", "bound", "connected", "even", "header", "hierarchy", "log-weights", "maximal"),
    *("minimize", "most-edges", "one-per-source", "probabilities", "weighted"),
)
_OPPOSITES = {"unweighted": "weighted", "no-header": "header"}
# The words that are a flag's value where they follow it.
_CHOICES = {
    "balance": "vertices|edges|both",
    "columns": r"[^\s,;]+(?:,[^\s,;:)]+)+",
    "comments": "none|marked",
    "decimal": "point|comma",
    "duplicates": "max|min|sum",
    "format": "csv|matrix|adjlist|metis|mtx",
    "ids": "number|text",
    "objective": "modularity|disagreements",
    "rules": "pregel|connected",
    "score": "density|cohesion",
    "weight": r"(?!names\b|and\b|or\b)\w+",
}
# A keyword takes a mapping or a frame too, so it is shown without this.
_ANY_FILE = " FILE"
_NUMBER = r"\d+(?:,\d{3})*(?:\.\d+)?(?:e[+-]?\d+)?"
# Quoted input, and commands in backticks, stay as they are.
_FLAG = r"""(?<!\w)(?:'[^']*'|"[^"]*"|`[^`]*`)|(?<![^\s(])(?:-k/)?--([a-z][a-z-]*)"""


def for_caller(message: str) -> str:
    """Outside a command, spell `--no-header --ids text` as `header=False, ids="text"`."""
    if on_command_line.get() or "-" not in message:
        return message
    pieces, done = list[str](), 0
    for found in re.finditer(_FLAG, message):
        if name := found[1]:
            between = message[done : found.start()]
            keyword, length = _as_keyword(name, message[found.end() :])
            pieces += [", " if pieces and between == " " else between, keyword]
            done = found.end() + length
    return "".join(pieces) + message[done:]


def _as_keyword(flag: str, rest: str) -> tuple[str, int]:
    """Also return how much of the rest was its value."""
    if flag in _OPPOSITES:
        return f"{_OPPOSITES[flag]}=False", 0
    name = flag.replace("-", "_")
    if flag in _SWITCHES:
        return f"{name}=True", 0
    if flag in _CHOICES and (value := re.match(rf" ({_CHOICES[flag]})\b", rest)):
        return f'{name}="{value[1]}"', value.end()
    if value := re.match(rf" ({_NUMBER})\b", rest):
        return f"{name}={value[1].replace(',', '_')}", value.end()
    return f"{name}=", len(_ANY_FILE) * rest.startswith(_ANY_FILE)
