"""Targets for `semicluster`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

import numpy as np

import fastgraph
from benchmarks import shapes
from benchmarks.datasets import reference_folder
from benchmarks.quality import best_match_f1, complex_scores
from benchmarks.report import Row
from benchmarks.targets.rows import at_least, ratio


def semiclustering(_: Path) -> Iterator[Row]:
    for score, least in (("density", 0.9), ("cohesion", 1.02)):
        ratios = {
            name: ours / theirs for name, ours, theirs in complex_scores(reference_folder(), score)
        }
        for at, measure in enumerate(("MMR", "F1")):
            worst = min(ratios, key=lambda name: ratios[name][at])
            yield at_least(
                f"Protein complexes, {score}: {measure} against ClusterONE's",
                geometric_mean(each[at] for each in ratios.values()),
                least,
                "{:.3f}x",
                f"worst {ratios[worst][at]:.2f}x, {worst}",
            )
    edges, truth = shapes.planted_groups(5000)
    yield at_least("Planted overlapping groups: F1", _f1(edges, truth), 0.76, "{:.3f}")
    rows = np.loadtxt(reference_folder() / "solutions/football_conferences.csv", int, delimiter=",")
    truth = [set(rows[rows[:, 1] == label, 0].tolist()) for label in np.unique(rows[:, 1])]
    football = _f1(reference_folder() / "football.graph", truth)
    yield at_least("Football conferences: F1", football, 0.86, "{:.3f}")
    payments, rings = shapes.planted_rings(20_000)
    found = rings_found(fastgraph.semicluster(payments, log_weights=True), rings)
    yield at_least(
        "20 rings, lognormal amounts, --log-weights: in the top 100", found, 18, "{:.0f}"
    )
    hubs = {f"{count:,} joined hubs": partial(_hubs, hubs=count) for count in (50, 200, 1000)}
    for name, shape in {"A star": _star, **hubs, "A grid": shapes.grid}.items():
        large, small = (_solving(shape(vertices)) for vertices in (2_000_000, 200_000))
        yield ratio(f"{name}: solving 2,000,000 vertices against 200,000", large, small, 16)


def rings_found(result: fastgraph.SemiClustering, rings: list[set[int]]) -> int:
    """Count the rings that share over half of their union with one of the best 100 groups."""
    best = [set(group.tolist()) for group in result.groups[:100]]
    return sum(any(2 * len(ring & each) > len(ring | each) for each in best) for ring in rings)


def _f1(graph: object, truth: list[set[int]]) -> float:
    return best_match_f1(
        [set(each.tolist()) for each in fastgraph.semicluster(graph).groups], truth
    )


def _solving(edges: shapes.Edges) -> float:
    graph = fastgraph.read(edges)
    return median(fastgraph.semicluster(graph).seconds["solve"] for _ in range(3))


def _star(vertices: int) -> shapes.Edges:
    return np.column_stack([np.zeros(vertices - 1, int), np.arange(1, vertices)])


def _hubs(vertices: int, hubs: int) -> shapes.Edges:
    """The hubs are a clique, and every other vertex is joined to three of them."""
    others = np.repeat(np.arange(hubs, vertices), 3)
    spokes = np.column_stack([np.random.default_rng(0).integers(hubs, size=len(others)), others])
    return np.concatenate([spokes, np.column_stack(np.triu_indices(hubs, 1))])
