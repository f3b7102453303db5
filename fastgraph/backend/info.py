"""What NetworkX asks of a backend whenever it is imported. So this imports nothing."""

_NOTES = {
    "max_weight_matching": "Weights are held as doubles.",
    "min_weight_matching": "Weights are held as doubles.",
    "maximal_matching": "Usually larger than NetworkX's own.",
    "louvain_communities": "Undirected graphs only. `threshold` and `max_level` have no effect.",
    "leiden_communities": "Modularity needs an undirected graph. `max_level` has no effect.",
}


def get_info() -> dict[str, object]:
    return {
        "backend_name": "fastgraph",
        "project": "fastgraph",
        "package": "fastgraph",
        "short_summary": "Exact matching and communities of large graphs, on all cores.",
        "functions": {name: {"additional_docs": note} for name, note in _NOTES.items()},
    }
