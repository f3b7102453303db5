"""`semicluster`."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from fastgraph.api.reading import Job, check_seed, load
from fastgraph.api.recording import recorded
from fastgraph.api.results import Describable, PathLike
from fastgraph.arrays import Floats, Int32s, Int64s
from fastgraph.checks import (
    SEMICLUSTER_RULES,
    SEMICLUSTER_SCORES,
    check_choice,
    check_count,
    check_number,
    check_sizes,
)
from fastgraph.graph import Adjacency
from fastgraph.io.options import ReadKeywords
from fastgraph.io.write.tables import Picked, Solved
from fastgraph.primitives.labels import count_labels
from fastgraph.semiclustering.growth import grow_groups
from fastgraph.semiclustering.lists import Lists, rows_of
from fastgraph.semiclustering.outgrowing import first_outgrowing
from fastgraph.semiclustering.overlaps import without_overlaps
from fastgraph.semiclustering.ranking import gather, ranked_rows
from fastgraph.semiclustering.scores import Rules
from fastgraph.semiclustering.supersteps import run_supersteps
from fastgraph.semiclustering.weights import fitted, share_of_heaviest_tenth, with_log_weights

# The heaviest tenth of the edges hold this much of the weight before a note says so. Fewer edges
# than this have no tenth.
_LOPSIDED, _FEWEST_EDGES = 0.5, 10


@dataclass(frozen=True, eq=False, kw_only=True)
class SemiClustering(Describable):
    """Group i, best first, is the positions `members[offsets[i]:offsets[i + 1]]` in `ids`."""

    clusters: int
    covered: int
    supersteps: int
    converged: bool
    offsets: Int64s = field(repr=False)
    members: Int32s = field(repr=False)
    scores: Floats = field(repr=False)
    _lists: Lists = field(repr=False)
    _rules: Rules = field(repr=False)

    @cached_property
    def groups(self) -> list[NDArray[Any]]:
        """Each group's ids."""
        return np.split(self.ids[self.members], self.offsets[1:-1]) if self.clusters else []

    def to_dict(self) -> dict[Any, list[int]]:
        """Return a mapping from each id to the numbers of its groups, best first; perhaps none."""
        groups = np.repeat(np.arange(self.clusters), np.diff(self.offsets))
        ends = np.cumsum(np.bincount(self.members, minlength=self.vertices))
        own = np.split(groups[np.argsort(self.members, kind="stable")], ends)[:-1]
        return dict(zip(self.ids.tolist(), map(np.ndarray.tolist, own), strict=True))

    def write_memberships(
        self, path: PathLike, *, spreadsheet: bool = False, header: bool = False
    ) -> None:
        """Write each vertex's own list, as `vertex,rank,score,member` rows. See `write`."""
        rows = rows_of(self._lists, self._job.threads)
        own = gather(self._lists.records, rows, self._rules, self._job.threads)
        group = np.repeat(np.arange(len(rows), dtype=np.uint32), np.diff(own.starts))
        vertices, ranks = (part.astype(np.int32) for part in np.divmod(rows, self._lists.stride))
        table: Solved = {
            "vertex": self._named(vertices[group]),
            "rank": ranks[group],
            "score": Picked(own.scores, group),
            "member": self._named(own.members),
        }
        self._write(path, table, spreadsheet, header)

    def _description(self) -> Solved:
        from fastgraph.api.describing import describe_groups

        groups = np.arange(self.clusters)
        labels: Solved = {"cluster": groups, "score": Picked(self.scores, groups)}
        return labels | describe_groups(self._job.graph, self.offsets, self.members)

    def _table(self) -> Solved:
        group = np.repeat(np.arange(self.clusters), np.diff(self.offsets))
        return {
            "vertex": self._named(self.members),
            "cluster": group,
            "score": Picked(self.scores, group),
        }

    def _table_as(self, kind: str) -> Solved | None:
        return self._table() if kind == "semiclusters" else None


