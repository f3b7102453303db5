"""`cluster`, `pivot` and `refine`."""

import os
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fastgraph.api.reading import Job, check_seed, check_time_limit, load
from fastgraph.api.results import Labelling, trace_array
from fastgraph.arrays import UInt32s
from fastgraph.checks import EFFORTS, check_choice, check_count, check_number
from fastgraph.clustering.bound import lower_bound
from fastgraph.clustering.pivot import pivot_labels
from fastgraph.clustering.score import score_clustering
from fastgraph.clustering.search import TRACE_COLUMNS, cluster_labels, refine_labels
from fastgraph.errors import InputError
from fastgraph.formatting import tidy
from fastgraph.machine import require_memory
from fastgraph.primitives.labels import renumber
from fastgraph.run import Run


@dataclass(frozen=True, eq=False, kw_only=True)
class Clustering(Labelling):
    """`labels[i]` is the cluster of `ids[i]`. Clusters count from 0, as they first appear."""

    disagreements: float
    clusters: int
    lower_bound: float | None = None


def cluster(
    graph: Any,
    *,
    effort: str = "default",
    time_limit: float | None = None,
    missing_cost: float = 1.0,
    bound: bool = False,
    seed: int = 0,
    **reading: Any,
) -> Clustering:
    """Find a clustering with few disagreements: PIVOT, then annealed local search."""
    check_choice("effort", effort, EFFORTS)
    missing = check_number("missing-cost", missing_cost)
    seed, time_limit = check_seed(seed), check_time_limit(time_limit)
    job = load(graph, "on request", reading)
    adjacency, run, floor = job.graph._adjacency, job.start(seed, time_limit), 0.0
    require_memory(80 * adjacency.vertices + 14 * bound * adjacency.arcs, "clustering this graph")
    with run.monitor.stoppable():
        # On a large graph the bound is too far off for `best` to stop at it.
        if bound or (effort == "best" and adjacency.arcs < 1_000_000):
            run.monitor.phase("Bounding")
            floor = lower_bound(adjacency, missing, run, time_share=0.5)
        labels = cluster_labels(adjacency, missing, effort, floor if effort == "best" else 0.0, run)
    return _result("cluster", job, run, labels, missing, tidy(floor) if bound else None)


def pivot(graph: Any, *, order: str = "hash", seed: int = 0, **reading: Any) -> Clustering:
    """Cluster by PIVOT alone, in the order of a seeded hash or of a seeded permutation."""
    check_choice("order", order, ("hash", "random"))
    seed = check_seed(seed)
    job = load(graph, "on request", reading)
    run = job.start(seed)
    run.monitor.phase("PIVOT")
    return _result(
        "pivot", job, run, pivot_labels(job.graph._adjacency, seed, order, job.threads), 1.0
    )


def refine(
    graph: Any,
    clustering: Any,
    *,
    iterations: int | None = None,
    missing_cost: float = 1.0,
    seed: int = 0,
    **reading: Any,
) -> Clustering:
    """Improve a clustering by single moves, never raising its cost.

    `clustering` is a path, a result, a mapping from id to label, or labels in vertex order.
    """
    iterations = None if iterations is None else check_count("iterations", iterations)
    missing, seed = check_number("missing-cost", missing_cost), check_seed(seed)
    job = load(graph, "on request", reading)
    labels = _start_labels(job, clustering, reading.get("encoding"))
    job.loaded = time.perf_counter()
    run = job.start(seed)
    run.monitor.phase("Refining")
    with run.monitor.stoppable():
        labels = refine_labels(job.graph._adjacency, labels, missing, iterations, run)
    return _result("refine", job, run, labels, missing)


def _start_labels(job: Job, clustering: Any, encoding: str | None) -> UInt32s:
    if isinstance(clustering, str | os.PathLike):
        from fastgraph.io.files.sources import part_files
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
    command: str, job: Job, run: Run, labels: UInt32s, missing: float, bound: float | None = None
) -> Clustering:
    labels, count = renumber(labels)
    cost = score_clustering(job.graph._adjacency, labels, missing, job.threads)
    job.notes += run.stop_notes()
    return Clustering(
        labels=labels.view(np.int32),
        trace=trace_array(TRACE_COLUMNS, run.trace),
        disagreements=tidy(cost),
        clusters=count,
        lower_bound=bound,
        _job=job,
        **job.facts(command),
    )
