"""`cluster`."""

from typing import Any, Unpack

import numpy as np

from fastgraph.api.clustering.result import Clustering, objective_of, result_of
from fastgraph.api.conditions import Conditions
from fastgraph.api.criteria import Criterion
from fastgraph.api.reading import Job, check_seed, check_time_limit
from fastgraph.api.recording import recorded
from fastgraph.checks import EFFORTS, LEAF_SIZE, check_choice, check_count, check_number
from fastgraph.clustering.model.constrained import Constrained
from fastgraph.clustering.model.objectives import Objective
from fastgraph.clustering.model.requirements import Requirements
from fastgraph.clustering.search import Answer, find_clusters
from fastgraph.errors import OptionError
from fastgraph.graph import Adjacency
from fastgraph.io.options import ReadKeywords
from fastgraph.primitives.labels import renumber
from fastgraph.run.limits import Run
from fastgraph.system.machine import require_memory

# What solving takes besides the graph. Coarser levels check for themselves.
_BYTES_PER_VERTEX, _BOUND_BYTES_PER_ARC, _SIGNED_BOUND_BYTES_PER_ARC = 80, 14, 34
# The share of a time limit that the top of a hierarchy may take.
_TOP_LEVEL_SHARE = 0.7


@recorded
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
    start: Any = None,
    move_cost: float | None = None,
    min_size: int | None = None,
    max_size: int | None = None,
    clusters: int | None = None,
    must_link: Any = None,
    cannot_link: Any = None,
    one_per_source: bool = False,
    sources: Any = None,
    hierarchy: bool = False,
    leaf_size: int = LEAF_SIZE,
    seed: int = 0,
    **reading: Unpack[ReadKeywords],
) -> Clustering:
    """Find a clustering with few disagreements or, for communities, with high modularity.

    Positive edges, and any must-links, hold every cluster together.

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
    start : path, result, mapping from id to label, Series, frame, or labels in the order of `ids`
        An earlier clustering to update. Its labels go on, and `moved` counts the changes.
    move_cost : float, optional
        What a vertex must gain, in edge weight, to change its label.
    min_size, max_size : int, optional
        The fewest and the most members of a cluster.
    clusters : int, optional
        Find the `resolution`, or the `missing_cost`, that gives exactly this many.
    must_link, cannot_link : path, frame, or pairs of ids
        Pairs that are always, or never, in one cluster.
    one_per_source : bool
        Keep two records of one table out of one cluster.
    sources : as `start`
        Each vertex's table, if the graph does not name it. It implies `one_per_source`.
    hierarchy, leaf_size : bool, int
        Also cluster each cluster that is above `leaf_size` again, level by level.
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
    conditions = Conditions.checked(
        min_size, max_size, clusters, must_link, cannot_link, one_per_source, sources, start
    )
    if clusters is not None and (resolution != 1 or missing_cost is not None):
        flag = "--resolution" if resolution != 1 else "--missing-cost"
        raise OptionError(f"--clusters finds the {flag} itself; give one of them")
    if move_cost is not None and start is None:
        raise OptionError("--move-cost needs --start")
    if check_count("leaf-size", leaf_size, 1) != LEAF_SIZE and not hierarchy:
        raise OptionError("--leaf-size needs --hierarchy")
    move_cost = None if move_cost is None else check_number("move-cost", move_cost)
    seed, time_limit = check_seed(seed), check_time_limit(time_limit)
    job = criterion.load(graph, reading)
    stated = conditions.read(job, reading.get("encoding")) if conditions.are_given else None
    run, wanted = job.start(seed, time_limit), None
    _require_memory(job.graph._adjacency, bool(bound))
    if stated:
        from fastgraph.api.clustering.requirements import requirements_of

        wanted = requirements_of(job, stated, move_cost)
    with run.monitor.stoppable():
        with run.until(_TOP_LEVEL_SHARE if hierarchy else 1):
            criterion, goal, answer = _solved(job, criterion, wanted, effort, bool(bound), run)
        top, count = renumber(answer.found.labels, job.threads)
        levels = top[None]
        if hierarchy:
            from fastgraph.clustering.hierarchy import nested_levels

            levels = np.stack(nested_levels(job.graph._adjacency, top, leaf_size, wanted, run))
    rows, facts = levels.view(np.int32), dict[str, Any](criterion.found_value() if clusters else {})
    if stated and stated.start and wanted and wanted.earlier:
        from fastgraph.api.clustering.labels import with_earlier_labels

        facts["moved"] = wanted.earlier.moved(top)
        rows, facts["_names"] = with_earlier_labels(wanted.earlier, stated.start[1], rows)
    if hierarchy:
        facts |= {"hierarchy": rows, "levels": len(rows)}
    facts |= {"labels": rows[0], "clusters": count}
    return result_of("cluster", job, run, criterion, goal, *answer, **facts)


def _require_memory(graph: Adjacency, has_bound: bool) -> None:
    per_arc = _SIGNED_BOUND_BYTES_PER_ARC if graph.weighted else _BOUND_BYTES_PER_ARC
    needed = _BYTES_PER_VERTEX * graph.vertices + per_arc * has_bound * graph.arcs
    require_memory(needed, "clustering this graph")


def _solved(
    job: Job, criterion: Criterion, wanted: Requirements | None, effort: str, bound: bool, run: Run
) -> tuple[Criterion, Objective, Answer]:
    """Also return the criterion and the objective, which a number of clusters has a say in."""
    goal = objective_of(job, criterion)
    if wanted is None:
        return criterion, goal, find_clusters(goal, effort, bound, run)
    if wanted.count:
        from fastgraph.clustering.counting import find_count

        # A missing cost of the graph's density is much like a resolution of 1.
        density = 2 * goal.total_attraction(run.threads) / job.graph.vertices**2
        first = (density or 1.0) if criterion.resolution is None else 1.0
        value, answer = find_count(
            lambda each: objective_of(job, criterion.at(each)), first, wanted, effort, bound, run
        )
        criterion = criterion.at(value)
        goal = objective_of(job, criterion)
    else:
        answer = find_clusters(Constrained(goal, wanted, run.threads), effort, bound, run)
    if answer.found.shortfall:
        from fastgraph.api.clustering.refusals import shortfall_error

        raise shortfall_error(job.graph, wanted, answer.found.labels, run)
    return criterion, goal, answer
