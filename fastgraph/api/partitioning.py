"""`partition` and `jabeja`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from fastgraph.api.balancing import Request
from fastgraph.api.constraints import Constraints
from fastgraph.api.naming import named
from fastgraph.api.placing import Placing, numbering_of
from fastgraph.api.reading import Job, check_seed, check_time_limit, load
from fastgraph.api.recording import recorded
from fastgraph.api.results import Labelling, trace_array
from fastgraph.arrays import UInt32s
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
from fastgraph.io.options import ReadKeywords
from fastgraph.parallel.slices import mapped
from fastgraph.partitioning import search
from fastgraph.partitioning.jabeja import swaps as swapping
from fastgraph.partitioning.jabeja.schedules import Schedule
from fastgraph.partitioning.model.score import cut_and_volume
from fastgraph.primitives.elementary import power
from fastgraph.primitives.labels import totals_by_label
from fastgraph.primitives.pieces import count_pieces, find_pieces
from fastgraph.system.machine import require_memory

_USUAL_PARTS = 4
# The most that solving takes, besides the graph.
_PARTITION_BYTES_PER_VERTEX, _JABEJA_BYTES_PER_VERTEX, _BYTES_PER_ARC = 100, 40, 8
# Leaves room below the largest double for a sum of powers times a temperature.
_LARGEST_POWER = 1e290


@dataclass(frozen=True, eq=False, kw_only=True)
class Partition(Labelling):
    """`labels[i]` is the part of `ids[i]`. `loads` is None unless the vertices have weights."""

    cut: float
    sizes: list[int]
    pieces: int
    edge_loads: list[int]
    volume: int
    loads: list[float] | None = None
    moved: int | None = None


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


@recorded
def partition(
    graph: Any,
    parts: int | None = None,
    *,
    k: int | None = None,
    imbalance: float = 0.03,
    vertex_weights: Any = None,
    balance: str = "vertices",
    part_sizes: str | Sequence[float] | None = None,
    even: bool = False,
    connected: bool = False,
    start: Any = None,
    move_cost: float | None = None,
    fixed: Any = None,
    effort: str = "default",
    time_limit: float | None = None,
    seed: int = 0,
    **reading: Unpack[ReadKeywords],
) -> Partition:
    """Split a graph into balanced parts with a low cut.

    Parameters
    ----------
    graph : Graph, path, or anything that `read` takes
    parts, k : int
        The number of parts, under either name: by default 4, or as many as `start` has.
    imbalance : float
        How far a part may be above its share: 0.03 is 3%.
    vertex_weights : path, array in the order of `ids`, mapping, or a node attribute's name
        Every column is balanced.
    balance : "vertices", "edges" or "both"
        "edges" balances the sum of degrees.
    part_sizes : sequence of numbers, optional
        Each part's share, in the order of the labels.
    even : bool
        Bound the parts from below too.
    connected : bool
        Make each part one piece.
    start : path, result, mapping from id to part, Series, frame, or parts in the order of `ids`
        An earlier partition to go on from. `moved` counts the vertices that change their part.
    move_cost : float, optional
        What a vertex must take off the cut to change its part.
    fixed : as `start`
        The vertices that are pinned, each with its part.
    effort : "fast", "default" or "best"
    time_limit : float, optional
        Seconds of solving.
    seed : int
    **reading
        The options of `read`.

    Examples
    --------
    >>> edges = [(1, 2), (2, 3), (1, 3), (3, 4), (4, 5), (5, 6), (4, 6)]
    >>> halves = fastgraph.partition(edges, 2)
    >>> halves.cut, halves.sizes
    (1, [3, 3])
    """
    constraints = Constraints.checked(
        parts, k, imbalance, vertex_weights, balance, part_sizes, even, connected
    )
    check_choice("effort", effort, EFFORTS)
    seed, time_limit = check_seed(seed), check_time_limit(time_limit)
    if move_cost is not None and start is None:
        raise OptionError("--move-cost needs --start")
    move_cost = None if move_cost is None else check_number("move-cost", move_cost)
    job = load(graph, "non-negative", reading)
    placing = Placing.read(job, start, fixed, reading.get("encoding"))
    parts = constraints.parts or (len(placing.start[1]) if placing.start else 0) or _USUAL_PARTS
    _require_enough_vertices(job, parts)
    adjacency, loads = job.graph._adjacency, constraints.loads(job, graph, reading.get("encoding"))
    needed = _PARTITION_BYTES_PER_VERTEX * adjacency.vertices + _BYTES_PER_ARC * adjacency.arcs
    require_memory(needed, "partitioning this graph")
    numbering = numbering_of(placing, parts)
    run, columns = job.start(seed, time_limit), list(range(len(loads.names)))
    with run.monitor.stoppable():
        run.monitor.phase("Partitioning")
        try:
            labels = Request(job, constraints, loads, columns, numbering).met(
                move_cost, effort, run
            )
        except OptionError:
            if not loads.optional:
                raise
            needed_columns = [at for at in columns if at not in loads.optional]
            request = Request(job, constraints, loads, needed_columns, numbering)
            labels = request.met(move_cost, effort, run)
            job.notes.append(
                f"each vertex has {len(loads.optional) + 1} weights, and no way was found to "
                "balance them all; only the first is balanced"
            )
    job.notes += run.stop_notes()
    job.options["parts"] = parts
    scores, weighed = _scores(job, labels, parts), None
    if loads.given:
        weighed = list(
            map(tidy, np.bincount(labels, loads.given.counts[:, 0]) / loads.given.factors[0])
        )
    shown, names, earlier = labels.view(np.int32), None, numbering.start
    if earlier is not None:
        scores["moved"] = int(np.count_nonzero((earlier >= 0) & (earlier != labels)))
        shown, names = named(shown, numbering.names)
    return Partition(
        labels=shown,
        _names=names,
        trace=trace_array(search.TRACE_COLUMNS, [*run.trace, (len(run.trace), scores["cut"], 0)]),
        loads=weighed,
        _job=job,
        **scores,
        **job.facts("partition"),
    )


def _scores(job: Job, labels: UInt32s, parts: int) -> dict[str, Any]:
    adjacency = job.graph._adjacency
    cut, volume = cut_and_volume(adjacency, labels, parts, job.threads)
    degrees = mapped(job.threads, len(labels), np.float64, adjacency.degrees)
    totals = totals_by_label(labels, degrees, parts, job.threads)
    return {
        "cut": tidy(cut),
        "sizes": totals.counts.tolist(),
        "pieces": count_pieces(find_pieces(adjacency, labels, parts, job.threads)),
        "edge_loads": totals.sums.astype(np.int64).tolist(),
        "volume": volume,
    }


@recorded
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
    **reading: Unpack[ReadKeywords],
) -> JabejaPartition:
    """Partition by Ja-Be-Ja as published: vertices swap their parts, under annealing.

    Parameters
    ----------
    graph : Graph, path, or anything that `read` takes
    parts, k : int
        The number of parts, under either name: 4 by default.
    rounds : int
    annealing : "linear", "exponential" or "sigmoid"
    temp, delta : float, optional
        The first temperature, and its step a round. By default, the annealing's usual values.
    alpha : float
        The exponent on a vertex's weight to a part.
    restart_every : int, optional
        Reset the temperature after so many rounds.
    policy : "local", "random" or "hybrid"
        Where a vertex looks for a partner.
    neighbor_sample, random_sample : int
        How many neighbours (or "all"), and how many random vertices, it looks at.
    choose : "benefit" or "gain"
        Whether the best partner has the highest new benefit, or the highest gain.
    init : "round-robin", "random" or "batch"
        How the parts are first dealt.
    seed : int
    **reading
        The options of `read`.

    Examples
    --------
    >>> edges = [(1, 2), (2, 3), (1, 3), (3, 4), (4, 5), (5, 6), (4, 6)]
    >>> fastgraph.jabeja(edges, 2, rounds=50).sizes
    [3, 3]
    """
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
    if power(max(1.0, adjacency.strengths().max()), rule.alpha) > _LARGEST_POWER:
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
    job.options["parts"] = parts
    return JabejaPartition(
        labels=colors.view(np.int32),
        trace=trace_array(swapping.TRACE_COLUMNS, run.trace),
        swaps=int(swaps),
        migrations=int(migrations),
        rounds=int(done),
        _job=job,
        **_scores(job, colors, parts),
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
