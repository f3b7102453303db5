"""Readings of a table as a list of edges: its ends, its weight, and what is passed over."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from fastgraph.errors import InputError
from fastgraph.io.detect.ends import pairs_of_ends
from fastgraph.io.detect.evidence import Sample
from fastgraph.io.detect.names import (
    Pair,
    names_a_key,
    names_a_measure,
    names_no_weight,
    plain_name,
    usual_probability,
    usual_weight,
    words_of,
)
from fastgraph.io.detect.packing import LOOSE_PACKING, packed_ends, packing_of
from fastgraph.io.detect.readings import Reading
from fastgraph.io.files.text import excerpt
from fastgraph.io.options import BLANKS, ReadOptions
from fastgraph.io.parse.rows import is_number, mostly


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
        columns = ",".join(str(at + 1) for at in self.columns)
        return "" if self.is_hopeless else f"--columns {columns}"


def edge_readings(sample: Sample, options: ReadOptions) -> Iterator[EdgeColumns]:
    if sample.has_attributes and not options.columns:
        yield _with_flaw(EdgeColumns(sample=sample, ends=(0, 1)))
        return
    told = [_position(sample, "--columns", column) for column in options.columns or ()]
    weight = told.pop() if told[2:] else None
    if options.weight is not None:
        weight = _position(sample, "--weight", options.weight)
    elif weight is None and (not told or options.wants_weights):
        weight = _named_weight(sample, options, told)
    for reading in _as_told(sample, told, weight) if told else _as_found(sample, weight, options):
        yield from _weighed(reading, options)


def _as_told(sample: Sample, ends: list[int], weight: int | None) -> Iterator[EdgeColumns]:
    packing = packing_of(sample.column(ends[0])) if ends[0] == ends[1] else ""
    if weight in ends or (ends[0] == ends[1] and not packing):
        raise InputError(f"{sample.where(-1)}: --columns names one column twice")
    yield EdgeColumns(sample=sample, ends=(ends[0], ends[1]), weight=weight, packing=packing)


def _as_found(sample: Sample, weight: int | None, options: ReadOptions) -> Iterator[EdgeColumns]:
    usable = [at for at in sample.usable if at != weight]
    pairs = pairs_of_ends(sample, usable, options.bipartite)
    if packed := packed_ends(sample, usable, pairs[0]):
        at, packing = packed
        yield EdgeColumns(sample=sample, ends=(at, at), weight=weight, packing=packing)
        others = [each for each in usable[1:2] if not names_a_measure(sample.name(each))]
        if packing != LOOSE_PACKING or not any(sample.column(at).could_be_ids for at in others):
            return
    if sample.width < 2 and not sample.rows:
        raise InputError(f"{sample.where(-1)} needs two columns, one for each end of an edge")
    for pair in pairs:
        reading = EdgeColumns(sample=sample, ends=pair, weight=None if weight in pair else weight)
        yield (reading := _with_flaw(reading))
    if sample.header and {row.width for row in sample.rows} == {sample.width + 1}:
        # The name that is missing may be that of R's row names.
        shifted = None if reading.weight is None else reading.weight + 1
        yield replace(reading, ends=(reading.ends[0] + 1, reading.ends[1] + 1), weight=shifted)


def _weighed(reading: EdgeColumns, options: ReadOptions) -> list[EdgeColumns]:
    """Weights that were asked for are used, so each column that could hold them is a reading."""
    sample, weight = reading.sample, reading.weight
    if options.weighted is False:
        return [replace(reading, weight=None)]
    if weight is None and not options.columns:
        weight = _unnamed_weight(sample, reading.ends)
    if weight is None and options.wants_weights:
        found = [at for at in sample.usable if _could_be_weights(sample, at, reading.ends)]
        return [replace(reading, weight=at, is_by_weight=len(found) > 1) for at in found] or [
            reading
        ]
    return [reading if weight == reading.weight else replace(reading, weight=weight)]


def _could_be_weights(sample: Sample, at: int, ends: Pair) -> bool:
    column = sample.column(at)
    if at in ends or not column.is_numeric or column.kind in ("blank", "date"):
        return False
    # A row id in front of the ends has its role already.
    is_key = column.is_counter or (names_a_key(sample.name(at)) and column.is_unique)
    return not (is_key and (at < min(ends) or at == sample.index))


def _named_weight(sample: Sample, options: ReadOptions, ends: list[int]) -> int | None:
    names = sample.names or ()
    weight = usual_probability(names) if options.probabilities else None
    weight = usual_weight(names) if weight is None else weight
    if weight is None and options.wants_weights:
        called = [at for at, name in enumerate(names) if "weight" in words_of(name)]
        weight = called[0] if len(called) == 1 and sample.column(called[0]).is_numeric else None
    if weight is None or weight in ends:
        return None
    # A column that is called the weight must be one. A `value` may be anything.
    column, is_called_so = sample.column(weight), "weight" in plain_name(names[weight])
    is_fit = is_called_so or not column.cells or (column.kind != "blank" and column.is_numeric)
    return weight if is_fit else None


def _unnamed_weight(sample: Sample, ends: Pair) -> int | None:
    """With no header, or only a comment, a number after the ends; or a fraction before them."""
    if sample.names and not sample.is_commented:
        return None
    later = (at for at in sample.usable if at > max(ends))
    after = next((at for at in later if ends == (0, 1) or sample.column(at).kind != "blank"), None)
    if after is not None and not names_no_weight(sample.name(after)):
        column = sample.column(after)
        if column.is_numeric and column.kind != "date":
            return after
    earlier = (at for at in sample.usable if at < max(ends) and at not in ends)
    return next((at for at in earlier if sample.column(at).kind == "number"), None)


def _with_flaw(reading: EdgeColumns) -> EdgeColumns:
    """Object to the first row of text that no edge list as wide as the first could have."""
    sample, rows, width = reading.sample, reading.sample.rows, reading.sample.width

    def flawed(row: int, objection: str, is_hopeless: bool = True) -> EdgeColumns:
        objection = f"{excerpt(sample.lines[row])} {objection}"
        return replace(reading, objection=objection, row=row, is_hopeless=is_hopeless)

    if sample.is_integer_table and rows[0].width <= width:
        return reading
    if mostly(rows, lambda row: re.fullmatch(r"[(\[][^)\]]*", row.field(0))):
        return flawed(0, "has tuples for ids, which the delimiter splits; quote them")
    # Where blanks part words, a row that has more than another may hold a name with a blank.
    is_loose = sample.delimiter == BLANKS and not mostly(rows, lambda row: row.has_integers())
    is_wordy = is_loose and not sample.header and not is_number(rows[0].field(width - 1))
    for at, row in enumerate(rows):
        if (
            row.field(2).startswith("{")
            or not row.fields
            or re.search(r"\0|\s[#%]", sample.lines[at])
        ):
            continue
        if is_loose and any(field.startswith("{") for field in row.fields):
            return flawed(at, "has a name with a blank in it; save the file with another delimiter")
        if len(row.fields) == 1:
            return flawed(at, "has one field, and an edge needs two; complete or delete the row")
        if row.width > width or (is_wordy and row.width < width):
            counts = f"has {row.width} fields, where the first row has {width}"
            return flawed(at, f"{counts}; quote ids that hold the delimiter", is_loose)
    return reading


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
