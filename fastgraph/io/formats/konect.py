"""KONECT: `% STRUCTURE WEIGHTS`, optionally `% EDGES LEFT RIGHT`, then `u v [weight [time]]`."""

import re
from itertools import islice

import numpy as np

from fastgraph.arrays import NO_WEIGHTS
from fastgraph.errors import InputError
from fastgraph.graph import Origin
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.build.numbering import EdgeBatch, number_integers
from fastgraph.io.files.text import Text
from fastgraph.io.formats.counted_headers import (
    count_mismatch,
    declare_vertices,
    read_numbered_rows,
)
from fastgraph.io.options import BLANKS, ReadOptions
from fastgraph.io.parse.rows import Layout, sample_rows
from fastgraph.io.parse.tokens import read_tokens

_BANNER = re.compile(rb"%\s*(sym|asym|bip)\s+(\w*(?:weighted|signed|positive|dynamic))\b.*")
_COUNTS = re.compile(rb"%\s*(\d{1,30})\s+(\d{1,30})\s+(\d{1,30})\s*")


def looks_like_konect(text: Text) -> bool:
    return _BANNER.fullmatch(text.line_at(text.start)[0]) is not None


def read_konect(text: Text, origin: Origin, options: ReadOptions) -> Parsed:
    lines = [*islice(text.lines(), 2), (0, b"", 0), (0, b"", 0)]
    banner, counts = _BANNER.fullmatch(lines[0][1]), _COUNTS.fullmatch(lines[1][1])
    structure, kind = banner.groups() if banner else (b"sym", b"")
    if kind == b"dynamic" and options.weighted is not False:
        raise text.error(
            0,
            "a dynamic network's third column adds and removes edges, and is no weight; "
            "--unweighted reads every edge that ever existed",
        )
    rows = sample_rows(text, text.start, BLANKS)
    if not rows and not counts:
        raise InputError(f"{text.name} is empty: it has no edges")
    has_weights = bool(rows) and len(rows[0].fields) > 2 and kind != b"unweighted"
    columns = (0, 1, 2) if has_weights and options.weighted is not False else (0, 1)
    width = 2 if len(columns) == 2 and rows and len(rows[0].fields) == 2 else 4
    try:
        parsed = read_numbered_rows(text, Layout(text.start, BLANKS, columns, width), options)
    except InputError:
        is_weighed = kind != b"unweighted" and options.weighted is not False
        if (ragged := _read_ragged(text, is_weighed, options.threads)) is None:
            raise
        parsed = ragged
    edges = parsed.edges
    if counts:
        promised, left, right = map(int, counts.groups())
        if promised != len(edges.ends):
            raise count_mismatch(text, lines[1][0], promised, len(edges.ends), "edges")
        sides = (left, right) if structure == b"bip" or options.bipartite else (max(left, right),)
        declare_vertices(parsed, text.where(lines[1][0]), sides)
    elif structure == b"bip":
        last = edges.vertex_of[edges.ends].max(axis=0)
        declare_vertices(
            parsed, text.name, tuple(max(0, int(edges.ids.array[end])) for end in last)
        )
    return parsed


def _read_ragged(text: Text, is_weighed: bool, threads: int) -> Parsed | None:
    """The weight and the time are optional on each row. Return None for any other fault."""
    values, starts, offsets = read_tokens(text, text.start, threads)
    lines = np.flatnonzero(np.diff(starts))
    firsts, widths = starts[lines], np.diff(starts)[lines]
    if widths.min(initial=2) < 2 or widths.max(initial=2) > 4:
        return None
    ends = values[firsts[:, None] + np.arange(2)]
    if np.any(np.abs(ends) > 2**53) or np.any(ends % 1):
        return None
    weights = np.where(widths > 2, values.take(firsts + 2, mode="clip"), 1.0)
    edges = number_integers(
        [EdgeBatch(ends.astype(np.int64), weights if is_weighed else NO_WEIGHTS)], threads
    )
    return Parsed(edges, lambda row: text.where(int(offsets[lines[row]])))
