"""The figures that fastgraph holds itself to, a function a topic."""

import csv
import filecmp
import os
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import fmean, geometric_mean, median

import numpy as np

import fastgraph
from benchmarks import jabeja, processes, shapes
from benchmarks.compare import numbered_forms
from benchmarks.datasets import fetch, reference_folder, write_edges
from benchmarks.processes import Measured
from benchmarks.quality import best_match_f1
from benchmarks.report import Row

Run = Callable[[], Measured]


def at_most(case: str, value: float, limit: float, form: str = "{:,}", detail: str = "") -> Row:
    return _row(case, "≤", value, limit, form, detail, value <= limit)


def at_least(case: str, value: float, limit: float, form: str = "{:,}", detail: str = "") -> Row:
    return _row(case, "≥", value, limit, form, detail, value >= limit)


def _row(
    case: str, sign: str, value: float, limit: float, form: str, detail: str, met: bool
) -> Row:
    measured = form.format(value) + (f" ({detail})" if detail else "")
    return {
        "case": case,
        "target": f"{sign} {form.format(limit)}",
        "measured": measured,
        "met": bool(met),
    }


def ratio(case: str, ours: float, theirs: float, limit: float, unit: str = "s") -> Row:
    digits = 2 if unit == "s" else 0
    return at_most(
        case, ours / theirs, limit, "{:.2f}x", f"{ours:,.{digits}f} / {theirs:,.{digits}f} {unit}"
    )


def fastest(*runs: Run, repeats: int = 5) -> list[Measured]:
    """Take turns, and keep each one's fastest run: on a shared machine, noise only adds time."""
    rounds = [[processes.required(run()) for run in runs] for _ in range(repeats)]
    return [min(tries, key=lambda run: run.seconds) for tries in zip(*rounds, strict=True)]


def _command(text: str, graph: Path, folder: Path) -> Run:
    writing = [] if text == "info" else ["-o", folder / "solution.csv"]
    return partial(processes.fastgraph, *text.split(), graph, *writing)


def _plain_load() -> Measured:
    return processes.peer("pandas", fetch("standard"))


def _rows(name: str, having: str) -> list[tuple[Path, dict[str, str]]]:
    folder = reference_folder()
    with (folder / name).open() as file:
        return [
            (folder / row["file"], row)
            for row in csv.DictReader(file, delimiter="\t")
            if row[having]
        ]


def standard_graph(folder: Path) -> Iterator[Row]:
    graph = fetch("standard")
    names = ("info", "cluster --effort fast", "cluster", "match", "match --maximal")
    plain, info, fast, default, match, maximal = fastest(
        _plain_load, *(_command(name, graph, folder) for name in names)
    )
    yield ratio("`info`: time against plain load", info.seconds, plain.seconds, 0.45)
    yield at_most("`cluster --effort fast`: disagreements", fast.facts["disagreements"], 19_850_000)
    yield ratio("`cluster --effort fast`: time", fast.seconds, plain.seconds, 1)
    yield at_most("`cluster`: disagreements", default.facts["disagreements"], 19_670_000)
    yield ratio("`cluster`: time", default.seconds, plain.seconds, 3)
    yield ratio("`cluster`: memory", default.megabytes, plain.megabytes, 1, "MB")
    yield at_least("`match`: proven size", match.facts["size"] * match.facts["maximum"], 790_428)
    yield ratio("`match`: time", match.seconds, plain.seconds, 1)
    yield ratio("`match`: memory", match.megabytes, plain.megabytes, 1, "MB")
    share = maximal.facts["size"] / match.facts["size"]
    yield at_least("`match --maximal`: share of the maximum", share, 0.995, "{:.2%}")
    text = folder / "text.csv"
    text.write_bytes(
        b"user" + graph.read_bytes().replace(b",", b",user").replace(b"\n", b"\nuser")[:-4]
    )
    others = (
        _command("info", text, folder),
        _command("semicluster", graph, folder),
        _command("partition -k 16", graph, folder),
    )
    plain, named, semi, partition = fastest(_plain_load, *others, repeats=3)
    yield ratio("`info` with text ids: time", named.seconds, plain.seconds, 1.5)
    yield ratio("`semicluster`: time", semi.seconds, plain.seconds, 10)
    yield ratio("`semicluster`: memory", semi.megabytes, plain.megabytes, 2.5, "MB")
    yield ratio("`partition -k 16`: memory", partition.megabytes, plain.megabytes, 2.5, "MB")


