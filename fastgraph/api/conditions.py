"""The options that a clustering must meet, which `cluster` and `verify` share."""

import os
import time
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fastgraph.api.reading import Job
from fastgraph.api.results import Labelling
from fastgraph.arrays import Int64s
from fastgraph.checks import check_count
from fastgraph.errors import InputError, OptionError
from fastgraph.formatting import counted
from fastgraph.graph import MAX_VERTICES, CsrGraph
from fastgraph.ids import Labelled, VertexIds

if TYPE_CHECKING:
    from fastgraph.io.formats.solutions import Roles
    from fastgraph.verifying.conditions import Stated


@dataclass(frozen=True)
class Conditions:
    """As the caller gave them. `read` puts them in terms of a graph's vertices."""

    least: int
    most: int
    count: int | None
    must_link: Any
    cannot_link: Any
    one_per_source: bool
    sources: Any
    start: Any

    @classmethod
    def checked(
        cls,
        min_size: int | None,
        max_size: int | None,
        clusters: int | None,
        must_link: Any,
        cannot_link: Any,
        one_per_source: bool,
        sources: Any,
        start: Any,
    ) -> "Conditions":
        least = 1 if min_size is None else check_count("min-size", min_size, 1)
        most = MAX_VERTICES if max_size is None else check_count("max-size", max_size, 1)
        if least > most:
            raise OptionError(f"--min-size {least} is above --max-size {most}; raise that too")
        count = None if clusters is None else check_count("clusters", clusters, 1)
        is_one_each = bool(one_per_source) or sources is not None
        return cls(least, most, count, must_link, cannot_link, is_one_each, sources, start)

    @property
    def are_for_clustering(self) -> bool:
        """Whether any is given besides the sizes, which semi-clusters have too."""
        others = self.count, self.must_link, self.cannot_link, self.start
        return self.one_per_source or any(each is not None for each in others)

    @property
    def are_given(self) -> bool:
        return self.are_for_clustering or self.least > 1 or self.most < MAX_VERTICES

    def read(self, job: Job, encoding: str | None) -> "Stated":
        from fastgraph.io.files.folders import part_files
        from fastgraph.io.formats.pairs import pairs_from
        from fastgraph.verifying.conditions import Stated

        for given in (self.must_link, self.cannot_link, self.sources, self.start):
            if isinstance(given, str | os.PathLike):
                job.other_inputs += tuple(part.absolute() for part in part_files(Path(given)))
        stated = Stated(
            self.least,
            self.most,
            self.count,
            pairs_from(self.must_link, "must_link", job.graph, encoding, job.notes),
            pairs_from(self.cannot_link, "cannot_link", job.graph, encoding, job.notes),
            self._sources(job, encoding) if self.one_per_source else None,
            None if self.start is None else read_start(job, self.start, encoding),
        )
        job.loaded = time.perf_counter()
        return stated

    def _sources(self, job: Job, encoding: str | None) -> tuple[Int64s, VertexIds]:
        from fastgraph.io.formats.labellings import by_vertex, sources_of
        from fastgraph.io.formats.solutions import SOURCES

        name = name_of(self.sources, "sources")
        if self.sources is not None:
            tables = labelled_of(self.sources, name, SOURCES, job.graph, encoding, job.notes)
        elif own := sources_of(job.graph):
            tables = own
        else:
            raise OptionError(
                f"--one-per-source needs each record's table, and {job.graph._origin.name} has no "
                "columns source_dataset_l and source_dataset_r; list them with --sources FILE"
            )
        codes = by_vertex(tables, job.graph, name)
        codes[np.isin(codes, np.flatnonzero(tables.names.array == ""))] = -1
        if len(codes) and codes.max() < 0:
            raise InputError(f"{name} gives no vertex of the graph a source; check its ids")
        if free := int(np.count_nonzero(codes < 0)):
            job.notes.append(
                f"{counted(free, 'vertex', 'vertices')} with no source may join any cluster"
            )
        return codes, tables.names


def read_start(job: Job, start: Any, encoding: str | None) -> tuple[Int64s, VertexIds]:
    from fastgraph.io.formats.labellings import by_vertex
    from fastgraph.io.formats.solutions import LABELLING

    earlier = labelled_of(start, "start", LABELLING, job.graph, encoding, job.notes)
    name = name_of(start, "start")
    codes = by_vertex(earlier, job.graph, name)
    if len(earlier.codes) and len(codes) and codes.max() < 0:
        raise InputError(
            f"{name} has none of the graph's vertices; is it an answer for this graph, with "
            "a vertex and then its label on each row?"
        )
    if len(codes) and not len(earlier.codes):
        job.notes.append(f"{name} has no rows, so every vertex is new")
    return codes, earlier.names


def name_of(given: Any, otherwise: str) -> str:
    return os.fsdecode(given) if isinstance(given, str | os.PathLike) else otherwise


def labelled_of(
    given: Any,
    name: str,
    roles: "Roles",
    graph: CsrGraph | None,
    encoding: str | None,
    notes: list[str],
) -> Labelled:
    from fastgraph.io.formats.labellings import labelled_from

    if isinstance(given, Labelling):
        return given._labelled()
    return labelled_from(given, name, roles, graph, encoding, notes)
