"""The options that say how many partners a vertex may take, which `match` and `verify` share."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fastgraph.api.reading import Job
from fastgraph.arrays import Int64s
from fastgraph.checks import check_count
from fastgraph.errors import OptionError
from fastgraph.graph import CsrGraph

_NEEDS_SIDES = (
    "capacities need --bipartite: they are solved as a flow between two sides, which a graph with "
    "odd cycles does not have"
)


@dataclass(frozen=True)
class Capacities:
    by_side: tuple[int, int]
    by_vertex: Any

    @classmethod
    def checked(
        cls,
        capacity: str | int | Sequence[int] | None,
        capacities: Any,
        graph: Any,
        reading: Mapping[str, Any],
    ) -> "Capacities | None":
        if capacity is None and capacities is None:
            return None
        if not reading.get("bipartite") and not (isinstance(graph, CsrGraph) and graph._sides):
            raise OptionError(_NEEDS_SIDES)
        given: Any = (1, 1) if capacity is None else capacity
        if isinstance(given, str):
            given = [int(word) if word.strip().isdecimal() else word for word in given.split(",")]
        if not hasattr(given, "__len__") or len(given) != 2:
            raise OptionError(
                f"--capacity takes a number for each side, such as 3,7, not {capacity!r}"
            )
        left, right = (check_count("capacity", each) for each in given)
        return cls((left, right), capacities)

    def of(self, job: Job, encoding: str | None) -> Int64s:
        graph = job.graph
        if graph._sides is None:
            raise OptionError(_NEEDS_SIDES)
        capacities = np.repeat(np.array(self.by_side, np.int64), list(map(len, graph._sides)))
        if self.by_vertex is not None:
            from fastgraph.io.formats.capacities import read_capacities

            if isinstance(self.by_vertex, str | os.PathLike):
                job.other_inputs += (Path(self.by_vertex).absolute(),)
            vertices, counts = read_capacities(self.by_vertex, graph, encoding, job.notes)
            capacities[vertices] = counts
        return capacities
