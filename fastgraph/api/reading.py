"""`fastgraph.read`, and how every solver gets its graph."""

import os
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, Unpack

from fastgraph import __version__
from fastgraph.api.graph import Graph, as_public
from fastgraph.api.recording import as_json
from fastgraph.checks import check_count, check_number
from fastgraph.errors import InputError, OptionError
from fastgraph.graph import CsrGraph
from fastgraph.io.detect.names import names_a_distance
from fastgraph.io.options import DECLARATIONS, ReadKeywords, ReadOptions
from fastgraph.io.reading import read_graph
from fastgraph.jit.cache import kernel_cache
from fastgraph.keywords import for_caller
from fastgraph.parallel.threads import available_threads
from fastgraph.run.limits import Run
from fastgraph.run.progress import current_monitor
from fastgraph.system.machine import spare_addresses

# Which weights a job takes, and whether only under --weighted.
WeightUse = Literal[
    "any", "on request", "non-negative", "non-negative on request", "probabilities", "costs"
]


def read(path: Any, **reading: Unpack[ReadKeywords]) -> Graph:
    """Read a graph once, for several jobs.

    Parameters
    ----------
    path : path or object
        A file, an archive or a folder of shards; or a sparse matrix, an array, a data frame, a
        NetworkX or igraph graph, or a collection of edges or of each vertex's neighbours.
    **reading
        `format`, `delimiter`, `encoding`, `header`, `comments`, `ids` and `decimal` settle what a
        file leaves in doubt. `columns` names the two ends and perhaps the weight, and `weight` a
        column or an edge attribute. `weighted` uses the weights or drops them, and `duplicates`
        says what a repeated edge weighs. `vertices` is a file or a sequence of further ids.
        `bipartite` makes the two columns separate sets. `threads` is all cores by default.

    Examples
    --------
    >>> fastgraph.read([("ann", "bo", 2.5), ("bo", "cy", 1)], vertices=["di"])
    Graph(vertices=4, edges=2, weighted=True)
    """
    return as_public(load(path, "any", reading).graph)


@dataclass
class Job:
    """A graph made ready for one solver."""

    graph: CsrGraph
    threads: int
    notes: list[str]
    began: float
    loaded: float
    # Files read besides the graph's own, which must not be overwritten either.
    other_inputs: tuple[Path, ...] = ()
    # The reading options, and any other whose default had to be worked out.
    options: dict[str, Any] = field(default_factory=dict)
    _run: Run | None = None

    def start(self, seed: int, time_limit: float | None = None) -> Run:
        self._run = Run(self.threads, seed, time_limit)
        return self._run

    @property
    def stopped(self) -> str | None:
        if self._run and self._run.monitor.interrupted:
            return "signal"
        return "time_limit" if self._run and self._run.was_limited else None

    def facts(self, command: str, solved: bool = True) -> dict[str, Any]:
        """Return the keys that every command reports. Call it when the work is done."""
        now = time.perf_counter()
        solving = {"solve": now - self.loaded} if solved else {}
        return {
            "command": command,
            "version": __version__,
            "input": self.graph._origin.path,
            "options": dict(self.options),
            "stopped": self.stopped,
            "vertices": self.graph.vertices,
            "edges": self.graph.edges,
            "reading": self.graph.reading,
            "notes": [*map(for_caller, self.notes), *kernel_cache.notes],
            "seconds": {"load": self.loaded - self.began, **solving, "total": now - self.began},
        }


def check_seed(seed: int) -> int:
    return check_count("seed", seed, 0, 2**64 - 1)


def check_time_limit(seconds: float | None) -> float | None:
    return None if seconds is None else check_number("time-limit", seconds, 0, float("inf"))


def load(
    source: Any, use: WeightUse, reading: Mapping[str, Any], keeps_tables: bool = False
) -> Job:
    """A job that `keeps_tables` can work on a dense table of costs as it stands."""
    began, notes = time.perf_counter(), []
    threads, asked = available_threads(), reading.get("threads")
    if asked is not None and check_count("threads", asked, 1) > threads:
        notes.append(f"--threads {asked} is more than there are cores; using {threads}")
    threads = min(threads, asked or threads)
    options = ReadOptions.checked(**{**reading, "threads": threads})
    current_monitor.get().phase("Loading")
    graph = _graph_of(source, use, options, keeps_tables)
    notes += graph.notes
    graph = _apply_weights(graph, use, options.weighted, notes)
    weight = graph.reading["weight"]
    if weight and use not in ("any", "costs") and names_a_distance(weight):
        notes.append(
            f"the weights are from {weight!r}, but a larger weight counts as a closer tie; "
            "turn distances into similarities, or find a matching with --minimize"
        )
    resolved = {name: as_json(getattr(options, name)) for name in DECLARATIONS}
    resolved["weighted"] = graph.weighted if options.weighted is None else options.weighted
    return Job(graph, threads, notes, began, time.perf_counter(), options=resolved)


def _graph_of(source: Any, use: WeightUse, options: ReadOptions, keeps_tables: bool) -> CsrGraph:
    if isinstance(source, CsrGraph):
        sided = options.bipartite and source._ids.sides is not None
        if options != ReadOptions(options.threads, options.weighted, bipartite=sided):
            raise OptionError("this Graph is read already; give the reading options to `read`")
        return source
    spare_addresses()
    if use in ("probabilities", "costs"):
        options = replace(options, probabilities=use == "probabilities", costs=use == "costs")
    if isinstance(source, str | bytes | os.PathLike):
        return read_graph(Path(os.fsdecode(source)), options)
    from fastgraph.io.formats.cost_tables import table_from_object
    from fastgraph.io.formats.objects import graph_from_object

    if keeps_tables and (table := table_from_object(source, options)):
        return table
    return graph_from_object(source, options)


def _apply_weights(
    graph: CsrGraph, use: WeightUse, weighted: bool | None, notes: list[str]
) -> CsrGraph:
    if not graph.weighted:
        if weighted and graph.edges:
            notes.append("the graph has no weights, so every edge weighs 1")
        return graph
    if weighted is False:
        return graph._without_weights()
    if use in ("any", "probabilities", "costs") or (use == "on request" and weighted):
        return graph
    if (least := graph._adjacency.weights.min()) < 0:
        cure = "--weighted to honour them, or " if use == "on request" else ""
        raise InputError(
            f"{graph._origin.name} has negative weights, such as {least:g}"
            f"{'' if cure else ', which this job cannot take'}; "
            f"use {cure}--unweighted to treat every edge as weighing 1"
        )
    if use.endswith("on request") and not weighted:
        notes.append("the weights were ignored; --weighted uses them")
        return graph._without_weights()
    return graph
