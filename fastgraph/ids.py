"""The names of a graph's vertices."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import Bytes, ConstBytes, ConstInt64s, Int64s, UInt32s

# Between a table's name and a record's id, as Splink joins them.
RECORD_SEPARATOR = "-__-"


class Strings(NamedTuple):
    """UTF-8 strings, packed as Arrow packs them: string i is data[offsets[i]:offsets[i + 1]]."""

    offsets: ConstInt64s
    data: ConstBytes

    @classmethod
    def of(cls, offsets: Int64s, data: Bytes) -> "Strings":
        """Wrap arrays as read-only views, which is the one form that kernels take."""
        offsets, data = offsets.view(), data.view()
        offsets.flags.writeable = data.flags.writeable = False
        return cls(offsets, data)

    @classmethod
    def from_arrow(cls, array: Any) -> "Strings":
        import pyarrow as pa

        if isinstance(array, pa.ChunkedArray):
            array = array.cast(pa.large_binary()).combine_chunks()
        array = array.cast(pa.large_binary())
        _, offsets, data = array.buffers()
        starts = np.frombuffer(offsets or bytes(8), np.int64)
        return cls.of(
            starts[array.offset : array.offset + len(array) + 1],
            np.frombuffer(data or b"", np.uint8),
        )

    def to_arrow(self) -> Any:
        import pyarrow as pa

        buffers = [None, pa.py_buffer(self.offsets), pa.py_buffer(self.data)]
        return pa.Array.from_buffers(pa.large_string(), len(self.offsets) - 1, buffers)


class Sides(NamedTuple):
    """A bipartite graph's ids without their prefixes. The left vertices come first."""

    left: "VertexIds"
    right: "VertexIds"

    @staticmethod
    def names() -> "VertexIds":
        return VertexIds(Strings.of(np.array([0, 4, 9]), np.frombuffer(b"leftright", np.uint8)))

    def together(self) -> "VertexIds":
        """Return both sides' ids in vertex order: as text, unless all came as integers."""
        import pyarrow as pa

        arrays = [side.as_given().to_arrow() for side in self]
        if all(array.type == pa.int64() for array in arrays):
            return VertexIds(np.concatenate(arrays))
        words = pa.concat_arrays([array.cast(pa.large_string()) for array in arrays])
        return VertexIds(Strings.from_arrow(words))


@dataclass(frozen=True, eq=False)
class VertexIds:
    """Ids in vertex order: 64-bit integers, or text as the input spelled it."""

    values: Int64s | Strings
    # The caller's own objects, where the ids came from Python and their text would not do.
    objects: NDArray[Any] | None = None
    sides: Sides | None = None
    # Whether integers came as text. They are ordered and found as numbers, but given back as text.
    were_text: bool = False

    @classmethod
    def counting(cls, first: int, count: int) -> "VertexIds":
        return cls(np.arange(first, first + count, dtype=np.int64))

    def __len__(self) -> int:
        return (
            len(self.values.offsets) - 1 if isinstance(self.values, Strings) else len(self.values)
        )

    @cached_property
    def array(self) -> NDArray[Any]:
        if self.objects is not None:
            array = self.objects.view()
        elif isinstance(self.values, Strings) or self.were_text:
            array = self.as_given().to_arrow().to_numpy(zero_copy_only=False)
        else:
            array = self.values.view()
        array.flags.writeable = False
        return array

    def to_arrow(self) -> Any:
        import pyarrow as pa

        return self.values.to_arrow() if isinstance(self.values, Strings) else pa.array(self.values)

    def as_given(self) -> "VertexIds":
        """Return the ids with the type that a typed output should have."""
        if not self.were_text or isinstance(self.values, Strings):
            return self
        import pyarrow as pa

        return VertexIds(Strings.from_arrow(self.to_arrow().cast(pa.large_string())))

    def marked_as_text(self, left: bool, right: bool) -> "VertexIds":
        """Record which of the two columns of ends were text."""
        if self.sides is None:
            return replace(self, were_text=left and right)
        marks = zip(self.sides, (left, right), strict=True)
        return replace(self, sides=Sides(*(replace(ids, were_text=mark) for ids, mark in marks)))

    def take(self, vertices: NDArray[np.integer]) -> "VertexIds":
        if isinstance(self.values, Strings):
            objects = None if self.objects is None else self.objects[vertices]
            return VertexIds(Strings.from_arrow(self.to_arrow().take(vertices)), objects)
        return VertexIds(self.values[vertices], were_text=self.were_text)

    @cached_property
    def are_records(self) -> bool:
        """Whether each id is a table's name joined to an id within that table."""
        if (
            not isinstance(self.values, Strings)
            or not len(self)
            or RECORD_SEPARATOR not in self.name(0)
        ):
            return False
        import pyarrow.compute as pc

        return bool(pc.all(pc.match_substring(self.to_arrow(), RECORD_SEPARATOR)).as_py())

    def are_spelled_as(self, other: "VertexIds") -> bool:
        if not isinstance(self.values, Strings) and not isinstance(other.values, Strings):
            return np.array_equal(self.values, other.values)
        own, others = (ids.to_arrow().cast("large_string") for ids in (self, other))
        return bool(own.equals(others))

    def counts_from(self, first: int) -> bool:
        """Whether the ids are first, first + 1, and so on."""
        if isinstance(self.values, Strings):
            return False
        return len(self) == 0 or (self.values[0], self.values[-1]) == (first, first + len(self) - 1)

    def name(self, vertex: int) -> str:
        if isinstance(self.values, Strings):
            offsets, data = self.values
            return data[offsets[vertex] : offsets[vertex + 1]].tobytes().decode()
        return str(self.values[vertex])


class Labelled(NamedTuple):
    """Vertex `ids[i]` has the label `names[codes[i]]`. With no ids, they are in vertex order."""

    ids: VertexIds | None
    codes: UInt32s
    names: VertexIds
    # Names the file and the line of a row, if it has them.
    where: Callable[[int], str] | None = None
