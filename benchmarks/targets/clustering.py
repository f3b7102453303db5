"""Targets for `cluster` and `refine`."""

from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

import numpy as np

import fastgraph
from benchmarks.datasets import fetch
from benchmarks.report import Row
from benchmarks.targets.rows import at_least, at_most, reference_rows


def clustering(_: Path) -> Iterator[Row]:
    import networkx as nx

    from tests.clustering.reference import local_search

    musae = fastgraph.read(fetch("musae-engb"))
    result = fastgraph.cluster(musae, bound=True)
    yield at_most("musae_ENGB: disagreements", result.disagreements, 30_570)
    yield at_least("musae_ENGB: `--bound`", result.lower_bound or 0, 28_000)
    gaps = [
        fastgraph.cluster(path).disagreements / int(row["best_clustering"]) - 1
        for path, row in reference_rows("expected.tsv", "best_clustering")
    ]
    yield at_most(f"Mean gap to the best known, {len(gaps)} graphs", fmean(gaps), 0.001, "{:.3%}")
    yield at_most("Worst gap", max(gaps), 0.005, "{:.3%}")
    shares = [
        fastgraph.cluster(path).disagreements / int(row["leiden"])
        for path, row in reference_rows("expected.tsv", "leiden")
    ]
    yield at_most(
        f"Worst ratio to Leiden, {len(shares)} graphs",
        max(shares),
        1,
        "{:.3f}x",
        f"mean {fmean(shares):.3f}x",
    )
    plain, ours, theirs = nx.from_scipy_sparse_array(musae.to_scipy()), [], []
    for seed in range(10):
        start = fastgraph.pivot(musae, seed=seed)
        ours.append(fastgraph.refine(musae, start).disagreements)
        labels = np.unique(
            list(map(str, local_search(plain, start.labels.tolist())[0])), return_inverse=True
        )[1]
        theirs.append(fastgraph.refine(musae, labels, iterations=0).disagreements)
    detail = f"{fmean(ours):,.0f} / {fmean(theirs):,.0f}"
    yield at_most(
        "`refine` against sequential local search, musae_ENGB, 10 starts",
        fmean(ours) / fmean(theirs),
        1,
        "{:.4f}x",
        detail,
    )


def best_clustering(_: Path) -> Iterator[Row]:
    gaps: dict[bool, list[float]] = {True: [], False: []}
    for path, row in reference_rows("expected.tsv", "best_clustering"):
        result = fastgraph.cluster(path, effort="best", time_limit=3 if row["proven"] else 30)
        gaps[bool(row["proven"])].append(result.disagreements / int(row["best_clustering"]) - 1)
    yield at_least("`cluster`, 3 s: proven optima found", gaps[True].count(0), len(gaps[True]))
    yield at_most(
        f"`cluster`, 30 s: mean gap on the other {len(gaps[False])}",
        fmean(gaps[False]),
        0.0002,
        "{:.4%}",
    )