def same_bytes(folder: Path) -> Iterator[Row]:
    graph = fetch("standard")
    shuffled = write_edges(
        shapes.shuffled_rows(np.column_stack(_edge_ids(graph))), folder / "shuffled.csv"
    )
    for command in (
        "pivot",
        "cluster",
        "match",
        "semicluster",
        "jabeja --rounds 2",
        "partition -k 16",
    ):
        for threads, path in ((1, graph), (2, shuffled)):
            options = ("--threads", threads, "-o", folder / f"{threads}.csv")
            processes.required(processes.fastgraph(*command.split(), path, *options))
        same = filecmp.cmp(folder / "1.csv", folder / "2.csv", shallow=False)
        case = f"`{command}`: 1 thread, against 2 with rows shuffled and flipped"
        yield {
            "case": case,
            "target": "same",
            "measured": "same" if same else "differs",
            "met": same,
        }


def _edge_ids(path: Path) -> list[np.ndarray]:
    graph = fastgraph.read(path)
    return [graph.ids[ends] for ends in graph._adjacency.edge_list()[:2]]


def start_up(folder: Path) -> Iterator[Row]:
    graph = fetch("musae-engb")
    importing = partial(processes.measure, sys.executable, "-c", "import numba, scipy.sparse")
    helping = partial(processes.measure, sys.executable, "-m", "fastgraph", "--help")
    base, *runs = fastest(
        importing, helping, _command("match", graph, folder), _command("cluster", graph, folder)
    )
    for case, run, limit in zip(
        ("`--help`", "`match` on musae_ENGB", "`cluster` on musae_ENGB"),
        runs,
        (0.5, 2, 4),
        strict=True,
    ):
        yield ratio(f"{case}, against importing Numba and SciPy", run.seconds, base.seconds, limit)
    for command in ("cluster", "match", "semicluster", "jabeja", "partition"):
        first = processes.fastgraph(
            command,
            graph,
            "-o",
            os.devnull,
            env={"FASTGRAPH_CACHE_DIR": str(folder / command), "TMPDIR": str(folder)},
        )
        yield ratio(
            f"The first `{command}`, compiling", processes.required(first).seconds, base.seconds, 25
        )


def clustering(_: Path) -> Iterator[Row]:
    import networkx as nx

    from tests.clustering.reference import local_search

    musae = fastgraph.read(fetch("musae-engb"))
    result = fastgraph.cluster(musae, bound=True)
    yield at_most("musae_ENGB: disagreements", result.disagreements, 30_570)
    yield at_least("musae_ENGB: `--bound`", result.lower_bound or 0, 28_000)
    gaps = [
        fastgraph.cluster(path).disagreements / int(row["best_clustering"]) - 1
        for path, row in _rows("expected.tsv", "best_clustering")
    ]
    yield at_most(f"Mean gap to the best known, {len(gaps)} graphs", fmean(gaps), 0.001, "{:.3%}")
    yield at_most("Worst gap", max(gaps), 0.005, "{:.3%}")
    shares = [
        fastgraph.cluster(path).disagreements / int(row["leiden"])
        for path, row in _rows("expected.tsv", "leiden")
    ]
    yield at_most(
        f"Worst ratio to Leiden, {len(shares)} graphs",
        max(shares),
        1,
        "{:.3f}x",
        f"mean {fmean(shares):.3f}x",
    )
    plain, ours, theirs = nx.from_scipy_sparse_array(musae.to_scipy()), [], []
    for seed in range(10):
        start = fastgraph.pivot(musae, seed=seed)
        ours.append(fastgraph.refine(musae, start).disagreements)
        labels = np.unique(
            list(map(str, local_search(plain, start.labels.tolist())[0])), return_inverse=True
        )[1]
        theirs.append(fastgraph.refine(musae, labels, iterations=0).disagreements)
    detail = f"{fmean(ours):,.0f} / {fmean(theirs):,.0f}"
    yield at_most(
        "`refine` against sequential local search, musae_ENGB, 10 starts",
        fmean(ours) / fmean(theirs),
        1,
        "{:.4f}x",
        detail,
    )


def matching(folder: Path) -> Iterator[Row]:
    rows = _rows("expected.tsv", "max_matching")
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
            small, large = fastest(
                *(_command(f"match --bids {bids}", path, folder) for path in paths), repeats=3
            )
            solving = [run.facts["seconds"]["solve"] for run in (large, small)]
            row = ratio(
                f"{name}, {bids} bids: solving 3,000,000 vertices against 300,000", *solving, 20
            )
            yield row | {
                "met": row["met"] and large.facts["maximum"],
                "whole process": f"{large.seconds / small.seconds:.1f}x",
            }


