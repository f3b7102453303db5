"""`match`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import NDArray

from fastgraph.api.capacities import Capacities
from fastgraph.api.reading import Job, check_seed, check_time_limit, load
from fastgraph.api.recording import recorded
from fastgraph.api.results import PathLike, Result
from fastgraph.arrays import Bools, Floats, Int32s, Int64Rows, Int64s
from fastgraph.checks import check_choice, check_matching_objective
from fastgraph.errors import LimitError, OptionError
from fastgraph.formatting import outwards, total_of
from fastgraph.graph import Adjacency, CostTable, CsrGraph
from fastgraph.ids import Sides
from fastgraph.io.options import ReadKeywords, asks_for_weights
from fastgraph.io.write.tables import Picked, Solved, as_numpy
from fastgraph.matching.augmenting import augment_to_maximum
from fastgraph.matching.bidding import match_by_bids
from fastgraph.matching.certificate import neighbors_of_leaves, upper_bound
from fastgraph.run.limits import Run
from fastgraph.system.machine import require_memory

if TYPE_CHECKING:
    from fastgraph.matching.weighted.answer import WeightedMatching
    from fastgraph.matching.weighted.assignment.search import TableDuals
    from fastgraph.matching.weighted.proof import Proof

# The most that solving takes, besides the graph.
_BYTES_PER_VERTEX = 64
# Blossoms are numbered after the vertices, in 32 bits.
_MOST_WEIGHTED_VERTICES = 2**32 // 3


@dataclass(frozen=True, eq=False, kw_only=True)
class Matching(Result):
    """`mates[i]` is the position in `ids` of the partner of `ids[i]`, or -1.

    With capacities a vertex may have several partners, and `mates` is None.
    """

    size: int
    upper_bound: int
    maximum: bool
    maximal: bool
    rounds: int
    weight: float | None = None
    weight_bound: float | None = None
    mates: Int32s | None = field(repr=False)
    # With capacities: each edge's two vertices.
    _ends: Int64Rows | None = field(default=None, repr=False)
    _tutte_berge_set: Bools = field(repr=False)
    _duals: "Proof | TableDuals | None" = field(default=None, repr=False)

    @cached_property
    def _proof(self) -> "Proof | None":
        return self._duals and self._duals.proof()

    @property
    def pairs(self) -> NDArray[Any]:
        """The matched edges, as a (size, 2) array of ids: left and right, if read as bipartite."""
        first, second = map(as_numpy, self._table().values())
        kind = first.dtype if first.dtype == second.dtype else object
        return np.column_stack([first.astype(kind), second.astype(kind)])

    @cached_property
    def weights(self) -> Floats:
        """The weight of each of the `pairs`: 1, unless the weights were used."""
        from fastgraph.io.formats.cost_tables import TableGraph
        from fastgraph.verifying.edges import arcs_between

        graph, (first, second) = self._job.graph, self._matched_vertices()
        if not graph.weighted:
            return np.ones(self.size)
        if isinstance(graph, TableGraph):
            cells = graph._table.cells.T if graph._table.is_transposed else graph._table.cells
            return cells[first, second - len(cells)]
        return graph._adjacency.weights[arcs_between(graph._adjacency, first, second)]

    @property
    def unmatched(self) -> NDArray[Any]:
        """The ids that have no partner, as `ids` spells them."""
        return self.ids[self._free_vertices()]

    @property
    def certificate(self) -> NDArray[Any]:
        """The ids of a Tutte-Berge set, from which anyone can recompute `upper_bound`."""
        return self.ids[self._tutte_berge_set]

    def to_dict(self) -> dict[Any, Any]:
        """Return a mapping from each matched id to its partner: left to right, if bipartite.

        With capacities, each left id has a list of partners.
        """
        first, second = (as_numpy(side).tolist() for side in self._table().values())
        if self.mates is None:
            rows = groupby(zip(first, second, strict=True), itemgetter(0))
            return {left: list(map(itemgetter(1), own)) for left, own in rows}
        forward = dict(zip(first, second, strict=True))
        return (
            forward if self._job.graph._sides else forward | dict(zip(second, first, strict=True))
        )

    def write(
        self,
        path: PathLike,
        *,
        spreadsheet: bool = False,
        header: bool = False,
        weights: bool = False,
    ) -> None:
        """Write the pairs.

        Parameters
        ----------
        path : path
            Its suffix gives the format: .tsv, .json, .jsonl, .parquet, .feather, .arrow or .xlsx,
            and otherwise CSV.
        spreadsheet : bool
            Add a byte-order mark and a header to text, and defuse ids that look like formulas.
        header : bool
            Add a plain header to text.
        weights : bool
            Add a column with the weight of each pair.
        """
        more: Solved = {"weight": Picked(self.weights, np.arange(self.size))} if weights else {}
        self._write(path, self._table() | more, spreadsheet, header)

    def write_unmatched(
        self, path: PathLike, *, spreadsheet: bool = False, header: bool = False
    ) -> None:
        """Write the ids that have no partner, each with its side if there are two. See `write`."""
        free, sides = self._free_vertices(), self._job.graph._sides
        if sides is None:
            table: Solved = {"vertex": self._named(free)}
        else:
            side = Picked(Sides.names(), (free >= len(sides.left)).astype(np.uint8))
            table = {"vertex": Picked(sides.together(), free), "side": side}
        self._write(path, table, spreadsheet, header)

    def write_certificate(
        self, path: PathLike, *, spreadsheet: bool = False, header: bool = False
    ) -> None:
        """Write the Tutte-Berge set, a vertex a row. The parameters are those of `write`."""
        self._write(path, self._certificate_table(), spreadsheet, header)

    def write_duals(self, path: PathLike, *, spreadsheet: bool = False) -> None:
        """Write the duals that prove `weight_bound`. The parameters are those of `write`."""
        if (table := self._table_as("duals")) is None:
            raise OptionError("only a weighted matching has duals; pass weighted=True")
        self._write(path, table, spreadsheet, header=True)

    def _matched_vertices(self) -> tuple[Int64s, Int64s]:
        if self.mates is None:
            first, second = np.asarray(self._ends).T
            return first, second
        first = np.flatnonzero(self.mates > np.arange(len(self.mates), dtype=np.int32))
        return first, self.mates[first].astype(np.int64)

    def _free_vertices(self) -> Int64s:
        partners = np.bincount(np.concatenate(self._matched_vertices()), minlength=self.vertices)
        return np.flatnonzero(partners == 0)

    def _table(self) -> Solved:
        first, second = self._matched_vertices()
        sides = self._job.graph._sides
        if sides is None:
            return {"u": self._named(first), "v": self._named(second)}
        return {
            "left": Picked(sides.left, first),
            "right": Picked(sides.right, second - len(sides.left)),
        }

    def _certificate_table(self) -> Solved:
        return {"vertex": self._named(np.flatnonzero(self._tutte_berge_set))}

    def _table_as(self, kind: str) -> Solved | None:
        if kind == "duals" and self._proof:
            from fastgraph.io.formats.duals import dual_table

            return dual_table(self._proof, self._job.graph._ids)
        if kind == "certificate":
            return self._certificate_table()
        return self._table() if kind == "matching" else None


@recorded
def match(
    graph: Any,
    *,
    maximal: bool = False,
    most_edges: bool = False,
    minimize: bool = False,
    capacity: str | Sequence[int] | None = None,
    capacities: Any = None,
    bids: str = "degree",
    time_limit: float | None = None,
    seed: int = 0,
    **reading: Unpack[ReadKeywords],
) -> Matching:
    """Find a proven maximum matching: by size or, with `weighted=True`, by weight.

    Parameters
    ----------
    graph : Graph, path, or anything that `read` takes
    maximal : bool
        Stop after the edge bids, with a matching that no edge can be added to.
    most_edges, minimize : bool
        By weight, take the heaviest or the lightest of the matchings with the most edges.
    capacity : pair of int, optional
        With `bipartite=True`: the most partners of each left vertex, and of each right one.
    capacities : path, mapping from id to capacity, Series or frame
        The same by vertex. One that is not listed has its side's `capacity`, or 1.
    bids : "degree" or "uniform"
        Which edges bid highest.
    time_limit : float, optional
        Seconds of solving.
    seed : int
        Chooses among equally good matchings.
    **reading
        The options of `read`.

    Examples
    --------
    >>> path = [("a", "b", 1), ("b", "c", 5), ("c", "d", 1)]
    >>> fastgraph.match(path).size
    2
    >>> fastgraph.match(path, weighted=True).pairs.tolist()
    [['b', 'c']]
    """
    check_choice("bids", bids, ("degree", "uniform"))
    seed, time_limit = check_seed(seed), check_time_limit(time_limit)
    objective = check_matching_objective(most_edges, minimize, asks_for_weights(reading))
    if maximal and objective != "heaviest":
        raise OptionError(f"--maximal stops before --{objective} could be met; give one of them")
    limits = Capacities.checked(capacity, capacities, graph, reading)
    is_exact_by_weight = asks_for_weights(reading) and not maximal and not limits
    job = load(graph, "costs" if minimize else "on request", reading, is_exact_by_weight)
    places = limits.of(job, reading.get("encoding")) if limits else None
    run = job.start(seed, time_limit)
    require_memory(_BYTES_PER_VERTEX * job.graph.vertices, "matching this graph")
    with run.monitor.stoppable():
        if places is not None:
            found, barrier = _with_capacities(
                job, run, places, objective, asks_for_weights(reading), maximal
            )
        elif asks_for_weights(reading):
            found, barrier = _by_weight(job, run, objective, maximal)
        else:
            found, barrier = _by_size(job, run, bids, maximal)
    run.monitor.phase("Bounding")
    if barrier is None:
        barrier = neighbors_of_leaves(job.graph._adjacency, job.threads)
    if "upper_bound" not in found:
        found["upper_bound"] = upper_bound(job.graph._adjacency, barrier, job.threads)
    size = len(found["_ends"]) if limits else int(np.count_nonzero(found["mates"] >= 0)) // 2
    found.setdefault("maximum", size == found["upper_bound"] and not run.cut_short)
    job.notes += run.stop_notes()
    return Matching(
        size=size,
        _tutte_berge_set=barrier,
        _job=job,
        **found,
        **job.facts("match"),
    )


def _with_capacities(
    job: Job, run: Run, places: Int64s, objective: str, is_weighted: bool, maximal: bool
) -> tuple[dict[str, Any], Bools | None]:
    """A cover takes the place of the Tutte-Berge set."""
    from fastgraph.matching.capacities.search import best_allotment

    assert job.graph._sides
    graph, left = job.graph._adjacency, len(job.graph._sides.left)
    run.monitor.phase("Searching")
    best = best_allotment(graph, left, places, objective, maximal, run)
    is_proven = not best.gap and not (maximal and is_weighted)
    found: dict[str, Any] = {"mates": None, "_ends": best.ends, "_duals": best.proof}
    found |= {"rounds": 0, "maximal": True, "upper_bound": best.upper_bound}
    if is_weighted:
        weight, proof = total_of(best.weights), best.proof
        bound = proof.unscaled(proof.scaled_sum(best.weights) + best.gap)
        found |= {"maximum": is_proven, "weight": weight}
        found["weight_bound"] = outwards(bound, objective != "minimize") if best.gap else weight
    return found, best.cover


def _by_size(job: Job, run: Run, bids: str, maximal: bool) -> tuple[dict[str, Any], Bools | None]:
    """Return fields of the result, and the Tutte-Berge set if the search has found it."""
    run.monitor.phase("Bidding")
    mates, rounds, is_maximal = match_by_bids(job.graph._adjacency, bids, run)
    found = {"mates": mates, "rounds": rounds, "maximal": is_maximal}
    if maximal or not is_maximal:
        return found, None
    run.monitor.phase("Augmenting")
    return found, augment_to_maximum(job.graph._adjacency, mates, run)


def _by_weight(
    job: Job, run: Run, objective: str, maximal: bool
) -> tuple[dict[str, Any], Bools | None]:
    from fastgraph.matching.weighted.answer import match_exactly, match_greedily

    if job.graph.vertices > _MOST_WEIGHTED_VERTICES:
        raise LimitError(f"--weighted takes at most {_MOST_WEIGHTED_VERTICES:,} vertices")
    if not maximal and (table := _dense_table(job.graph, objective)):
        return _by_table(job, run, objective, table)
    graph = _with_weights(job.graph)
    best = match_greedily(graph, run) if maximal else match_exactly(graph, objective, run)
    return _described(graph, best, run, maximal)


def _dense_table(graph: CsrGraph, objective: str) -> CostTable | None:
    if graph._sides is None:
        return None
    from fastgraph.io.formats.cost_tables import TableGraph
    from fastgraph.matching.weighted.assignment.tables import is_dense, table_of

    left = len(graph._sides.left)
    table = graph._table if isinstance(graph, TableGraph) else table_of(graph._adjacency, left)
    return table if table and is_dense(table, objective) else None


def _by_table(
    job: Job, run: Run, objective: str, table: CostTable
) -> tuple[dict[str, Any], Bools | None]:
    """Only a stopped search, or one that cannot assign every row, needs rows of neighbours."""
    from fastgraph.matching.weighted.answer import finish
    from fastgraph.matching.weighted.assignment.search import best_assignment, smaller_side

    run.monitor.phase("Searching")
    best = best_assignment(table, objective, run)
    if not best.is_best or (objective != "heaviest" and len(best.weights) < len(table.cells)):
        graph = _with_weights(job.graph)
        return _described(graph, finish(graph, best.mates, best.duals.proof(), run), run, False)
    weight = total_of(best.weights)
    return {
        "mates": best.mates,
        "upper_bound": len(table.cells),
        "rounds": 0,
        "maximal": True,
        "maximum": True,
        "weight": weight,
        "weight_bound": weight,
        "_duals": best.duals,
    }, smaller_side(table)


def _with_weights(graph: CsrGraph) -> Adjacency:
    rows = graph._adjacency
    return rows if rows.weighted else rows._replace(weights=np.ones(rows.arcs))


def _described(
    graph: Adjacency, best: "WeightedMatching", run: Run, maximal: bool
) -> tuple[dict[str, Any], Bools | None]:
    objective = best.proof.objective
    weight, is_proven, barrier = total_of(best.weights), not maximal and not best.gap, None
    if is_proven and objective != "heaviest":
        barrier = augment_to_maximum(graph, best.mates.copy(), run)
    bound = best.proof.unscaled(best.proof.scaled_bound(len(best.weights)))
    return {
        "mates": best.mates,
        "rounds": best.rounds,
        "maximal": best.is_maximal,
        "maximum": is_proven,
        "weight": weight,
        "weight_bound": outwards(bound, objective != "minimize") if best.gap else weight,
        "_duals": best.proof,
    }, barrier
