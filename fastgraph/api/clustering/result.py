"""A clustering as callers get it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fastgraph.api.criteria import Criterion
from fastgraph.api.reading import Job
from fastgraph.api.results import Labelling, PathLike, Result, trace_array
from fastgraph.arrays import Int32Rows
from fastgraph.clustering.model.objectives import Disagreements, Modularity, Objective, Scored
from fastgraph.errors import OptionError
from fastgraph.formatting import tidy
from fastgraph.ids import VertexIds
from fastgraph.io.write.tables import Picked, Solved
from fastgraph.primitives.labels import renumber
from fastgraph.run.limits import Run


@dataclass(frozen=True, eq=False, kw_only=True)
class Clustering(Labelling):
    """`labels[i]` is the cluster of `ids[i]`. Clusters count from 0, as they first appear.

    With `start` they have its labels instead. If those are not all whole numbers from 0 to
    2³¹ - 1, only `to_dict`, `to_pandas` and the files show them.
    """

    disagreements: float
    clusters: int
    lower_bound: float | None = None
    modularity: float | None = None
    moved: int | None = None
    # What was found for `clusters`.
    resolution: float | None = None
    missing_cost: float | None = None
    levels: int | None = None
    # Row i has each vertex's cluster at level i, or -1 if it has none there.
    hierarchy: Int32Rows | None = field(default=None, repr=False)
    _criterion: Criterion = field(repr=False)

    @cached_property
    def sizes(self) -> list[int]:
        """The number of vertices in each cluster, in the order of the labels."""
        return np.bincount(self._in_label_order()[0]).tolist()

    def write_hierarchy(self, path: PathLike, *, spreadsheet: bool = False) -> None:
        """Write rows of vertex, level, cluster and parent. The parameters are those of `write`."""
        if self.hierarchy is None:
            raise OptionError("this clustering has just one level; pass hierarchy=True")
        vertices, levels = np.nonzero(self.hierarchy.T >= 0)
        clusters, names = self.hierarchy[levels, vertices], self._names
        parents = self.hierarchy[levels - 1, vertices]
        if names is None:
            used = np.unique(clusters)
            clusters, parents = np.searchsorted(used, (clusters, parents))
            names = VertexIds(used.astype(np.int64))
        parents[levels == 0] = len(names)
        table: Solved = {
            "vertex": self._named(vertices),
            "level": levels,
            "cluster": Picked(names, clusters),
            "parent": Picked(names, parents, has_blanks=True),
        }
        Result._write(self, path, table, spreadsheet, header=True)

    def _score_alone(self) -> float:
        """Return what leaving every vertex alone scores, by the objective that was asked for."""
        objective = objective_of(self._job, self._criterion)
        return objective.shown(objective.cost_alone())


def objective_of(job: Job, criterion: Criterion) -> Objective:
    if criterion.resolution is None:
        return Disagreements(job.graph._adjacency, criterion.missing_cost)
    return Modularity(job.graph._adjacency, criterion.resolution)


def result_of(
    command: str,
    job: Job,
    run: Run,
    criterion: Criterion,
    goal: Objective,
    found: Scored,
    bound: float | None = None,
    **facts: Any,
) -> Clustering:
    """Unless the facts have the labels, they count from 0."""
    labels, cost, modularity = found.labels, found.cost, None
    if "labels" not in facts:
        numbered, count = renumber(labels, job.threads)
        facts |= {"labels": numbered.view(np.int32), "clusters": count}
    if isinstance(goal, Modularity):
        modularity = goal.shown(cost)
        plain = objective_of(job, Criterion())
        if found.counts and goal.graph is plain.graph:
            cost = plain.cost_of(labels, found.counts, job.threads)
        else:
            cost = plain.scored(labels, job.threads).cost
    job.notes += run.stop_notes()
    return Clustering(
        trace=trace_array(("round", goal.name, "temperature"), run.trace),
        disagreements=tidy(cost),
        **facts,
        lower_bound=None if bound is None else tidy(bound),
        modularity=modularity,
        _criterion=criterion,
        _job=job,
        **job.facts(command),
    )
