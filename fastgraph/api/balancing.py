"""Meeting a partition's constraints, or saying why they were not met and what would do."""

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np

from fastgraph.api.constraints import Constraints
from fastgraph.api.placing import Numbering
from fastgraph.api.reading import Job
from fastgraph.arrays import FloatRows, UInt32s
from fastgraph.errors import OptionError
from fastgraph.formatting import amount, counted
from fastgraph.io.formats.vertex_weights import Loads
from fastgraph.partitioning import search
from fastgraph.partitioning.homes import with_homes
from fastgraph.partitioning.model.balance import Balance, WeightedGraph, loads_of, make_balance
from fastgraph.partitioning.model.goal import Goal
from fastgraph.partitioning.obstacles import Obstacle, find_obstacle
from fastgraph.run.limits import Run

_CURE = "raise --imbalance or lower -k/--parts"


@dataclass
class Request:
    """A partition that balances some columns of the loads."""

    job: Job
    constraints: Constraints
    loads: Loads
    columns: list[int]
    numbering: Numbering

    def __post_init__(self) -> None:
        weights, self._parts = self.loads.weights, len(self.numbering.names)
        is_all = len(self.columns) == len(self.loads.names)
        self._weights = np.ascontiguousarray(weights if is_all else weights[:, self.columns])
        self._balance = self._balance_at(self.constraints.imbalance)

    def _balance_at(self, imbalance: float) -> Balance:
        shares = self.constraints.shares or [Fraction(1, self._parts)] * self._parts
        totals = [int(own.sum()) for own in self._weights.T]
        return make_balance(totals, shares, imbalance, self.constraints.even)

    def met(self, move_cost: float | None, effort: str, run: Run) -> UInt32s:
        constraints, (_, start, pins) = self.constraints, self.numbering
        self._refuse_heavy_vertices()
        self._refuse_heavy_pins()
        level = WeightedGraph(self.job.graph._adjacency, self._weights)
        if start is not None or pins is not None:
            level = with_homes(level, start, pins, move_cost, self._parts, run.threads)
        goal = Goal(
            level, self._balance, constraints.connected, run, start is not None, constraints.even
        )
        obstacle = find_obstacle(level, self._balance) if constraints.connected else None
        labels = search.partition_labels(goal, effort, is_hopeless=obstacle is not None)
        if constraints.connected:
            loads = None if labels is None else loads_of(self._weights, labels, self._parts)
            if loads is None or not self._balance.holds(loads):
                raise self._unconnected(obstacle, loads, run)
        if labels is None:
            when = " in the time; allow more, or" if run.was_limited else ";"
            raise OptionError(f"found no way to balance these vertex weights{when} {_CURE}")
        return labels

    def _weighed(self, at: int, weight: float, limit: float) -> tuple[str, str]:
        name, factor = self.loads.names[self.columns[at]], self.loads.factors[self.columns[at]]
        measure = "" if name == "weight" else f" by {name}"
        return amount(weight / factor) + measure, amount(limit / factor)

    def _refuse_heavy_vertices(self) -> None:
        for at, limit in enumerate(self._balance.upper.max(axis=0)):
            own = self._weights[:, at]
            if own.max() > limit:
                heaviest, most = self._weighed(at, own.max(), limit)
                raise OptionError(
                    f"vertex {self.job.graph._ids.name(int(own.argmax()))} alone weighs "
                    f"{heaviest}, but for balance no part may weigh more than {most}; {_CURE}"
                )

    def _refuse_heavy_pins(self) -> None:
        names, _, pins = self.numbering
        if pins is None:
            return
        is_pinned, upper = pins >= 0, self._balance.upper
        parts = pins[is_pinned].astype(np.uint32)
        loads = loads_of(self._weights[is_pinned], parts, self._parts) if len(parts) else 0 * upper
        if (loads > upper).any():
            part, at = np.argwhere(loads > upper)[0]
            pinned, most = self._weighed(at, loads[part, at], upper[part, at])
            raise OptionError(
                f"the vertices pinned to part {names.name(part)} weigh {pinned}, but for balance "
                f"it may weigh no more than {most}; pin fewer, or raise --imbalance"
            )
        free, bare = len(pins) - len(parts), self._parts - len(np.unique(parts))
        if free < bare:
            raise OptionError(
                f"the pins leave {counted(free, 'free vertex', 'free vertices')} for "
                f"{counted(bare, 'empty part')}; pin fewer, or lower -k/--parts"
            )

    def _unconnected(
        self, obstacle: Obstacle | None, loads: FloatRows | None, run: Run
    ) -> OptionError:
        if obstacle is None:
            cause = "found no way to make the parts both balanced and connected"
            cause += " in the time" * run.was_limited
        elif obstacle.cut_vertex is None:
            cause = (
                f"the graph has {obstacle.pieces:,} components, which need at least "
                f"{obstacle.parts:,} balanced, connected parts, so {self._parts:,} are impossible"
            )
        else:
            cause = (
                f"vertex {self.job.graph._ids.name(obstacle.cut_vertex)} is a cut vertex: the "
                f"{obstacle.pieces:,} pieces that only it joins need at least {obstacle.parts:,} "
                f"balanced, connected parts, so {self._parts:,} are impossible"
            )
        if loads is None and self.numbering.pins is not None and obstacle is None:
            return OptionError(
                "found no connected parts that hold their pins and reach every vertex; pin fewer, "
                "or do without --connected"
            )
        if loads is None:
            return OptionError(f"{cause}; do without --connected")
        least = self._least_imbalance(loads)
        return OptionError(
            f"{cause}; the least imbalance reached was {least:g}, so use --imbalance {least:g}, or "
            "do without --connected"
        )

    def _least_imbalance(self, loads: FloatRows) -> float:
        """Return one of two digits that accepts these loads."""
        targets = self._balance.targets
        shares = (loads - np.ceil(targets)) / np.maximum(np.ceil(targets), 1)
        least = max(float(shares.max()), self.constraints.imbalance, 1e-6)
        while True:
            unit = float(f"1e{Decimal(least).adjusted() - 1}")
            rounded = float(f"{math.ceil(least / unit - 1e-9) * unit:.2g}")
            if self._balance_at(rounded).holds(loads):
                return rounded
            least = rounded + unit / 2
