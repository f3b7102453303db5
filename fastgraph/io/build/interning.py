"""Giving each distinct id a 32-bit code, in parallel.

Every id becomes a 126-bit fingerprint, and its code is the fingerprint's slot in one shared hash
table. Integers map to fingerprints one to one. Two distinct strings among a billion share one with
a chance below 10^-19. Arrow's own dictionary encoder runs on one thread and is several times
slower.
"""

from typing import Any, NamedTuple

import numpy as np

from fastgraph.arrays import Bools, ConstInt64s, UInt32s, UInt64s
from fastgraph.errors import LimitError
from fastgraph.ids import Strings
from fastgraph.jit.intrinsics import compare_and_swap, load_word, prefetch
from fastgraph.jit.kernel import helper, kernel
from fastgraph.parallel.threads import run_tasks, workers_for
from fastgraph.primitives.hashing import mix64
from fastgraph.system.machine import require_memory

# A task's fingerprints stay in the cache.
CHUNK = 1 << 16
# Only a table that is nearly full has a run of slots this long.
_LONGEST_PROBE = 500
# Most graphs name each vertex this often. One that does not fills the table, and starts again.
_USUAL_MENTIONS, _FEWEST_SLOTS, _GROWTH = 12, 1 << 10, 4
# Probes grow long in a table that is fuller than this.
_FULLEST, _MOST_SLOTS = 0.6, 1 << 32
# Inserting this many ids takes about as long as a load from memory.
_IDS_AHEAD = 24
_ONE = np.uint64(1)

# Looking an id up is about this many steps of a simple loop.
_ID_STEPS = 20


class _Task(NamedTuple):
    """Some ids, and the (possibly strided) view that their codes go to."""

    values: Any
    codes: UInt32s


def _in_chunks(tasks: list[_Task]) -> list[_Task]:
    return [
        _Task(values[at : at + CHUNK], codes[at : at + CHUNK])
        for values, codes in tasks
        for at in range(0, len(codes), CHUNK)
    ]


class _Encoded:
    """A dictionary array. Only the entries that some row uses are looked up, and only once."""

    def __init__(self, rows: _Task) -> None:
        self._indices, self._codes = rows.values.indices.to_numpy(), rows.codes
        self._is_used = np.zeros(len(rows.values.dictionary), np.bool_)
        self._is_used[self._indices] = True
        used = rows.values.dictionary.filter(self._is_used)
        self.entries = _Task(used, np.empty(len(used), np.uint32))

    def fill(self) -> None:
        """Give each row its entry's code."""
        code_of = np.empty(len(self._is_used), np.uint32)
        code_of[self._is_used] = self.entries.codes
        self._codes[:] = code_of[self._indices]


class IdTable:
    """The distinct ids among those added so far: 64-bit integers, Arrow strings or dictionaries.

    Growing changes every code, so the table keeps the views that it has filled, and rewrites them.
    """

    def __init__(self, threads: int, mentions: int) -> None:
        self._threads, self.slots = threads, 0
        # Arrays that hold each distinct id once, and their codes.
        self.found: list[Any] = []
        self._found_codes: list[UInt32s] = []
        self._filled: list[UInt32s] = []
        self._count = self._last_count = 0
        self._grow(max(_FEWEST_SLOTS, 1 << (mentions // _USUAL_MENTIONS).bit_length()))

    def codes(self) -> UInt32s:
        return np.concatenate([np.empty(0, np.uint32), *self._found_codes])

    def add(self, arrays: list[Any], codes: list[UInt32s]) -> list[Any]:
        """Write each array's codes, and return the ids that are new."""
        given = list(map(_Task, arrays, codes))
        plain = [each for each in given if not hasattr(each.values, "dictionary")]
        encoded = run_tasks(
            self._threads, _Encoded, [each for each in given if hasattr(each.values, "dictionary")]
        )
        tasks = _in_chunks(plain + [each.entries for each in encoded])
        if self._count + self._last_count > _FULLEST * self.slots and self.slots < _MOST_SLOTS:
            self._grow(2 * self.slots)
        while (new := self._inserted(tasks)) is None:
            self._grow(_GROWTH * self.slots)
        new = [each for each in new if len(each.codes)]
        self.found += [each.values for each in new]
        self._found_codes += [each.codes for each in new]
        run_tasks(self._threads, _Encoded.fill, encoded)
        self._filled += [task.codes for task in _in_chunks(given)]
        self._last_count = sum(len(each.codes) for each in new)
        self._count += self._last_count
        return [each.values for each in new]

    def _grow(self, slots: int) -> None:
        if self.slots == _MOST_SLOTS:
            raise LimitError("the graph has too many distinct ids; the limit is 2,147,483,646")
        old, moved = self.codes(), np.zeros(self.slots, np.uint32)
        self.slots, self._table = min(slots, _MOST_SLOTS), np.empty(0, np.uint64)
        require_memory(20 * self.slots, "the table of ids")
        self._table = np.zeros(2 * self.slots, np.uint64)
        # The table has grown, so they fit.
        self._inserted(list(map(_Task, self.found, self._found_codes)))
        moved[old] = self.codes()

        def rewrite(codes: UInt32s) -> None:
            codes[:] = moved.take(codes)

        run_tasks(self._threads, rewrite, self._filled)

    def _inserted(self, tasks: list[_Task]) -> list[_Task] | None:
        """Return the ids that were new, with their codes; or None if the table is too full."""
        overflowed = False

        def insert(task: _Task) -> _Task:
            nonlocal overflowed
            if overflowed:
                return task
            count = len(task.codes)
            prints = np.empty(2 * count, np.uint64)
            codes, is_first = np.empty(count, np.uint32), np.zeros(count, np.bool_)
            if isinstance(task.values, np.ndarray):
                _fingerprint_integers(task.values, prints)
            else:
                _fingerprint_strings(Strings.from_arrow(task.values), prints)
            if not _insert(prints, self._table, codes, is_first):
                overflowed = True
            task.codes[:], first = codes, np.flatnonzero(is_first)
            return _Task(task.values.take(first), codes[first])

        ids = sum(len(task.codes) for task in tasks)
        new = run_tasks(workers_for(self._threads, _ID_STEPS * ids), insert, tasks)
        return None if overflowed else new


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
