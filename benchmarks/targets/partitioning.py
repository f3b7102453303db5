"""Targets for `partition` and `jabeja`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

import fastgraph
from benchmarks import jabeja
from benchmarks.compare import JOBS, numbered_form, scored
from benchmarks.datasets import fetch
from benchmarks.report import Row
from benchmarks.targets.rows import at_most, medians, ratio, reference_rows


def swaps(_: Path) -> Iterator[Row]:
    for name, limit in zip(jabeja.GRAPHS, (1.15, 1.15, 1.03), strict=True):
        runs = [jabeja.five_seeds(name, setting) for setting in jabeja.BASE_SETTINGS]
        shares = [median(run.cut for run in ours) / published for ours, published in runs]
        detail = ", ".join(f"{share:.2f}" for share in shares)
        yield at_most(
            f"{name}: cut against the published (linear, exponential, sigmoid)",
            max(shares),
            limit,
            "{:.2f}x",
            detail,
        )
    yield at_most(
        "twitter, defaults: solving",
        fastgraph.jabeja(fetch("twitter")).seconds["solve"],
        1,
        "{:.2f} s",
    )
    for name in jabeja.GRAPHS:
        result = fastgraph.jabeja(
            fetch(name), neighbor_sample="all", random_sample=15, alpha=1, choose="gain"
        )
        yield at_most(
            f"{name}, all neighbours and 15 random: solving", result.seconds["solve"], 5, "{:.2f} s"
        )


def _partition(path: Path, row: dict[str, str], **options: object) -> float:
    return fastgraph.partition(
        path, int(row["parts"]), imbalance=float(row["imbalance"]), **options
    ).cut


def partitioning(folder: Path) -> Iterator[Row]:
    for name in ("social-6m", "standard"):
        graph = numbered_form(fetch(name), folder, ".graph")
        for effort, peer, cut_limit, time_limit in (
            ("fast", "KaMinPar fast", 1.02, 0.7),
            ("default", "KaMinPar", 0.99, 2),
        ):
            theirs, ours = medians(
                *(
                    partial(scored, JOBS["partition"], tool, graph, folder)
                    for tool in (peer, f"fastgraph partition --effort {effort}")
                )
            )
            case = f"{name}, {effort}, against {peer}"
            yield at_most(
                f"{case}: cut", ours.facts["cut"] / theirs.facts["cut"], cut_limit, "{:.3f}x"
            )
            yield ratio(
                f"{case}: solving",
                *(run.facts["seconds"]["solve"] for run in (ours, theirs)),
                time_limit,
            )
    shares = [
        _partition(path, row) / min(int(row[peer]) for peer in ("metis", "kaminpar", "mtkahypar"))
        for path, row in reference_rows("partitions.tsv", "file")
    ]
    yield at_most(
        f"Cut against the best of three peers, geometric mean of {len(shares)} cases",
        geometric_mean(shares),
        0.98,
        "{:.3f}x",
        f"worst {max(shares):.3f}x",
    )


def best_partitioning(_: Path) -> Iterator[Row]:
    shares = [
        _partition(path, row, effort="best", time_limit=60) / int(row["record"])
        for path, row in reference_rows("partitions.tsv", "record")
    ]
    yield at_most(
        f"`partition`, 60 s: cut against the record, geometric mean of {len(shares)}",
        geometric_mean(shares),
        1.01,
        "{:.4f}x",
    )
