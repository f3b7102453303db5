"""How a line of an adjacency list is spelled: what parts its words, and which are weights."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from fastgraph.io.options import BLANKS
from fastgraph.io.parse.rows import is_integer, is_number

ARROW = "[-=]>| --? "
_SEPARATORS, _BRACKETS = ",;|\t", "[]{}()"
_ID, _NUMBER = r"[^\s:=,;|()\[\]{}]+", r"[-+.\deE]+"
# A neighbour and its weight: `b:2`, `b=2`, `b(2)`, `(b, 2)`, or `b,2` between blanks.
_WEIGHTED = (
    rf"(?<=[ \t:,;|{{\[\"]){_ID}[ ]*[:=(]\s*{_NUMBER}|[(\[]{_ID}[,\s]+{_NUMBER}[)\]]"
    rf"|(?<=[\s;]){_ID},{_NUMBER}(?![^\s;])"
)
# `[2, 3]` and `2,3` on their own are two neighbours. These marks are in no plain list.
_NO_PLAIN_LIST = r"[:=]\S|\w\(|\)|\]\]|,\d+[ \t;]+\w+,|': "
# A vertex, and then a mark that only a list follows.
_COLON = r"[^:,;|\t]+:(?:\s|$|[\[{])"
_BRACKETED = r'(?:[^\[{,;|\t]+[,;|\t:]|[^\s,;|\[{]+)\s*(?:->\s*)?"?(?:[\[{].*[\]}]|c\(.*\))"?$'


class Grammar(NamedTuple):
    # A blank among them stands for tabs too, and a tab for arrows.
    separators: str = BLANKS
    is_weighted: bool = False
    # Whether an id in quotes may hold a separator.
    has_quotes: bool = False

    def words(self, line: str) -> list[str]:
        stops = re.escape(self.separators + "\t" * (BLANKS in self.separators))
        line = re.sub(ARROW, "\t", line) if "\t" in self.separators else line
        words = re.findall(' *"[^"]*"|' * self.has_quotes + f"[^{stops}]+", line)
        return list(filter(None, (word.strip(" \"'") for word in words)))

    def ids(self, lines: Sequence[str]) -> list[list[str]]:
        """Return each line's vertex and its neighbours."""
        rows = filter(None, map(self.words, lines))
        return [[row[0], *row[1 :: 1 + self.is_weighted]] for row in rows]


def _all_match(pattern: str, lines: Sequence[str]) -> bool:
    return all(map(re.compile(pattern).match, lines))


def are_marked(lines: Sequence[str]) -> bool:
    """Whether punctuation alone shows them to be lists: `a: b`, `a,[b]` or `a -> b, c`."""
    has_arrows = _all_match(f"[^,]+(?:{ARROW})", lines) and "," in "".join(lines)
    return has_arrows or _all_match(_COLON, lines) or _all_match(_BRACKETED, lines)


def holds_more_than_an_id(word: str) -> bool:
    return re.search(rf"\{{|^{_ID}:{_NUMBER}$", word) is not None


def grammar_of(lines: Sequence[str], delimiter: str) -> Grammar:
    """Unless there are weights, split in the way that makes the most words the heads of lines."""

    def merit(grammar: Grammar) -> tuple[bool, int]:
        rows = grammar.ids(lines)
        heads, others = {row[0] for row in rows}, [word for row in rows for word in row[1:]]
        is_split = not any(map(re.compile(r"\d+(\s+\d+)+").fullmatch, (*heads, *others)))
        is_clean = is_split and len(heads) == len(rows) and bool(others)
        return is_clean, sum(word in heads for word in others)

    text, weighted = "\n".join(lines), Grammar(f" :={_SEPARATORS}{_BRACKETS}", True)
    if _has_weights(text, list(filter(None, map(weighted.words, lines)))):
        return weighted
    marks = "".join(each for each in _SEPARATORS if each in text)
    marks += "\t" if re.search(ARROW, text) else ""
    marks += ":" if _all_match(r"[^:,;|\t]+:[^:/]*$", lines) else ""
    marks += _BRACKETS if _all_match(_BRACKETED, lines) else ""
    # Names may hold blanks where something else parts the neighbours.
    is_parted = re.search(r"[,;|]|\t.*\t", text)
    ways = [marks, marks + BLANKS] if is_parted else [marks + BLANKS, marks]
    quoted = [Grammar(delimiter, has_quotes=True)] if delimiter and text.startswith('"') else []
    return max([*quoted, *map(Grammar, filter(None, dict.fromkeys([*ways, delimiter])))], key=merit)


def _has_weights(text: str, rows: list[list[str]]) -> bool:
    ids, amounts = ([word for row in rows for word in row[at::2]] for at in (1, 2))
    if not ids or len(ids) != len(amounts) or not all(map(is_number, amounts)):
        return False
    if len(re.findall(_WEIGHTED, text)) == len(ids) and re.search(_NO_PLAIN_LIST, text):
        # One on each line may as well be an id, such as `chr1:100` or `host:80`.
        return max(map(len, rows)) > 3 or set(ids) <= {row[0] for row in rows}
    are_all_ids = all(map(is_number, ids)) and all(map(is_integer, amounts))
    return not are_all_ids and (len(set(map(len, rows))) > 1 or bool(re.match(_COLON, text)))
