"""Semi-clustering in plain Python, with nothing skipped and every sum counted afresh."""

import math
from dataclasses import dataclass
from functools import cache

import networkx as nx


@dataclass(eq=False)
class Reference:
    graph: nx.Graph
    rules: str = "connected"
    score: str = "density"
    min_size: int = 1
    max_size: int = 10
    per_vertex: int = 3
    boundary_factor: float = 0.5
    supersteps: int = 30
    hub_degree: float = math.inf

    def __post_init__(self):
        weights = sorted(weight for *_, weight in self.graph.edges(data="weight", default=1))
        self.penalty = 6 * weights[math.ceil(0.75 * len(weights)) - 1]
        self.sums = cache(self.sums)

    def sums(self, group):
        """Return the weight inside, and across the boundary."""
        edges = list(self.graph.edges(group, data="weight", default=1))
        return tuple(
            math.fsum(weight for _, other, weight in edges if (other in group) == is_inside)
            for is_inside in (True, False)
        )

    def cohesion(self, group):
        inside, boundary = self.sums(group)
        factor = 1 if self.score == "cohesion" else 2 * self.boundary_factor
        return inside / (inside + factor * boundary + self.penalty * len(group))

    def value(self, group):
        if self.score == "cohesion":
            return self.cohesion(group)
        inside, boundary = self.sums(group)
        pairs = math.comb(len(group), 2)
        return (inside - self.boundary_factor * boundary) / pairs if pairs else 1.0

    def ranked(self, groups):
        return sorted(set(groups), key=lambda group: (-self.value(group), -len(group), group))

    def lists(self):
        """Return each vertex's list, and the supersteps run."""
        own, steps = self.pass_messages() if self.rules == "pregel" else self.grow_all()
        return {
            vertex: [group for group in groups if len(group) >= self.min_size]
            for vertex, groups in own.items()
        }, steps

    def merged(self, lists, max_overlap):
        groups, kept = self.ranked(group for own in lists.values() for group in own), []
        for group in sorted(groups, key=lambda each: self.rules == "connected" and len(each) == 2):
            shares = (len(set(group) & set(other)) / min(len(group), len(other)) for other in kept)
            if all(share <= max_overlap for share in shares):
                kept.append(group)
        return self.ranked(kept)

    def pass_messages(self):
        own = {vertex: [(vertex,)] for vertex in self.graph}
        sent, step, changed = own, 0, True
        while changed and step < self.supersteps:
            next_own, next_sent = {}, {}
            for vertex in self.graph:
                received = [group for neighbor in self.graph[vertex] for group in sent[neighbor]]
                grown = [joined(group, vertex) for group in received if len(group) < self.max_size]
                seen = self.ranked(received + grown + own[vertex])
                next_own[vertex] = [group for group in seen if vertex in group][: self.per_vertex]
                next_sent[vertex] = seen[: self.per_vertex]
            changed = (next_own, next_sent) != (own, sent)
            own, sent, step = next_own, next_sent, step + 1
        return own, step

    def is_community(self, group):
        inside, boundary = self.sums(group)
        return inside >= boundary

    def likeness(self, first, second):
        weaker, stronger = sorted(self.sums((vertex,))[1] for vertex in (first, second))
        return self.sums(joined([first], second))[0] * weaker / stronger

    def grow_all(self):
        own, steps = {vertex: [] for vertex in self.graph}, 1
        least = max(3, self.min_size)
        for seed in self.graph:
            partners = sorted(
                self.graph[seed], key=lambda v: (-self.cohesion(joined([seed], v)), v)
            )
            partners = nominees = partners[: min(len(partners), self.hub_degree)]
            for attempt in range(self.per_vertex + 1):
                if attempt == self.per_vertex:
                    if self.max_size == 2 or any(len(group) >= least for group in own[seed]):
                        break
                    order = (
                        partners if len(self.graph[seed]) > self.hub_degree else sorted(partners)
                    )
                    partners = sorted(order, key=lambda v: -self.likeness(seed, v))
                if partners:
                    group, size = self.grow(joined([seed], partners[0]), set(nominees))
                    own[seed].append(group)
                    partners, steps = [v for v in partners if v not in group], max(steps, size)
        covered = {v for groups in own.values() for group in groups if group[2:] for v in group}
        lists = {}
        for seed, groups in own.items():
            wanted = [
                group
                for attempt, group in enumerate(groups)
                if group[2:] or self.is_community(group) or attempt == 0 or self.max_size == 2
                if len(group) >= self.min_size
            ]
            extra = [group for group in groups[self.per_vertex :] if len(group) >= least]
            others = self.ranked(set(wanted) - set(extra))[: self.per_vertex - len(extra)]
            lists[seed] = [
                group
                for group in self.ranked(others + extra)
                if group[2:] or self.is_community(group) or seed not in covered
            ]
        return lists, min(steps, self.supersteps)

    def grow(self, group, nominees):
        """Return the best that a pair becomes, and its last size."""
        best, is_provisional = group, False
        while len(group) < min(self.max_size, self.supersteps + 1):
            rows = [self.graph[v] for v in group if len(self.graph[v]) <= self.hub_degree]
            larger = [joined(group, v) for v in sorted(nominees.union(*rows) - set(group))]
            better = [each for each in larger if self.cohesion(each) > self.cohesion(group)]
            larger = larger if len(group) < self.min_size else better
            inside, size = self.sums(group)[0], len(group)
            least = (size / 2 + 0.1) * inside / math.comb(size, 2)
            strong = [each for each in larger if self.sums(each)[0] - inside >= least]
            share = 0.5 * size / self.max_size
            weak = [each for each in better if self.sums(each)[0] >= share * sum(self.sums(each))]
            if not (strong or weak or (larger and size < self.min_size)):
                break
            most_linked = max(larger, key=lambda each: self.sums(each)[0])
            group = max(strong or weak or [most_linked], key=self.cohesion)
            is_provisional = (is_provisional or not strong) and not self.is_community(group)
            if len(group) == self.min_size:
                fewest_ties = min(ties for _, ties in self.graph.subgraph(group).degree)
                is_provisional &= fewest_ties <= (len(group) - 1) / 2
            is_better = len(best) < max(3, self.min_size) or self.value(group) >= self.value(best)
            best = group if is_better and not is_provisional else best
        return best, len(group)


def joined(group, vertex):
    return tuple(sorted({*group, vertex}))
