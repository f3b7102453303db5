"""`cluster` beside its peers in this process: whole calls on a loaded graph, after a first call."""

import os
import random
import re
import shutil
import subprocess
import time
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.io import mmwrite

import fastgraph
from benchmarks.datasets import Unavailable

THREADS = os.cpu_count() or 1
# A call is repeated for this long, up to this often. A seeded tool takes these seeds in turn.
_SECONDS, _MOST_CALLS, _SEEDS = 1.0, 30, 3
# Up to this many edges, a tool is called with each seed however long it takes.
_REPEATED = 1_000_000
# A call of ours may take this much longer than a peer's, in seconds.
GRACE = 0.001


class Outcome(NamedTuple):
    """The median score and time, and the lowest and highest score."""

    score: float
    seconds: float
    lowest: float
    highest: float


def timed(solve: Callable[[int], Any], score: Callable[[Any], float], calls: int = 1) -> Outcome:
    """Make at least so many calls, each given a seed."""
    scores, seconds = [], []
    while len(scores) < calls or (sum(seconds) < _SECONDS and len(scores) < _MOST_CALLS):
        began = time.perf_counter()
        found = solve(len(scores) % _SEEDS)
        seconds.append(time.perf_counter() - began)
        scores.append(score(found))
    return Outcome(float(np.median(scores)), float(np.median(seconds)), min(scores), max(scores))


def warm_up() -> None:
    from fastgraph.cli.precompile import every_kernel

    for kernel in every_kernel():
        kernel.prepare()
    fastgraph.cluster(np.c_[np.arange(200_000), np.arange(200_000) + 1], objective="modularity")


class Rivals:
    """One graph, as each tool takes it."""

    def __init__(self, source: Any) -> None:
        self.graph = fastgraph.read(source)
        self._calls = _SEEDS if self.graph.edges <= _REPEATED else 1
        self._tails, self._heads, weights = self.graph._adjacency.edge_list()
        self._weights = weights if len(weights) else np.ones(len(self._tails))

    def _disagreements(self, labels: Any) -> float:
        together = labels[self._tails] == labels[self._heads]
        return float(np.abs(self._weights[together != (self._weights > 0)]).sum())

    def _modularity(self, labels: Any) -> float:
        labels, total = np.asarray(labels), self._weights.sum()
        volumes = np.bincount(labels, self.graph._adjacency.strengths())
        return float(1 - self._disagreements(labels) / total - np.square(volumes / total / 2).sum())

    def _ours(self, score: Callable[[Any], float], **options: Any) -> Outcome:
        def solve(seed: int) -> Any:
            return fastgraph.cluster(self.graph, weighted=True, seed=seed, **options).labels

        return timed(solve, score, self._calls)

    def communities(self, effort: str) -> Outcome:
        return self._ours(self._modularity, objective="modularity", effort=effort)

    def multicut(self, effort: str) -> Outcome:
        return self._ours(self._disagreements, missing_cost=0, effort=effort)

    def leiden(self) -> Outcome:
        import igraph

        graph = igraph.Graph(self.graph.vertices, np.c_[self._tails, self._heads].astype(np.int64))
        weights = self._weights.tolist() if self.graph.weighted else None

        def solve(seed: int) -> Any:
            random.seed(seed)
            return graph.community_leiden("modularity", weights, n_iterations=10).membership

        return timed(solve, self._modularity, self._calls)

    @cached_property
    def _for_networkit(self) -> Any:
        import networkit as nk

        nk.setNumberOfThreads(THREADS)
        ends = self._tails.astype(np.uint64), self._heads.astype(np.uint64)
        return nk.GraphFromCoo((self._weights, ends), self.graph.vertices, self.graph.weighted)

    def plm(self, refine: bool) -> Outcome:
        import networkit as nk

        graph = self._for_networkit
        return timed(
            lambda _: nk.community.PLM(graph, refine=refine).run(),
            lambda found: self._modularity(found.getPartition().getVector()),
            self._calls,
        )

    def contraction(self, kernighan_lin: bool) -> Outcome:
        from bioimage_cpp import graph as library

        ends = np.c_[self._tails, self._heads].astype(np.uint64)
        graph, solvers = (
            library.UndirectedGraph.from_edges(self.graph.vertices, ends),
            library.multicut,
        )

        def solve(_: int) -> Any:
            objective = solvers.MulticutObjective(graph, self._weights)
            labels = solvers.GreedyAdditiveMulticut().optimize(objective)
            return solvers.KernighanLinMulticut().optimize(objective) if kernighan_lin else labels

        return timed(solve, self._disagreements, self._calls)

    def gve_leiden(self, folder: Path) -> Outcome:
        """It writes no labels, so the score and the time are those that it prints."""
        if not (program := os.environ.get("GVE_LEIDEN") or shutil.which("gve-leiden")):
            raise Unavailable("GVE-Leiden is not on PATH as gve-leiden, nor named by GVE_LEIDEN")
        path = folder / "gve.mtx"
        mmwrite(path, self.graph.to_scipy(), symmetry="general")
        said = subprocess.check_output([program, path, "1", "1"], text=True)
        line = re.findall(r"\{([\d.]+)ms,.* ([\d.-]+) modularity.* leidenStaticOmp", said)[0]
        milliseconds, score = map(float, line)
        return Outcome(score, milliseconds / 1000, score, score)
