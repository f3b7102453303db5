"""Targets for `cluster` and `refine`."""

from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

import numpy as np

import fastgraph
from benchmarks import families
from benchmarks.datasets import fetch, reference_folder
from benchmarks.quality import pairwise_f1
from benchmarks.report import Row
from benchmarks.targets.rows import at_least, at_most, reference_rows

MULTICUT = {"weighted": True, "missing_cost": 0}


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


def signed(_: Path) -> Iterator[Row]:
    import pandas as pd

    gaps, shares = [], []
    for path, row in reference_rows("signed.tsv", "best_known"):
        best, is_bounded = (
            float(row["best_known"]),
            bool(row["proven"]) and "/cp_" not in row["file"],
        )
        result = fastgraph.cluster(path, bound=is_bounded, **MULTICUT)
        # A new record must not make up for a miss elsewhere.
        gaps.append(max(0, result.disagreements / best - 1))
        shares.append(result.disagreements / float(row["peer"]))
        if is_bounded:
            case = f"{path.name.partition('.')[0]}: `--bound` against the optimum"
            yield at_least(case, result.lower_bound / best, 0.98, "{:.1%}")
    yield at_most(
        f"Mean gap to the best known, {len(gaps)} signed graphs", fmean(gaps), 0.001, "{:.3%}"
    )
    yield at_most("Worst gap", max(gaps), 0.005, "{:.3%}")
    yield at_most("Worst ratio to the best peer", max(shares), 1.001, "{:.4f}x")
    pairs = pd.read_csv(fetch("entities-hist50k"))
    pairs["weight"] = 1 / (1 + 2.0**-pairs.weight)
    result = fastgraph.cluster(pairs, probabilities=True)
    truth = pd.read_csv(reference_folder() / "entities/hist50k_truth.csv.gz").to_numpy()
    yield at_least(
        "hist50k, `--probabilities`: pairwise F1",
        pairwise_f1(result.ids, result.labels, truth),
        0.84,
        "{:.3f}",
    )


def hard_shapes(_: Path) -> Iterator[Row]:
    from tests.clustering.reference import greedy_contraction
    from tests.helpers import weighted_graph

    grids = [families.must_links(heavy=10**power) for power in (3, 6, 9, 12, 15)]
    shares = [
        fastgraph.cluster(rows, **MULTICUT).disagreements / greedy_contraction(weighted_graph(rows))
        for rows in grids
    ]
    yield at_most(
        "Must-links of 10³ to 10¹⁵: worst ratio to greedy contraction", max(shares), 1, "{:.3f}x"
    )
    for count, options in (
        (1500, {"bound": True, "time_limit": 2}),
        (990, {"effort": "best", "time_limit": 1}),
    ):
        graph = fastgraph.read(families.dense_signed(count))
        default, limited = (fastgraph.cluster(graph, **MULTICUT, **more) for more in ({}, options))
        flag = "--bound" if "bound" in options else "--effort best"
        case = f"dense_signed({count}), `{flag} --time-limit {options['time_limit']}`"
        yield at_most(
            f"{case}: against the default",
            limited.disagreements / default.disagreements,
            1.01 if "bound" in options else 1,
            "{:.3f}x",
        )
        yield at_most(
            f"{case}: solving", limited.seconds["solve"], 1.3 * options["time_limit"], "{:.2f} s"
        )
    yield at_most(
        "A path of 200,001: disagreements",
        fastgraph.cluster(families.path(200_001)).disagreements,
        100_200,
    )
    rising = np.column_stack([families.path(30_000), np.arange(1, 30_000)])
    seconds = fastgraph.refine(rising, range(30_000), **MULTICUT).seconds["solve"]
    yield at_most(
        "`refine` on a path of 30,000 with rising weights: solving", seconds, 2, "{:.3f} s"
    )
