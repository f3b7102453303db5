"""Correlation clustering, matching, semi-clustering and balanced partitioning of large graphs.

The names in `__all__` are the public API; every submodule is private. They are imported on first
use, so that `fastgraph --help` loads neither Numba nor SciPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from fastgraph.errors import FastgraphError, InputError, LimitError, OptionError, OutputError

if TYPE_CHECKING:
    from fastgraph.api.clustering.result import Clustering
    from fastgraph.api.clustering.search import cluster
    from fastgraph.api.clustering.steps import pivot, refine
    from fastgraph.api.comparing import Comparison, compare
    from fastgraph.api.graph import Graph
    from fastgraph.api.matching import Matching, match
    from fastgraph.api.partitioning import JabejaPartition, Partition, jabeja, partition
    from fastgraph.api.reading import read
    from fastgraph.api.semiclustering import SemiClustering, semicluster
    from fastgraph.api.verifying import Verification, verify

__version__ = "0.2.0"

__all__ = [
    "Clustering",
    "Comparison",
    "FastgraphError",
    "Graph",
    "InputError",
    "JabejaPartition",
    "LimitError",
    "Matching",
    "OptionError",
    "OutputError",
    "Partition",
    "SemiClustering",
    "Verification",
    "cluster",
    "compare",
    "jabeja",
    "match",
    "partition",
    "pivot",
    "read",
    "refine",
    "semicluster",
    "verify",
]

_HOMES = {
    "api.clustering.result": ("Clustering",),
    "api.clustering.search": ("cluster",),
    "api.clustering.steps": ("pivot", "refine"),
    "api.comparing": ("Comparison", "compare"),
    "api.graph": ("Graph",),
    "api.matching": ("Matching", "match"),
    "api.partitioning": ("JabejaPartition", "Partition", "jabeja", "partition"),
    "api.reading": ("read",),
    "api.semiclustering": ("SemiClustering", "semicluster"),
    "api.verifying": ("Verification", "verify"),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"fastgraph.{module}"), name)
    raise AttributeError(f"module 'fastgraph' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
