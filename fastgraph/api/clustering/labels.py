"""The labels that a clustering is given out under: an earlier answer's, wherever they go on."""

import numpy as np

from fastgraph.arrays import Int32Rows, UInt32s
from fastgraph.clustering.model.requirements import Earlier
from fastgraph.ids import Strings, VertexIds
from fastgraph.primitives.overlaps import NOWHERE

_INT32, _INT64 = np.iinfo(np.int32), np.iinfo(np.int64)


def with_earlier_labels(
    earlier: Earlier, names: VertexIds, levels: Int32Rows
) -> tuple[Int32Rows, VertexIds | None]:
    """Return the levels under their new labels; or as they are, with their numbers' names."""
    names = _inherited(earlier, names, levels[0].view(np.uint32), int(levels.max(initial=-1)) + 1)
    values = names.values
    if (
        isinstance(values, Strings)
        or values.min(initial=0) < 0
        or values.max(initial=0) > _INT32.max
    ):
        return levels, names
    return np.append(values, -1).astype(np.int32)[levels], None


def _inherited(earlier: Earlier, names: VertexIds, labels: UInt32s, count: int) -> VertexIds:
    """Name the clusters 0..count - 1. Those that take over no label get ones that were not used."""
    heirs = earlier.renaming(labels).heirs
    places, handed = np.full(count, -1), np.flatnonzero(heirs != NOWHERE)
    places[heirs[handed]] = handed
    new = np.flatnonzero(places < 0)
    places[new] = len(names) + np.arange(len(new))
    return _extended(names, len(new)).take(places)


def _extended(names: VertexIds, more: int) -> VertexIds:
    """Add numbers that count on from the highest, so that no label of yesterday comes back."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if isinstance(names.values, Strings):
        words = names.to_arrow()
        taken = (
            words.filter(pc.match_substring_regex(words, r"^[0-9]{1,18}$"))
            .cast(pa.int64())
            .to_numpy()
        )
    else:
        taken = names.values
    first = int(taken.max(initial=-1)) + 1
    if first + more <= _INT64.max:
        fresh = np.arange(first, first + more)
    else:
        fresh = np.setdiff1d(np.arange(len(taken) + more), taken)[:more]
    if not isinstance(names.values, Strings):
        return VertexIds(np.append(taken, fresh))
    spelled = pa.concat_arrays([words, pa.array(fresh).cast(pa.large_string())])
    objects = None if names.objects is None else np.append(names.objects, fresh.astype(object))
    return VertexIds(Strings.from_arrow(spelled), objects)
