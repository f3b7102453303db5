"""Targets for all the solvers together: loading, starting, size and the same bytes."""

import filecmp
import os
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import fastgraph
from benchmarks import processes, shapes
from benchmarks.datasets import fetch, write_edges
from benchmarks.processes import Measured
from benchmarks.report import Row
from benchmarks.targets.rows import at_least, at_most, command_on, medians, ratio


def _plain_load() -> Measured:
    return processes.peer("pandas", fetch("standard"))


def standard_graph(folder: Path) -> Iterator[Row]:
    graph = fetch("standard")
    names = ("info", "cluster --effort fast", "cluster", "match", "match --maximal")
    plain, info, fast, default, match, maximal = medians(
        _plain_load, *(command_on(name, graph, folder) for name in names)
    )
    yield ratio("`info`: time against plain load", info.seconds, plain.seconds, 0.45)
    yield at_most("`cluster --effort fast`: disagreements", fast.facts["disagreements"], 19_850_000)
    yield ratio("`cluster --effort fast`: time", fast.seconds, plain.seconds, 1)
    yield at_most("`cluster`: disagreements", default.facts["disagreements"], 19_670_000)
    yield ratio("`cluster`: time", default.seconds, plain.seconds, 3)
    yield ratio("`cluster`: memory", default.megabytes, plain.megabytes, 1, "MB")
    # No fixed number: the graph differs a little with the version of NumPy that generated it.
    yield at_least(
        "`match`: size, against its bound", match.facts["size"], match.facts["upper_bound"]
    )
    yield ratio("`match`: time", match.seconds, plain.seconds, 1)
    yield ratio("`match`: memory", match.megabytes, plain.megabytes, 1, "MB")
    share = maximal.facts["size"] / match.facts["size"]
    yield at_least("`match --maximal`: share of the maximum", share, 0.995, "{:.2%}")
    text = folder / "text.csv"
    text.write_bytes(
        b"user" + graph.read_bytes().replace(b",", b",user").replace(b"\n", b"\nuser")[:-4]
    )
    others = (
        command_on("info", text, folder),
        command_on("semicluster", graph, folder),
        command_on("partition -k 16", graph, folder),
    )
    plain, named, semi, partition = medians(_plain_load, *others)
    yield ratio("`info` with text ids: time", named.seconds, plain.seconds, 1.5)
    yield ratio("`semicluster`: time", semi.seconds, plain.seconds, 3)
    yield ratio("`semicluster`: memory", semi.megabytes, plain.megabytes, 2.5, "MB")
    yield at_most("`partition -k 16`: memory", partition.megabytes, 800, "{:,.0f} MB")


def standard_communities(folder: Path) -> Iterator[Row]:
    names = ("cluster --objective modularity --effort fast", "cluster --objective modularity")
    fast, default = medians(*(command_on(name, fetch("standard"), folder) for name in names))
    yield {"case": "`fast`", "measured": f"{fast.facts['modularity']:.5f}, {fast.megabytes:.0f} MB"}
    yield at_least("Default: modularity", default.facts["modularity"], 0.363, "{:.5f}")
    solving = (run.facts["seconds"]["solve"] for run in (default, fast))
    yield ratio("Default: solving, against `fast`", *solving, 2.5)
    yield at_most("Default: memory", default.megabytes, 1000, "{:,.0f} MB")


def same_bytes(folder: Path) -> Iterator[Row]:
    graph = fetch("standard")
    shuffled = write_edges(
        shapes.shuffled_rows(np.column_stack(_edge_ids(graph))), folder / "shuffled.csv"
    )
    for command in (
        "pivot",
        "cluster",
        "cluster --objective modularity",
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


def threading_layers(folder: Path) -> Iterator[Row]:
    """Numba falls back to `workqueue` where there is no OpenMP."""
    graph, layers = fetch("standard"), ("workqueue", "omp")
    processes.required(processes.fastgraph("pivot", graph, "-o", folder / "start.csv"))
    for name, *options in (
        ["cluster"],
        ["cluster", "--objective", "modularity"],
        ["pivot"],
        ["refine", folder / "start.csv"],
        ["match"],
        ["semicluster"],
        ["partition", "-k", 16],
        ["jabeja", "--rounds", 3],
    ):
        solve = partial(processes.fastgraph, name, graph, *options, "-o")
        fallback, usual = medians(
            *(partial(solve, folder / each, env={"NUMBA_THREADING_LAYER": each}) for each in layers)
        )
        shown = " ".join([name, *(str(each) for each in options if not isinstance(each, Path))])
        row = ratio(f"`{shown}`: workqueue against OpenMP", fallback.seconds, usual.seconds, 1.2)
        same = filecmp.cmp(*(folder / each for each in layers), shallow=False)
        yield row | {"bytes": "same" if same else "differ", "met": row["met"] and same}


def _edge_ids(path: Path) -> list[np.ndarray]:
    graph = fastgraph.read(path)
    return [graph.ids[ends] for ends in graph._adjacency.edge_list()[:2]]


def start_up(folder: Path) -> Iterator[Row]:
    graph = fetch("musae-engb")
    importing = partial(processes.measure, sys.executable, "-c", "import numba, scipy.sparse")
    helping = partial(processes.measure, sys.executable, "-m", "fastgraph", "--help")
    base, *runs = medians(
        importing, helping, command_on("match", graph, folder), command_on("cluster", graph, folder)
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


def orkut_size(folder: Path) -> Iterator[Row]:
    for command in ("cluster", "match", "partition -k 16", "semicluster"):
        runs = [command_on(command, fetch(name), folder) for name in ("standard", "social-117m")]
        small, large = medians(*runs, repeats=3 if command in ("cluster", "match") else 1)
        each = [1e9 * run.seconds / run.facts["edges"] for run in (large, small)]
        row = ratio(f"`{command}`: time an edge, against the standard graph's", *each, 1.5, "ns")
        yield row | {"seconds": large.seconds, "MB": large.megabytes}
        if command in ("cluster", "match"):
            yield at_most(f"`{command}`: memory", large.megabytes / 1024, 4.5, "{:.2f} GB")
