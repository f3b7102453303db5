"""Traces, as a table and as a picture."""

import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fastgraph.errors import OptionError
from fastgraph.formatting import printable, tidy
from fastgraph.io.write.safe_files import open_output

_PICTURE_FORMATS = ("png", "svg", "pdf")
# Left out of the files, so that the same run gives the same bytes.
_NO_DATES: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


def write_trace(path: Path, trace: Any) -> None:
    """With a space after each comma, pandas and gnuplot both read the file with their defaults."""
    tabs = path.suffix.lower() == ".tsv"
    lines = [("\t" if tabs else ",").join(trace.dtype.names)]
    lines += [
        ("\t" if tabs else ", ").join(str(tidy(value)) for value in row) for row in trace.tolist()
    ]
    with open_output(path) as file:
        file.write("\n".join([*lines, ""]).encode())


def check_plot(path: Path) -> None:
    if path.suffix[1:].lower() not in _PICTURE_FORMATS:
        raise OptionError(f"--plot {path}: the name must end in .png, .svg or .pdf")
    if find_spec("matplotlib") is None:
        raise OptionError("--plot needs matplotlib, the `plot` extra: run `pip install matplotlib`")


def write_plot(path: Path, trace: Any, title: str) -> None:
    """Draw a panel for each quantity in the trace but the temperature."""
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator, StrMethodFormatter

    names = trace.dtype.names[1:-1]
    figure = Figure(figsize=(8, 2 + 2 * len(names)), layout="constrained")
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
    figure.suptitle(printable(title), parse_math=False)
    kind = path.suffix[1:].lower()
    with (
        open_output(path) as file,
        warnings.catch_warnings(),
        matplotlib.rc_context({"svg.hashsalt": "fastgraph"}),
    ):
        warnings.filterwarnings("ignore", "Glyph")  # a file name in a script that the font lacks
        figure.savefig(file, format=kind, dpi=120, metadata=_NO_DATES[kind])
