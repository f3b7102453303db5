"""Giving each distinct id a 32-bit code, in parallel.

Every id becomes a 126-bit fingerprint, and its code is the fingerprint's slot in one shared hash
table. Integers map to fingerprints one to one. Two distinct strings among a billion share one with
a chance below 10^-19. Arrow's own dictionary encoder runs on one thread and is several times
slower.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastgraph.arrays import Bools, ConstInt64s, UInt32s, UInt64s
from fastgraph.errors import LimitError
from fastgraph.ids import Strings
from fastgraph.jit.intrinsics import compare_and_swap, load_word, prefetch
from fastgraph.jit.kernel import helper, kernel
from fastgraph.machine import require_memory
from fastgraph.parallel.threads import run_tasks
from fastgraph.primitives.hashing import mix64

# A task's fingerprints stay in the cache.
CHUNK = 1 << 16
# Only a table that is nearly full has a run of slots this long.
_LONGEST_PROBE = 500
# Most graphs name each vertex this often. One that does not fills the table, and starts again.
_USUAL_MENTIONS, _FEWEST_SLOTS, _GROWTH = 12, 1 << 10, 4
# Inserting this many ids takes about as long as a load from memory.
_IDS_AHEAD = 24
_ONE = np.uint64(1)


class Chunk(NamedTuple):
    """Some ids, and the (possibly strided) view that their codes go to."""

    values: Any
    codes: UInt32s


class Interned(NamedTuple):
    # For each chunk, the positions of the ids that no other position is listed for.
    firsts: list[Any]
    # The codes at those positions, all chunks together.
    codes: UInt32s
    slots: int


def intern_integers(chunks: list[Chunk], threads: int) -> Interned:
    return _intern(chunks, _fingerprint_integers, threads)


def intern_strings(chunks: list[Chunk], threads: int) -> Interned:
    """The chunks hold Arrow arrays."""

    def fingerprint(values: Any, prints: UInt64s) -> None:
        _fingerprint_strings(Strings.from_arrow(values), prints)

    return _intern(chunks, fingerprint, threads)


def _intern(chunks: list[Chunk], fingerprint: Callable[..., None], threads: int) -> Interned:
    mentions = sum(len(chunk.codes) for chunk in chunks)
    slots = max(_FEWEST_SLOTS, 1 << (mentions // _USUAL_MENTIONS).bit_length())
    while (firsts := _try_table(chunks, fingerprint, slots, threads)) is None:
        if slots == 1 << 32:
            raise LimitError("the graph has too many distinct ids; the limit is 2,147,483,646")
        slots = min(_GROWTH * slots, 1 << 32)
    codes = [chunk.codes[first] for chunk, first in zip(chunks, firsts, strict=True)]
    return Interned(firsts, np.concatenate([np.empty(0, np.uint32), *codes]), slots)


def _try_table(
    chunks: list[Chunk], fingerprint: Callable[..., None], slots: int, threads: int
) -> list[Any] | None:
    require_memory(20 * slots, "the table of ids")
    table = np.zeros(2 * slots, np.uint64)
    overflowed = False

    def insert(chunk: Chunk) -> Any:
        nonlocal overflowed
        if overflowed:
            return None
        count = len(chunk.codes)
        prints = np.empty(2 * count, np.uint64)
        codes, is_first = np.empty(count, np.uint32), np.zeros(count, np.bool_)
        fingerprint(chunk.values, prints)
        if not _insert(prints, table, codes, is_first):
            overflowed = True
        chunk.codes[:] = codes
        return np.flatnonzero(is_first)

    firsts = run_tasks(threads, insert, chunks)
    return None if overflowed else firsts


@kernel
def _fingerprint_integers(values: ConstInt64s, prints: UInt64s) -> None:
    for index in range(len(values)):
        mixed = mix64(np.uint64(values[index]))
        prints[2 * index], prints[2 * index + 1] = mixed | _ONE, mixed << _ONE | _ONE


@kernel
def _fingerprint_strings(strings: Strings, prints: UInt64s) -> None:
    for index in range(len(strings.offsets) - 1):
        start, stop = strings.offsets[index], strings.offsets[index + 1]
        first = np.uint64(stop - start) * np.uint64(0x9E3779B97F4A7C15)
        second = np.uint64(0x2545F4914F6CDD1D)
        while True:
            word = leading_word(strings, start, stop)
            first, second = mix64(first ^ word), mix64(second + word) + first
            start += 8
            if start >= stop:
                break
        prints[2 * index], prints[2 * index + 1] = first | _ONE, second | _ONE


@helper
def leading_word(strings: Strings, start: int, stop: int) -> Any:
    """Return up to eight bytes of data[start:stop] as a little-endian word, padded with zeros."""
    length = min(stop - start, 8)
    if length > 0 and start + 8 <= len(strings.data):
        return load_word(strings.data, start) & (~np.uint64(0) >> np.uint64(64 - 8 * length))
    word = np.uint64(0)
    for at in range(length):
        word |= np.uint64(strings.data[start + at]) << np.uint64(8 * at)
    return word


@kernel
def _insert(prints: UInt64s, table: UInt64s, codes: UInt32s, is_first: Bools) -> bool:
    """Return False if the table is too full. A slot is two words, each claimed while it is zero."""
    mask = np.uint64(len(table) - 2)
    for index in range(len(codes)):
        prefetch(table, prints[2 * min(index + _IDS_AHEAD, len(codes) - 1)] & mask)
        first, second = prints[2 * index], prints[2 * index + 1]
        at, probes = first & mask, 0
        while table[at] != first or table[at + _ONE] != second:
            held = table[at] or compare_and_swap(table, at, 0, first)
            if held == 0 or held == first:
                held = compare_and_swap(table, at + _ONE, 0, second)
                is_first[index] = held == 0
                if held == 0 or held == second:
                    break
            at, probes = (at + np.uint64(2)) & mask, probes + 1
            if probes > _LONGEST_PROBE:
                return False
        codes[index] = at >> _ONE
    return True
