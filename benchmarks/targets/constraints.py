"""Targets for `cluster`'s updates, sizes, counts, levels and sources: whole library calls."""

from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from time import perf_counter
from typing import Any

import numpy as np

import fastgraph
from benchmarks import families, shapes
from benchmarks.datasets import fetch, reference_folder
from benchmarks.report import Row
from benchmarks.rivals import Outcome, timed, warm_up
from benchmarks.targets.rows import at_least, at_most, ratio

_ROUNDS, _LEAF_SIZE, _TABLES = 10, 10, 4
_SOCIAL_VERTICES = (20_000, 200_000)


def _networks(*large: str) -> Iterator[tuple[str, fastgraph.Graph]]:
    folder = reference_folder()
    for path in (folder / "musae_ENGB_edges.csv", *map(fetch, ("email-enron", *large))):
        yield path.name.partition(".")[0], fastgraph.read(path)


def _social() -> Iterator[tuple[str, fastgraph.Graph]]:
    for vertices in _SOCIAL_VERTICES:
        graph = fastgraph.read(shapes.social(vertices, 16 * vertices))
        yield f"social, {graph.edges:,} edges", graph


def _edges(graph: fastgraph.Graph) -> Any:
    return np.column_stack(graph._adjacency.edge_list()[:2]).astype(np.int64)


def _communities(graph: fastgraph.Graph, **options: Any) -> fastgraph.Clustering:
    return fastgraph.cluster(graph, objective="modularity", weighted=True, **options)


def _timed(graph: fastgraph.Graph, **options: Any) -> Outcome:
    return timed(
        lambda seed: _communities(graph, seed=seed, **options), lambda found: found.modularity, 3
    )


def updates(_: Path) -> Iterator[Row]:
    warm_up()
    slashdot = "soc-Slashdot0902", fastgraph.read(reference_folder() / "soc-Slashdot0902.txt.gz")
    for name, graph in (slashdot, *_networks("dblp-2010", "mdual", "cnr-2000")):
        edges, moved, seconds = _edges(graph), [], []
        graph = fastgraph.read(edges)
        found = _communities(graph)
        still = _communities(graph, start=found).moved / graph.vertices
        for seed in range(1, _ROUNDS + 1):
            edges = families.changed(edges, 0.01, seed)
            graph, began = fastgraph.read(edges), perf_counter()
            found = _communities(graph, start=found)
            seconds.append(perf_counter() - began)
            moved.append(found.moved / graph.vertices)
        fresh = _timed(graph)
        yield at_most(f"{name}: moved, unchanged", still, 0.0005, "{:.3%}")
        yield at_most(f"{name}: moved in a round", fmean(moved), 0.01, "{:.2%}")
        yield ratio(f"{name}: time against a fresh run", fmean(seconds), fresh.seconds, 0.5)
        yield at_least(
            f"{name}: modularity against it", found.modularity - fresh.score, -0.002, "{:+.4f}"
        )


def sizes(_: Path) -> Iterator[Row]:
    import igraph
    import leidenalg

    warm_up()
    for name, graph in _networks():
        theirs = leidenalg.ModularityVertexPartition(igraph.Graph(edges=_edges(graph).tolist()))
        optimiser, began = leidenalg.Optimiser(), perf_counter()
        optimiser.set_rng_seed(0)
        optimiser.max_comm_size, optimiser.community_constraint_enforcement = 50, 100
        optimiser.optimise_partition(theirs, 10)
        seconds, ours = perf_counter() - began, _timed(graph, max_size=50)
        detail = f"{ours.seconds:.2f} / {seconds:.1f} s"
        yield at_least(
            f"{name}: at most 50, against leidenalg",
            ours.score,
            theirs.modularity,
            "{:.4f}",
            detail,
        )
        options = {"objective": "modularity", "resolution": 20, "min_size": 100}
        found = fastgraph.cluster(graph, **options)
        is_met = fastgraph.verify("clustering", graph, found, **options).valid
        yield at_least(f"{name}: at least 100, met", is_met, True, "{}", f"{found.modularity:.4f}")


def counts(_: Path) -> Iterator[Row]:
    warm_up()
    for name, graph in (("cells", fastgraph.read(fetch("cells"))), *_social()):
        plain = _timed(graph).seconds
        for count in (9, 40):
            found = timed(
                lambda seed, graph=graph, count=count: _communities(
                    graph, clusters=count, seed=seed
                ),
                lambda found: found.clusters,
                3,
            )
            case = f"{name}: {found.lowest} to {found.highest} clusters of {count}"
            yield ratio(case, found.seconds, plain, 3)


def _share_in_small(leaves: Any) -> float:
    return float(np.mean(np.bincount(leaves)[leaves] <= _LEAF_SIZE))


def hierarchies(_: Path) -> Iterator[Row]:
    """graspologic's `hierarchical_leiden` converts the graph and then makes this one call."""
    from graspologic_native import hierarchical_leiden

    warm_up()
    for name, graph in (*_social(), *_networks()):
        rows = [(str(first), str(second), 1.0) for first, second in _edges(graph).tolist()]
        theirs = timed(
            lambda seed, rows=rows: hierarchical_leiden(
                rows, max_cluster_size=_LEAF_SIZE, seed=seed + 1
            ),
            lambda found: _share_in_small([row.cluster for row in found if row.is_final_cluster]),
        )
        ours = timed(
            lambda seed, graph=graph: _communities(graph, hierarchy=True, seed=seed),
            lambda found: _share_in_small(found.hierarchy.max(axis=0)),
            3,
        )
        yield at_least(
            f"{name}: in small leaves",
            ours.score,
            0.99,
            "{:.1%}",
            f"graspologic {theirs.score:.1%}",
        )
        yield ratio(f"{name}: time against graspologic", ours.seconds, theirs.seconds, 0.5)


def _likeliest_first(rows: Any) -> dict[int, int]:
    """Take each link of over a half in turn, unless it would put a table twice in an entity."""
    members = {record: {record} for record in np.unique(rows[:, :2]).astype(int).tolist()}
    for first, second, chance in rows[np.argsort(-rows[:, 2], kind="stable")].tolist():
        both = members[int(first)] | members[int(second)]
        if chance > 0.5 and len({record % _TABLES for record in both}) == len(both):
            members |= dict.fromkeys(both, both)
    return {record: min(entity) for record, entity in members.items()}


def sources(_: Path) -> Iterator[Row]:
    warm_up()
    rows = families.records(sources=_TABLES)
    graph = fastgraph.Graph.from_edges(*rows[:, :2].astype(np.int64).T, rows[:, 2])
    truth = dict(zip(graph.ids.tolist(), (graph.ids // _TABLES).tolist(), strict=True))
    free, ours = (
        timed(
            lambda seed, given=given: fastgraph.cluster(
                graph, probabilities=True, sources=given, seed=seed
            ),
            lambda found: fastgraph.compare(found, truth).pair_f1,
        )
        for given in (None, graph.ids % _TABLES)
    )
    theirs = fastgraph.compare(_likeliest_first(rows), truth).pair_f1
    detail = f"F1 {ours.score:.3f} / {theirs:.3f} in {ours.seconds:.2f} s; {free.score:.3f} without"
    yield at_most(
        "records: 1 - F1 against the likeliest first",
        (1 - ours.score) / (1 - theirs),
        0.6,
        "{:.2f}x",
        detail,
    )
