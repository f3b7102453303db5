"""Targets for `semicluster`."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import fastgraph
from benchmarks import shapes
from benchmarks.datasets import reference_folder
from benchmarks.quality import best_match_f1
from benchmarks.report import Row
from benchmarks.targets.rows import at_least


def semiclustering(_: Path) -> Iterator[Row]:
    import igraph

    def found(graph: object) -> list[set[int]]:
        return [set(group.tolist()) for group in fastgraph.semicluster(graph).groups]

    edges, truth = shapes.planted_groups(5000)
    louvain = igraph.Graph(edges=edges).simplify().community_multilevel()
    bar = best_match_f1([set(group) for group in louvain], truth)
    yield at_least(
        "Planted overlapping groups: F1, against Louvain's",
        best_match_f1(found(edges), truth),
        bar,
        "{:.2f}",
    )
    rows = np.loadtxt(reference_folder() / "solutions/football_conferences.csv", int, delimiter=",")
    truth = [set(rows[rows[:, 1] == label, 0].tolist()) for label in np.unique(rows[:, 1])]
    yield at_least(
        "Football conferences: F1",
        best_match_f1(found(reference_folder() / "football.graph"), truth),
        0.85,
        "{:.2f}",
    )
