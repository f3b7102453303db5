"""Both ends of an edge in one cell, as in `(1, 2)`, `a -> b` or Cytoscape's `a (pp) b`."""

import re

from fastgraph.io.detect.evidence import Sample, Values
from fastgraph.io.detect.names import Pair, names_no_weight, usual_ends

_CYTOSCAPE = r"^(?P<u>.+?) \([^()]*\) (?P<v>.+)$"
# Ids have these marks too.
LOOSE_PACKING = r"^(?P<u>[^-|_~,;:]+?)\s*[-|_~,;:]\s*(?P<v>[^-|_~,;:]+)$"
_PACKINGS = (
    r"""^[(\[{]\s*['"]?(?P<u>[^,]+?)['"]?\s*,\s*['"]?(?P<v>[^,]+?)['"]?\s*[)\]}]$""",
    _CYTOSCAPE,
    r"^(?P<u>.+?)\s*(?:<?--?>|--|→)\s*(?P<v>.+)$",
    LOOSE_PACKING,
)


def packing_of(column: Values) -> str:
    """Return the pattern that parts every cell, if one does."""
    cells = column.cells if column.kind == "text" else [""]
    return next((each for each in _PACKINGS if all(map(re.compile(each).match, cells))), "")


def packed_ends(sample: Sample, usable: list[int], pair: Pair) -> tuple[int, str] | None:
    """Return the one column that holds both ends, and its pattern; unless a pair plainly does."""
    if usual_ends(sample.names or ()) or sample.is_integer_table:
        return None
    if max(pair) < sample.width:
        left, right = map(sample.column, pair)
        is_one_set = left.shared_with(right) or (left.kind == "integer" and left.is_like(right))
        if is_one_set and left.coincidences(right) < len(left.cells):
            return None
    found = {at: packing_of(sample.column(at)) for at in usable}
    packed = [at for at in usable if found[at] and (found[at] != LOOSE_PACKING or at == usable[0])]
    # Cytoscape has the same cells twice. Two columns that differ are tuples that are ids.
    if len({tuple(sample.column(at).cells) for at in packed}) != 1:
        return None
    at, packing = packed[0], found[packed[0]]
    tails, heads = zip(
        *(re.findall(packing, each)[0] for each in sample.column(at).cells), strict=True
    )
    # A column of words beside it is the other end, unless it names the edge or its type.
    beside = [
        each for each in usable[:2] if each not in packed and sample.column(each).kind == "text"
    ]
    if at in usable[:2] and not all(names_no_weight(sample.name(each)) for each in beside):
        return None
    signs = (
        not set(tails).isdisjoint(heads),
        all(sample.column(each).is_numeric for each in usable if each not in packed),
        packing != LOOSE_PACKING,
        packing == _CYTOSCAPE and "name" in sample.name(at),
    )
    return (at, packing) if sum(signs) > 1 else None
