"""Semi-clustering in plain Python, with nothing skipped and every score counted afresh."""

from functools import cache


def semicluster(graph, rules, max_size=10, per_vertex=3, boundary_factor=0.5, supersteps=30):
    """Return each vertex's list, the score function, and the supersteps run."""

    @cache
    def score(group):
        if len(group) == 1:
            return 1.0 if rules == "pregel" else float("-inf")
        edges = list(graph.edges(group, data="weight", default=1))
        inside = sum(weight for _, other, weight in edges if other in group)
        boundary = sum(weight for _, other, weight in edges if other not in group)
        return (inside - boundary_factor * boundary) / (len(group) * (len(group) - 1) / 2)

    own = {vertex: [(vertex,)] for vertex in graph}
    sent, step, changed = own, 0, True
    while changed and step < supersteps:
        next_own, next_sent = {}, {}
        for vertex in graph:
            received = {group for neighbor in graph[vertex] for group in sent[neighbor]}
            grown = {tuple(sorted({*group, vertex})) for group in received if len(group) < max_size}
            seen = ranked(received | grown | set(own[vertex]), score)
            next_own[vertex] = [group for group in seen if vertex in group][:per_vertex]
            next_sent[vertex] = seen[:per_vertex] if rules == "pregel" else next_own[vertex]
        changed = (next_own, next_sent) != (own, sent)
        own, sent, step = next_own, next_sent, step + 1
    if rules == "connected":
        own = {
            vertex: [group for group in groups if len(group) > 1] for vertex, groups in own.items()
        }
    return own, score, step


def ranked(groups, score):
    return sorted(groups, key=lambda group: (-score(group), -len(group), group))


def merge(lists, score, max_overlap):
    kept = []
    for group in ranked({group for groups in lists.values() for group in groups}, score):
        shares = (len(set(group) & set(other)) / min(len(group), len(other)) for other in kept)
        if all(share <= max_overlap for share in shares):
            kept.append(group)
    return kept
