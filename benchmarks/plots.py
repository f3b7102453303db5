"""The benchmarks' pictures."""

import operator
from collections.abc import Callable
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from benchmarks.report import Row

_SCORES = {
    "clustering": "disagreements (lower is better)",
    "signed": "disagreements (lower is better)",
    "modularity": "modularity (higher is better)",
    "weighted-matching": "weight (higher is better)",
    "matching": "matched edges (higher is better)",
    "partition": "cut (lower is better)",
}
_PLAIN = "{x:,.10g}"
# By job: how a score is set against that of our default, and where that axis stops being linear.
_LEADS: dict[str, tuple[str, Callable[[float, float], float], float]] = {
    "communities": ("modularity, less that of fastgraph's default", operator.sub, 0.001),
    "partition": (
        "cut, in percent above that of fastgraph's default",
        lambda cut, ours: 100 * (cut / ours - 1),
        10,
    ),
}
# GVE-Leiden prints its time to a tenth of a millisecond.
_LEAST_MS = {"GVE-Leiden": 0.05}


def quality_against_time(rows: list[Row], title: str, path: Path) -> None:
    figure = Figure(figsize=(13, 4.2), layout="constrained")
    jobs = {job: label for job, label in _SCORES.items() if any(row["job"] == job for row in rows)}
    panels = figure.subplots(1, max(1, len(jobs)), squeeze=False)[0]
    for panel, (job, label) in zip(panels, jobs.items(), strict=False):
        shown = [row for row in rows if row["job"] == job]
        for row, marker in zip((row for row in shown if row["score"]), "osD^vP", strict=False):
            color = "tab:blue" if row["tool"].startswith("fastgraph") else "tab:gray"
            panel.scatter(
                row["seconds"], row["score"], s=60, color=color, marker=marker, label=row["tool"]
            )
        for row in shown:
            if not row["score"]:
                panel.scatter([], [], color="none", label=f"{row['tool']}: {row['status'][:20]}")
        panel.set(xscale="log", xlabel="seconds, whole process", title=label)
        panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        panel.xaxis.set_minor_formatter(NullFormatter())
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_formatter(StrMethodFormatter(_PLAIN))
        panel.margins(0.15)
        panel.grid(alpha=0.3)
        panel.legend(fontsize="small")
    figure.suptitle(title)
    figure.savefig(path, dpi=90)


def against_size(rows: list[Row], job: str, path: Path) -> None:
    """Plot each tool's time and, unless all are exact, how far its score is from our default's."""
    figure, ran = Figure(figsize=(12, 4.4), layout="constrained"), [r for r in rows if "ms" in r]
    time, *quality = figure.subplots(1, 1 + (job in _LEADS), squeeze=False)[0]
    ours = {row["edges"]: row["score"] for row in ran if row["tool"] == "fastgraph"}
    for tool in dict.fromkeys(row["tool"] for row in ran):
        own = [row for row in ran if row["tool"] == tool and row["edges"] in ours]
        style = (
            {"marker": "o", "lw": 2.5}
            if tool.startswith("fastgraph")
            else {"marker": ".", "ls": "--"}
        )
        edges = [row["edges"] for row in own]
        least = _LEAST_MS.get(tool, 0)
        time.plot(edges, [max(row["ms"], least) for row in own], label=tool, **style)
        for panel in quality:
            title, lead, linear = _LEADS[job]
            panel.plot(edges, [lead(row["score"], ours[row["edges"]]) for row in own], **style)
            panel.set(xscale="log", xlabel="edges", title=title)
            panel.set_yscale("symlog", linthresh=linear)
    time.set(xscale="log", yscale="log", xlabel="edges", title=f"{job}: milliseconds for a call")
    figure.set_figwidth(6 * (1 + len(quality)))
    for panel in (time, *quality):
        panel.grid(alpha=0.3)
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_formatter(StrMethodFormatter(_PLAIN))
    time.legend(fontsize="small")
    figure.savefig(path, dpi=80)


def speed_up(rows: list[Row], threads: list[int], path: Path) -> None:
    figure = Figure(figsize=(7, 5), layout="constrained")
    panel = figure.subplots()
    panel.plot(threads, threads, ":", color="gray", label="ideal")
    for row in rows:
        ratios = [row.get(f"speed-up on {count}", 1) for count in threads]
        panel.plot(threads, ratios, marker="o", label=row["command"])
    panel.set(xlabel="threads", ylabel="speed-up in solving", xticks=threads)
    panel.grid(alpha=0.3)
    panel.legend()
    figure.savefig(path, dpi=100)


def jabeja_curves(traces: dict[str, dict[str, Any]], path: Path) -> None:
    figure = Figure(figsize=(13, 8), layout="constrained")
    panels = figure.subplots(3, len(traces), sharex=True)
    for column, (graph, by_setting) in zip(panels.T, traces.items(), strict=True):
        for panel, quantity in zip(column, ("cut", "swaps", "migrations"), strict=True):
            for setting, trace in by_setting.items():
                panel.plot(trace["round"], trace[quantity], label=setting)
            panel.set_title(f"{graph}: {quantity}")
            panel.yaxis.set_major_formatter(StrMethodFormatter(_PLAIN))
        column[-1].set_xlabel("round")
    panels[0, 0].legend()
    figure.savefig(path, dpi=90)
