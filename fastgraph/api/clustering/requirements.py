"""From what a caller states to what the search takes."""

from dataclasses import replace
from functools import partial

import numpy as np

from fastgraph.api.clustering.refusals import (
    chain_of_links,
    refuse_conflicts,
    refuse_crowded_hubs,
    refuse_impossible_counts,
)
from fastgraph.api.reading import Job
from fastgraph.arrays import Bools, UInt32s
from fastgraph.clustering.model.objectives import positive_pieces
from fastgraph.clustering.model.requirements import (
    Earlier,
    Requirements,
    default_move_cost,
    graph_of_pairs,
    limits_of,
    source_bits,
)
from fastgraph.errors import OptionError
from fastgraph.formatting import counted
from fastgraph.graph import NO_GRAPH
from fastgraph.primitives.pieces import find_pieces
from fastgraph.verifying.conditions import Stated

# Once some components have to be pooled, so are all of less than this share of a mean cluster.
_POOLED_SHARE = 0.1


def requirements_of(job: Job, stated: Stated, move_cost: float | None) -> Requirements:
    graph, together = job.graph, np.zeros(job.graph.vertices, np.uint32)
    if stated.clusters and not graph.vertices:
        raise OptionError("the graph has no vertices, and so no clusters; drop --clusters")
    linked, enemies = None, NO_GRAPH
    if len(stated.must_link.ends):
        links = graph_of_pairs(stated.must_link.ends, graph.vertices)
        linked = find_pieces(links, together, 1, job.threads)
    if len(stated.cannot_link.ends):
        enemies = graph_of_pairs(stated.cannot_link.ends, graph.vertices)
    refuse_conflicts(graph, stated, linked, partial(chain_of_links, graph, stated.must_link))
    wanted = Requirements(
        limits_of(stated.least, stated.most, enemies=enemies), linked, None, linked
    )
    if graph.vertices and (stated.least > 1 or stated.clusters or stated.sources):
        components = positive_pieces(graph._adjacency, together, job.threads, linked)
        wanted = _with_components(job, stated, wanted, components)
        if stated.sources:
            bits = source_bits(stated.sources[0], components)
            wanted = replace(wanted, limits=limits_of(stated.least, stated.most, bits, enemies))
    if stated.start:
        move_cost = default_move_cost(graph._adjacency) if move_cost is None else move_cost
        # As an unsigned number, -1 is NOWHERE.
        earlier = Earlier(stated.start[0].astype(np.uint32), len(stated.start[1]), move_cost)
        wanted = replace(wanted, earlier=earlier)
    return wanted.with_count(stated.clusters)


def _with_components(
    job: Job, stated: Stated, wanted: Requirements, components: UInt32s
) -> Requirements:
    """Link up the components that are too many or too small. A pool becomes one, in place."""
    graph, linked = job.graph, wanted.linked
    if (pool := _pool_of(job, stated, components)) is not None:
        components[pool] = np.argmax(pool)
        linked = _with_whole(pool, components, linked)
        cause = "their components are one cluster, since there are more than --clusters"
        refuse_conflicts(graph, stated, linked, lambda *_: f"{cause}; raise that")
    sizes = np.bincount(components)
    if excused := int(np.count_nonzero((sizes > 0) & (sizes < stated.least))):
        linked = _with_whole(sizes[components] < stated.least, components, linked)
        cause = f"their component is one cluster, since it is below --min-size {stated.least}"
        refuse_conflicts(graph, stated, linked, lambda *_: f"{cause}; lower that")
        job.notes.append(
            f"{counted(excused, 'component')} of fewer than {stated.least:,} vertices could "
            f"not meet --min-size; {'it is' if excused == 1 else 'each is'} one cluster"
        )
    if stated.least > 1 or stated.clusters:
        refuse_impossible_counts(graph, stated, components, linked)
        refuse_crowded_hubs(graph, stated, linked)
    below = linked if stated.least > 1 else wanted.linked
    return replace(
        wanted, linked=linked, components=components, linked_below=below, excused=excused
    )


def _with_whole(is_whole: Bools, components: UInt32s, linked: UInt32s | None) -> UInt32s:
    """Link each of some vertices with all of its component."""
    alone = np.arange(len(components), dtype=np.uint32) if linked is None else linked
    return np.where(is_whole, components, alone)


def _pool_of(job: Job, stated: Stated, components: UInt32s) -> Bools | None:
    """Return the vertices that share one cluster, if there are more components than clusters.

    Those of the smallest components do. That is an answer only if they are the lesser part.
    """
    sizes, count = np.bincount(components), stated.clusters
    roots = np.flatnonzero(sizes)
    if not count or len(roots) <= count:
        return None
    roots = roots[np.argsort(sizes[roots], kind="stable")]
    totals, needed = np.cumsum(sizes[roots]), len(roots) - count + 1
    room = min(stated.most, (len(components) - 1) // 2)
    if totals[needed - 1] > room:
        limit = (
            f"over --max-size {stated.most}" if room == stated.most else "half of the graph or more"
        )
        raise OptionError(
            f"the graph has {len(roots):,} components that no positive edge joins, and --clusters "
            f"{count} would put {limit} into one cluster of unrelated ones; ask for {len(roots):,} "
            "or more"
        )
    is_crumb = (sizes[roots] * count < _POOLED_SHARE * len(components)) & (totals <= room)
    pooled = max(needed, int(np.count_nonzero(is_crumb)))
    job.notes.append(
        f"the graph has {len(roots):,} components, which is more than --clusters; the {pooled:,} "
        f"smallest, with {totals[pooled - 1]:,} vertices in all, share one cluster"
    )
    return np.isin(components, roots[:pooled])
