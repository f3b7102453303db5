"""`partition` beside its peers in this process: whole calls on a loaded graph."""

from collections.abc import Callable
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

import fastgraph
from benchmarks.peers import IMBALANCE
from benchmarks.rivals import THREADS, Outcome, timed
from fastgraph.io.write.graphs import write_graph


class Partitioners:
    """One graph, as each tool takes it. Each is called at least `calls` times."""

    def __init__(self, source: Any, folder: Path, calls: int = 1) -> None:
        self.graph, self._path = fastgraph.read(source, weighted=False), folder / "kind.graph"
        self._calls, (self._tails, self._heads, _) = calls, self.graph._adjacency.edge_list()
        write_graph(self.graph, self._path, "metis", THREADS)

    def cut(self, labels: Any) -> float:
        labels = np.asarray(labels)
        return float(np.count_nonzero(labels[self._tails] != labels[self._heads]))

    def _timed(self, solve: Callable[[int], Any]) -> Outcome:
        return timed(solve, self.cut, self._calls)

    def ours(self, parts: int, **options: Any) -> Outcome:
        return self._timed(
            lambda seed: fastgraph.partition(self.graph, parts, seed=seed, **options).labels
        )

    @cached_property
    def _for_metis(self) -> Any:
        import pymetis

        offsets, neighbors, _ = self.graph._adjacency
        return pymetis.CSRAdjacency(offsets, neighbors.astype(np.int64))

    def metis_labels(self, parts: int, seed: int = 0) -> Any:
        import pymetis

        options = pymetis.Options(ufactor=round(1000 * IMBALANCE), seed=seed + 1)
        return pymetis.part_graph(parts, self._for_metis, recursive=False, options=options)[1]

    def metis(self, parts: int) -> Outcome:
        # The conversion is not METIS's time.
        _ = self._for_metis
        return self._timed(partial(self.metis_labels, parts))

    def kaminpar(self, parts: int) -> Outcome:
        import kaminpar as km

        graph = km.load_graph(str(self._path), km.GraphFileFormat.METIS)
        solver = km.KaMinPar(THREADS, km.default_context())
        return self._timed(lambda _: solver.compute_partition(graph, parts, IMBALANCE))

    def mtkahypar(self, parts: int, preset: str = "DEFAULT") -> Outcome:
        import mtkahypar as mt

        context = _mtkahypar().context_from_preset(getattr(mt.PresetType, preset))
        context.set_partitioning_parameters(parts, IMBALANCE, mt.Objective.CUT)
        graph = _mtkahypar().graph_from_file(str(self._path), context)
        return timed(
            lambda _: graph.partition(context),
            lambda found: self.cut(found.get_partition()),
            self._calls,
        )


@cache
def _mtkahypar() -> Any:
    import mtkahypar as mt

    return mt.initialize(THREADS)
