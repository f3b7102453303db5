"""Targets for `partition` on meshes, roads and networks, beside the peers in this process.

Each case runs once: a mean over many cases evens out the noise.
"""

import os
import re
import shutil
import subprocess
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np

import fastgraph
from benchmarks import families
from benchmarks.datasets import fetch, reference_folder
from benchmarks.peers import IMBALANCE
from benchmarks.report import Row
from benchmarks.targets.rows import at_most
from fastgraph.io.write.graphs import write_graph

KINDS = (
    "road",
    "delaunay",
    "grid-2d",
    "grid-3d",
    "communities",
    "kronecker",
    "cnr-2000",
    "dblp-2010",
    "mdual",
)
PARTS = (2, 16, 64)
SMALL = (
    "3elt.graph",
    "4elt.graph",
    "data.graph",
    "vibrobox.graph",
    "twitter.graph",
    "ca-GrQc.txt",
    "email-Eu-core.txt",
    "musae_ENGB_edges.csv",
    "facebook_combined.txt.gz",
    "email-Enron.txt.gz",
)
THREADS = os.cpu_count() or 1


class Outcome(NamedTuple):
    cut: float
    seconds: float


class Contest:
    """One graph, as each tool takes it."""

    def __init__(self, source: Any, folder: Path) -> None:
        self.graph, self.path = fastgraph.read(source, weighted=False), folder / "kind.graph"
        write_graph(self.graph, self.path, "metis", THREADS)

    def _timed(self, solve: Callable[[], Any]) -> Outcome:
        began = time.perf_counter()
        labels, seconds = np.asarray(solve()), time.perf_counter() - began
        tails, heads, _ = self.graph._adjacency.edge_list()
        return Outcome(np.count_nonzero(labels[tails] != labels[heads]), seconds)

    def ours(self, parts: int, **options: Any) -> Outcome:
        return self._timed(lambda: fastgraph.partition(self.graph, parts, **options).labels)

    def metis(self, parts: int) -> Outcome:
        import pymetis

        offsets, neighbors, _ = self.graph._adjacency
        graph, options = (
            pymetis.CSRAdjacency(offsets, neighbors.astype(np.int64)),
            pymetis.Options(ufactor=round(1000 * IMBALANCE)),
        )
        return self._timed(
            lambda: pymetis.part_graph(parts, graph, recursive=False, options=options)[1]
        )

    def kaminpar(self, parts: int) -> Outcome:
        import kaminpar as km

        graph, solver = (
            km.load_graph(str(self.path), km.GraphFileFormat.METIS),
            km.KaMinPar(THREADS, km.default_context()),
        )
        return self._timed(lambda: solver.compute_partition(graph, parts, IMBALANCE))

    def mtkahypar(self, parts: int, preset: str = "DEFAULT") -> Outcome:
        import mtkahypar as mt

        context = _mtkahypar().context_from_preset(getattr(mt.PresetType, preset))
        context.set_partitioning_parameters(parts, IMBALANCE, mt.Objective.CUT)
        graph = _mtkahypar().graph_from_file(str(self.path), context)
        return self._timed(lambda: graph.partition(context).get_partition())


@cache
def _mtkahypar() -> Any:
    import mtkahypar as mt

    return mt.initialize(THREADS)


def _mean(case: str, shares: dict[str, float], limit: float) -> Row:
    worst = max(shares, key=shares.__getitem__)
    return at_most(
        case,
        geometric_mean(shares.values()),
        limit,
        "{:.3f}x",
        f"worst {shares[worst]:.2f}x, {worst}",
    )


def _warm_up() -> None:
    for rows in (families.communities(20_000), families.grid(400)):
        fastgraph.partition(rows, 4)


