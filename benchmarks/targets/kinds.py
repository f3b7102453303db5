"""Targets for `partition` on meshes, roads and networks, beside the peers in this process."""

import re
import shutil
import subprocess
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import fastgraph
from benchmarks import families
from benchmarks.datasets import fetch, reference_folder
from benchmarks.partitioners import Partitioners
from benchmarks.report import Row
from benchmarks.rivals import GRACE, THREADS, warm_up
from benchmarks.targets.rows import at_most
from fastgraph.io.write.graphs import write_graph

_GENERATED = ("road", "delaunay", "grid-2d", "grid-3d", "communities", "kronecker")
_LARGE = ("cnr-2000", "dblp-2010", "mdual", "email-enron")
_SMALL = ("football.graph", "4elt.graph", "3elt.graph", "data.graph", "musae_ENGB_edges.csv")
_PARTS, _SMALL_PARTS = (2, 16, 64), 8
_MEASURES = (
    "`fast`: cut against KaMinPar's",
    "`fast`: time against KaMinPar's",
    "Default: cut against the best of three peers",
    "Default: time against Mt-KaHyPar's",
)


def _mean(case: str, shares: dict[str, float], limit: float) -> Row:
    worst = max(shares, key=shares.__getitem__)
    detail = f"worst {shares[worst]:.2f}x, {worst}"
    return at_most(case, geometric_mean(shares.values()), limit, "{:.3f}x", detail)


def _shares(rivals: Partitioners, parts: int) -> list[float]:
    fast, kaminpar = rivals.ours(parts, effort="fast"), rivals.kaminpar(parts)
    default, mtkahypar = rivals.ours(parts), rivals.mtkahypar(parts)
    least = min(kaminpar.score, mtkahypar.score, rivals.metis(parts).score)
    return [
        fast.score / kaminpar.score,
        fast.seconds / kaminpar.seconds,
        default.score / least,
        default.seconds / mtkahypar.seconds,
    ]


def _beside_peers(
    paths: list[Path], folder: Path, calls: int, limits: tuple[float, ...]
) -> Iterator[Row]:
    cases = {}
    warm_up()
    for path in paths:
        rivals, name = Partitioners(path, folder, calls), path.name.partition(".")[0]
        own = {f"{name} in {parts}": _shares(rivals, parts) for parts in _PARTS}
        means = map(geometric_mean, zip(*own.values(), strict=True))
        form = "`fast` {:.3f}x in {:.2f}x; default {:.3f}x in {:.2f}x"
        yield {"case": name, "measured": form.format(*means)}
        cases |= own
    for at, (measure, limit) in enumerate(zip(_MEASURES, limits, strict=True)):
        yield _mean(measure, {case: shares[at] for case, shares in cases.items()}, limit)


def large_graphs(folder: Path) -> Iterator[Row]:
    paths = [*map(fetch, _LARGE), reference_folder() / "soc-Slashdot0902.txt.gz"]
    return _beside_peers(paths, folder, 3, (0.95, 0.8, 0.97, 0.8))


def kinds(folder: Path) -> Iterator[Row]:
    return _beside_peers(list(map(fetch, _GENERATED)), folder, 1, (0.97, 1, 0.98, 1))


def small_graphs(folder: Path) -> Iterator[Row]:
    warm_up()
    for effort, peer in (("fast", Partitioners.metis), ("default", Partitioners.mtkahypar)):
        cuts, times = {}, {}
        for name in _SMALL:
            rivals = Partitioners(reference_folder() / name, folder, 3)
            ours, theirs = rivals.ours(_SMALL_PARTS, effort=effort), peer(rivals, _SMALL_PARTS)
            cuts[name], times[name] = (
                ours.score / theirs.score,
                ours.seconds / (theirs.seconds + GRACE),
            )
            shown = (
                f"{each.score:,.0f} in {1000 * each.seconds:.1f} ms" for each in (ours, theirs)
            )
            yield {"case": f"{name}, `{effort}`", "measured": " against ".join(shown)}
        yield _mean(f"`{effort}`: cut against {peer.__name__}", cuts, 1)
        yield _mean(f"`{effort}`: time against {peer.__name__} plus 1 ms", times, 1)


def best_kinds(folder: Path) -> Iterator[Row]:
    shares = {}
    for name in (*_GENERATED, *_LARGE):
        rivals = Partitioners(fetch(name), folder)
        theirs = rivals.mtkahypar(16, "QUALITY")
        ours = rivals.ours(16, effort="best", time_limit=2 * theirs.seconds)
        shares[name] = ours.score / theirs.score
    yield _mean("`best`, k = 16, in twice the time of Mt-KaHyPar's quality preset: cut", shares, 1)


def against_metis(folder: Path) -> Iterator[Row]:
    warm_up()
    tree = Partitioners(families.binary_tree(), folder)
    cuts = tree.ours(16).score, tree.metis(16).score
    yield at_most("A binary tree in 16: cut against METIS's", *cuts)
    mesh = Partitioners(fetch("delaunay"), folder)
    for parts in (1024, 16_384):
        ours, theirs = mesh.ours(parts), mesh.metis(parts)
        case = f"delaunay in {parts:,}: cut against METIS"
        detail = f"{ours.seconds:.1f} / {theirs.seconds:.1f} s"
        yield at_most(case, ours.score / theirs.score, 0.97, "{:.3f}x", detail)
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
