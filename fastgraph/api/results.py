"""What every result has, and how it is written."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastgraph.api.reading import Job
from fastgraph.arrays import Int32s, UInt32s, prefix_sums
from fastgraph.ids import Labelled, VertexIds
from fastgraph.io.files.names import is_metis_labels
from fastgraph.io.write.safe_files import check_output
from fastgraph.io.write.tables import Cells, Picked, Solved, as_numpy, write_table

PathLike: TypeAlias = str | os.PathLike[str]


@dataclass(frozen=True, eq=False, kw_only=True)
class Record:
    """What every job on a graph says of its run."""

    command: str
    version: str = field(repr=False)
    input: str | None = field(repr=False)
    options: dict[str, Any] = field(repr=False)
    stopped: str | None = field(repr=False)
    vertices: int
    edges: int
    reading: dict[str, Any] = field(repr=False)
    notes: list[str]
    seconds: dict[str, float]


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Record):
    _job: Job = field(repr=False)

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @property
    def ids(self) -> NDArray[Any]:
        """Each vertex's id, in vertex order."""
        return self._job.graph.ids

    def _json(self) -> dict[str, Any]:
        """Besides the record, the JSON keys are the fields that `repr` shows."""
        record = {each.name: getattr(self, each.name) for each in fields(Record)}
        shown = {each.name: getattr(self, each.name) for each in fields(self) if each.repr}
        return record | {key: value for key, value in shown.items() if value is not None}

    def to_pandas(self) -> Any:
        """Return the rows that `write` writes, as a pandas frame. This needs pandas."""
        return _as_frame(self._table())

    def write(self, path: PathLike, *, spreadsheet: bool = False, header: bool = False) -> None:
        """Write the solution.

        Parameters
        ----------
        path : path
            Its suffix gives the format: .tsv, .json, .jsonl, .parquet, .feather, .arrow or .xlsx,
            and otherwise CSV. A clustering or a partition is written as METIS does, a label a
            line, if it ends in .part or .part.K.
        spreadsheet : bool
            Add a byte-order mark and a header to text, and defuse ids that look like formulas.
        header : bool
            Add a plain header to text.
        """
        self._write(path, self._table(), spreadsheet, header)

    def _table(self) -> Solved:
        raise NotImplementedError

    def _table_as(self, kind: str) -> Solved | None:
        """Return the table that would hold this as a kind of solution, if any."""
        return None

    def _named(self, vertices: NDArray[np.integer]) -> Picked:
        return Picked(self._job.graph._ids, vertices)

    def _write(
        self, path: PathLike, table: Solved, spreadsheet: bool, header: bool = False
    ) -> None:
        check_output(Path(path), (*self._job.graph._origin.files, *self._job.other_inputs))
        write_table(Path(path), table, spreadsheet, header, self._job.threads)


@dataclass(frozen=True, eq=False, kw_only=True)
class Grouping(Result):
    """A result that is made of clusters, parts or groups."""

    def describe(self) -> Any:
        """Return a pandas frame with a row for each cluster, part or group, in order of label.

        It has the `size`, the weight of the edges `inside` and across the `boundary`, and the three
        members with the most weight to the others. This needs pandas.
        """
        return _as_frame(self._description())

    def write_description(self, path: PathLike, *, spreadsheet: bool = False) -> None:
        """Write the rows of `describe`, with a header. The parameters are those of `write`."""
        Result._write(self, path, self._description(), spreadsheet, header=True)

    def _description(self) -> Solved:
        raise NotImplementedError


@dataclass(frozen=True, eq=False, kw_only=True)
class Labelling(Grouping):
    """A result that gives each vertex one label."""

    labels: Int32s = field(repr=False)
    trace: NDArray[np.void] = field(repr=False)
    # What `labels` stand for, if an earlier answer's labels were not numbers that they can hold.
    _names: VertexIds | None = field(default=None, repr=False)

    def to_dict(self) -> dict[Any, Any]:
        """Return a mapping from each id to its label."""
        return dict(zip(self.ids.tolist(), as_numpy(self._label_cells()).tolist(), strict=True))

    def _label_cells(self) -> Cells:
        return self.labels if self._names is None else Picked(self._names, self.labels)

    def _description(self) -> Solved:
        from fastgraph.api.describing import describe_groups

        codes, names = self._in_label_order()
        offsets, members = prefix_sums(np.bincount(codes)), np.argsort(codes, kind="stable")
        labels: Solved = {"label": Picked(names, np.arange(len(names)))}
        return labels | describe_groups(self._job.graph, offsets, members)

    def _in_label_order(self) -> tuple[UInt32s, VertexIds]:
        """Return each vertex's place among the distinct labels, and those labels in order."""
        _, codes, names, _ = self._labelled()
        if self._names is None:
            return codes, names
        from fastgraph.io.formats.labellings import encoded

        ranks, ordered = encoded(names)
        return ranks[codes], ordered

    def _labelled(self) -> Labelled:
        used, codes = np.unique(self.labels, return_inverse=True)
        names = VertexIds(used.astype(np.int64)) if self._names is None else self._names.take(used)
        return Labelled(self._job.graph._ids, codes.astype(np.uint32), names)

    def _write(
        self, path: PathLike, table: Solved, spreadsheet: bool, header: bool = False
    ) -> None:
        if is_metis_labels(Path(path)):
            table, spreadsheet, header = {"label": table["label"]}, False, False
        super()._write(path, table, spreadsheet, header)

    def _table(self) -> Solved:
        return {"vertex": self._named(np.arange(self.vertices)), "label": self._label_cells()}

    def _table_as(self, kind: str) -> Solved | None:
        return self._table() if kind in ("clustering", "partition") else None


def _as_frame(table: Solved) -> Any:
    import pandas as pd

    return pd.DataFrame({name: as_numpy(cells) for name, cells in table.items()})


def trace_array(columns: Sequence[str], rows: Sequence[tuple[float, ...]]) -> NDArray[np.void]:
    counts = ("round", "swaps", "migrations")
    return np.array(rows, [(name, np.int64 if name in counts else np.float64) for name in columns])