def kinds(folder: Path) -> Iterator[Row]:
    fast_cuts, fast_times, cuts, times = {}, {}, {}, {}
    _warm_up()
    for name in KINDS:
        contest = Contest(fetch(name), folder)
        for parts in PARTS:
            case = f"{name} in {parts}"
            fast, kaminpar = contest.ours(parts, effort="fast"), contest.kaminpar(parts)
            default, mtkahypar = contest.ours(parts), contest.mtkahypar(parts)
            fast_cuts[case], fast_times[case] = (
                fast.cut / kaminpar.cut,
                fast.seconds / kaminpar.seconds,
            )
            cuts[case] = default.cut / min(kaminpar.cut, mtkahypar.cut, contest.metis(parts).cut)
            times[case] = default.seconds / mtkahypar.seconds
        for case, of_cut, of_time in (("fast", fast_cuts, fast_times), ("default", cuts, times)):
            cut, seconds = (
                geometric_mean(each[f"{name} in {parts}"] for parts in PARTS)
                for each in (of_cut, of_time)
            )
            yield {"case": f"{name}, {case}", "measured": f"cut {cut:.3f}x in {seconds:.2f}x"}
    yield _mean("`fast`: cut against KaMinPar's default", fast_cuts, 0.97)
    yield _mean("`fast`: solving, against the same", fast_times, 1)
    yield _mean("Default: cut against the best of three peers", cuts, 0.98)
    yield at_most("Default: the worst of those", max(cuts.values()), 1.05, "{:.3f}x")
    yield _mean("Default: solving, against Mt-KaHyPar", times, 1.5)


def best_kinds(folder: Path) -> Iterator[Row]:
    shares = {}
    for name in KINDS:
        contest = Contest(fetch(name), folder)
        theirs = contest.mtkahypar(16, "QUALITY")
        shares[name] = (
            contest.ours(16, effort="best", time_limit=2 * theirs.seconds).cut / theirs.cut
        )
    yield _mean("`best`, k = 16, in twice the time of Mt-KaHyPar's quality preset: cut", shares, 1)


def against_metis(folder: Path) -> Iterator[Row]:
    cuts, times = {}, {}
    _warm_up()
    for name in SMALL:
        contest = Contest(reference_folder() / name, folder)
        turns = [(*contest.ours(16, effort="fast"), *contest.metis(16)) for _ in range(3)]
        cut, seconds, their_cut, their_seconds = np.median(turns, axis=0)
        cuts[name], times[name] = cut / their_cut, seconds / their_seconds
    yield _mean("Small graphs, `fast`, warm calls: cut against METIS", cuts, 1)
    yield _mean("The same: time", times, 2)
    tree = Contest(families.binary_tree(), folder)
    yield at_most("A binary tree in 16: cut against METIS's", tree.ours(16).cut, tree.metis(16).cut)
    mesh = Contest(fetch("delaunay"), folder)
    for parts in (1024, 16_384):
        ours, theirs = mesh.ours(parts), mesh.metis(parts)
        detail = f"{ours.seconds:.1f} / {theirs.seconds:.1f} s"
        yield at_most(
            f"delaunay in {parts:,}: cut against METIS",
            ours.cut / theirs.cut,
            0.97,
            "{:.3f}x",
            detail,
        )
    if shutil.which("gpmetis"):
        yield _two_weights(folder)


def _two_weights(folder: Path) -> Row:
    """The second weight is heavy in one stretch of ids, as a phase of a simulation would be."""
    graph, path = fastgraph.read(fetch("mdual")), folder / "two.graph"
    vertices = np.arange(graph.vertices)
    weights = np.column_stack([np.ones_like(vertices), 1 + 4 * (vertices < graph.vertices / 4)])
    write_graph(replace(graph, _vertex_weights=weights), path, "metis", THREADS)
    said = subprocess.check_output(["gpmetis", "-ufactor=30", path, "16"], text=True)
    ours = fastgraph.partition(graph, 16, vertex_weights=weights)
    theirs = int(re.findall(r"Edgecut: (\d+)", said)[0])
    return at_most("mdual in 16, two weights: cut against gpmetis's", ours.cut, theirs)
