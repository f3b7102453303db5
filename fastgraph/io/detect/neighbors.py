"""Readings of a table as a table of neighbours: a vertex, and then a column for each of its own."""

from collections.abc import Iterator
from dataclasses import dataclass

from fastgraph.io.detect.evidence import KNOWN_SHARE, MISSING, MOST_COLUMNS, Sample, Values, kind_of
from fastgraph.io.detect.names import are_a_series, names_neighbors, unmistakable_ends, words_of
from fastgraph.io.detect.readings import Reading
from fastgraph.io.options import ReadOptions

# What fills a row that has fewer neighbours.
PADDING = (*MISSING, "", "-1", "-1.0")
# In fewer rows, a weight and a time can pass for ids by chance.
_FEWEST_ROWS = 6


@dataclass(frozen=True, kw_only=True)
class NeighborColumns(Reading):
    # None if the rows are the vertices 0, 1, 2 and so on.
    heads: int | None
    neighbors: tuple[int, ...]
    weights: tuple[int, ...]

    def gives(self) -> str:
        return f"a table with {len(self.neighbors)} neighbours of a vertex in each row"

    def flags(self) -> str:
        return "--format adjlist"


def neighbor_readings(sample: Sample, options: ReadOptions) -> Iterator[NeighborColumns]:
    """A column of ids from the set of the first is one more end, and cannot be passed over."""
    is_told = options.format == "adjlist" and bool(sample.names or not sample.lines)
    if sample.width < 3 or (not is_told and unmistakable_ends(sample.names or ())):
        return
    if not sample.header and len({len(row.fields) for row in sample.rows}) > 1:
        return
    named = [at for at in sample.usable if names_neighbors(sample.name(at))]
    named = named if are_a_series(list(map(sample.name, named))) else []
    heads, ids = _vertices(sample, named)
    others = [at for at in sample.usable if at != heads]
    if not ids.is_unique or not ids.could_be_ids:
        return
    is_whole, is_padded = len(ids.cells) == sample.count(), _is_padded(sample, ids, others)
    is_told |= is_padded
    neighbors = named or [
        at for at in others if is_padded or _draws_on(sample.column(at), ids, is_whole, is_told)
    ]
    amounts = [at for at in others if sample.column(at).kind == "number"]
    amounts = amounts if len(amounts) == len(neighbors) else []
    if len(neighbors) < 2 or not (named or is_told or len(neighbors + amounts) == len(others)):
        return
    is_plain = (
        bool(named) or is_told or _are_neighbors(sample, ids, neighbors, heads, bool(amounts))
    )
    if sample.width > MOST_COLUMNS:
        # The columns that were not weighed go on as the last ones did.
        later = [at for at in range(MOST_COLUMNS, sample.width) if at != sample.index]
        neighbors += [at for at in later if not named or names_neighbors(sample.name(at))]
        amounts += [at for at in later if amounts and at not in neighbors]
    if is_plain is not None:
        weights = tuple(amounts if options.wants_weights else ())
        yield NeighborColumns(
            sample=sample,
            heads=heads,
            neighbors=tuple(neighbors),
            weights=weights,
            is_plain=is_plain,
        )


def _vertices(sample: Sample, named: list[int]) -> tuple[int | None, Values]:
    first = sample.usable[0]
    if sample.index is not None and (
        first in named
        or not sample.names
        or not sample.column(first).is_unique
        or not sample.is_row_number(sample.index)
    ):
        return sample.index, sample.column(sample.index)
    if first in named or (
        not sample.names and sample.width > 3 and not sample.column(first).is_unique
    ):
        return None, Values(lambda: list(map(str, range(min(sample.count() or 0, 1 << 16)))))
    return first, sample.column(first)


def _is_padded(sample: Sample, ids: Values, others: list[int]) -> bool:
    """Whether each row is filled from the left with distinct ids, to many different lengths."""
    if len(others) < 3 or sample.column(others[0]).kind != ids.kind:
        return False
    if sample.names and not are_a_series(list(map(sample.name, others))):
        return False
    lengths = set()
    for row in zip(*(sample.column(at).cells for at in others), strict=True):
        filled = [cell for cell in row if cell.casefold() not in PADDING]
        if filled != list(row[: len(set(filled))]) or {*map(kind_of, filled)} - {ids.kind}:
            return False
        lengths.add(len(filled))
    return len(lengths) > 2


def _draws_on(column: Values, ids: Values, is_whole: bool, is_told: bool) -> bool:
    values = column.distinct - set(PADDING)
    if column.kind == "blank" or (ids.kind == "text" and is_whole and not is_told):
        return len(values & ids.distinct) >= KNOWN_SHARE * len(values)
    if column.kind != ids.kind or is_told:
        return column.kind == ids.kind
    is_varied = 4 * len(values) >= len(column.cells) - sum(map(column.cells.count, PADDING))
    if ids.kind == "text" or not values:
        return is_varied and not values.isdisjoint(ids.distinct)
    numbers, least, most = list(map(float, values)), min(ids.integers), max(ids.integers)
    is_known = len({*numbers} & {*ids.integers}) == len({*numbers}) or not is_whole
    return (
        is_known
        and is_varied
        and min(numbers) >= least
        and 3 * (max(numbers) - least) >= most - least
    )


def _are_neighbors(
    sample: Sample, ids: Values, neighbors: list[int], heads: int | None, has_amounts: bool
) -> bool | None:
    """Return whether they plainly are, if that fits at all."""
    cells = zip(*(sample.column(at).cells for at in neighbors), strict=True)
    rows = [[cell for cell in row if cell.casefold() not in PADDING] for row in cells]
    # Two integers may be an end and a weight, or the ends after a row id.
    is_narrow = ids.kind == "integer" and len(neighbors) < 3 and not has_amounts
    if len(rows) < (_FEWEST_ROWS if is_narrow else 3) or any(
        len(set(row)) < len(row) for row in rows
    ):
        return None
    lists = dict(zip(ids.cells, map(set, rows), strict=False))
    if all(head in lists.get(other, ()) for head in lists for other in lists[head]):
        return True
    if is_narrow:
        return None
    is_series = are_a_series(list(map(sample.name, neighbors)))
    if heads is not None and (is_series or has_amounts or len(neighbors) > 3):
        return True
    # Names such as `created_by` say that a column is something else.
    if not is_series and any(len(words_of(sample.name(at))) > 1 for at in neighbors[1:]):
        return None
    has_loops = any(head in lists[head] for head in lists)
    return None if has_loops or (ids.kind == "integer" and len(rows) < _FEWEST_ROWS) else False
