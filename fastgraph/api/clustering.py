"""`cluster`, `pivot` and `refine`."""

import os
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from fastgraph.api.criteria import Criterion
from fastgraph.api.reading import Job, check_seed, check_time_limit, load
from fastgraph.api.results import Labelling, trace_array
from fastgraph.arrays import UInt32s
from fastgraph.checks import EFFORTS, check_choice, check_count
from fastgraph.clustering.model.objectives import Disagreements, Modularity, Objective, Scored
from fastgraph.clustering.refining import refine_clusters
from fastgraph.clustering.search import find_clusters
from fastgraph.clustering.start.pivot import pivot_labels
from fastgraph.errors import InputError, OptionError
from fastgraph.formatting import tidy
from fastgraph.primitives.labels import renumber
from fastgraph.run.limits import Run
from fastgraph.system.machine import require_memory

# What solving takes besides the graph. Coarser levels check for themselves.
_BYTES_PER_VERTEX, _BOUND_BYTES_PER_ARC, _SIGNED_BOUND_BYTES_PER_ARC = 80, 14, 34


@dataclass(frozen=True, eq=False, kw_only=True)
class Clustering(Labelling):
    """`labels[i]` is the cluster of `ids[i]`. Clusters count from 0, as they first appear."""

    disagreements: float
    clusters: int
    lower_bound: float | None = None
    modularity: float | None = None
    _criterion: Criterion = field(repr=False)

    def _score_alone(self) -> float:
        """Return what leaving every vertex alone scores, by the objective that was asked for."""
        objective = _objective_of(self._job, self._criterion)
        return objective.shown(objective.cost_alone())


def cluster(
    graph: Any,
    *,
    effort: str = "default",
    time_limit: float | None = None,
    objective: str = "disagreements",
    resolution: float = 1.0,
    missing_cost: float | None = None,
    probabilities: bool = False,
    threshold: float = 0.5,
    bound: bool = False,
    seed: int = 0,
    **reading: Any,
) -> Clustering:
    """Find a clustering with few disagreements or, for communities, with high modularity.

    Positive edges hold every cluster together.

    Parameters
    ----------
    graph : Graph, path, or anything that `read` takes
    effort : "fast", "default" or "best"
    time_limit : float, optional
        Seconds of solving.
    objective : "disagreements" or "modularity"
    resolution : float
        For modularity: a higher one gives smaller communities.
    missing_cost : float, optional
        The cost of two vertices in one cluster with no edge: 1, or 0.1 with `probabilities`.
    probabilities, threshold : bool, float
        Take the weights as probabilities, and weigh each edge by its log-odds around `threshold`.
    bound : bool
        Add a `lower_bound` on the disagreements.
    seed : int
    **reading
        The options of `read`.

    Examples
    --------
    >>> edges = [(1, 2), (2, 3), (1, 3), (3, 4), (4, 5), (5, 6), (4, 6)]
    >>> result = fastgraph.cluster(edges)
    >>> result.to_dict(), result.disagreements
    ({1: 0, 2: 0, 3: 0, 4: 1, 5: 1, 6: 1}, 1)
    """
    check_choice("effort", effort, EFFORTS)
    criterion = Criterion.checked(objective, resolution, missing_cost, probabilities, threshold)
    if bound and criterion.resolution is not None:
        raise OptionError("--bound is a bound on disagreements, not on --objective modularity")
    seed, time_limit = check_seed(seed), check_time_limit(time_limit)
    job = criterion.load(graph, reading)
    adjacency, run = job.graph._adjacency, job.start(seed, time_limit)
    per_arc = _SIGNED_BOUND_BYTES_PER_ARC if adjacency.weighted else _BOUND_BYTES_PER_ARC
    needed = _BYTES_PER_VERTEX * adjacency.vertices + per_arc * bool(bound) * adjacency.arcs
    require_memory(needed, "clustering this graph")
    goal = _objective_of(job, criterion)
    with run.monitor.stoppable():
        found, floor = find_clusters(goal, effort, bool(bound), run)
    return _result("cluster", job, run, criterion, goal, found, floor)


def pivot(graph: Any, *, order: str = "hash", seed: int = 0, **reading: Any) -> Clustering:
    """Cluster by PIVOT alone: each vertex in turn takes its neighbours that are still free.

    Parameters
    ----------
    graph : Graph, path, or anything that `read` takes
    order : "hash" or "random"
        Whether a seeded hash or a seeded permutation orders the vertices.
    seed : int
    **reading
        The options of `read`.

    Examples
    --------
    >>> fastgraph.pivot([(1, 2), (3, 4)]).clusters
    2
    """
    check_choice("order", order, ("hash", "random"))
    seed = check_seed(seed)
    job = load(graph, "on request", reading)
    run, goal = job.start(seed), _objective_of(job, Criterion())
    run.monitor.phase("PIVOT")
    found = goal.scored(pivot_labels(job.graph._adjacency, seed, order, job.threads), job.threads)
    return _result("pivot", job, run, Criterion(), goal, found)


