"""The driver of a matching with capacities: the most edges, an auction, and the exact search."""

from dataclasses import dataclass, replace

import numpy as np

from fastgraph.arrays import NO_WEIGHTS, Amounts, Floats, Int64s
from fastgraph.graph import Adjacency
from fastgraph.matching.capacities.answer import Allotment, Edges
from fastgraph.matching.capacities.auction import Auction, open_turn, take_bids
from fastgraph.matching.capacities.counting import fill_most_places
from fastgraph.matching.capacities.network import Flow, TwoSides
from fastgraph.matching.capacities.paths import NEXT_ROW, Frontier, fill_rows, seat_rows
from fastgraph.matching.shuffling import places_in, random_order, renumbered
from fastgraph.matching.weighted.units import Units, choose_units, to_python
from fastgraph.run.limits import Run
from fastgraph.system.machine import require_memory

# Work between two looks at the clock.
_STRETCH = 4_000_000
# Each step of the auction is this much shorter than the last.
_SHRINKING = 16
# The last step is this share of a unit, of a typical weight or of a gain, whichever is the most.
_LAST_STEP, _TYPICAL_SHARE, _PRECISION = 1 / 4, 2.0**-20, 2.0**-46
# Enough weights to tell a typical one.
_SAMPLE = 1000
# A turn of the auction is cut short after reading the graph so many times.
_MOST_SWEEPS = 50
_BYTES_PER_ARC, _BYTES_PER_VERTEX, _AMOUNTS_PER_VERTEX = 22, 80, 3
_NO_ARCS = np.empty(0, np.int64)


def best_allotment(
    graph: Adjacency, left: int, capacities: Int64s, objective: str, is_greedy: bool, run: Run
) -> Allotment:
    """The first vertices are the left side. A graph with no weights counts its edges.

    Every step favours low numbers, so each side is shuffled first, and ties follow the seed.
    """
    right = graph.vertices - left
    order = np.concatenate(
        [random_order(left, run.seed, 0), left + random_order(right, run.seed, 1)]
    )
    best = _allot(renumbered(graph, order), left, capacities[order], objective, is_greedy, run)
    ends, places = order[best.ends].astype(np.int64), places_in(order)
    by_ends = np.argsort(ends[:, 0] << 32 | ends[:, 1])
    return best._replace(
        ends=ends[by_ends],
        weights=best.weights[by_ends],
        proof=replace(best.proof, vertex_duals=best.proof.vertex_duals[places]),
        cover=best.cover[places],
    )


def _allot(
    graph: Adjacency, left: int, capacities: Int64s, objective: str, is_greedy: bool, run: Run
) -> Allotment:
    places = np.minimum(capacities, graph.degrees())
    on_left, on_right = int(places[:left].sum()), int(places[left:].sum())
    # The bonus must outweigh any matching, and none has more edges than a side has places.
    weights = graph.weights if graph.weighted else np.ones(1)
    units = choose_units(weights, 2 * min(on_left, on_right) + 2, objective, run.threads)
    each = _BYTES_PER_VERTEX + _AMOUNTS_PER_VERTEX * units.width.itemsize
    require_memory(_BYTES_PER_ARC * graph.arcs + each * graph.vertices, "matching this graph")
    edges, guesses = Edges(graph, left, capacities, units, objective), np.zeros(graph.vertices)
    if is_greedy:
        return edges.completed(guesses, [_NO_ARCS])
    # The side with fewer places goes first, since most of its vertices find room.
    rows = range(left) if on_left <= on_right else range(left, graph.vertices)
    sides, largest, cover = TwoSides.of(graph, units.factor, capacities, rows), _NO_ARCS, None
    if objective != "heaviest" or not graph.weighted:
        flow = Flow.of(sides)
        cover, largest = fill_most_places(sides, flow, run), flow.used_arcs()
        if cover is None:
            return edges.completed(guesses, [_NO_ARCS, largest])
        if objective == "heaviest":
            return edges.best(largest, 2 * cover.astype(np.int64), cover)
        # Short steps would take too long to share out the bonus, which the cover does at once.
        guesses[cover] = float(units.bonus)
    search = _Allotter(sides, Flow.of(sides), units, run)
    guesses = search.hold_auction(guesses)
    if (duals := search.find_paths(guesses)) is not None:
        return edges.best(search.flow.used_arcs(), to_python(duals), cover)
    return edges.completed(guesses, [largest, search.flow.used_arcs()], cover)


@dataclass
class _Allotter:
    sides: TwoSides
    flow: Flow
    units: Units
    run: Run

    def _steps(self) -> list[float]:
        units, weights = self.units, self.sides.graph.weights
        sample = np.abs(weights[:: len(weights) // _SAMPLE + 1] * units.factor)
        typical = np.median(sample) if len(sample) else 1
        # With powers of two, bids add up exactly.
        steps = [2.0 ** (units.largest.bit_length() - 1)]
        last = max(_LAST_STEP, _TYPICAL_SHARE * typical, _PRECISION * (units.largest + units.bonus))
        while steps[-1] > last:
            steps.append(steps[-1] / _SHRINKING)
        return steps[1:]

    def hold_auction(self, guesses: Floats) -> Floats:
        """Return better guesses at the duals, in whole gains."""
        auction = Auction.of(self.sides, float(self.units.bonus), guesses)
        turns = np.repeat(self._steps(), 2).tolist()
        for done, step in enumerate(turns):
            if self.run.should_stop():
                break
            open_turn(self.sides, self.flow, auction, step)
            budget = int(_MOST_SWEEPS * self.sides.graph.arcs)
            while auction.ring[1] and budget > 0 and not self.run.should_stop():
                budget -= take_bids(self.sides, self.flow, auction, step, min(budget, _STRETCH))
            self.sides = self.sides.turned(self.flow)
            self.run.monitor.advance(done / len(turns), "bidding")
        return np.clip(auction.duals, 0, float(self.units.largest + self.units.bonus))

    def find_paths(self, guesses: Floats) -> Amounts | None:
        """Give each side a turn. Return the duals, or None if the run was stopped."""
        width, frontier = self.units.width, Frontier.of(len(guesses), self.units)
        for start in (guesses, NO_WEIGHTS):
            if self.run.should_stop():
                return None
            seat_rows[width](self.sides, self.flow, frontier, start)
            while fill_rows[width](self.sides, self.flow, frontier, _STRETCH):
                if self.run.should_stop():
                    return None
                waiting = self.sides.end - int(frontier.counters[NEXT_ROW])
                self.run.monitor.advance(None, f"{waiting:,} vertices to go")
            self.sides = self.sides.turned(self.flow)
        return frontier.duals
