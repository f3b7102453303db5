"""Whether the first row of a graph's table names its columns, or a comment above it does."""

import re
from collections.abc import Sequence

from fastgraph.io.detect import names
from fastgraph.io.detect.evidence import MISSING, columns_of, kind_of
from fastgraph.io.files.text import Text
from fastgraph.io.options import BLANKS, ReadOptions
from fastgraph.io.parse.layout import Table
from fastgraph.io.parse.rows import COMMENTS, Row, is_integer, is_number, mostly, split_fields

# So many ids of one style make a word above them stand out.
_FEWEST_STYLED = 3
_LONGEST_COMMENT = 1 << 16


def has_usual_names(row: Row, below: list[Row], options: ReadOptions) -> bool:
    words = row.fields
    if row.has_integers() and words[:2] != ["0", "1"]:
        return False
    wanted = _asked_for(options)
    if names.unmistakable_ends(words) or (wanted and wanted <= set(map(names.plain_name, words))):
        return True
    weight = names.usual_weight(words) or names.usual_probability(words) or 0
    if weight > 1 and mostly(below, lambda other: is_number(other.field(weight))):
        return True
    is_list = len(words) == 2 and names.names_a_thing(words[0]) and names.names_neighbors(words[1])
    ends = (0, 1) if is_list or names.are_made_up(words) else names.usual_ends(words)
    # Names such as `u,v`, `node1,node2` and `0,1` are ids if the rows below have ids like them.
    stems = {re.sub(r"\d+", "0", row.field(end)) for end in ends or ()}
    cells = (cell for other in below for cell in other.fields[: 2 if "0" in stems else None])
    ids = {re.sub(r"\d+", "0", cell) for cell in cells} if stems else ()
    is_as_wide = mostly(below, lambda other: len(other.fields) >= len(words)) or is_list
    return bool(stems) and stems.isdisjoint(ids) and (is_as_wide if below else "0" not in stems)


def _asked_for(options: ReadOptions) -> set[str]:
    asked = (*(options.columns or ()), options.weight)
    return {names.plain_name(name) for name in asked if name and not name.isdigit()}


def tops_a_matrix(table: Table, count: int | None, options: ReadOptions) -> bool:
    """Whether the first row names the columns of a matrix, as numbers may, or words that recur."""
    top, below = table.rows[0].fields[: table.rows[0].width], table.rows[1:]
    heads = {row.field(0) for row in below}
    if len(below) < 2 or len(top) < 2 or len(set(top)) < len(top) or "number" in map(kind_of, top):
        return False
    if not all(column.holds_entries for column in columns_of(below, len(top))[1:]):
        return False
    if all(row.width == len(top) + 1 for row in below):  # R writes no corner.
        return len(heads) == len(below) and (len(top) > 2 or not any(map(is_number, top)))
    if len(top) < 3 or any(len(row.fields) < len(top) for row in below):
        return False
    if is_number(top[0]):
        is_hollow = not any(row.field(at).strip("0.") for at, row in enumerate(below))
        is_counted = top[0] == "0" and names.are_made_up(top) and count != len(top) > 3
        return (is_hollow and count == len(top) + 1) or (is_counted and options.bipartite)
    if len(heads) < len(below) or top[0] in heads:
        return False
    is_corner = all(map(is_integer, heads)) or (
        names.names_a_thing(top[0]) and not any(map(names.names_a_thing, heads))
    )
    is_numbered = all(map(is_integer, top[1:])) and (is_corner or names.are_made_up(top[1:]))
    is_square = heads <= set(top[1:]) and count in (None, len(top))
    return is_square or (is_numbered and (len(top) > 3 or (is_corner and options.bipartite)))


def stands_out(text: Text, table: Table, later_tops: Sequence[bytes] = ()) -> bool:
    """Whether a first row of unknown words is unlike the rows below it, or tops every shard."""
    words, below = table.rows[0].fields, table.rows[1:]
    if not below or table.rows[0].filled < 2 or {*map(kind_of, filter(None, words))} != {"text"}:
        return False
    tops = [text.line_at(offset)[0] for offset, _ in text.parts or [(text.start, "")]]
    if len(tops := [top for top in (*tops, *later_tops) if top]) > 1 and len(set(tops)) == 1:
        return True
    columns = columns_of(below, len(words))
    seen = {value for column in columns for value in column.distinct}
    is_new, unlike = seen.isdisjoint(words), 0
    for at, (word, column) in enumerate(zip(words, columns, strict=False)):
        if word and word.casefold() not in MISSING and column.distinct:
            is_typed = column.kind in ("integer", "number", "date")
            if is_typed and (at > 1 or (is_new and len(below) > 1)):
                return True
            styles = set(map(_style_of, column.distinct))
            unlike += _style_of(word) not in styles and (len(styles) == 1 or styles <= {"0", "A"})
    are_things = all(map(names.names_a_thing, words[:2])) and not any(
        map(names.names_a_thing, seen)
    )
    twins = names.twin_names(words[: len(columns)])
    return is_new and (
        are_things
        or (unlike > 1 and len(below) >= _FEWEST_STYLED)
        or any(_is_unlike_ids(words, pair, seen) for pair in twins)
    )


def _style_of(word: str) -> str:
    if any(map(str.isdigit, word)):
        return "0"
    return "#" if word[0] in "#@%" else "A" if word.isupper() else "a" if word.islower() else "Aa"


def _is_unlike_ids(words: list[str], pair: tuple[int, int], ids: set[str]) -> bool:
    """`spiceA,spiceB` is a header, but not above `spiceC`; and `a,b` has no word to go by."""
    stem = set(names.words_of(words[pair[0]])) & set(names.words_of(words[pair[1]]))
    return any(map(str.isalpha, stem)) and not any(stem <= {*names.words_of(each)} for each in ids)


def commented_header(text: Text, table: Table, options: ReadOptions) -> list[str] | None:
    """Return the names in the last comment above the rows, if that is plainly their header."""
    row = table.rows[0]
    above = bytes(text.data[max(text.start, row.offset - _LONGEST_COMMENT) : row.offset])
    lines = [line.strip() for line in above.splitlines() if line.strip(b" \t" + COMMENTS)]
    if not lines or lines[-1][0] not in COMMENTS:
        return None
    line = re.sub(
        rb"(?i)^(?:columns|fields|format|header)\s*:\s*", b"", lines[-1].lstrip(COMMENTS + b" ")
    )
    for delimiter in (table.delimiter, "\t", ",", BLANKS):
        words = split_fields(Text(text.name, line), 0, delimiter)[0]
        if not row.filled <= len(words) <= len(row.fields) or any(map(is_number, words)):
            continue
        wanted = _asked_for(options)
        is_asked = wanted and wanted <= set(map(names.plain_name, words))
        is_known = (
            names.usual_ends(words)
            or names.twin_names(words)
            or all(map(names.names_a_thing, words[:2]))
        )
        # A comment in prose has spaces too, but seldom a table's tabs or commas.
        is_tabular = delimiter == table.delimiter != BLANKS and (
            delimiter == "\t" or b", " not in line
        )
        if is_asked or is_known or is_tabular:
            return words
    return None


def is_plainly_data(table: Table) -> bool:
    """Whether the first row has a number, or an id that comes again."""
    row = table.rows[0]
    below = {field for other in table.rows[1:] for field in other.fields if field}
    return any(map(is_number, row.fields)) or not below.isdisjoint(row.fields)
