"""What every verifier works with: the graph, a way to read solutions, and the scores so far."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from fastgraph.graph import CsrGraph
from fastgraph.io.formats import solutions
from fastgraph.io.parse.fields import Fields


class Solution(NamedTuple):
    name: str
    # A file, the text columns that one would give, or an Arrow table.
    source: Any


@dataclass
class Audit:
    graph: CsrGraph
    threads: int
    encoding: str | None
    notes: list[str]
    scores: dict[str, Any] = field(default_factory=dict)

    def read(self, solution: Solution, roles: solutions.Roles, least: int) -> Fields:
        if isinstance(source := solution.source, Fields):
            return source
        if not isinstance(source, Path):
            return solutions.fields_of_table(source, solution.name, self.graph, roles, least)
        return solutions.read_solution(source, self.graph, roles, least, self.encoding, self.notes)

    def labels(self, solution: Solution) -> solutions.Labels:
        fields = self.read(solution, solutions.LABELLING, 1)
        return solutions.labels_of(fields, solution.name, self.graph)
