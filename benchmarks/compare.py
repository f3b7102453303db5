"""fastgraph beside its peers, each in its own process, and all scored by one verifier."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks import processes
from benchmarks.datasets import ROOT, STORE, catalogue, write_edges
from benchmarks.processes import Measured
from benchmarks.report import Row

PARTS = 16


class Job(NamedTuple):
    # The verifier's key, the form of the graph that every tool gets, and who competes.
    score: str
    suffix: str
    commands: tuple[str, ...]
    peers: tuple[str, ...]


JOBS = {
    "loading": Job("edges", ".csv", ("info",), ("pandas", "Polars")),
    "clustering": Job("disagreements", ".csv", ("cluster --effort fast", "cluster"), ("Leiden",)),
    "matching": Job(
        "size", ".csv", ("match --maximal", "match"), ("LEMON", "rustworkx", "NetworKit")
    ),
    "partition": Job(
        "cut",
        ".graph",
        (f"partition -k {PARTS} --effort fast", f"partition -k {PARTS}"),
        ("METIS", "KaMinPar", "Mt-KaHyPar"),
    ),
}


def numbered_forms(graph: Path, folder: Path) -> dict[str, Path]:
    """Write the graph as every tool can read it: unweighted, from 1, with no isolated vertex."""
    import numpy as np

    import fastgraph

    tails, heads, _ = fastgraph.read(graph, weighted=False)._adjacency.edge_list()
    ends = np.column_stack([tails, heads])
    rows = write_edges(np.cumsum(np.bincount(ends.ravel()) > 0)[ends], folder / "graph.csv")
    processes.required(processes.fastgraph("convert", rows, folder / "graph.graph"))
    return {".csv": rows, ".graph": folder / "graph.graph"}


def build_lemon_driver() -> Path:
    """Return where the driver is, if a compiler and LEMON's headers are installed."""
    driver = STORE / "lemon_matching"
    STORE.mkdir(parents=True, exist_ok=True)
    if not driver.exists() and shutil.which("g++"):
        source = ROOT / "benchmarks/lemon_matching.cpp"
        subprocess.run(
            ["g++", "-O3", "-o", driver, source, "-llemon"], capture_output=True, check=False
        )
    return driver


def compare(
    name: str, graph: Path, folder: Path, timeout: float, kinds: list[str]
) -> Iterator[Row]:
    forms, output = numbered_forms(graph, folder), folder / "solution.csv"
    options = {"timeout": timeout, "env": {"LEMON_DRIVER": str(build_lemon_driver())}}
    for kind in kinds:
        job = JOBS[kind]
        path = forms[job.suffix]
        for command in job.commands:
            writing = [] if kind == "loading" else ["-o", output]
            run = processes.fastgraph(*command.split(), path, *writing, **options)
            yield _row(kind, f"fastgraph {command}", run, path, output)
        for peer in job.peers:
            output.unlink(missing_ok=True)
            run = processes.peer(peer, path, output, os.cpu_count(), PARTS, **options)
            yield _row(kind, peer, run, path, output)
    published = catalogue().get(name, {}).get("published", {})
    for kind, score, seconds in (
        ("clustering", "disagreements", "cluster_seconds"),
        ("matching", "matching", "match_seconds"),
    ):
        if score in published and kind in kinds:
            yield {
                "job": kind,
                "tool": "Spark",
                "score": published[score],
                "seconds": float(published[seconds]),
                "status": "as published",
            }


def _row(kind: str, tool: str, run: Measured, graph: Path, output: Path) -> Row:
    facts, status = run.facts, run.status
    if status == "ok" and kind != "loading":
        facts = processes.fastgraph("verify", kind, graph, output).facts
        status = (
            "ok"
            if facts.get("valid")
            else f"invalid: {str(facts.get('problem')).removeprefix(str(output))}"
        )
    return {
        "job": kind,
        "tool": tool,
        "score": facts.get(JOBS[kind].score),
        "seconds": None if status == "missing" else run.seconds,
        "solving": run.facts.get("seconds", {}).get("solve"),
        "MB": None if status == "missing" else run.megabytes,
        "status": status,
    }
