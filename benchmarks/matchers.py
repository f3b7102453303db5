"""`match` beside LEMON on a graph, and beside SciPy on a table of costs."""

from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

import fastgraph
from benchmarks import processes
from benchmarks.compare import build_lemon_driver
from benchmarks.datasets import Unavailable, write_edges
from benchmarks.rivals import Outcome, timed


class Matchers:
    """One graph, with no weights. Ours is the whole call, and LEMON's its own time for solving."""

    def __init__(self, source: Any, folder: Path, calls: int = 1) -> None:
        self.graph, self._folder, self._calls = (
            fastgraph.read(source, weighted=False),
            folder,
            calls,
        )

    def ours(self) -> Outcome:
        return timed(lambda _: fastgraph.match(self.graph), lambda found: found.size, self._calls)

    def lemon(self, timeout: float = 300) -> Outcome:
        if not (driver := build_lemon_driver()).exists():
            raise Unavailable("LEMON needs g++ and liblemon-dev")
        ends, output = self.graph._adjacency.edge_list()[:2], self._folder / "pairs.csv"
        path = write_edges(np.column_stack(ends) + 1, self._folder / "ends.csv")
        options: dict[str, Any] = {"timeout": timeout, "env": {"LEMON_DRIVER": str(driver)}}
        runs = [processes.peer("LEMON", path, output, **options) for _ in range(self._calls)]
        seconds = median(processes.required(run).facts["seconds"]["solve"] for run in runs)
        size = len(output.read_bytes().splitlines())
        return Outcome(size, seconds, size, size)


class Assigners:
    """One table, and the whole call that finds its cheapest assignment."""

    def __init__(self, costs: Any) -> None:
        self._costs = costs

    def ours(self) -> Outcome:
        return timed(
            lambda _: fastgraph.match(self._costs, weighted=True, minimize=True, bipartite=True),
            lambda found: found.weight,
        )

    def scipy(self) -> Outcome:
        return timed(
            lambda _: linear_sum_assignment(self._costs),
            lambda pairs: float(self._costs[pairs].sum()),
        )


class Allotters:
    """Rows of left id, right id and whole weight; and the most partners of each side's vertices.

    Both tools get the rows as an array, and are timed until they have the chosen edges.
    """

    def __init__(self, rows: Any, capacity: tuple[int, int]) -> None:
        self._rows, self._capacity = rows, capacity

    def ours(self) -> Outcome:
        options: dict[str, Any] = {"bipartite": True, "weighted": True, "capacity": self._capacity}
        return timed(
            lambda _: fastgraph.match(self._rows, **options),
            lambda found: found.weight if found.maximum else -1,
            3,
        )

    def or_tools(self) -> Outcome:
        """A left vertex supplies its places, and may send them to the sink unfilled."""
        from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

        tails, heads, weights = self._rows.T
        left, right, sink = np.unique(tails), np.unique(heads), int(heads.max()) + 1

        def solve(_: int) -> Any:
            flow, add = SimpleMinCostFlow(), SimpleMinCostFlow.add_arcs_with_capacity_and_unit_cost
            arcs = add(flow, tails, heads, np.ones_like(tails), -weights)
            for side, places in zip((left, right), self._capacity, strict=True):
                add(flow, side, np.full_like(side, sink), np.full_like(side, places), 0 * side)
            flow.set_nodes_supplies(left, np.full_like(left, self._capacity[0]))
            flow.set_node_supply(sink, -len(left) * self._capacity[0])
            flow.solve()
            return flow.flows(arcs)

        return timed(solve, lambda used: float(used @ weights), 3)
