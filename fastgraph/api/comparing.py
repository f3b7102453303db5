"""`compare`."""

import time
from dataclasses import dataclass
from typing import Any

from fastgraph.api.conditions import labelled_of, name_of
from fastgraph.formatting import counted
from fastgraph.io.options import ReadOptions
from fastgraph.keywords import for_caller
from fastgraph.run.progress import current_monitor


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison:
    """How well one labelling agrees with another, over the `vertices` that both have."""

    command: str
    vertices: int
    only_in_a: int
    only_in_b: int
    adjusted_rand: float
    nmi: float
    pair_precision: float
    pair_recall: float
    pair_f1: float
    notes: list[str]
    seconds: dict[str, float]


def compare(a: Any, b: Any, *, encoding: str | None = None) -> Comparison:
    """Score a clustering or a partition against another, matching the vertices by id.

    Parameters
    ----------
    a, b : path, result, mapping from id to label, Series, frame, or sequence of labels
        `b` is the truth: precision is the share of `a`'s pairs that are together in `b` too.
    encoding : str, optional
        That of the files.

    Examples
    --------
    >>> scores = fastgraph.compare({1: "x", 2: "x", 3: "x"}, {1: 0, 2: 0, 3: 1, 4: 1})
    >>> round(scores.pair_precision, 3), scores.pair_recall, scores.only_in_b
    (0.333, 1.0, 1)
    """
    from fastgraph.io.formats.labellings import in_both
    from fastgraph.io.formats.solutions import LABELLING
    from fastgraph.verifying.agreement import agreement

    began, notes, monitor = time.perf_counter(), list[str](), current_monitor.get()
    encoding, names = (
        ReadOptions.checked(encoding=encoding).encoding,
        (name_of(a, "a"), name_of(b, "b")),
    )
    monitor.phase("Loading")
    sides = [
        labelled_of(given, name, LABELLING, None, encoding, notes)
        for given, name in zip((a, b), names, strict=True)
    ]
    found, truth = in_both(sides[0], sides[1], names)
    loaded = time.perf_counter()
    monitor.phase("Comparing")
    left_out = [len(side.codes) - len(found) for side in sides]
    for name, count in zip(names, left_out, strict=True):
        if count:
            notes.append(f"left out {counted(count, 'vertex', 'vertices')} that only {name} has")
    scores = agreement(found, truth)
    return Comparison(
        command="compare",
        vertices=len(found),
        only_in_a=left_out[0],
        only_in_b=left_out[1],
        **scores._asdict(),
        notes=list(map(for_caller, notes)),
        seconds={"load": loaded - began, "total": time.perf_counter() - began},
    )
