"""Targets for `match`."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import fastgraph
from benchmarks import families, processes, shapes
from benchmarks.compare import JOBS, scored
from benchmarks.datasets import fetch, reference_folder, write_edges
from benchmarks.matchers import Allotters, Assigners, Matchers
from benchmarks.report import Row
from benchmarks.rivals import GRACE, Outcome, warm_up
from benchmarks.targets.rows import at_least, at_most, command_on, medians, ratio, reference_rows

_LARGE = ("cnr-2000", "dblp-2010", "mdual", "email-enron")


def matching(folder: Path) -> Iterator[Row]:
    rows = reference_rows("expected.tsv", "max_matching")
    results = [(fastgraph.match(path), int(row["max_matching"])) for path, row in rows]
    yield at_least(
        "Reference graphs equal to LEMON, and proven",
        sum(got.maximum and got.size == best for got, best in results),
        len(rows),
    )
    for name, shape in shapes.HARD_SHAPES.items():
        paths = [
            write_edges(shapes.shuffled_ids(shape(size)), folder / f"{size}.csv")
            for size in (300_000, 3_000_000)
        ]
        for bids in ("degree", "uniform"):
            small, large = medians(
                *(command_on(f"match --bids {bids}", path, folder) for path in paths)
            )
            solving = [run.facts["seconds"]["solve"] for run in (large, small)]
            row = ratio(
                f"{name}, {bids} bids: solving 3,000,000 vertices against 300,000", *solving, 20
            )
            yield row | {
                "met": row["met"] and large.facts["maximum"],
                "whole process": f"{large.seconds / small.seconds:.1f}x",
            }


# By name: a graph of about so many million edges.
WEIGHTED: dict[str, Callable[[float], families.Rows]] = {
    "random_weights": lambda size: families.random_weights(int(200_000 * size)),
    "random_weights to 5": lambda size: families.random_weights(int(200_000 * size), 5),
    "nearest": lambda size: families.nearest(int(200_000 * size)),
    "assignment": lambda size: families.assignment(int(200_000 * size)),
    "lattice": lambda size: families.lattice(int(577 * size**0.5)),
}


def weighted_matching(folder: Path) -> Iterator[Row]:
    rows, proven = reference_rows("weighted.tsv", "max_weight"), 0
    for path, row in rows:
        result = fastgraph.match(path, weighted=True)
        is_accepted = fastgraph.verify("matching", path, result, duals=result, weighted=True).valid
        proven += is_accepted and math.isclose(result.weight or 0, float(row["max_weight"]))
    yield at_least("Reference graphs equal to LEMON, and proven to `verify`", proven, len(rows))
    shares = []
    for name, shape in WEIGHTED.items():
        graphs = [fastgraph.read(shape(size)) for size in (4, 0.4)]
        turns = [
            [fastgraph.match(graph, weighted=True).seconds["solve"] for graph in graphs]
            for _ in range(3)
        ]
        yield ratio(f"{name}: solving 4M edges against 0.4M", *np.median(turns, axis=0), 16)
        for size in (1, 4):
            ours, theirs = _beside_lemon(shape(size), folder)
            shares.append(ours / theirs)
            yield ratio(f"{name}, {size}M edges: solving, against LEMON", ours, theirs, 1.5)
    yield at_most("The mean of the ratios to LEMON", geometric_mean(shares), 0.5, "{:.2f}x")
    yield from _weighted_standard(folder)


def _beside_lemon(edges: families.Rows, folder: Path) -> tuple[float, float]:
    path = write_edges(edges + np.array([1, 1, 0]), folder / "weighted.csv")
    ours, theirs = (
        processes.required(scored(JOBS["weighted-matching"], tool, path, folder)).facts
        for tool in ("fastgraph match", "LEMON")
    )
    if not ours["maximum"] or ours["weight"] != theirs["weight"]:
        raise RuntimeError(f"we found {ours['weight']}, and LEMON {theirs['weight']}")
    return ours["seconds"]["solve"], theirs["seconds"]["solve"]


def tables(_: Path) -> Iterator[Row]:
    rng = np.random.default_rng(0)
    warm_up()
    for shape in ((20, 20), (100, 100), (300, 1200), (2000, 2000)):
        here, there = (rng.random((size, 2)) for size in shape)
        for name, costs in {
            "random whole costs": rng.integers(1, 10**6, shape),
            "random fractions": rng.random(shape),
            "ten values": rng.integers(10, size=shape),
            "distances": np.linalg.norm(here[:, None] - there, axis=2),
            "products": np.outer(*(np.arange(1, size + 1) for size in shape)),
        }.items():
            ours, theirs = Assigners(costs).ours(), Assigners(costs).scipy()
            case = f"{shape[0]:,} x {shape[1]:,}, {name}: against SciPy plus 1 ms"
            yield _as_good_and_sooner(case, ours, theirs, GRACE)


def large_graphs(folder: Path) -> Iterator[Row]:
    warm_up()
    paths = [*map(fetch, _LARGE), reference_folder() / "soc-Slashdot0902.txt.gz"]
    for path in paths:
        rivals = Matchers(path, folder, 5)
        case = f"{path.name.partition('.')[0]}: against LEMON"
        yield _as_good_and_sooner(case, rivals.ours(), rivals.lemon())


def capacities(_: Path) -> Iterator[Row]:
    warm_up()
    reviews = families.reviews()
    tied = np.c_[reviews[:, :2], reviews[:, 2] // 1000]
    for name, rows, capacity in (
        ("reviews", reviews, (3, 7)),
        ("reviews, with no place to spare", reviews, (3, 6)),
        ("reviews, with too few places", reviews, (5, 4)),
        ("reviews, with many places", reviews, (20, 45)),
        ("reviews, with ties", tied, (3, 7)),
        ("assignment", families.assignment(), (2, 3)),
    ):
        rivals = Allotters(rows, capacity)
        case = f"{name}, at {capacity}: against OR-Tools"
        yield _as_good_and_sooner(case, rivals.ours(), rivals.or_tools())


def _as_good_and_sooner(case: str, ours: Outcome, theirs: Outcome, grace: float = 0) -> Row:
    detail = f"{1000 * ours.seconds:,.2f} / {1000 * theirs.seconds:,.2f} ms"
    row = at_most(case, ours.seconds / (theirs.seconds + grace), 1, "{:.2f}x", detail)
    return row | {"met": row["met"] and math.isclose(ours.score, theirs.score)}


def _weighted_standard(folder: Path) -> Iterator[Row]:
    standard = fetch("standard")
    tails, heads, _ = fastgraph.read(standard)._adjacency.edge_list()
    weights = np.random.default_rng(0).integers(1, 10**6 + 1, len(tails))
    path = write_edges(np.column_stack([tails, heads, weights]), folder / "weighted.csv")
    load = partial(processes.peer, "pandas", standard)
    plain, ours = medians(load, command_on("match --weighted", path, folder), repeats=1)
    case = "The standard graph with random weights"
    row = ratio(f"{case}: time against plain load", ours.seconds, plain.seconds, 30)
    yield row | {"met": row["met"] and ours.facts["maximum"]}
    yield at_most(f"{case}: memory", ours.megabytes / 1024, 3, "{:.2f} GB")
