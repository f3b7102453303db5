"""An earlier partition and pinned vertices, which `partition` and `verify` share."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fastgraph.api.conditions import labelled_of, name_of, read_start
from fastgraph.api.naming import extended
from fastgraph.api.reading import Job
from fastgraph.arrays import Int64s
from fastgraph.errors import InputError
from fastgraph.ids import Strings, VertexIds

# In a file of one part a line, as hMETIS and Mt-KaHyPar take it, this marks a free vertex.
_FREE = "-1"


class Placing(NamedTuple):
    """Each is, by vertex, a place among the names or -1; and those names."""

    start: tuple[Int64s, VertexIds] | None
    fixed: tuple[Int64s, VertexIds] | None
    # Names where a label of the pins first stands.
    where: Callable[[int], str]

    @classmethod
    def read(cls, job: Job, start: Any, fixed: Any, encoding: str | None) -> "Placing":
        for given in (start, fixed):
            if isinstance(given, str | os.PathLike):
                job.other_inputs += (Path(given).absolute(),)
        earlier = None if start is None else read_start(job, start, encoding)
        if fixed is None:
            return cls(earlier, None, str)
        return cls(earlier, *_read_pins(job, fixed, encoding))


class Numbering(NamedTuple):
    """What the parts are called, and by vertex its earlier part and its pin, or -1."""

    names: VertexIds
    start: Int64s | None
    pins: Int64s | None


def numbering_of(placing: Placing, parts: int) -> Numbering:
    """Earlier labels that could be part numbers are. Others are taken in order, and kept."""
    names, start, pins = VertexIds.counting(0, parts), None, None
    if placing.start:
        start, earlier = placing.start
        values, count = earlier.values, len(earlier)
        if isinstance(values, Strings) or np.any((values < 0) | (values >= max(parts, count))):
            names = extended(earlier, max(0, parts - count)).take(np.arange(parts))
        else:
            start = np.append(values, -1)[start]
    if placing.fixed:
        from fastgraph.io.files.text import excerpt
        from fastgraph.io.formats.labellings import places_of

        codes, given = placing.fixed
        pins = np.append(places_of(names, given), -1)[codes]
        if len(strangers := codes[(codes >= 0) & (pins < 0)]):
            raise InputError(
                f"{placing.where(strangers[0])}: a vertex is pinned to part "
                f"{excerpt(given.name(strangers[0]))}, but the parts are {names.name(0)} to "
                f"{names.name(parts - 1)}; correct it, or raise -k/--parts"
            )
    return Numbering(names, start, pins)


def _read_pins(
    job: Job, fixed: Any, encoding: str | None
) -> tuple[tuple[Int64s, VertexIds], Callable[[int], str]]:
    from fastgraph.io.files.text import excerpt
    from fastgraph.io.formats.labellings import by_vertex, places_of
    from fastgraph.io.formats.solutions import LABELLING, first_where

    name = name_of(fixed, "fixed")
    pins = labelled_of(fixed, name, LABELLING, job.graph, encoding, job.notes)
    where = pins.where or (lambda _: name)
    if pins.ids and (row := first_where(places_of(job.graph._ids, pins.ids) < 0)) is not None:
        raise InputError(
            f"{where(row)}: {excerpt(pins.ids.name(row))} is not a "
            "vertex of the graph; correct it, delete the row, or add the vertex with --vertices"
        )
    codes = by_vertex(pins, job.graph, name)
    codes[np.isin(codes, np.flatnonzero(pins.names.array.astype(str) == _FREE))] = -1
    return (codes, pins.names), lambda code: where(int(np.argmax(pins.codes == code)))
