"""`partition` and `jabeja`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fastgraph.api.reading import Job, balance_weights, check_seed, check_time_limit, load
from fastgraph.api.results import Labelling, trace_array
from fastgraph.checks import (
    ANNEALINGS,
    EFFORTS,
    check_choice,
    check_count,
    check_number,
    check_parts,
)
from fastgraph.errors import OptionError
from fastgraph.formatting import tidy
from fastgraph.machine import require_memory
from fastgraph.partitioning import search
from fastgraph.partitioning.jabeja import swaps as swapping
from fastgraph.partitioning.jabeja.schedules import Schedule
from fastgraph.partitioning.score import cut_of, heaviest_allowed

_USUAL_PARTS = 4
# The most that solving takes, besides the graph.
_PARTITION_BYTES_PER_VERTEX, _JABEJA_BYTES_PER_VERTEX, _BYTES_PER_ARC = 100, 40, 8
# Leaves room below the largest double for a sum of powers times a temperature.
_MOST_DIGITS = 290


@dataclass(frozen=True, eq=False, kw_only=True)
class Partition(Labelling):
    """`labels[i]` is the part of `ids[i]`. `loads` is None unless the vertices have weights."""

    cut: float
    sizes: list[int]
    loads: list[int] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class JabejaPartition(Partition):
    """`migrations` counts the vertices that are not on their first colour."""

    swaps: int
    migrations: int
    rounds: int


def _require_enough_vertices(job: Job, parts: int) -> None:
    if parts > job.graph.vertices:
        raise OptionError(
            f"{job.graph._origin.name} has {job.graph.vertices} vertices, too few for {parts} "
            "parts with none empty; lower -k/--parts"
        )


def partition(
    graph: Any,
    parts: int | None = None,
    *,
    k: int | None = None,
    imbalance: float = 0.03,
    effort: str = "default",
    time_limit: float | None = None,
    seed: int = 0,
    **reading: Any,
) -> Partition:
    """Split a graph into `parts` (or `k`; 4 by default) balanced parts with a low cut."""
    parts, imbalance = check_parts(parts, k) or _USUAL_PARTS, check_number("imbalance", imbalance)
    check_choice("effort", effort, EFFORTS)
    seed, time_limit = check_seed(seed), check_time_limit(time_limit)
    job = load(graph, "non-negative", reading)
    _require_enough_vertices(job, parts)
    adjacency, given = job.graph._adjacency, balance_weights(job)
    needed = _PARTITION_BYTES_PER_VERTEX * adjacency.vertices + _BYTES_PER_ARC * adjacency.arcs
    require_memory(needed, "partitioning this graph")
    weights = np.ones(adjacency.vertices) if given is None else given.astype(np.float64)
    limit = heaviest_allowed(int(weights.sum()), parts, imbalance)
    cure = f"no part may weigh more than {limit:,}; raise --imbalance or lower -k/--parts"
    if weights.max() > limit:
        name = job.graph._ids.name(int(weights.argmax()))
        raise OptionError(
            f"vertex {name} alone weighs {int(weights.max()):,}, but for balance {cure}"
        )
    run = job.start(seed, time_limit)
    run.monitor.phase("Partitioning")
    with run.monitor.stoppable():
        labels = search.partition_labels(adjacency, weights, parts, limit, effort, run)
    if labels is None:
        raise OptionError(f"found no way to balance these vertex weights, when {cure}")
    cut = cut_of(adjacency, labels, job.threads)
    job.notes += run.stop_notes()
    return Partition(
        labels=labels.view(np.int32),
        trace=trace_array(search.TRACE_COLUMNS, run.trace or [(0, cut, 0)]),
        cut=tidy(cut),
        sizes=np.bincount(labels).tolist(),
        loads=None if given is None else np.bincount(labels, weights).astype(np.int64).tolist(),
        _job=job,
        **job.facts("partition"),
    )


def jabeja(
    graph: Any,
    parts: int | None = None,
    *,
    k: int | None = None,
    rounds: int = 1000,
    annealing: str = "linear",
    temp: float | None = None,
    delta: float | None = None,
    alpha: float = 2.0,
    restart_every: int | None = None,
    policy: str = "hybrid",
    neighbor_sample: int | str = 3,
    random_sample: int = 6,
    choose: str = "benefit",
    init: str = "round-robin",
    seed: int = 0,
    **reading: Any,
) -> JabejaPartition:
    """Run Ja-Be-Ja as published. `temp` and `delta` default to the annealing's usual values."""
    parts, rounds, seed = (
        check_parts(parts, k) or _USUAL_PARTS,
        check_count("rounds", rounds),
        check_seed(seed),
    )
    schedule = _schedule(annealing, temp, delta, restart_every)
    check_choice("policy", policy, ("hybrid", "local", "random"))
    check_choice("init", init, ("round-robin", "random", "batch"))
    neighbors = (
        2**31 if neighbor_sample == "all" else check_count("neighbor-sample", neighbor_sample)
    )
    rule = swapping.Rule(
        schedule.annealing,
        check_number("alpha", alpha, 1e-3, 100),
        neighbors * (policy != "random"),
        check_count("random-sample", random_sample) * (policy != "local"),
        check_choice("choose", choose, ("benefit", "gain")) == "gain",
    )
    job = load(graph, "non-negative", reading)
    _require_enough_vertices(job, parts)
    adjacency, run = job.graph._adjacency, job.start(seed)
    needed = _JABEJA_BYTES_PER_VERTEX * adjacency.vertices + _BYTES_PER_ARC * adjacency.arcs
    require_memory(needed, "running Ja-Be-Ja on this graph")
    if rule.alpha * np.log10(max(1.0, adjacency.strengths().max())) > _MOST_DIGITS:
        raise OptionError(f"--alpha {alpha} would overflow with these weights; lower it")
    if job.graph._vertex_weights is not None:
        job.notes.append("the vertex weights were ignored; `partition` balances them")
    first = swapping.first_colors(adjacency.vertices, parts, init, seed)
    run.monitor.phase("Swapping")
    with run.monitor.stoppable():
        colors = swapping.swap_colors(adjacency, first, parts, rule, schedule, rounds, run)
    done, _, swaps, migrations, _ = run.trace[-1]
    job.notes += (
        ["interrupted; this is where the run had got to"] if run.monitor.interrupted else []
    )
    return JabejaPartition(
        labels=colors.view(np.int32),
        trace=trace_array(swapping.TRACE_COLUMNS, run.trace),
        cut=tidy(cut_of(adjacency, colors, job.threads)),
        sizes=np.bincount(colors).tolist(),
        swaps=int(swaps),
        migrations=int(migrations),
        rounds=int(done),
        _job=job,
        **job.facts("jabeja"),
    )


def _schedule(
    annealing: str, temp: float | None, delta: float | None, restart: int | None
) -> Schedule:
    linear = check_choice("annealing", annealing, ANNEALINGS) == "linear"
    usual_temp, usual_delta = (2.0, 0.003) if linear else (1.0, 0.9)
    return Schedule(
        ANNEALINGS.index(annealing),
        check_number("temp", usual_temp if temp is None else temp, 1 if linear else 0, 1e15),
        check_number("delta", usual_delta if delta is None else delta, 0, 1e15 if linear else 1),
        None if restart is None else check_count("restart-every", restart, 1),
    )
