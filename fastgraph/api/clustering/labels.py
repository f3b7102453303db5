"""The labels that a clustering is given out under: an earlier answer's, wherever they go on."""

import numpy as np

from fastgraph.api.naming import extended, named
from fastgraph.arrays import Int32Rows, UInt32s
from fastgraph.clustering.model.requirements import Earlier
from fastgraph.ids import VertexIds
from fastgraph.primitives.overlaps import NOWHERE


def with_earlier_labels(
    earlier: Earlier, names: VertexIds, levels: Int32Rows
) -> tuple[Int32Rows, VertexIds | None]:
    """Return the levels under their new labels; or as they are, with their numbers' names."""
    names = _inherited(earlier, names, levels[0].view(np.uint32), int(levels.max(initial=-1)) + 1)
    return named(levels, names)


def _inherited(earlier: Earlier, names: VertexIds, labels: UInt32s, count: int) -> VertexIds:
    """Name the clusters 0..count - 1. Those that take over no label get ones that were not used."""
    heirs = earlier.renaming(labels).heirs
    places, handed = np.full(count, -1), np.flatnonzero(heirs != NOWHERE)
    places[heirs[handed]] = handed
    new = np.flatnonzero(places < 0)
    places[new] = len(names) + np.arange(len(new))
    return extended(names, len(new)).take(places)
