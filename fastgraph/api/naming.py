"""Labels that go on from an earlier answer's, whatever those are."""

import numpy as np

from fastgraph.arrays import Int32s
from fastgraph.ids import Strings, VertexIds

_INT32, _INT64 = np.iinfo(np.int32), np.iinfo(np.int64)


def named(codes: Int32s, names: VertexIds) -> tuple[Int32s, VertexIds | None]:
    """Return the labels that codes stand for; or, if an array cannot hold those, codes and names.

    A code of -1 stays.
    """
    values = names.values
    if (
        isinstance(values, Strings)
        or values.min(initial=0) < 0
        or values.max(initial=0) > _INT32.max
    ):
        return codes, names
    return np.append(values, -1).astype(np.int32)[codes], None


def extended(names: VertexIds, more: int) -> VertexIds:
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
