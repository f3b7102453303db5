"""What distinct text ids mean: whether they are integers, and their order."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastgraph.arrays import Bools, Int64s, UInt64s
from fastgraph.ids import Strings
from fastgraph.io.build.interning import leading_word
from fastgraph.jit.kernel import kernel

_PLAIN_INTEGER = r"^(0|-?[1-9][0-9]*)$"
_DECIMAL = (
    r"^(?P<sign>[+-]?)(?P<whole>[0-9]+)\.?(?P<part>[0-9]*)(?:[eE]\+?(?P<power>-?[0-9]{1,2}))?$"
)


def mask_of(array: Any) -> Bools:
    """Return an Arrow boolean array as a NumPy one, with null as false."""
    return np.asarray(pc.fill_null(array, False), np.bool_)


def as_integers(ids: Any) -> Any:
    """Return the plain spelling of each id that is an integer (`007`, `7.0`, `1e+05`), else null.

    This works on the text, so no id passes through a float and none is too long.
    """
    ids = ids.cast(pa.large_string())
    plain = pc.match_substring_regex(ids, _PLAIN_INTEGER)
    if pc.all(plain).as_py() is not False:
        return ids
    sign, whole, part, power = pc.extract_regex(ids, _DECIMAL).flatten()
    digits = pc.ascii_ltrim(joined(whole, part), "0")
    significant = pc.ascii_rtrim(digits, "0")
    exponent = pc.if_else(pc.equal(power, ""), _text("0"), power).cast(pa.int64())
    dropped = pc.subtract(pc.binary_length(digits), pc.binary_length(significant))
    zeros = pc.subtract(pc.add(exponent, dropped), pc.binary_length(part))
    zeros = pc.if_else(pc.less(zeros, 0), None, zeros)
    padding = pc.binary_repeat(_text("0"), pc.fill_null(zeros, 0))
    spelled = pc.if_else(
        pc.is_valid(zeros), joined(pc.ascii_ltrim(sign, "+"), significant, padding), None
    )
    return pc.if_else(pc.equal(digits, ""), _text("0"), spelled)


def _text(value: str) -> Any:
    return pa.scalar(value, pa.large_string())


def joined(*parts: Any) -> Any:
    """Concatenate large strings and literals, element by element."""
    pieces = [_text(part) if isinstance(part, str) else part for part in parts]
    return pc.binary_join_element_wise(*pieces, _text(""))


def numeric_order(integers: Any) -> Int64s:
    """Return the order of plainly spelled integers of any length."""
    try:
        return np.argsort(integers.cast(pa.int64()).to_numpy(), kind="stable")
    except pa.ArrowInvalid:
        negative = mask_of(pc.starts_with(integers, "-"))
        lengths = pc.binary_length(integers).to_numpy()
        by_text = np.argsort(text_order(integers))
        return np.lexsort(
            (np.where(negative, -by_text, by_text), np.where(negative, -lengths, lengths))
        )


def text_order(ids: Any) -> Int64s:
    """Return the order by code point, which is the order of the UTF-8 bytes."""
    strings = Strings.from_arrow(ids)
    keys = np.empty(len(ids), np.uint64)
    _first_differing_words(strings, keys)
    # Sorting eight bytes as a number settles most ids far sooner than comparing strings does.
    keys = keys.byteswap()
    order = np.argsort(keys)
    same = np.diff(keys[order]) == 0
    if same.any():
        tied = np.append(same, False) | np.append(False, same)
        order[tied] = order[tied][pc.sort_indices(ids.take(order[tied])).to_numpy()]
    return order


@kernel
def _first_differing_words(strings: Strings, keys: UInt64s) -> None:
    """Store the eight bytes that follow the prefix which all the strings share."""
    offsets, data = strings.offsets, strings.data
    shared = offsets[1] - offsets[0] if len(keys) else 0
    for index in range(1, len(keys)):
        most, shared = min(shared, offsets[index + 1] - offsets[index]), 0
        while shared < most and data[offsets[index] + shared] == data[offsets[0] + shared]:
            shared += 1
    for index in range(len(keys)):
        keys[index] = leading_word(strings, offsets[index] + shared, offsets[index + 1])
