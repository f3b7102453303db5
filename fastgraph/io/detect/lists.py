"""Readings of a table as adjacency lists: each along a line, in one cell, or over several lines."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from operator import gt
from typing import NamedTuple

from fastgraph.io.detect.evidence import KNOWN_SHARE, Sample, kind_of, shape_of
from fastgraph.io.detect.names import names_neighbors, usual_ends
from fastgraph.io.detect.readings import Reading
from fastgraph.io.options import BLANKS, ReadOptions
from fastgraph.io.parse.rows import is_integer, is_number

_WORDS_LOOKED_UP = 30
_SEPARATORS, _BRACKETS = ",;|\t", "[]{}()"
# A neighbour and its weight: `b:2`, `b=2`, `b(2)`, `(b, 2)`, or `b,2` between blanks.
_ID, _NUMBER = r"[^\s:=,;|()\[\]{}]+", r"[-+.\deE]+"
_WEIGHTED = re.compile(
    rf"(?<=[ \t:,;|{{\[\"]){_ID}[ ]*[:=(]\s*{_NUMBER}|[(\[]{_ID}[,\s]+{_NUMBER}[)\]]"
    rf"|(?<=[\s;]){_ID},{_NUMBER}(?![^\s;])"
)
_NO_PLAIN_LIST = re.compile(r"[:=]\S|\w\(|\)|\]\]|,\d+[ \t;]+\w+,|': ")
_NO_ID = re.compile(rf"\{{|^{_ID}:{_NUMBER}$")
# A vertex, and then a mark that only a list follows.
_COLON = re.compile(r"[^:,;|\t]+:(?:\s|$|[\[{])")
_BRACKETED = re.compile(
    r'(?:[^\[{,;|\t]+[,;|\t:]|[^\s,;|\[{]+)\s*(?:->\s*)?"?(?:[\[{].*[\]}]|c\(.*\))"?$'
)


class Grammar(NamedTuple):
    # A blank among them stands for tabs too.
    separators: str
    is_weighted: bool = False
    # Whether an id in quotes may hold a separator.
    has_quotes: bool = False

    def words(self, line: str) -> list[str]:
        stops = re.escape(self.separators + "\t" * (BLANKS in self.separators))
        words = re.findall(
            ' *"[^"]*"|' * self.has_quotes + f"[^{stops}]+", line.replace("->", "\t")
        )
        return list(filter(None, (word.strip(" \"'") for word in words)))


_AS_WORDS = Grammar(BLANKS)


@dataclass(frozen=True, kw_only=True)
class Lists(Reading):
    """Each line is a vertex and its list; or, with `columns`, two columns hold those."""

    grammar: Grammar = _AS_WORDS
    columns: tuple[int, ...] = ()

    def gives(self) -> str:
        return "an adjacency list, with a vertex and then its neighbours in each row"

    def flags(self) -> str:
        return "--format adjlist"


@dataclass(frozen=True, kw_only=True)
class OtherLines(Reading):
    """A layout that has a reader of its own: `metis`, `two rows` or `multiline`."""

    layout: str

    def gives(self) -> str:
        return "a METIS graph" if self.layout == "metis" else "a list with a line a neighbour"

    def flags(self) -> str:
        return "--format metis" if self.layout == "metis" else "--format adjlist"


def list_readings(sample: Sample, options: ReadOptions) -> Iterator[Reading]:
    is_told = options.format == "adjlist" or "\n# GMT " in sample.opening
    if not is_told and usual_ends(sample.names or ()):
        return
    widths = {row.width for row in sample.rows}
    has_header = bool(sample.header) and not sample.is_commented
    if other := _other_lines(sample, is_told, len(widths) > 1):
        yield other
    elif (
        has_header and max(widths, default=0) <= sample.width and (not is_told or not sample.lines)
    ):
        yield from _in_one_cell(sample, is_told)
    elif is_told or not (sample.is_integer_table or _repeats_plain_heads(sample)):
        yield from _judged(Lists(sample=sample), sample.lines, is_told)


def _repeats_plain_heads(sample: Sample) -> bool:
    """Most edge lists are told from lists by this alone."""
    heads = [row.field(0) for row in sample.rows]
    return len(set(heads)) < len(heads) and not re.search(r"[:\[{>]", sample.lines[0])


def _other_lines(sample: Sample, is_told: bool, is_ragged: bool) -> OtherLines | None:
    def reading(layout: str, is_plain: bool = True) -> OtherLines:
        return OtherLines(sample=sample, layout=layout, is_plain=is_plain)

    if sample.is_two_rows and not is_told:
        return reading("two rows")
    if re.match(r"(?:#.*\n)*(?:[^{\n]+\W\d+\r?\n)+[^\s,;|]+\W\{.*\}", sample.opening):
        return reading("multiline")
    # LGL has `# vertex`, and then a line for each neighbour, perhaps with a weight.
    heads = re.findall(r"(?m)^# (\S+)\r?$", sample.opening)
    if (
        sample.opening.startswith("# ")
        and len(heads) == sample.opening.count("#")
        and sample.width < 3
    ):
        is_sure = is_told or sample.width < 2 or sample.column(1).kind == "number"
        if is_sure or (sample.column(1).is_numeric and sample.column(0).distinct & {*heads[1:]}):
            return reading("multiline", is_sure or not sample.column(0).is_like(sample.column(1)))
    if (
        is_ragged
        and not is_told
        and re.fullmatch(r"\d{1,9}\s+\d{1,18}(\s+[01]+)*", sample.lines[0])
    ):
        vertices, edges = map(int, sample.lines[0].split()[:2])
        lines, words = (sample.count() or 0) - 1, sum(row.filled for row in sample.rows[1:])
        if lines == vertices and (words >= 2 * edges or len(sample.rows) <= lines):
            return reading("metis", words == 2 * edges or not sample.column(0).is_unique)
    return None


def _in_one_cell(sample: Sample, is_told: bool) -> Iterator[Lists]:
    heads, *others = sample.usable if len(sample.usable) > 1 else range(max(1, sample.width))
    named = [at for at in others if names_neighbors(sample.name(at))]
    for at in named[:1] or others[: len(others) == 1 or is_told]:
        if sample.column(at).kind != "integer" or named or is_told:
            ids = [head.replace("\t", " ") for head in sample.column(heads).cells]
            lines = list(map("\t".join, zip(ids, sample.column(at).cells, strict=True)))
            reading = Lists(sample=sample, columns=(heads, at))
            yield from _judged(reading, lines, is_told, bool(named))


def _weighted_grammar(lines: Sequence[str]) -> Grammar | None:
    grammar, text = Grammar(f" :={_SEPARATORS}{_BRACKETS}", True), "\n".join(lines)
    rows = list(map(grammar.words, lines))
    ids, amounts = ([word for row in rows for word in row[at::2]] for at in (1, 2))
    if not ids or len(ids) != len(amounts) or not all(map(is_number, amounts)):
        return None
    # `[2, 3]` and `2,3` on their own are two neighbours.
    is_spelled = len(_WEIGHTED.findall(text)) == len(ids) and _NO_PLAIN_LIST.search(text)
    are_ids = all(map(is_number, ids)) and all(map(is_integer, amounts))
    is_list = len(set(map(len, rows))) > 1 or _COLON.match(text)
    return grammar if is_spelled or (is_list and not are_ids) else None


def _grammar_of(lines: Sequence[str], delimiter: str) -> Grammar:
    """Split the lines in the way that makes the most words the heads of lines."""

    def merit(grammar: Grammar) -> tuple[bool, int]:
        rows = list(filter(None, map(grammar.words, lines)))
        heads, others = {row[0] for row in rows}, [word for row in rows for word in row[1:]]
        is_clean = not any(re.fullmatch(r"\d+(\s+\d+)+", word) for word in (*heads, *others))
        is_clean &= len(heads) == len(rows) and bool(others)
        return is_clean, sum(word in heads for word in others)

    text = "\n".join(lines)
    marks = "".join(each for each in _SEPARATORS if each in text) + "\t" * ("->" in text)
    has_lists = any(line.count("\t") > 1 or re.search("[,;|]", line) for line in lines)
    marks += ":" * all(re.match(r"[^:,;|\t]+:[^:/]*$", line) for line in lines)
    marks += _BRACKETS * all(map(_BRACKETED.match, lines))
    ways = [marks, marks + BLANKS] if has_lists else [marks + BLANKS, marks]
    quoted = [Grammar(delimiter, has_quotes=True)] if delimiter and text.startswith('"') else []
    return max([*quoted, *map(Grammar, filter(None, [*ways, delimiter]))], key=merit)


def _judged(
    reading: Lists, lines: Sequence[str], is_told: bool, is_named: bool = False
) -> Iterator[Lists]:
    """Each vertex heads one row, and all that follows it are vertices too."""
    sample = reading.sample
    grammar = _weighted_grammar(lines) or _grammar_of(lines, sample.delimiter)
    reading, step = replace(reading, grammar=grammar), 1 + grammar.is_weighted
    rows = [[words[0], *words[1::step]] for words in map(grammar.words, lines) if words]
    words, lengths = {word for row in rows for word in row}, set(map(len, rows))
    if not rows or any(kind_of(word) == "number" or _NO_ID.search(word) for word in words):
        if is_told and rows:
            yield replace(reading, objection="these lists hold more than ids and their weights")
        return
    has_arrows = all("->" in line for line in lines) and any("," in line for line in lines)
    if is_told or has_arrows or any(all(map(mark.match, lines)) for mark in (_COLON, _BRACKETED)):
        yield replace(reading, is_plain=True)
        return
    if len({row[0] for row in rows}) < len(rows) or max(lengths) < 2 + bool(sample.fault):
        return
    # Whether the lists are split more finely than an edge list would split them.
    fields = [2] * len(rows) if reading.columns else [row.filled for row in sample.rows]
    is_finer = grammar.is_weighted or not fields or any(map(gt, map(len, rows), fields))
    # Two words with a blank between them may be one name.
    splits_names = BLANKS in grammar.separators and BLANKS in "".join(sample.column(0).cells)
    hints = is_named + grammar.is_weighted + (not splits_names)
    if splits_names and reading.columns:
        return
    if _are_lists(sample, rows, is_finer, hints) or (is_named and 1 in lengths):
        yield replace(reading, is_plain=True)
    elif is_finer and len(lengths) > 1 and BLANKS not in grammar.separators:
        # Or these are ids that hold commas, as `Lee, Ann` does.
        yield from [reading] * all(", " not in line for line in lines)
    elif len(lengths) > 1 and not reading.columns:
        yield replace(reading, objection="few of the words in these rows are known ids")


def _are_lists(sample: Sample, rows: list[list[str]], is_finer: bool, hints: int) -> bool:
    lists, lengths = {row[0]: set(row[1:]) for row in rows}, set(map(len, rows))
    is_whole = all(is_integer(word) for row in rows for word in row)
    if lengths == {2} and not is_finer:
        return False
    if all(head in lists.get(other, ()) for head in lists for other in lists[head]):
        return is_finer or not is_whole or lengths != {3}
    known = {word for row in rows for word in row[: 2 - is_finer]}
    later = [word for row in rows for word in row[2 - is_finer :]]
    some = later[:: len(later) // _WORDS_LOOKED_UP + 1]
    found = sum(word in known or sample.starts_a_line(word) for word in some)
    is_known = found >= KNOWN_SHARE * max(1, len(some))
    if is_finer:
        shapes = {shape_of(word) for row in rows for word in row}
        are_codes = len(shapes) == 1 and "0" in min(shapes)
        return 2 * is_known + (len(lengths) > 1) + are_codes + hints > 2
    return len(lengths) > 1 + is_whole and (is_known or (is_whole and max(lengths) > 4))
