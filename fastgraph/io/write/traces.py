"""Traces, as a table and as a picture."""

from pathlib import Path
from typing import Any

from fastgraph.formatting import printable, tidy
from fastgraph.io.files.names import has_tabs
from fastgraph.io.write.pictures import picture
from fastgraph.io.write.safe_files import open_output
from fastgraph.io.write.typed_files import is_typed, write_typed


def write_trace(path: Path, trace: Any) -> None:
    """With a space after each comma, pandas and gnuplot both read the file with their defaults."""
    if is_typed(path):
        write_typed(path, {name: trace[name].copy() for name in trace.dtype.names})
        return
    tabs = has_tabs(path)
    lines = [("\t" if tabs else ",").join(trace.dtype.names)]
    lines += [
        ("\t" if tabs else ", ").join(str(tidy(value)) for value in row) for row in trace.tolist()
    ]
    with open_output(path) as file:
        file.write("\n".join([*lines, ""]).encode())


def write_plot(path: Path, trace: Any, title: str) -> None:
    """Draw a panel for each quantity in the trace but the temperature."""
    from matplotlib.ticker import MaxNLocator, StrMethodFormatter

    names = trace.dtype.names[1:-1]
    with picture(path, printable(title), (8, 2 + 2 * len(names))) as figure:
        panels = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
        for panel, name in zip(panels, names, strict=True):
            panel.plot(trace["round"], trace[name], marker="." if len(trace) < 60 else None)
            panel.set_ylabel(name)
            panel.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
            panel.grid(alpha=0.3)
            last = f"{trace[name][-1]:,.10g} at the end"
            panel.set_title(last, loc="right", fontsize="small")
        panels[-1].set_xlabel("round")
        panels[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
