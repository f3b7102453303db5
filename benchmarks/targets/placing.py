"""Targets for `partition`'s updates, pins and advice: whole library calls."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import fastgraph
from benchmarks import families
from benchmarks.datasets import fetch, reference_folder
from benchmarks.partitioners import Partitioners
from benchmarks.report import Row
from benchmarks.rivals import Outcome, timed, warm_up
from benchmarks.targets.rows import at_least, at_most, ratio

_SMALL = ("4elt.graph", "wave.graph.bz2", "musae_git_edges.csv", "soc-Slashdot0902.txt.gz")
_LARGE = ("email-enron", "dblp-2010", "mdual", "cnr-2000")
_HARD_TO_CONNECT = ("ca-GrQc.txt", "facebook_combined.txt.gz", "add20.graph", "1138_bus.mtx")
_PARTS, _PINS, _PINNED_PARTS, _CONNECTED_PARTS, _SEEDS = 16, 200, 8, 64, 3


def _real_graphs() -> Iterator[tuple[str, Path]]:
    for path in (*(reference_folder() / name for name in _SMALL), *map(fetch, _LARGE)):
        yield path.name.partition(".")[0], path


def _solved(graph: fastgraph.Graph, parts: int, **options: Any) -> tuple[Outcome, float]:
    """Return the outcome, and the greatest share of the vertices that a seed has moved."""
    moved = []

    def cut_of(found: fastgraph.Partition) -> float:
        checked = fastgraph.verify("partition", graph, found, k=parts, **options)
        if not checked:
            raise RuntimeError(checked.problem)
        moved.append(checked.moved or 0)
        return checked.cut

    outcome = timed(
        lambda seed: fastgraph.partition(graph, parts, seed=seed, **options), cut_of, _SEEDS
    )
    return outcome, max(moved) / graph.vertices


def repartitions(_: Path) -> Iterator[Row]:
    warm_up()
    for name, path in _real_graphs():
        edges = np.column_stack(fastgraph.read(path)._adjacency.edge_list()[:2]).astype(np.int64)
        before, after = fastgraph.read(edges), fastgraph.read(families.changed(edges))
        start = fastgraph.partition(before, _PARTS, seed=_SEEDS)
        for case, graph, parts, most_moved, most_cut in (
            (f"{name}, changed", after, _PARTS, 0.02, 1.05),
            (f"{name}, one more part", before, _PARTS + 1, 0.12, 1.15),
        ):
            fresh, (ours, moved) = _solved(graph, parts)[0], _solved(graph, parts, start=start)
            yield at_most(f"{case}: moved", moved, most_moved, "{:.2%}")
            yield at_most(f"{case}: cut", ours.score / fresh.score, most_cut, "{:.3f}x")
            row = ratio(f"{case}: time", ours.seconds, fresh.seconds, 1)
            yield row if parts == _PARTS else {"case": row["case"], "measured": row["measured"]}


def pins(folder: Path) -> Iterator[Row]:
    warm_up()
    for name, path in _real_graphs():
        rivals = Partitioners(path, folder)
        graph, labels = rivals.graph, np.asarray(rivals.metis_labels(_PINNED_PARTS))
        chosen = np.random.default_rng(0).choice(graph.vertices, _PINS, replace=False)
        fixed = dict(zip(graph.ids[chosen].tolist(), labels[chosen].tolist(), strict=True))
        ours, free = (_solved(graph, _PINNED_PARTS, fixed=each)[0] for each in (fixed, None))
        theirs = rivals.cut(labels)
        detail = (
            f"worst seed {ours.highest / theirs:.3f}x; "
            f"{ours.seconds / free.seconds:.1f}x the time without pins"
        )
        yield at_most(f"{name}: cut against METIS's", ours.score / theirs, 1, "{:.3f}x", detail)


def advice(_: Path) -> Iterator[Row]:
    for name in _HARD_TO_CONNECT:
        graph, imbalance = fastgraph.read(reference_folder() / name, weighted=False), 0.03
        options = {"k": _CONNECTED_PARTS, "connected": True}
        try:
            found = fastgraph.partition(graph, **options)
        except fastgraph.OptionError as error:
            if advised := re.search(r"use imbalance=([\d.]+\d|\d)", str(error)):
                imbalance = float(advised[1])
            else:
                options["connected"] = False
            found = fastgraph.partition(graph, imbalance=imbalance, **options)
        is_met = fastgraph.verify("partition", graph, found, imbalance=imbalance, **options).valid
        detail = f"imbalance {imbalance:g}" if options["connected"] else "not connected"
        yield at_least(f"{name}: the advice works", is_met, True, "{}", detail)
