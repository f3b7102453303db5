"""What connected parts ask of a graph: each component is split on its own."""

import heapq
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Floats, Int64s, UInt32s
from fastgraph.partitioning.coarsening.contraction import induced
from fastgraph.partitioning.model.balance import Balance, bulk_of, loads_of
from fastgraph.partitioning.model.goal import Goal
from fastgraph.primitives.labels import group_by_label, renumber
from fastgraph.primitives.overlaps import NOWHERE
from fastgraph.primitives.pieces import find_pieces


class Component(NamedTuple):
    goal: Goal
    vertices: UInt32s
    parts: UInt32s


def split_by_component(goal: Goal) -> list[Component] | None:
    """Return nothing for a connected graph, and None if the parts could not be shared out."""
    (graph, weights, homes, _), balance, threads = goal.finest, goal.balance, goal.run.threads
    labels, count = renumber(find_pieces(graph, np.zeros(graph.vertices, np.uint32), 1, threads))
    if count == 1:
        return []
    loads, groups = loads_of(weights, labels, count), group_by_label(labels, count)
    # The parts stay in the components that they are at home in, or else only the pinned ones do.
    for bound in (homes, goal.finest.pins()) if goal.is_update else (goal.finest.pins(),):
        owners = _owners(
            bulk_of(loads, balance.scales),
            np.diff(groups.starts),
            bulk_of(balance.upper, balance.scales),
            _usual_owners(goal, labels, bound),
        )
        if owners is None:
            continue
        lower, upper = (loads_of(rows, owners.astype(np.uint32), count) for rows in balance[1:3])
        if np.all((lower <= loads) & (loads <= upper)):
            break
    else:
        return None
    components = []
    for index, load in enumerate(loads):
        parts, vertices = (
            np.flatnonzero(owners == index),
            groups.members[groups.starts[index] : groups.starts[index + 1]],
        )
        targets, lower, upper = (rows[parts] for rows in balance[:3])
        own = Balance(
            targets * load / np.maximum(targets.sum(axis=0), 1e-300), lower, upper, balance.scales
        )
        level = induced(goal.finest, vertices, threads)
        if len(homes):
            numbers = np.full(goal.parts + 1, NOWHERE, np.uint32)
            numbers[parts] = np.arange(len(parts))
            local = numbers.take(level.homes, mode="clip")
            level = level._replace(homes=local, stakes=np.where(local == NOWHERE, 0, level.stakes))
        components.append(
            Component(replace(goal, finest=level, balance=own), vertices, parts.astype(np.uint32))
        )
    return components


def _usual_owners(goal: Goal, components: UInt32s, homes: UInt32s) -> Int64s:
    """By part: the component that has a pin of it, or else the most of its homes, or else -1."""
    owners, is_home, pins = np.full(goal.parts, -1), homes != NOWHERE, goal.finest.pins()
    pairs, counts = np.unique(
        homes[is_home].astype(np.int64) << 32 | components[is_home], return_counts=True
    )
    pairs = pairs[np.argsort(counts, kind="stable")]
    owners[pairs >> 32] = pairs.astype(np.uint32)
    owners[pins[pins != NOWHERE]] = components[pins != NOWHERE]
    return owners


def _owners(bulks: Floats, sizes: Int64s, capacities: Floats, owners: Int64s) -> Int64s | None:
    """Give the free parts, largest first, to the component that lacks the most room.

    Each component must get one, and no more than it has vertices.
    """
    is_owned, free = owners >= 0, np.flatnonzero(owners < 0)
    given = np.bincount(owners[is_owned], minlength=len(bulks))
    rooms = np.bincount(owners[is_owned], capacities[is_owned], len(bulks))
    lacks = [(lack, index) for index, lack in enumerate((rooms - bulks).tolist())]
    if (empty := int(np.count_nonzero(given == 0))) > len(free):
        return None
    heapq.heapify(lacks)
    for turn, part in enumerate(free[np.argsort(-capacities[free], kind="stable")].tolist()):
        lack, index = heapq.heappop(lacks)
        while given[index] == sizes[index] or (given[index] and empty == len(free) - turn):
            lack, index = heapq.heappop(lacks)
        owners[part], empty = index, empty - int(given[index] == 0)
        given[index] += 1
        heapq.heappush(lacks, (lack + capacities[part], index))
    return owners
