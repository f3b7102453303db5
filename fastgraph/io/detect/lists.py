"""Readings of a table as adjacency lists: each along a line, in one cell, or over several lines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from operator import gt

from fastgraph.io.detect.evidence import KNOWN_SHARE, Sample, kind_of, shape_of
from fastgraph.io.detect.names import Pair, names_neighbors, usual_ends
from fastgraph.io.detect.readings import Reading
from fastgraph.io.options import BLANKS, ReadOptions
from fastgraph.io.parse.grammars import Grammar, are_marked, grammar_of, holds_more_than_an_id
from fastgraph.io.parse.rows import is_integer

_WORDS_LOOKED_UP = 30


@dataclass(frozen=True, kw_only=True)
class AdjacencyLists(Reading):
    """Each line is a vertex and its list; or, with `columns`, two columns hold those."""

    grammar: Grammar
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
    # NetworkX signs its lists.
    is_told = options.format == "adjlist" or "\n# GMT " in sample.opening
    is_tabular = all(row.width <= sample.width for row in sample.rows) and not sample.is_commented
    if not is_told and (ends := usual_ends(sample.names or ())):
        if sample.width == 2 and sample.column(ends[1]).is_bracketed:
            yield from _judged(sample, ends, False)
    elif (
        other := _two_rows(sample, is_told)
        or _multiline(sample, is_told)
        or _metis(sample, is_told)
    ):
        yield other
    elif sample.header and is_tabular and not (is_told and sample.lines):
        heads, *others = sample.usable if len(sample.usable) > 1 else range(max(1, sample.width))
        named = [at for at in others if names_neighbors(sample.name(at))]
        for at in named[:1] or others[: len(others) == 1 or is_told]:
            if named or is_told or sample.column(at).kind != "integer":
                yield from _judged(sample, (heads, at), is_told)
    elif is_told or not (sample.is_integer_table or _repeats_plain_heads(sample)):
        yield from _judged(sample, None, is_told)


def _repeats_plain_heads(sample: Sample) -> bool:
    """Most edge lists are told from lists by this alone."""
    heads = [row.field(0) for row in sample.rows]
    return len(set(heads)) < len(heads) and not re.search(r"[:\[{>]", sample.lines[0])


def _two_rows(sample: Sample, is_told: bool) -> OtherLines | None:
    is_so = sample.is_two_rows and not is_told
    return OtherLines(sample=sample, layout="two rows", is_plain=True) if is_so else None


def _multiline(sample: Sample, is_told: bool) -> OtherLines | None:
    """NetworkX has `vertex count` above a line for each neighbour, and LGL has `# vertex`."""
    reading, text = OtherLines(sample=sample, layout="multiline", is_plain=True), sample.opening
    if "{" in text and re.match(r"(?:#.*\n)*(?:[^{\n]+\W\d+\r?\n)+[^\s,;|]+\W\{.*\}", text):
        return reading
    heads = re.findall(r"(?m)^# (\S+)\r?$", text) if text.startswith("# ") else []
    if not heads or len(heads) < text.count("#") or sample.width > 2:
        return None
    neighbors, weights = sample.column(0), sample.column(1)
    if is_told or sample.width < 2 or weights.kind == "number":
        return reading
    is_fit = weights.is_numeric and not neighbors.distinct.isdisjoint(heads[1:])
    return replace(reading, is_plain=not neighbors.is_like(weights)) if is_fit else None


def _metis(sample: Sample, is_told: bool) -> OtherLines | None:
    """Its first line counts the lines below it, and half of their words."""
    rows = sample.rows
    if is_told or len({row.width for row in rows}) < 2 or "#" in "".join(sample.lines):
        return None
    if not (counts := re.fullmatch(r"(\d{1,9})\s+(\d{1,18})(\s+[01]+)*", sample.lines[0])):
        return None
    vertices, arcs, words = int(counts[1]), 2 * int(counts[2]), sum(row.filled for row in rows[1:])
    if sample.count() != vertices + 1 or (words < arcs and len(rows) > vertices):
        return None
    is_plain = words == arcs or not sample.column(0).is_unique
    return OtherLines(sample=sample, layout="metis", is_plain=is_plain)


def _judged(sample: Sample, columns: Pair | None, is_told: bool) -> Iterator[AdjacencyLists]:
    """Each vertex heads one row, and all that follows it are vertices too."""
    lines, fields = sample.lines, [row.filled for row in sample.rows]
    if columns:
        cells = zip(*(sample.column(at).cells for at in columns), strict=True)
        lines = [f"{head.expandtabs()}\t{cell}" for head, cell in cells]
        fields = [2] * len(lines)
    grammar = grammar_of(lines, sample.delimiter)
    reading, rows = (
        AdjacencyLists(sample=sample, grammar=grammar, columns=columns or ()),
        grammar.ids(lines),
    )
    words, lengths = {word for row in rows for word in row}, set(map(len, rows))
    if any(kind_of(word) == "number" or holds_more_than_an_id(word) for word in words):
        if is_told:
            yield replace(reading, objection="these lists hold more than ids and their weights")
        return
    if rows and (is_told or are_marked(lines)):
        yield replace(reading, is_plain=True)
        return
    # Two words with a blank between them may be one name.
    splits_names = BLANKS in grammar.separators and BLANKS in "".join(sample.column(0).cells)
    is_short = max(lengths, default=0) < 2 + bool(sample.fault)
    if is_short or len({row[0] for row in rows}) < len(rows) or (splits_names and columns):
        return
    # Whether the lists are split more finely than an edge list would split them.
    is_finer = grammar.is_weighted or not fields or any(map(gt, map(len, rows), fields))
    is_named = bool(columns and names_neighbors(sample.name(columns[1])))
    hints = is_named + grammar.is_weighted + (not splits_names)
    if _are_lists(sample, rows, is_finer, hints) or (is_named and 1 in lengths):
        yield replace(reading, is_plain=True)
    elif is_finer and len(lengths) > 1 and BLANKS not in grammar.separators:
        # One id may hold a comma, and many such as `Lee, Ann` may.
        if ", " not in "".join(lines) and (1 in lengths or sum(len(row) > 2 for row in rows) > 1):
            yield reading
    elif len(lengths) > 1 and not columns:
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
