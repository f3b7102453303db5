"""`pivot` and `refine`: two steps of a search, each on its own."""

import os
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from fastgraph.api.clustering.result import Clustering, objective_of, result_of
from fastgraph.api.criteria import Criterion
from fastgraph.api.reading import Job, check_seed, check_time_limit, load
from fastgraph.api.recording import recorded
from fastgraph.api.results import Labelling
from fastgraph.arrays import UInt32s
from fastgraph.checks import check_choice, check_count
from fastgraph.clustering.refining import refine_clusters
from fastgraph.clustering.start.pivot import pivot_labels
from fastgraph.errors import InputError
from fastgraph.io.files.text import excerpt
from fastgraph.io.options import ReadKeywords
from fastgraph.primitives.labels import renumber


@recorded
def pivot(
    graph: Any, *, order: str = "hash", seed: int = 0, **reading: Unpack[ReadKeywords]
) -> Clustering:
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
    run, goal = job.start(seed), objective_of(job, Criterion())
    run.monitor.phase("PIVOT")
    found = goal.scored(pivot_labels(job.graph._adjacency, seed, order, job.threads), job.threads)
    return result_of("pivot", job, run, Criterion(), goal, found)


@recorded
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
    **reading: Unpack[ReadKeywords],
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
    run, goal = job.start(seed, time_limit), objective_of(job, criterion)
    with run.monitor.stoppable():
        run.monitor.phase("Refining")
        found = refine_clusters(goal, labels, iterations, run)
    return result_of("refine", job, run, criterion, goal, found)


def _start_labels(job: Job, clustering: Any, encoding: str | None) -> UInt32s:
    if isinstance(clustering, str | os.PathLike):
        from fastgraph.io.files.folders import part_files
        from fastgraph.io.formats.solutions import read_labels

        job.other_inputs = tuple(part.absolute() for part in part_files(Path(clustering)))
        return read_labels(Path(clustering), job.graph, encoding, job.notes).labels
    if isinstance(clustering, Labelling):
        if not clustering._job.graph._ids.are_spelled_as(job.graph._ids):
            raise InputError("the clustering is of a graph with other vertices")
        clustering = clustering.labels
    elif (
        isinstance(clustering, Mapping)
        or hasattr(clustering, "columns")
        or hasattr(clustering, "iloc")
    ):
        from fastgraph.io.formats.labellings import by_vertex, labelled_from
        from fastgraph.io.formats.solutions import LABELLING

        name = "the clustering"
        labelled = labelled_from(clustering, name, LABELLING, job.graph, encoding, job.notes)
        if (clustering := by_vertex(labelled, job.graph, name)).min(initial=0) < 0:
            vertex = excerpt(job.graph._ids.name(int(clustering.argmin())))
            raise InputError(f"{name} has no label for vertex {vertex}")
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
