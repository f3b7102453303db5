"""The options that say what a partition must meet, which `partition` and `verify` share."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from fastgraph.api.reading import Job
from fastgraph.checks import BALANCES, check_choice, check_number, check_parts
from fastgraph.errors import OptionError
from fastgraph.io.formats.vertex_weights import (
    Loads,
    VertexWeights,
    node_attribute,
    vertex_weights_of,
)


@dataclass(frozen=True)
class Constraints:
    parts: int | None
    imbalance: float
    vertex_weights: Any
    balance: str
    shares: list[Fraction] | None
    even: bool
    connected: bool

    @classmethod
    def checked(
        cls,
        parts: int | None,
        k: int | None,
        imbalance: float,
        vertex_weights: Any,
        balance: str,
        part_sizes: str | Sequence[float] | None,
        even: bool,
        connected: bool,
    ) -> "Constraints":
        parts, shares = check_parts(parts, k), None if part_sizes is None else _shares(part_sizes)
        if shares and parts not in (None, len(shares)):
            raise OptionError(
                f"--part-sizes gives {len(shares)} parts, but -k/--parts is {parts}; give one"
            )
        return cls(
            len(shares) if shares else parts,
            check_number("imbalance", imbalance),
            vertex_weights,
            check_choice("balance", balance, BALANCES),
            shares,
            bool(even),
            bool(connected),
        )

    def are_special(self) -> bool:
        is_weighed = self.vertex_weights is not None or self.balance != "vertices"
        return bool(is_weighed or self.shares or self.even or self.connected)

    def loads(self, job: Job, source: Any, encoding: str | None) -> Loads:
        graph, given, own = job.graph, None, job.graph._vertex_weights
        if self.vertex_weights is not None:
            given = vertex_weights_of(self.vertex_weights, source, graph, encoding, job.notes)
            if isinstance(self.vertex_weights, str | os.PathLike):
                job.other_inputs += (Path(self.vertex_weights).absolute(),)
        elif own is not None:
            given = VertexWeights(own.astype(np.float64), np.ones(own.shape[1]))
        elif node_attribute(source, "weight"):
            job.notes.append(
                'the nodes\' weights were ignored; vertex_weights="weight" balances them'
            )
        columns, names, factors, optional = [], [], [], []
        if self.balance != "edges":
            counts, units = given or (np.ones((graph.vertices, 1)), np.ones(1))
            columns, factors = [counts], units.tolist()
            names = (
                [f"weight {at + 1}" for at in range(len(units))] if len(units) > 1 else ["weight"]
            )
            optional = list(range(1, len(units))) if self.vertex_weights is None else []
        elif given:
            job.notes.append(
                "the vertex weights were not balanced; --balance both balances them too"
            )
        if self.balance != "vertices":
            columns, names, factors = (
                [*columns, graph._adjacency.degrees()[:, None].astype(np.float64)],
                [*names, "degree"],
                [*factors, 1],
            )
        return Loads(
            np.ascontiguousarray(np.hstack(columns), np.float64), names, optional, given, factors
        )


def _shares(sizes: str | Sequence[float]) -> list[Fraction]:
    try:
        parts = [
            Fraction(str(size).strip())
            for size in (sizes.split(",") if isinstance(sizes, str) else sizes)
        ]
    except (TypeError, ValueError, ZeroDivisionError):
        parts = []
    if not parts or min(parts) <= 0:
        raise OptionError(
            f"--part-sizes takes a number above 0 for each part, such as 5,3,2, not {sizes!r}"
        )
    total = sum(parts)
    return [part / total for part in parts]
