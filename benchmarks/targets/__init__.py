"""The figures that fastgraph holds itself to, a function a topic."""

from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.report import Row
from benchmarks.targets import (
    clustering,
    constraints,
    kinds,
    loading,
    matching,
    overall,
    partitioning,
    placing,
    semiclustering,
    sooner,
)

TOPICS: dict[str, Callable[[Path], Iterator[Row]]] = {
    "standard": overall.standard_graph,
    "loading": loading.loading,
    "same-bytes": overall.same_bytes,
    "layers": overall.threading_layers,
    "start-up": overall.start_up,
    "clustering": clustering.clustering,
    "communities": sooner.communities,
    "standard-communities": overall.standard_communities,
    "segmentations": sooner.segmentations,
    "backend": sooner.backend,
    "signed": clustering.signed,
    "clustering-shapes": clustering.hard_shapes,
    "best-clustering": clustering.best_clustering,
    "updates": constraints.updates,
    "cluster-sizes": constraints.sizes,
    "counts": constraints.counts,
    "hierarchies": constraints.hierarchies,
    "sources": constraints.sources,
    "matching": matching.matching,
    "large-matchings": matching.large_graphs,
    "tables": matching.tables,
    "capacities": matching.capacities,
    "weighted-matching": matching.weighted_matching,
    "semiclustering": semiclustering.semiclustering,
    "jabeja": partitioning.swaps,
    "partitioning": partitioning.partitioning,
    "large-partitions": kinds.large_graphs,
    "small-partitions": kinds.small_graphs,
    "kinds": kinds.kinds,
    "best-kinds": kinds.best_kinds,
    "against-metis": kinds.against_metis,
    "repartitions": placing.repartitions,
    "pins": placing.pins,
    "advice": placing.advice,
    "best-partitioning": partitioning.best_partitioning,
    "orkut-size": overall.orkut_size,
    "billion-edges": loading.billion_edges,
}
