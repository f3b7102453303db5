"""`verify`."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from fastgraph.api.capacities import Capacities
from fastgraph.api.conditions import Conditions
from fastgraph.api.constraints import Constraints
from fastgraph.api.criteria import Criterion
from fastgraph.api.placing import Placing
from fastgraph.api.reading import load
from fastgraph.api.recording import recorded
from fastgraph.api.results import Record, Result
from fastgraph.checks import (
    SEMICLUSTER_RULES,
    SEMICLUSTER_SCORES,
    SEMICLUSTER_SIZE,
    SOLUTION_KINDS,
    check_choice,
    check_matching_objective,
    check_number,
    check_sizes,
)
from fastgraph.errors import InputError, OptionError
from fastgraph.io.options import ReadKeywords, asks_for_weights
from fastgraph.io.write.tables import as_arrow
from fastgraph.run.progress import current_monitor
from fastgraph.system.machine import spare_addresses

if TYPE_CHECKING:
    from fastgraph.io.formats.duals import DualRows
    from fastgraph.verifying.audit import Solution


@dataclass(frozen=True, eq=False, kw_only=True)
class Verification(Record):
    """Whether a solution is valid, and its scores: None for those that were not reached."""

    valid: bool
    problem: str | None
    disagreements: float | None = None
    clusters: int | None = None
    modularity: float | None = None
    size: int | None = None
    maximal: bool | None = None
    weight: float | None = None
    upper_bound: int | None = None
    maximum: bool | None = None
    cut: float | None = None
    sizes: list[int] | None = None
    parts: int | None = None
    loads: list[float] | None = None
    pieces: int | None = None
    edge_loads: list[int] | None = None
    volume: int | None = None
    covered: int | None = None
    best_score: float | None = None
    weight_bound: float | None = None
    moved: int | None = None

    def __bool__(self) -> bool:
        """So that `assert verify(...)` checks something."""
        return self.valid

    def _scores(self) -> dict[str, Any]:
        values = {
            each.name: getattr(self, each.name) for each in fields(self) if each.default is None
        }
        return {name: value for name, value in values.items() if value is not None}

    def _json(self) -> dict[str, Any]:
        always = (each.name for each in fields(self) if each.default is not None)
        return {name: getattr(self, name) for name in always} | self._scores()

    def __repr__(self) -> str:
        shown = {"valid": self.valid, "problem": self.problem} | self._scores()
        return f"Verification({', '.join(f'{name}={value!r}' for name, value in shown.items())})"


@recorded
def verify(
    kind: str,
    graph: Any,
    solution: Any,
    *,
    objective: str = "disagreements",
    resolution: float = 1.0,
    missing_cost: float | None = None,
    probabilities: bool = False,
    threshold: float = 0.5,
    clusters: int | None = None,
    must_link: Any = None,
    cannot_link: Any = None,
    one_per_source: bool = False,
    sources: Any = None,
    start: Any = None,
    certificate: Any = None,
    duals: Any = None,
    most_edges: bool = False,
    minimize: bool = False,
    capacity: str | Sequence[int] | None = None,
    capacities: Any = None,
    fixed: Any = None,
    parts: int | None = None,
    k: int | None = None,
    imbalance: float = 0.03,
    vertex_weights: Any = None,
    balance: str = "vertices",
    part_sizes: str | Sequence[float] | None = None,
    even: bool = False,
    connected: bool = False,
    boundary_factor: float = 0.5,
    score: str = "density",
    min_size: int | None = None,
    max_size: int | None = None,
    rules: str = "connected",
    log_weights: bool = False,
    **reading: Unpack[ReadKeywords],
) -> Verification:
    """Check and score anyone's solution. Nothing that a result says of itself is believed.

    An invalid solution is no error: `valid` is then false, and `problem` names the first fault.

    Parameters
    ----------
    kind : "clustering", "matching", "partition" or "semiclusters"
    graph : Graph, path, or anything that `read` takes
    solution : path, result, frame, mapping, Series, or sequence of labels or of pairs
    objective, resolution, missing_cost, probabilities, threshold
        As in `cluster`.
    clusters, must_link, cannot_link, one_per_source, sources
        As in `cluster`. Each that is given is checked.
    start : as in `cluster` and `partition`
        Adds `moved`.
    min_size, max_size : int, optional
        As in `cluster` or in `semicluster`, each with its own defaults.
    certificate, duals : path or result, optional
        A `Matching` brings its own. Duals that are passed must prove the matching the best.
    most_edges, minimize, capacity, capacities
        As in `match`.
    parts, k, imbalance, vertex_weights, balance, part_sizes, even, connected, fixed
        As in `partition`.
    boundary_factor, score, rules, log_weights
        As in `semicluster`.
    **reading
        The options of `read`.

    Examples
    --------
    >>> edges = [(1, 2), (2, 3), (1, 3), (3, 4), (4, 5), (5, 6), (4, 6)]
    >>> fastgraph.verify("matching", edges, fastgraph.match(edges)).maximum
    True
    """
    if kind not in SOLUTION_KINDS:
        raise OptionError(f"the kind must be one of {', '.join(SOLUTION_KINDS)}, not {kind!r}")
    if certificate is not None and kind != "matching":
        raise OptionError("--certificate is only for a matching")
    if (duals is not None or most_edges or minimize) and kind != "matching":
        raise OptionError("--duals, --most-edges and --minimize are only for a matching")
    if (capacity is not None or capacities is not None) and kind != "matching":
        raise OptionError("--capacity and --capacities are only for a matching")
    limits = Capacities.checked(capacity, capacities, graph, reading)
    if duals is not None and not asks_for_weights(reading) and not limits:
        raise OptionError("--duals bounds a matching's weight; add --weighted")
    aim = check_matching_objective(most_edges, minimize, asks_for_weights(reading))
    criterion = Criterion.checked(objective, resolution, missing_cost, probabilities, threshold)
    if kind != "clustering" and (probabilities or criterion.resolution is not None):
        raise OptionError("--objective and --probabilities are only for a clustering")
    constraints = Constraints.checked(
        parts, k, imbalance, vertex_weights, balance, part_sizes, even, connected
    )
    if kind != "partition" and constraints.are_special():
        raise OptionError(
            "--vertex-weights, --balance, --part-sizes, --even and --connected are only "
            "for a partition"
        )
    factor = check_number("boundary-factor", boundary_factor)
    pregel = check_choice("rules", rules, SEMICLUSTER_RULES) == "pregel"
    by_cohesion = check_choice("score", score, SEMICLUSTER_SCORES) == "cohesion"
    if (fixed is not None and kind != "partition") or (
        start is not None and kind in ("matching", "semiclusters")
    ):
        raise OptionError("--fixed is only for a partition, and --start for that or a clustering")
    earlier = start if kind == "clustering" else None
    conditions = Conditions.checked(
        min_size, max_size, clusters, must_link, cannot_link, one_per_source, sources, earlier
    )
    if kind != "clustering" and conditions.are_for_clustering:
        raise OptionError(
            "--clusters, --must-link, --cannot-link, --one-per-source and --sources are only for "
            "a clustering"
        )
    if kind == "semiclusters":
        sizes = check_sizes(min_size, SEMICLUSTER_SIZE if max_size is None else max_size, pregel)
    spare_addresses()
    from fastgraph.io.formats.solutions import InvalidSolution
    from fastgraph.verifying.audit import Audit
    from fastgraph.verifying.clustering import verify_clustering
    from fastgraph.verifying.matching import Weighing, verify_matching
    from fastgraph.verifying.semiclusters import verify_semiclusters

    has_sides = bool(reading.get("bipartite") or getattr(graph, "_sides", None))
    given, proof = _solution_of(solution, kind, has_sides), None
    if certificate is not None or (kind == "matching" and isinstance(solution, Result)):
        proof = _solution_of(solution if certificate is None else certificate, "certificate")
    weighing = None
    if kind == "matching" and (asks_for_weights(reading) or duals is not None):
        source = duals or (solution if getattr(solution, "_proof", None) else None)
        stated = None if source is None else _duals_of(source, reading.get("encoding"))
        weighing = Weighing(None if aim == "heaviest" else aim, stated, duals is not None)
        # The objective has a say in how a dense matrix is read.
        minimize = minimize or (stated is not None and stated.objective == "minimize")
    if kind == "clustering":
        job = criterion.load(graph, reading)
    elif kind == "matching":
        job = load(graph, "costs" if minimize else "on request", reading)
    else:
        job = load(graph, "non-negative", reading)
    audit, problem = Audit(job.graph, job.threads, reading.get("encoding"), job.notes), None
    # Outside the `try`: a fault in these is bad input, not an invalid solution.
    loads = constraints.loads(job, graph, audit.encoding) if kind == "partition" else None
    places = limits.of(job, audit.encoding) if limits else None
    placing = Placing.read(job, start, fixed, audit.encoding) if kind == "partition" else None
    is_asked = kind == "clustering" and conditions.are_given
    asked = conditions.read(job, audit.encoding) if is_asked else None
    current_monitor.get().phase("Checking")
    try:
        if kind == "clustering":
            verify_clustering(audit, given, criterion.missing_cost, criterion.resolution, asked)
        elif kind == "matching":
            verify_matching(audit, given, proof, weighing, places)
        elif loads:
            from fastgraph.verifying.partition import Demands, verify_partition

            demands = Demands(
                constraints.parts, constraints.imbalance, constraints.shares, even, connected
            )
            verify_partition(audit, given, demands, loads, *(placing[:2] if placing else ()))
        else:
            verify_semiclusters(
                audit, given, None if by_cohesion else factor, sizes, pregel, log_weights
            )
    except InvalidSolution as fault:
        problem = str(fault)
    facts = job.facts("verify", solved=False)
    return Verification(valid=problem is None, problem=problem, **facts, **audit.scores)


def _duals_of(given: Any, encoding: str | None) -> "DualRows":
    from fastgraph.io.formats.duals import DualRows, read_dual_rows

    name, source = _solution_of(given, "duals")
    return DualRows(name, read_dual_rows(source, encoding) if isinstance(source, Path) else source)


def _solution_of(given: Any, kind: str, has_sides: bool = False) -> "Solution":
    import pyarrow as pa

    from fastgraph.io.formats.frames import rows_in_memory
    from fastgraph.io.formats.object_solutions import as_solution_table
    from fastgraph.verifying.audit import Solution

    if isinstance(given, str | bytes | os.PathLike):
        return Solution(os.fsdecode(given), Path(os.fsdecode(given)))
    if not isinstance(given, Result) and kind != "duals":
        return Solution(f"the {kind}", as_solution_table(given, kind, has_sides))
    table = given._table_as(kind) if isinstance(given, Result) else None
    if table is None:
        raise InputError(
            f"a {type(given).__name__} cannot be checked as a {kind}; "
            "pass a path, or a result of that kind"
        )
    words = [as_arrow(cells).cast(pa.large_string()) for cells in table.values()]
    return Solution("the result", rows_in_memory(words, "the result"))
