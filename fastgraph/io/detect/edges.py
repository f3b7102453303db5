"""Readings of a table as a list of edges: its ends, its weight, and what is passed over."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from fastgraph.errors import InputError
from fastgraph.io.detect.ends import pairs_of_ends
from fastgraph.io.detect.evidence import Sample
from fastgraph.io.detect.names import (
    Pair,
    names_a_key,
    names_a_measure,
    names_no_weight,
    plain_name,
    usual_ends,
    usual_probability,
    usual_weight,
    words_of,
)
from fastgraph.io.detect.readings import Reading
from fastgraph.io.files.text import excerpt
from fastgraph.io.options import BLANKS, ReadOptions
from fastgraph.io.parse.rows import is_number, mostly

# Two ends in one cell: a tuple, Cytoscape's `a (pp) b`, an arrow, and marks that ids have too.
_PACKINGS = (
    r"""^[(\[{]\s*['"]?(?P<u>[^,]+?)['"]?\s*,\s*['"]?(?P<v>[^,]+?)['"]?\s*[)\]}]$""",
    r"^(?P<u>.+?) \([^()]*\) (?P<v>.+)$",
    r"^(?P<u>.+?)\s*(?:<?--?>|--|→)\s*(?P<v>.+)$",
    r"^(?P<u>[^-|_~,;:]+?)\s*[-|_~,;:]\s*(?P<v>[^-|_~,;:]+)$",
)


@dataclass(frozen=True, kw_only=True)
class EdgeColumns(Reading):
    # With a `packing`, one column is named twice, and that pattern parts its cells.
    ends: Pair
    weight: int | None = None
    packing: str = ""
    # Whether only the weight is in doubt; and whether no flag could part the rows' ends.
    is_by_weight: bool = False
    is_hopeless: bool = False

    @property
    def columns(self) -> tuple[int, ...]:
        return self.ends if self.weight is None else (*self.ends, self.weight)

    def gives(self) -> str:
        sample = self.sample
        if self.is_by_weight and self.weight is not None:
            return f"weights from column {sample.label(self.weight)}"
        columns = " and ".join(dict.fromkeys(map(sample.label, self.ends)))
        ends = " -- ".join(dict.fromkeys(excerpt(sample.first(at)) for at in self.ends))
        return f"edges from column{'s' * (not self.packing)} {columns}, the first being {ends}"

    def flags(self) -> str:
        if self.is_by_weight and self.weight is not None:
            name = self.sample.name(self.weight)
            return f"--weight {name if name.isidentifier() else self.weight + 1}"
        return (
            "" if self.is_hopeless else f"--columns {','.join(str(at + 1) for at in self.columns)}"
        )


def edge_readings(sample: Sample, options: ReadOptions) -> Iterator[EdgeColumns]:
    told = [_position(sample, "--columns", column) for column in options.columns or ()]
    weight = None if options.weight is None else _position(sample, "--weight", options.weight)
    if told:
        ends, weight = (told[0], told[1]), told[2] if weight is None and told[2:] else weight
        packing = _packing(sample, ends[0], _PACKINGS) if ends[0] == ends[1] else ""
        if weight in ends or (ends[0] == ends[1] and not packing):
            raise InputError(f"{sample.where(-1)}: --columns names one column twice")
        if weight is None and options.wants_weights:
            weight = _named_weight(sample, options, ends)
        elif weight is None:
            yield EdgeColumns(sample=sample, ends=ends, packing=packing)
            return
        yield from _weighed(sample, ends, weight, options, packing=packing)
        return
    weight = _named_weight(sample, options, ()) if weight is None else weight
    usable = [at for at in sample.usable if at != weight]
    if (
        sample.width < 2
        and not sample.rows
        and not (usable and _packing(sample, 0, _PACKINGS[:-1]))
    ):
        raise InputError(f"{sample.where(-1)} needs two columns, one for each end of an edge")
    pairs = pairs_of_ends(sample, usable, options.bipartite)
    packed, packing = _packed_ends(sample, usable, pairs[0])
    if packing:
        yield from _weighed(sample, (packed, packed), weight, options, packing=packing)
    if not packing or (
        packing == _PACKINGS[-1] and len(usable) > 1 and _has_no_weight(sample, usable)
    ):
        flaw = _flaw(sample)
        for pair in pairs:
            yield from _weighed(sample, pair, None if weight in pair else weight, options, **flaw)


def _has_no_weight(sample: Sample, usable: list[int]) -> bool:
    return sample.column(usable[1]).could_be_ids and not names_a_measure(sample.name(usable[1]))


def _weighed(
    sample: Sample, ends: Pair, weight: int | None, options: ReadOptions, **rest: object
) -> Iterator[EdgeColumns]:
    """Weights that were asked for are used, so each column that could hold them is a reading."""
    weights = [weight]
    if options.weighted is False:
        weights = [None]
    elif weight is None:
        weights = [None if options.columns else _unnamed_weight(sample, ends)]
    if weights == [None] and options.wants_weights:
        weights = [at for at in sample.usable if _could_be_weights(sample, at, ends)] or weights
    for each in weights:
        yield EdgeColumns(
            sample=sample,
            ends=ends,
            weight=each,
            is_by_weight=len(weights) > 1,
            **rest,  # type: ignore[arg-type]
        )


def _could_be_weights(sample: Sample, at: int, ends: Pair) -> bool:
    column = sample.column(at)
    if at in ends or not column.is_numeric or column.kind in ("blank", "date"):
        return False
    # A row id in front of the ends has its role already.
    is_key = column.is_counter or (names_a_key(sample.name(at)) and column.is_unique)
    return not (is_key and (at < min(ends) or at == sample.index))


def _named_weight(sample: Sample, options: ReadOptions, ends: tuple[int, ...]) -> int | None:
    names = sample.names or ()
    weight = usual_probability(names) if options.probabilities else None
    weight = usual_weight(names) if weight is None else weight
    if weight is None or weight in ends:
        return None
    # A column that is called the weight must be one. A `value` may be anything.
    column, is_called_so = sample.column(weight), "weight" in plain_name(names[weight])
    is_fit = is_called_so or not column.cells or (column.kind != "blank" and column.is_numeric)
    return weight if is_fit else None


def _unnamed_weight(sample: Sample, ends: Pair) -> int | None:
    """With no header, or only a comment, a number after the ends; or a fraction before them."""
    later = (at for at in sample.usable if at > max(ends))
    after = next((at for at in later if ends == (0, 1) or sample.column(at).kind != "blank"), None)
    if sample.names and not sample.is_commented:
        return None
    if after is not None and not names_no_weight(sample.name(after)):
        column = sample.column(after)
        if column.is_numeric and column.kind != "date":
            return after
    earlier = (at for at in sample.usable if at < max(ends) and at not in ends)
    return next((at for at in earlier if sample.column(at).kind == "number"), None)


def _packing(sample: Sample, at: int, patterns: tuple[str, ...]) -> str:
    cells = sample.column(at).cells if sample.column(at).kind == "text" else ()
    return next(
        (each for each in patterns if cells and all(map(re.compile(each).match, cells))), ""
    )


def _packed_ends(sample: Sample, usable: list[int], pair: Pair) -> tuple[int, str]:
    """Find a column with both ends in each cell, unless two others are plainly ends."""
    left, right = (sample.column(min(at, sample.width - 1)) for at in pair)
    if usual_ends(sample.names or ()) or (
        max(pair) < sample.width
        and (left.shared_with(right) or (left.kind == "integer" and left.is_like(right)))
        and left.coincidences(right) < len(left.cells)
    ):
        return 0, ""
    found = {
        at: each
        for at in usable
        if (each := _packing(sample, at, _PACKINGS[: 3 + (at == usable[0])]))
    }
    if len({tuple(sample.column(at).cells) for at in found}) != 1:
        return 0, ""
    at, packing = next(iter(found.items()))
    halves = [re.findall(packing, cell)[0] for cell in sample.column(at).cells]
    is_one_set = not {u for u, _ in halves}.isdisjoint(v for _, v in halves)
    is_beside_numbers = all(sample.column(each).is_numeric for each in usable if each not in found)
    is_marked = packing != _PACKINGS[-1]
    is_packed = is_one_set + is_beside_numbers + is_marked > 1 or packing == _PACKINGS[1]
    return (at, packing) if is_packed else (0, "")


def _flaw(sample: Sample) -> dict[str, object]:
    """Find a row of text that no edge list of the first row's width could have."""
    rows = sample.rows
    if mostly(rows, lambda row: re.fullmatch(r"[(\[][^)\]]*", row.field(0))):
        cure = "quote them, or write the file with another delimiter"
        objection = f"the ids look like tuples that the delimiter has split; {cure}"
        return {"objection": objection, "row": 0, "is_hopeless": True}
    # Where blanks part the fields, a row with more words than another may have a name with one.
    is_loose = sample.delimiter == BLANKS and not mostly(rows, lambda row: row.has_integers())
    for at, row in enumerate(rows):
        line, width = excerpt(sample.lines[at]), sample.width
        if "{" in row.field(3)[:1] and is_loose:
            cure = "write the file with a delimiter that no name has"
            objection = f"{line} has more than two words before its attributes; {cure}"
            return {"objection": objection, "row": at, "is_hopeless": True}
        if row.field(2).startswith("{") or not row.fields or "\0" in sample.lines[at]:
            continue
        if len(row.fields) == 1:
            objection = f"{line} has one field, and an edge needs two; complete or delete the row"
            return {"objection": objection, "row": at, "is_hopeless": True}
        if row.width > width or (
            is_loose
            and row.width < width
            and not sample.header
            and not is_number(rows[0].field(width - 1))
        ):
            objection = f"{line} has {row.width} fields, where the first row has {width}; quote ids that hold the delimiter"
            return {"objection": objection, "row": at, "is_hopeless": is_loose}
    return {}


def _position(sample: Sample, flag: str, column: str) -> int:
    names, width = sample.header, max([sample.width, *(len(row.fields) for row in sample.rows)])
    if column.isascii() and column.isdigit() and len(column) < 10 and 1 <= int(column) <= width:
        return int(column) - 1
    for spell in (str, str.casefold, plain_name, lambda name: "".join(words_of(name))):
        spelled = [spell(name) for name in names or ()]
        if spell(column) and spell(column) in spelled:
            return spelled.index(spell(column))
    known = ", ".join(map(excerpt, names[:20])) if names else "no names (there is no header)"
    raise InputError(
        f"{sample.where(-1)}: {flag} names {excerpt(column)}, but the columns are 1 to {width}, "
        f"with {known}"
    )
