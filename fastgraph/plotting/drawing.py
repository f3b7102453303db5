"""A small graph, drawn with its groups in colour."""

from typing import Any

import numpy as np

from fastgraph.formatting import printable
from fastgraph.graph import CsrGraph
from fastgraph.plotting.groups import NO_GROUP, NOUNS, DrawnGroups
from fastgraph.plotting.placing import place

# With more vertices their names would hide the picture.
MOST_NAMED, _LONGEST_NAME = 130, 12
# The palette has so many colours that can be told apart.
MOST_IN_LEGEND = 18
_GREY, _MATCHED = (0.72, 0.72, 0.72, 1.0), (0.84, 0.15, 0.16, 1.0)


def colors_of(groups: Any) -> Any:
    """Return a colour for each: the strong ones of a palette first, and grey for no group."""
    from matplotlib import colormaps

    pairs = np.delete(colormaps["tab20"](np.arange(20)), [14, 15], axis=0)  # less its greys
    palette = np.concatenate([pairs[::2], pairs[1::2], colormaps["tab20b"](np.arange(0, 20, 4))])
    return np.where((groups == NO_GROUP)[:, None], _GREY, palette[groups % len(palette)])


def draw_graph(figure: Any, graph: CsrGraph, grouping: DrawnGroups) -> None:
    from matplotlib.collections import LineCollection

    count, is_matching = graph.vertices, grouping.kind == "matching"
    groups, sizes = grouping.first_groups(count), np.bincount(grouping.groups, minlength=1)
    if grouping.kind == "clustering":
        groups[sizes[groups] == 1] = NO_GROUP
    points, (tails, heads, _) = (
        place(graph._adjacency, groups, not is_matching),
        graph._adjacency.edge_list(),
    )
    colors = colors_of(groups)
    if is_matching:
        colors[groups != NO_GROUP] = _MATCHED
    inside, lines = (
        (groups[tails] == groups[heads]) & (groups[tails] != NO_GROUP),
        points[np.column_stack([tails, heads])],
    )
    panel, faint = figure.subplots(), min(0.6, 15 / np.sqrt(len(tails) + 1))
    panel.add_collection(LineCollection(lines[~inside], colors="0.5", linewidths=0.5, alpha=faint))
    panel.add_collection(
        LineCollection(
            lines[inside],
            colors=colors[tails[inside]],
            linewidths=3 if is_matching else 1,
            alpha=0.9 if is_matching else min(0.8, 2 * faint),
        )
    )
    area = float(np.clip(14_000 / max(count, 1), 14, 320))
    if grouping.kind == "semiclusters":
        _outline_groups(panel, points, grouping, area)
    panel.scatter(*points.T, s=area, c=colors, edgecolors="white", linewidths=0.6, zorder=3)
    for vertex in range(count if count <= MOST_NAMED else 0):
        name = printable(graph._ids.name(vertex))[:_LONGEST_NAME]
        panel.text(
            *points[vertex],
            name,
            fontsize=min(9, 2 + area**0.5 / 2.6),
            ha="center",
            va="center",
            parse_math=False,
        )
    if not is_matching:
        _add_legend(panel, grouping, sizes)
    panel.set_aspect("equal", "datalim")
    panel.margins(0.06)
    panel.axis("off")


def _add_legend(panel: Any, grouping: DrawnGroups, sizes: Any) -> None:
    """A cluster of one vertex is grey, and has no entry."""
    from matplotlib.patches import Patch

    shown = np.flatnonzero(sizes > (grouping.kind == "clustering"))
    if not len(first := shown[:MOST_IN_LEGEND]):
        return
    legend = panel.legend(
        [Patch(color=color) for color in colors_of(first)],
        [f"{grouping.label(group)} ({sizes[group]:,})" for group in first.tolist()],
        title=f"{NOUNS[grouping.kind]} (size)"
        + f",\nthe first {len(first)}" * (len(first) < len(shown)),
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def _outline_groups(panel: Any, points: Any, grouping: DrawnGroups, area: float) -> None:
    """A vertex has one colour, so the groups that overlap are shown as shaded shapes."""
    from matplotlib.patches import Polygon
    from scipy.spatial import ConvexHull

    # Each member is a small ring of points, so that even two have a hull.
    ring = np.exp(2j * np.pi * np.arange(16) / 16) * np.ptp(points, axis=0).max() * area**0.5 / 520
    ring = np.column_stack([ring.real, ring.imag])
    for group, color in enumerate(colors_of(np.arange(grouping.groups.max(initial=-1) + 1))):
        around = (points[grouping.vertices[grouping.groups == group], None] + ring).reshape(-1, 2)
        corners = around[ConvexHull(around, qhull_options="QJ").vertices]
        panel.add_patch(
            Polygon(corners, facecolor=(*color[:3], 0.13), edgecolor=color, linewidth=0.8)
        )