@recorded
def semicluster(
    graph: Any,
    *,
    score: str = "density",
    min_size: int | None = None,
    max_size: int = 10,
    per_vertex: int = 3,
    max_clusters: int | None = None,
    boundary_factor: float = 0.5,
    max_overlap: float = 0.5,
    supersteps: int = 30,
    rules: str = "connected",
    log_weights: bool = False,
    seed: int = 0,
    **reading: Unpack[ReadKeywords],
) -> SemiClustering:
    """Find small overlapping groups whose members deal mostly with each other.

    Parameters
    ----------
    graph : Graph, path, or anything that `read` takes
    score : "density" or "cohesion"
        Density favours small tight groups, and cohesion whole ones.
    min_size, max_size : int
        The members of a group. The least is 2 by default, or 1 under "pregel".
    per_vertex : int
        The groups that each vertex grows, or keeps.
    max_clusters : int, optional
        Keep only so many of the best.
    boundary_factor : float
        How much the weight across a group's boundary counts against its density.
    max_overlap : float
        Drop a group that shares more than this share of the smaller one with a better group.
    supersteps : int
        The most supersteps. A group gains one member in each.
    rules : "connected" or "pregel"
        "pregel" is the published form.
    log_weights : bool
        Use log(1 + weight) for each weight, as suits amounts of money.
    seed : int
        The method makes no random choice, so this changes nothing.
    **reading
        The options of `read`.

    Examples
    --------
    >>> bow_tie = [(1, 2), (2, 3), (1, 3), (3, 4), (4, 5), (3, 5)]
    >>> [group.tolist() for group in fastgraph.semicluster(bow_tie, max_size=3).groups]
    [[1, 2, 3], [3, 4, 5]]
    """
    pregel = check_choice("rules", rules, SEMICLUSTER_RULES) == "pregel"
    by_cohesion = check_choice("score", score, SEMICLUSTER_SCORES) == "cohesion"
    min_size, max_size = check_sizes(min_size, max_size, pregel)
    per_vertex = check_count("per-vertex", per_vertex, 1)
    most = None if max_clusters is None else check_count("max-clusters", max_clusters, 1)
    factor = check_number("boundary-factor", boundary_factor)
    overlap = check_number("max-overlap", max_overlap, 0, 1)
    supersteps, seed = check_count("supersteps", supersteps, 1), check_seed(seed)
    job = load(graph, "non-negative", reading)
    count, run, threads = job.graph.vertices, job.start(seed), job.threads
    asked = Rules(min_size, max(1, min(max_size, count)), per_vertex, factor, pregel, by_cohesion)
    run.monitor.phase("Supersteps")
    adjacency, settings = fitted(_weighed(job, log_weights), asked, threads)
    with run.monitor.stoppable():
        lists = (run_supersteps if pregel else grow_groups)(adjacency, settings, supersteps, run)
    # A signal in the search's last moments counts too, as it does in the notes and the exit code.
    run.should_stop()
    run.monitor.phase("Ranking")
    rows = ranked_rows(lists.records, rows_of(lists, threads), settings, threads)
    kept = without_overlaps(
        gather(lists.records, rows, settings, threads), count, overlap, not pregel, threads
    )
    rows = rows[kept]
    # Before the cut, since a part of a large group may rank low. A stopped run has no time for it.
    outgrowing = (
        None
        if run.cut_short
        else first_outgrowing(adjacency, lists.records, rows, settings, threads)
    )
    del adjacency
    rows = rows[:most]
    groups = gather(lists.records, rows, settings, threads)
    if pregel and job.graph.edges and len(groups.members) == len(rows) > 0 and max_size > 1:
        job.notes.append(
            "every group is a singleton: under --rules pregel one scores 1, and no larger group "
            "here scores more; use --rules connected, or larger weights"
        )
    job.notes += run.stop_notes()
    job.options["min_size"] = min_size
    if not lists.converged and not run.cut_short:
        job.notes.append(f"lists still changed in superstep {supersteps}; raise --supersteps")
    if outgrowing is not None:
        job.notes.append(
            f"--max-size {max_size} stopped groups that would have grown, of which the best is "
            f"group {outgrowing}; a part may rank far below its whole, so try a higher limit"
        )
    return SemiClustering(
        clusters=len(rows),
        covered=int(np.count_nonzero(count_labels(groups.members.view(np.uint32), count, threads))),
        supersteps=lists.supersteps,
        converged=lists.converged,
        offsets=groups.starts,
        members=groups.members,
        scores=groups.scores,
        _lists=lists,
        _rules=settings,
        _job=job,
        **job.facts("semicluster"),
    )


def _weighed(job: Job, log_weights: bool) -> Adjacency:
    """Return the graph with the weights that were asked for, and note if those seem a mistake."""
    graph = job.graph._adjacency
    if log_weights:
        if graph.arcs and not graph.weighted:
            job.notes.append("the graph has no weights, so --log-weights changes nothing")
        return with_log_weights(graph, job.threads)
    share = share_of_heaviest_tenth(graph, job.threads)
    if share > _LOPSIDED and job.graph.edges >= _FEWEST_EDGES:
        job.notes.append(
            f"the heaviest tenth of the edges hold {math.floor(100 * share)}% of the weight, and "
            "may hide tight groups of lighter ones; try --log-weights"
        )
    return graph
