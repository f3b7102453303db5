"""Targets for `match`."""

from collections.abc import Iterator
from pathlib import Path

import fastgraph
from benchmarks import shapes
from benchmarks.datasets import write_edges
from benchmarks.report import Row
from benchmarks.targets.rows import at_least, command_on, medians, ratio, reference_rows


def matching(folder: Path) -> Iterator[Row]:
    rows = reference_rows("expected.tsv", "max_matching")
    results = [(fastgraph.match(path), int(row["max_matching"])) for path, row in rows]
    yield at_least(
        "Reference graphs equal to LEMON, and proven",
        sum(got.maximum and got.size == best for got, best in results),
        len(rows),
    )
    for name, shape in shapes.HARD_SHAPES.items():
        paths = [
            write_edges(shapes.shuffled_ids(shape(size)), folder / f"{size}.csv")
            for size in (300_000, 3_000_000)
        ]
        for bids in ("degree", "uniform"):
            small, large = medians(
                *(command_on(f"match --bids {bids}", path, folder) for path in paths)
            )
            solving = [run.facts["seconds"]["solve"] for run in (large, small)]
            row = ratio(
                f"{name}, {bids} bids: solving 3,000,000 vertices against 300,000", *solving, 20
            )
            yield row | {
                "met": row["met"] and large.facts["maximum"],
                "whole process": f"{large.seconds / small.seconds:.1f}x",
            }
