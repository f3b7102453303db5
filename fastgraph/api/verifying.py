"""Checking and scoring solution files, for `fastgraph verify`.

Each function fills in `scores` as far as it gets, and raises InvalidSolution for the first fault.
"""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from fastgraph.api.partitioning import balance_weights
from fastgraph.api.reading import Job
from fastgraph.arrays import Bools, prefix_sums
from fastgraph.clustering.score import score_clustering
from fastgraph.formatting import tidy
from fastgraph.io.files.text import excerpt
from fastgraph.io.formats import solutions
from fastgraph.io.formats.solutions import InvalidSolution, first_fault, first_repeat, first_where
from fastgraph.io.parse.fields import Fields
from fastgraph.io.parse.values import weights_of
from fastgraph.matching.check import bound_of_set, is_maximal
from fastgraph.partitioning.score import cut_of, heaviest_allowed
from fastgraph.primitives.lookup import arcs_between
from fastgraph.semiclustering.check import group_scores

# Scores that were printed to six digits still pass.
_SCORE_TOLERANCE = 1e-5


@dataclass
class Verifier:
    job: Job
    path: Path
    encoding: str | None
    scores: dict[str, Any] = field(default_factory=dict)

    def _read(self, path: Path, roles: solutions.Roles, least: int) -> Fields:
        return solutions.read_solution(
            path, self.job.graph, roles, least, self.encoding, self.job.notes
        )

    def _labels(self) -> solutions.Labels:
        return solutions.read_labels(self.path, self.job.graph, self.encoding, self.job.notes)

    def clustering(self, missing_cost: float) -> None:
        labels, names = self._labels()
        score = score_clustering(self.job.graph._adjacency, labels, missing_cost, self.job.threads)
        self.scores |= {"disagreements": tidy(score), "clusters": len(names)}

    def partition(self, parts: int | None, imbalance: float) -> None:
        (labels, names), weights = self._labels(), balance_weights(self.job)
        sizes, loads = np.bincount(labels), np.bincount(labels, weights).astype(np.int64)
        parts = len(names) if parts is None else parts
        limit = heaviest_allowed(int(loads.sum()), max(parts, 1), imbalance)
        cut = cut_of(self.job.graph._adjacency, labels, self.job.threads)
        self.scores |= {"cut": tidy(cut), "sizes": sizes.tolist(), "parts": parts}
        if weights is not None:
            self.scores["loads"] = loads.tolist()
        if len(names) != parts:
            fault = "so some part is empty" if len(names) < parts else "which is too many"
            raise InvalidSolution(f"{self.path} uses {len(names)} parts of {parts}, {fault}")
        if (heavy := first_where(loads > limit)) is not None:
            raise InvalidSolution(
                f"{self.path} is not balanced: part {excerpt(names[heavy].as_py())} weighs "
                f"{loads[heavy]}, over the limit of {limit} at imbalance {imbalance:g}"
            )

    def matching(self, certificate: Path | None, wants_weight: bool) -> None:
        graph, fields = self.job.graph, self._read(self.path, solutions.ENDS, 2)
        adjacency, words = graph._adjacency, fields.columns
        ends = np.column_stack([solutions.find_vertices(graph, side) for side in words])
        arcs, known = np.full(len(ends), -1), ends.min(axis=1) >= 0
        arcs[known] = arcs_between(adjacency, *ends[known].T)
        repeat = first_repeat(ends.ravel())

        def name(row: int, side: int) -> str:
            return excerpt(words[side][row].as_py())

        first_fault(
            fields,
            *(solutions.unknown_vertex(words[side], ends[:, side]) for side in (0, 1)),
            (
                first_where(ends[:, 0] == ends[:, 1]),
                lambda row: f"{name(row, 0)} is matched to itself, a self-loop",
            ),
            (first_where(arcs < 0), lambda row: f"{name(row, 0)}, {name(row, 1)} is not an edge"),
            (
                repeat and repeat // 2,
                lambda row: f"vertex {name(row, (repeat or 0) % 2)} is used twice",
            ),
        )
        matched = np.bincount(ends.ravel(), minlength=graph.vertices) > 0
        self.scores |= {"size": len(ends), "maximal": is_maximal(adjacency, matched)}
        if wants_weight:
            self.scores["weight"] = tidy(
                math.fsum(adjacency.weights[arcs]) if graph.weighted else len(ends)
            )
        bound = graph.vertices // 2
        if certificate is not None:
            bound = bound_of_set(graph.to_scipy(), self._vertex_set(certificate))
        self.scores |= {"upper_bound": bound, "maximum": len(ends) == bound and not graph.weighted}

    def _vertex_set(self, path: Path) -> Bools:
        fields = self._read(path, (solutions.VERTEX,), 1)
        vertices = solutions.find_vertices(self.job.graph, fields.columns[0])
        first_fault(fields, solutions.unknown_vertex(fields.columns[0], vertices))
        return np.bincount(vertices, minlength=self.job.graph.vertices) > 0

    def semiclusters(self, boundary_factor: float, max_size: int, pregel: bool) -> None:
        graph = self.job.graph
        fields = self._read(self.path, (solutions.VERTEX, solutions.LABEL, solutions.SCORE), 2)
        words, (groups, names) = fields.columns[0], solutions.encode_labels(fields.columns[1])
        vertices = solutions.find_vertices(graph, words)
        sizes = np.bincount(groups)

        def group(row: int) -> str:
            return f"group {excerpt(names[groups[row]].as_py())}"

        first_fault(
            fields,
            solutions.unknown_vertex(words, vertices),
            (
                first_repeat(np.where(vertices < 0, -1, groups.astype(np.int64) << 31 | vertices)),
                lambda row: f"{excerpt(words[row].as_py())} is in {group(row)} twice",
            ),
            (
                first_where(sizes[groups] > max_size),
                lambda row: (
                    f"{group(row)} has {sizes[groups[row]]} members, over --max-size {max_size}"
                ),
            ),
            (
                None if pregel else first_where(sizes[groups] == 1),
                lambda row: f"{group(row)} is a singleton, which only --rules pregel allows",
            ),
        )
        members = vertices[np.argsort(groups, kind="stable")]
        scores, slack = group_scores(graph._adjacency, prefix_sums(sizes), members, boundary_factor)
        self.scores |= {
            "clusters": len(names),
            "covered": int(np.count_nonzero(np.bincount(vertices))),
        }
        self.scores |= {"best_score": float(scores.max())} if len(scores) else {}
        if len(fields.columns) > 2:
            stated = weights_of(fields, fields.columns[2], "auto", comma_is_decimal=True)
            close = (
                np.abs(stated - scores[groups])
                <= (_SCORE_TOLERANCE * np.abs(scores) + slack)[groups]
            )
            first_fault(
                fields,
                (
                    first_where(~close),
                    lambda row: (
                        f"{group(row)} scores {scores[groups[row]]:.9g}, not {stated[row]:.9g}"
                    ),
                ),
            )
