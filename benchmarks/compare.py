"""fastgraph beside its peers, each in its own process, and all scored by one verifier.

Like is set beside like: our quick preset beside a peer's, and a default beside a default.
"""

import os
import shutil
import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks import processes
from benchmarks.datasets import ROOT, STORE, catalogue, write_edges
from benchmarks.processes import Measured
from benchmarks.report import Row

PARTS = 16
_OURS = "fastgraph "


class Job(NamedTuple):
    # What `verify` calls a solution, and the key of its score.
    kind: str | None
    score: str
    # By preset: our command, and then its peers.
    presets: dict[str, tuple[str, ...]]
    # The options that say what the problem is, and the one setting that tells the peers.
    options: str = ""
    setting: float = 1
    suffix: str = ".csv"


_LEIDEN = {
    "fast": ("fastgraph cluster --effort fast", "Leiden, 2 iterations"),
    "default": ("fastgraph cluster", "Leiden, 10 iterations"),
}
JOBS = {
    "loading": Job(None, "edges", {"default": ("fastgraph info", "pandas", "Polars")}),
    "clustering": Job("clustering", "disagreements", _LEIDEN),
    **{
        f"missing-{cost}": Job(
            "clustering",
            "disagreements",
            {"default": _LEIDEN["default"]},
            f"--missing-cost {cost}",
            cost,
        )
        for cost in (0.01, 0.001)
    },
    "modularity": Job(
        "clustering",
        "modularity",
        {
            "fast": (
                "fastgraph cluster --effort fast",
                "Leiden for modularity, 2 iterations",
                "NetworKit PLM",
            ),
            "default": ("fastgraph cluster", "Leiden for modularity, 10 iterations"),
        },
        "--objective modularity",
    ),
    "signed": Job(
        "clustering",
        "disagreements",
        {
            "fast": ("fastgraph cluster --effort fast", "greedy contraction"),
            "default": ("fastgraph cluster", "Kernighan-Lin"),
        },
        "--weighted --missing-cost 0",
    ),
    "matching": Job(
        "matching",
        "size",
        {
            "fast": ("fastgraph match --maximal", "NetworKit Suitor"),
            "default": ("fastgraph match", "LEMON", "rustworkx"),
        },
    ),
    "weighted-matching": Job(
        "matching", "weight", {"default": ("fastgraph match", "LEMON")}, "--weighted"
    ),
    "partition": Job(
        "partition",
        "cut",
        {
            "fast": ("fastgraph partition --effort fast", "KaMinPar fast"),
            "default": ("fastgraph partition", "METIS", "KaMinPar", "Mt-KaHyPar"),
        },
        f"-k {PARTS}",
        PARTS,
        ".graph",
    ),
}
# For a graph that names no jobs of its own.
USUAL_JOBS = ["loading", "clustering", "matching", "partition"]


def numbered_form(graph: Path, folder: Path, suffix: str, weighted: bool = False) -> Path:
    """Write the graph as every tool can read it: from 1, with no isolated vertex."""
    import numpy as np

    import fastgraph

    tails, heads, weights = fastgraph.read(graph, weighted=weighted)._adjacency.edge_list()
    ends = np.column_stack([tails, heads])
    ends = np.cumsum(np.bincount(ends.ravel()) > 0)[ends]
    rows = write_edges(np.column_stack([ends, weights]) if weighted else ends, folder / "graph.csv")
    if suffix != rows.suffix:
        processes.required(processes.fastgraph("convert", rows, rows.with_suffix(suffix)))
    return rows.with_suffix(suffix)


def build_lemon_driver() -> Path:
    """Return where the driver is, if a compiler and LEMON's headers are installed."""
    driver = STORE / "lemon_matching"
    STORE.mkdir(parents=True, exist_ok=True)
    source = ROOT / "benchmarks/lemon_matching.cpp"
    is_current = driver.exists() and driver.stat().st_mtime > source.stat().st_mtime
    if not is_current and shutil.which("g++"):
        subprocess.run(
            ["g++", "-O3", "-o", driver, source, "-llemon"], capture_output=True, check=False
        )
    return driver


def scored(job: Job, tool: str, graph: Path, folder: Path, timeout: float = 3600) -> Measured:
    """Run one tool once, and put the verifier's score among its facts."""
    output, options = folder / "solution.csv", job.options.split()
    output.unlink(missing_ok=True)
    if tool.startswith(_OURS):
        writing = ["-o", output] if job.kind else []
        run = processes.fastgraph(*tool.split()[1:], graph, *options, *writing, timeout=timeout)
    else:
        env = {"LEMON_DRIVER": str(build_lemon_driver())} if tool == "LEMON" else {}
        run = processes.peer(
            tool, graph, output, os.cpu_count(), job.setting, timeout=timeout, env=env
        )
    if run.status == "ok" and job.kind:
        verdict = processes.fastgraph("verify", job.kind, graph, output, *options).facts
        run.facts[job.score] = verdict.get(job.score)
        if not verdict.get("valid"):
            run.status = f"invalid: {str(verdict.get('problem')).removeprefix(str(output))}"
    return run


def compare(
    name: str, graph: Path, folder: Path, timeout: float, kinds: list[str], repeats: int
) -> Iterator[Row]:
    for kind in kinds:
        job = JOBS[kind]
        path = numbered_form(graph, folder, job.suffix, "--weighted" in job.options)
        for preset, tools in job.presets.items():
            runs = (partial(scored, job, tool, path, folder, timeout) for tool in tools)
            for tool, run in zip(tools, processes.take_turns(*runs, repeats=repeats), strict=True):
                yield {"job": kind, "preset": preset, "tool": tool} | _figures(job, run)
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


def _figures(job: Job, run: Measured) -> Row:
    has_run = run.status != "missing"
    return {
        "score": run.facts.get(job.score),
        "seconds": run.seconds if has_run else None,
        "solving": run.facts.get("seconds", {}).get("solve"),
        "MB": run.megabytes if has_run else None,
        "status": run.status,
    }
