"""The other tools, a process each: `python -m benchmarks.peers NAME GRAPH [OUT THREADS X]`.

Each reads the file that suits it, with vertices numbered from 1: METIS for the partitioners and
`u,v` rows for the rest. It writes a solution that `fastgraph verify` reads, and prints its solving
time as JSON. X is the job's one setting: the number of parts, or the missing cost.
"""

import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

IMBALANCE = 0.03
_MISSING = 3


class Task(NamedTuple):
    graph: str
    output: str = os.devnull
    threads: int = 1
    setting: float = 16


@contextmanager
def _solving() -> Iterator[None]:
    began = time.perf_counter()
    yield
    print(json.dumps({"seconds": {"solve": time.perf_counter() - began}}), flush=True)


def _edges(task: Task) -> Any:
    import pandas as pd

    return pd.read_csv(task.graph, header=None, dtype=np.int32).to_numpy() - 1


def _weighted_edges(task: Task) -> tuple[Any, Any]:
    import pandas as pd

    table = pd.read_csv(task.graph, header=None, float_precision="round_trip")
    return table[[0, 1]].to_numpy() - 1, table[2].to_numpy(np.float64)


def _save(task: Task, rows: Any) -> None:
    import pandas as pd

    pd.DataFrame(rows).to_csv(task.output, header=False, index=False)


def _to_csr(first: Any, second: Any) -> Any:
    import scipy.sparse as sp

    size = int(max(first.max(), second.max())) + 1
    arcs = (np.concatenate([first, second]), np.concatenate([second, first]))
    return sp.coo_array((np.ones(2 * len(first), bool), arcs), shape=(size, size)).tocsr()


