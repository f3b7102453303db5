"""Targets for the time of `cluster`, beside its peers in this process."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any

import numpy as np

from benchmarks.datasets import Unavailable, fetch, reference_folder
from benchmarks.report import Row
from benchmarks.rivals import GRACE, Outcome, Rivals, timed, warm_up
from benchmarks.targets.rows import at_least, at_most, reference_rows

_SMALL = ("karate.graph", "football.graph", "musae_ENGB_edges.csv", "soc-Slashdot0902.txt.gz")
_LARGE = ("email-enron", "dblp-2010", "mdual", "cnr-2000", "cells", "road")
_SEGMENTATIONS = ("cremic", "fib25", "snemi3d")
# Means are over the graphs with at least this many edges.
_AVERAGED = 100_000


def _shown(outcome: Outcome, digits: int = 5) -> str:
    return f"{outcome.score:,.{digits}f} in {1000 * outcome.seconds:,.1f} ms"


def communities(folder: Path) -> Iterator[Row]:
    leads, times, lateness = ({"fast": [], "default": []} for _ in range(3))
    warm_up()
    for path in [*(reference_folder() / name for name in _SMALL), *map(fetch, _LARGE)]:
        rivals = Rivals(path)
        fast, plain, refined = rivals.communities("fast"), rivals.plm(False), rivals.plm(True)
        default, leiden = rivals.communities("default"), rivals.leiden()
        shown = {"fast": fast, "PLM": plain, "PLM with refinement": refined}
        shown |= {"default": default, "Leiden": leiden}
        with suppress(Unavailable):
            shown["GVE-Leiden"] = rivals.gve_leiden(folder)
        yield {
            "case": f"{path.name.partition('.')[0]}, {rivals.graph.edges:,} edges",
            "measured": "; ".join(f"{tool} {_shown(each)}" for tool, each in shown.items()),
        }
        for effort, ours, score, seconds in (
            ("fast", fast, refined.score, plain.seconds),
            ("default", default, leiden.score, leiden.seconds),
        ):
            leads[effort].append(ours.lowest - score)
            lateness[effort].append(ours.seconds / (seconds + GRACE))
            times[effort] += [ours.seconds / seconds] * (rivals.graph.edges >= _AVERAGED)
    for effort, peer, least_lead, share in (
        ("fast", "PLM", -0.002, 0.25),
        ("default", "Leiden", -0.0001, 0.2),
    ):
        case = f"`{effort}` against {peer}"
        yield at_least(f"{case}: least lead of any seed", min(leads[effort]), least_lead, "{:+.5f}")
        yield at_most(f"{case}: mean time", geometric_mean(times[effort]), share, "{:.2f}x")
        yield at_most(f"{case} plus 1 ms: worst time", max(lateness[effort]), 1, "{:.2f}x")


def segmentations(_: Path) -> Iterator[Row]:
    gaps, shares, times = [], [], []
    warm_up()
    for path, row in reference_rows("signed.tsv", "best_known"):
        if path.name.startswith(_SEGMENTATIONS):
            rivals = Rivals(path)
            ours, theirs = rivals.multicut("default"), rivals.contraction(kernighan_lin=True)
            shown = {"fast": rivals.multicut("fast"), "contraction": rivals.contraction(False)}
            shown |= {"default": ours, "Kernighan-Lin": theirs}
            yield {
                "case": path.name.partition(".")[0],
                "measured": "; ".join(f"{tool} {_shown(each, 1)}" for tool, each in shown.items()),
            }
            gaps.append(max(0, ours.score / float(row["best_known"]) - 1))
            shares.append(round(ours.highest / theirs.score, 9))
            times.append(ours.seconds / theirs.seconds)
    yield at_most("Mean time against Kernighan-Lin", geometric_mean(times), 1, "{:.2f}x")
    yield at_most("Worst cost of any seed against it", max(shares), 1, "{:.4f}x")
    yield at_most("Mean gap to the best known", fmean(gaps), 0.001, "{:.3%}")


def _seconds(call: Callable[[], Any]) -> float:
    return timed(lambda _: call(), len).seconds


def backend(_: Path) -> Iterator[Row]:
    import networkx as nx

    warnings.filterwarnings("ignore", "Note. conversions to backend graphs")
    warm_up()
    for vertices, is_weighted in ((34, False), (34, True), (300, True), (3000, False)):
        graph = nx.powerlaw_cluster_graph(vertices, 3, 0.4, seed=1)
        if is_weighted:
            weights = np.random.default_rng(0).random(len(graph.edges)).tolist()
            nx.set_edge_attributes(graph, dict(zip(graph.edges, weights, strict=True)), "weight")
        for solve in (nx.community.louvain_communities, nx.max_weight_matching):
            ours, theirs = (
                _seconds(partial(solve, graph, backend=name)) for name in ("fastgraph", "networkx")
            )
            case = f"`{solve.__name__}`, {vertices:,} vertices" + ", weighted" * is_weighted
            detail = f"{1000 * ours:,.1f} / {1000 * theirs:,.1f} ms"
            yield at_most(case, ours / theirs, 1, "{:.3f}x", detail)
