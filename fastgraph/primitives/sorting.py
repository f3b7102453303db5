"""Sorting inside a kernel. Numba's own sort allocates, and is slow to compile."""

import numpy as np

from fastgraph.arrays import UInt64s
from fastgraph.jit.kernel import helper

# Up to this many keys, inserting them beats counting.
_SHORT = 40
# A cursor for each value of a byte.
SORTING_ROOM = 256


@helper
def sort_keys(keys: UInt64s, scratch: UInt64s, low_bit: int, high_bit: int) -> None:
    """Sort keys that are in order already as far as the bits below `low_bit` go.

    `scratch` needs SORTING_ROOM more entries than `keys`.
    """
    if len(keys) <= _SHORT:
        for place in range(1, len(keys)):
            key = keys[place]
            while place > 0 and keys[np.uint64(place - 1)] > key:
                keys[np.uint64(place)] = keys[np.uint64(place - 1)]
                place -= 1
            keys[np.uint64(place)] = key
        return
    cursors, spare = scratch[:SORTING_ROOM], scratch[SORTING_ROOM:]
    for bit in range(low_bit, high_bit, 8):
        shift = np.uint64(bit)
        for digit in range(256):
            cursors[digit] = 0
        for place in range(len(keys)):
            spare[place] = keys[place]
            cursors[np.uint8(keys[place] >> shift)] += np.uint64(1)
        total = np.uint64(0)
        for digit in range(256):
            cursors[digit], total = total, total + cursors[digit]
        for place in range(len(keys)):
            byte = np.uint8(spare[place] >> shift)
            keys[cursors[byte]] = spare[place]
            cursors[byte] += np.uint64(1)
