"""Correlation clustering in plain Python, on NetworkX graphs over 0..n - 1."""

import heapq
from collections import Counter
from itertools import combinations

import networkx as nx


def cost(graph, labels, missing=1.0):
    total = 0.0
    for first, second in combinations(graph, 2):
        together = labels[first] == labels[second]
        if graph.has_edge(first, second):
            weight = graph[first][second].get("weight", 1)
            total += max(0, -weight if together else weight)
        elif together:
            total += missing
    return total


def clusterings(count):
    if count == 0:
        yield []
        return
    for labels in clusterings(count - 1):
        for label in range(max(labels, default=-1) + 2):
            yield [*labels, label]


def optimum(graph, missing=1.0):
    return min(cost(graph, labels, missing) for labels in clusterings(len(graph)))


def pivot(graph, order):
    owners = {}
    for vertex in order:
        if vertex not in owners:
            owners[vertex] = vertex
            for neighbor, attributes in graph[vertex].items():
                if attributes.get("weight", 1) > 0:
                    owners.setdefault(neighbor, vertex)
    return [owners[vertex] for vertex in range(len(graph))]


def local_search(graph, labels, missing=1.0):
    """Make each vertex's best move in turn until none helps. Return the labels and the moves."""
    labels, sizes, moves, improved = list(labels), Counter(labels), 0, True
    while improved:
        improved = False
        for vertex in graph:
            own, shares = labels[vertex], Counter({("alone", moves): 0})
            sizes[own] -= 1
            for neighbor, attributes in graph[vertex].items():
                shares[labels[neighbor]] += attributes.get("weight", 1) + missing
            best = max(shares, key=lambda label: shares[label] - missing * sizes[label])
            if shares[best] - missing * sizes[best] > shares[own] - missing * sizes[own] + 1e-9:
                labels[vertex], moves, improved = best, moves + 1, True
            sizes[labels[vertex]] += 1
    return labels, moves


def canonical(labels):
    numbers = {}
    return [numbers.setdefault(label, len(numbers)) for label in labels]


def is_held_together(graph, labels):
    """Whether positive edges connect each cluster."""
    inside = nx.empty_graph(len(labels))
    inside.add_edges_from(
        (u, v)
        for u, v, w in graph.edges(data="weight", default=1)
        if w > 0 and labels[u] == labels[v]
    )
    return nx.number_connected_components(inside) == len(set(labels))


def modularity(graph, labels, resolution=1.0):
    groups = nx.utils.groups(dict(enumerate(labels))).values()
    return nx.community.modularity(graph, groups, resolution=resolution)


def greedy_contraction(graph):
    """Contract the heaviest positive edge until there is none, and return the cost."""
    ties = {u: {v: data["weight"] for v, data in graph[u].items()} for u in graph}
    heap, merged = [(-w, u, v) for u, v, w in graph.edges(data="weight")], nx.utils.UnionFind()
    heapq.heapify(heap)
    while heap and heap[0][0] < 0:
        weight, u, v = heapq.heappop(heap)
        if u in ties and ties[u].get(v) == -weight:
            merged.union(u, v)
            for other, tie in ties.pop(v).items():
                del ties[other][v]
                if other != u:
                    ties[u][other] = ties[other][u] = ties[u].get(other, 0) + tie
                    heapq.heappush(heap, (-ties[u][other], u, other))
    return sum(
        max(0, -w if merged[u] == merged[v] else w) for u, v, w in graph.edges(data="weight")
    )