def semiclustering(_: Path) -> Iterator[Row]:
    import igraph

    def found(graph: object) -> list[set[int]]:
        return [set(group.tolist()) for group in fastgraph.semicluster(graph).groups]

    edges, truth = shapes.planted_groups(5000)
    louvain = igraph.Graph(edges=edges).simplify().community_multilevel()
    bar = best_match_f1([set(group) for group in louvain], truth)
    yield at_least(
        "Planted overlapping groups: F1, against Louvain's",
        best_match_f1(found(edges), truth),
        bar,
        "{:.2f}",
    )
    rows = np.loadtxt(reference_folder() / "solutions/football_conferences.csv", int, delimiter=",")
    truth = [set(rows[rows[:, 1] == label, 0].tolist()) for label in np.unique(rows[:, 1])]
    yield at_least(
        "Football conferences: F1",
        best_match_f1(found(reference_folder() / "football.graph"), truth),
        0.85,
        "{:.2f}",
    )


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
        graph = numbered_forms(fetch(name), folder)[".graph"]
        rival = partial(processes.peer, "KaMinPar", graph, folder / "rival.csv", os.cpu_count(), 16)
        ours = [
            _command(f"partition -k 16 --effort {effort}", graph, folder)
            for effort in ("fast", "default")
        ]
        theirs, fast, default = fastest(rival, *ours, repeats=2)
        cut = processes.fastgraph("verify", "partition", graph, folder / "rival.csv").facts["cut"]
        for effort, run, cut_limit, time_limit in (
            ("fast", fast, 1.02, 0.7),
            ("default", default, 0.99, 2),
        ):
            yield at_most(
                f"{name}, {effort}: cut against KaMinPar",
                run.facts["cut"] / cut,
                cut_limit,
                "{:.3f}x",
            )
            yield ratio(
                f"{name}, {effort}: solving",
                run.facts["seconds"]["solve"],
                theirs.facts["seconds"]["solve"],
                time_limit,
            )
    shares = [
        _partition(path, row) / min(int(row[peer]) for peer in ("metis", "kaminpar", "mtkahypar"))
        for path, row in _rows("partitions.tsv", "file")
    ]
    yield at_most(
        f"Cut against the best of three peers, geometric mean of {len(shares)} cases",
        geometric_mean(shares),
        0.98,
        "{:.3f}x",
        f"worst {max(shares):.3f}x",
    )


def best_effort(_: Path) -> Iterator[Row]:
    gaps: dict[bool, list[float]] = {True: [], False: []}
    for path, row in _rows("expected.tsv", "best_clustering"):
        result = fastgraph.cluster(path, effort="best", time_limit=3 if row["proven"] else 30)
        gaps[bool(row["proven"])].append(result.disagreements / int(row["best_clustering"]) - 1)
    yield at_least("`cluster`, 3 s: proven optima found", gaps[True].count(0), len(gaps[True]))
    yield at_most(
        f"`cluster`, 30 s: mean gap on the other {len(gaps[False])}",
        fmean(gaps[False]),
        0.0002,
        "{:.4%}",
    )
    shares = [
        _partition(path, row, effort="best", time_limit=60) / int(row["record"])
        for path, row in _rows("partitions.tsv", "record")
    ]
    yield at_most(
        f"`partition`, 60 s: cut against the record, geometric mean of {len(shares)}",
        geometric_mean(shares),
        1.01,
        "{:.4f}x",
    )


def orkut_size(folder: Path) -> Iterator[Row]:
    for command in ("cluster", "match", "partition -k 16", "semicluster"):
        runs = [_command(command, fetch(name), folder) for name in ("standard", "social-117m")]
        small, large = fastest(*runs, repeats=2 if command in ("cluster", "match") else 1)
        each = [1e9 * run.seconds / run.facts["edges"] for run in (large, small)]
        row = ratio(f"`{command}`: time an edge, against the standard graph's", *each, 1.5, "ns")
        yield row | {"seconds": large.seconds, "MB": large.megabytes}
        if command in ("cluster", "match"):
            yield at_most(f"`{command}`: memory", large.megabytes / 1024, 4.5, "{:.2f} GB")


TOPICS: dict[str, Callable[[Path], Iterator[Row]]] = {
    "standard": standard_graph,
    "same-bytes": same_bytes,
    "start-up": start_up,
    "clustering": clustering,
    "matching": matching,
    "semiclustering": semiclustering,
    "jabeja": swaps,
    "partitioning": partitioning,
    "best": best_effort,
    "orkut-size": orkut_size,
}
