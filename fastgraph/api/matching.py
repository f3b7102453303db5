"""`match`."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastgraph.api.reading import check_seed, check_time_limit, load
from fastgraph.api.results import PathLike, Result
from fastgraph.arrays import Bools, Int32s, Int64s
from fastgraph.checks import check_choice
from fastgraph.formatting import tidy
from fastgraph.machine import require_memory
from fastgraph.matching.augmenting import augment_to_maximum
from fastgraph.matching.bidding import match_by_bids
from fastgraph.matching.certificate import neighbors_of_leaves, upper_bound

# The most that solving takes, besides the graph.
_BYTES_PER_VERTEX = 64


@dataclass(frozen=True, eq=False, kw_only=True)
class Matching(Result):
    """`mates[i]` is the position in `ids` of the partner of `ids[i]`, or -1."""

    size: int
    upper_bound: int
    maximum: bool
    maximal: bool
    rounds: int
    weight: float | None = None
    mates: Int32s = field(repr=False)
    _tutte_berge_set: Bools = field(repr=False)

    @property
    def pairs(self) -> NDArray[Any]:
        """The matched edges, as a (size, 2) array of ids."""
        return self.ids[np.column_stack(_ends(self.mates))]

    @property
    def certificate(self) -> NDArray[Any]:
        """The ids of a Tutte-Berge set, from which anyone can recompute `upper_bound`."""
        return self.ids[self._tutte_berge_set]

    def write(self, path: PathLike, *, spreadsheet: bool = False) -> None:
        """Write a `u,v` row for each matched edge."""
        columns = [self._id_column(ends, spreadsheet) for ends in _ends(self.mates)]
        self._write(path, "u,v" if spreadsheet else None, columns)

    def write_certificate(self, path: PathLike, *, spreadsheet: bool = False) -> None:
        """Write the Tutte-Berge set, a vertex a row."""
        column = self._id_column(np.flatnonzero(self._tutte_berge_set), spreadsheet)
        self._write(path, "vertex" if spreadsheet else None, [column])

    def _columns_as(self, kind: str) -> list[Any] | None:
        if kind == "certificate":
            return [self._ids_at(np.flatnonzero(self._tutte_berge_set))]
        return [self._ids_at(ends) for ends in _ends(self.mates)] if kind == "matching" else None


def _ends(mates: Int32s) -> tuple[Int64s, Int64s]:
    first = np.flatnonzero(mates > np.arange(len(mates), dtype=np.int32))
    return first, mates[first].astype(np.int64)


def match(
    graph: Any,
    *,
    maximal: bool = False,
    bids: str = "degree",
    time_limit: float | None = None,
    seed: int = 0,
    **reading: Any,
) -> Matching:
    """Find a proven maximum matching; with `maximal` or weights, stop after the edge bids."""
    check_choice("bids", bids, ("degree", "uniform"))
    seed, time_limit = check_seed(seed), check_time_limit(time_limit)
    job = load(graph, "on request", reading)
    adjacency, run = job.graph._adjacency, job.start(seed, time_limit)
    require_memory(_BYTES_PER_VERTEX * adjacency.vertices, "matching this graph")
    if reading.get("weighted") and not adjacency.weighted:
        adjacency = adjacency._replace(weights=np.ones(adjacency.arcs))
    proof = None
    with run.monitor.stoppable():
        run.monitor.phase("Bidding")
        mates, rounds, is_maximal = match_by_bids(adjacency, bids, run)
        if is_maximal and not maximal and not adjacency.weighted:
            run.monitor.phase("Augmenting")
            proof = augment_to_maximum(adjacency, mates, run)
    run.monitor.phase("Bounding")
    proof = neighbors_of_leaves(adjacency) if proof is None else proof
    size, bound = int(np.count_nonzero(mates >= 0)) // 2, upper_bound(adjacency, proof, job.threads)
    weight = None
    if reading.get("weighted"):
        is_matched = np.repeat(mates, adjacency.degrees()) == adjacency.neighbors.view(np.int32)
        weight = tidy(math.fsum(adjacency.weights[is_matched]) / 2)
    job.notes += run.stop_notes()
    return Matching(
        size=size,
        upper_bound=bound,
        maximum=size == bound and weight is None and not run.cut_short,
        maximal=is_maximal,
        rounds=rounds,
        weight=weight,
        mates=mates,
        _tutte_berge_set=proof,
        _job=job,
        **job.facts("match"),
    )