def pandas_load(task: Task) -> None:
    """The "plain load" that times are compared with: pandas and SciPy, and nothing done after."""
    import pandas as pd

    table = pd.read_csv(task.graph, header=None, dtype=np.int32)
    print(json.dumps({"edges": _to_csr(table[0].to_numpy(), table[1].to_numpy()).nnz // 2}))


def polars_load(task: Task) -> None:
    import polars as pl

    table = pl.read_csv(task.graph, has_header=False, schema={"u": pl.Int32, "v": pl.Int32})
    print(json.dumps({"edges": _to_csr(table["u"].to_numpy(), table["v"].to_numpy()).nnz // 2}))


def leiden(task: Task, iterations: int) -> None:
    """The constant Potts model at resolution c / (1 + c) is our objective at missing cost c."""
    import igraph

    graph, missing = igraph.Graph(edges=_edges(task)), task.setting
    with _solving():
        found = graph.community_leiden(
            "CPM", resolution=missing / (1 + missing), n_iterations=iterations
        )
    _save(task, found.membership)


def communities(task: Task, iterations: int) -> None:
    import igraph

    graph = igraph.Graph(edges=_edges(task))
    with _solving():
        found = graph.community_leiden("modularity", n_iterations=iterations)
    _save(task, found.membership)


def parallel_louvain(task: Task) -> None:
    import networkit as nk

    nk.setNumberOfThreads(task.threads)
    graph = nk.graphio.EdgeListReader(",", 1).read(task.graph)
    with _solving():
        found = nk.community.PLM(graph, refine=True).run()
    _save(task, found.getPartition().getVector())


def multicut(task: Task, kernighan_lin: bool) -> None:
    """bioimage-cpp's greedy additive edge contraction, and then perhaps its Kernighan-Lin."""
    from bioimage_cpp import graph as library

    ends, weights = _weighted_edges(task)
    graph = library.UndirectedGraph.from_edges(int(ends.max()) + 1, ends.astype(np.uint64))
    objective = library.multicut.MulticutObjective(graph, weights)
    with _solving():
        labels = library.multicut.GreedyAdditiveMulticut().optimize(objective)
        if kernighan_lin:
            labels = library.multicut.KernighanLinMulticut().optimize(objective)
    _save(task, labels)


def lemon(task: Task) -> None:
    driver = os.environ.get("LEMON_DRIVER", "")
    if not os.path.exists(driver):
        sys.exit(_MISSING)
    import resource

    # LEMON recurses into nested blossoms, deeper than the usual stack allows.
    resource.setrlimit(resource.RLIMIT_STACK, (resource.getrlimit(resource.RLIMIT_STACK)[1],) * 2)
    os.execv(driver, [driver, task.graph, task.output])


def rustworkx(task: Task) -> None:
    import rustworkx as rx

    graph = rx.PyGraph()
    graph.extend_from_edge_list(list(map(tuple, _edges(task).tolist())))
    with _solving():
        pairs = rx.max_weight_matching(graph, max_cardinality=True)
    _save(task, np.array(list(pairs)) + 1)


def suitor(task: Task) -> None:
    """NetworKit's approximation: a maximal matching, not a maximum one."""
    import networkit as nk

    nk.setNumberOfThreads(task.threads)
    graph = nk.graphio.EdgeListReader(",", 1).read(task.graph)
    with _solving():
        matcher = nk.matching.SuitorMatcher(graph, False, False).run()
    mates = np.array(matcher.getMatching().getVector(), np.uint64)
    first = np.flatnonzero((mates < len(mates)) & (mates > np.arange(len(mates))))
    _save(task, np.column_stack([first, mates[first].astype(np.int64)]) + 1)


def metis(task: Task) -> None:
    import pymetis

    with open(task.graph) as file:
        rows = [np.array(line.split(), np.int64) - 1 for line in file][1:]
    graph = pymetis.CSRAdjacency(np.cumsum([0, *map(len, rows)]), np.concatenate(rows))
    with _solving():
        found = pymetis.part_graph(
            int(task.setting), graph, options=pymetis.Options(ufactor=round(1000 * IMBALANCE))
        )
    _save(task, np.asarray(found[1]))


def kaminpar(task: Task, preset: str) -> None:
    import kaminpar as km

    graph = km.load_graph(task.graph, km.GraphFileFormat.METIS)
    with _solving():
        labels = km.KaMinPar(task.threads, km.context_by_name(preset)).compute_partition(
            graph, int(task.setting), IMBALANCE
        )
    _save(task, labels)


def mtkahypar(task: Task) -> None:
    import mtkahypar as mt

    library = mt.initialize(task.threads)
    context = library.context_from_preset(mt.PresetType.DEFAULT)
    context.set_partitioning_parameters(int(task.setting), IMBALANCE, mt.Objective.CUT)
    graph = library.graph_from_file(task.graph, context)
    with _solving():
        found = graph.partition(context)
    _save(task, found.get_partition())


PEERS: dict[str, Callable[[Task], None]] = {
    "pandas": pandas_load,
    "Polars": polars_load,
    "Leiden, 2 iterations": partial(leiden, iterations=2),
    "Leiden, 10 iterations": partial(leiden, iterations=10),
    "Leiden for modularity, 2 iterations": partial(communities, iterations=2),
    "Leiden for modularity, 10 iterations": partial(communities, iterations=10),
    "NetworKit PLM": parallel_louvain,
    "greedy contraction": partial(multicut, kernighan_lin=False),
    "Kernighan-Lin": partial(multicut, kernighan_lin=True),
    "LEMON": lemon,
    "rustworkx": rustworkx,
    "NetworKit Suitor": suitor,
    "METIS": metis,
    "KaMinPar fast": partial(kaminpar, preset="fast"),
    "KaMinPar": partial(kaminpar, preset="default"),
    "Mt-KaHyPar": mtkahypar,
}

if __name__ == "__main__":
    try:
        PEERS[sys.argv[1]](
            Task(*sys.argv[2:4], *map(int, sys.argv[4:5]), *map(float, sys.argv[5:]))
        )
    except ImportError:
        sys.exit(_MISSING)