def refine(
    graph: Any,
    clustering: Any,
    *,
    iterations: int | None = None,
    time_limit: float | None = None,
    objective: str = "disagreements",
    resolution: float = 1.0,
    missing_cost: float | None = None,
    probabilities: bool = False,
    threshold: float = 0.5,
    seed: int = 0,
    **reading: Any,
) -> Clustering:
    """Improve a clustering by single moves, never making it worse.

    Parameters
    ----------
    graph : Graph, path, or anything that `read` takes
    clustering : path, result, mapping from id to label, or labels in the order of `ids`
    iterations : int, optional
        The most sweeps. By default, until no move gains.
    time_limit : float, optional
        Seconds of solving.
    objective, resolution, missing_cost, probabilities, threshold
        As in `cluster`.
    seed : int
    **reading
        The options of `read`.

    Examples
    --------
    >>> edges = [(1, 2), (2, 3), (1, 3), (3, 4), (4, 5), (5, 6), (4, 6)]
    >>> fastgraph.refine(edges, [0, 0, 1, 1, 1, 1]).disagreements
    1
    """
    iterations = None if iterations is None else check_count("iterations", iterations)
    criterion = Criterion.checked(objective, resolution, missing_cost, probabilities, threshold)
    seed, time_limit = check_seed(seed), check_time_limit(time_limit)
    job = criterion.load(graph, reading)
    labels = _start_labels(job, clustering, reading.get("encoding"))
    job.loaded = time.perf_counter()
    run, goal = job.start(seed, time_limit), _objective_of(job, criterion)
    with run.monitor.stoppable():
        run.monitor.phase("Refining")
        found = refine_clusters(goal, labels, iterations, run)
    return _result("refine", job, run, criterion, goal, found)


def _objective_of(job: Job, criterion: Criterion) -> Objective:
    if criterion.resolution is None:
        return Disagreements(job.graph._adjacency, criterion.missing_cost)
    return Modularity(job.graph._adjacency, criterion.resolution)


def _start_labels(job: Job, clustering: Any, encoding: str | None) -> UInt32s:
    if isinstance(clustering, str | os.PathLike):
        from fastgraph.io.files.folders import part_files
        from fastgraph.io.formats.solutions import read_labels

        job.other_inputs = tuple(part.absolute() for part in part_files(Path(clustering)))
        return read_labels(Path(clustering), job.graph, encoding, job.notes).labels
    if isinstance(clustering, Labelling):
        if not np.array_equal(clustering.ids, job.graph.ids):
            raise InputError("the clustering is of a graph with other vertices")
        clustering = clustering.labels
    elif isinstance(clustering, Mapping) or hasattr(clustering, "iloc"):
        try:
            clustering = list(map(dict(clustering).__getitem__, job.graph.ids.tolist()))
        except KeyError as error:
            raise InputError(f"the clustering has no label for vertex {error}") from None
    try:
        labels = np.asarray(clustering)
        codes = np.unique(labels, return_inverse=True)[1]
    except (TypeError, ValueError) as error:
        raise InputError(f"labels must be all numbers or all text ({error})") from None
    if labels.shape != (job.graph.vertices,) or np.any(labels != labels):
        raise InputError(
            f"the clustering needs one label, not NaN, for each of {job.graph.vertices} vertices; "
            f"it has the shape {labels.shape}"
        )
    return renumber(codes.astype(np.uint32))[0]


def _result(
    command: str,
    job: Job,
    run: Run,
    criterion: Criterion,
    goal: Objective,
    found: Scored,
    bound: float | None = None,
) -> Clustering:
    (labels, count), cost, modularity = renumber(found.labels, job.threads), found.cost, None
    if isinstance(goal, Modularity):
        modularity = goal.shown(cost)
        plain = _objective_of(job, Criterion())
        if found.counts and goal.graph is plain.graph:
            cost = plain.cost_of(labels, found.counts, job.threads)
        else:
            cost = plain.scored(labels, job.threads).cost
    job.notes += run.stop_notes()
    return Clustering(
        labels=labels.view(np.int32),
        trace=trace_array(("round", goal.name, "temperature"), run.trace),
        disagreements=tidy(cost),
        clusters=count,
        lower_bound=None if bound is None else tidy(bound),
        modularity=modularity,
        _criterion=criterion,
        _job=job,
        **job.facts(command),
    )
