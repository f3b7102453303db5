"""A large graph, as the density of its edges with the vertices in the order of their groups."""

from typing import Any

import numpy as np

from fastgraph.arrays import Int64s
from fastgraph.graph import CsrGraph
from fastgraph.plotting.groups import NO_GROUP, NOUNS, DrawnGroups
from fastgraph.verifying.edges import EdgeBlock, over_arcs

_CELLS = 240
# Up to this many groups get a bar each, and lines between them.
_MOST_BARS = 64


def draw_density(figure: Any, graph: CsrGraph, grouping: DrawnGroups, threads: int) -> None:
    from matplotlib.colors import LogNorm
    from matplotlib.ticker import EngFormatter

    count, is_matching = graph.vertices, grouping.kind == "matching"
    groups, degrees = grouping.first_groups(count), graph._adjacency.degrees()
    if is_matching:
        # Pairs have no order of their own, so those of high degree go first.
        groups = np.append(
            np.argsort(np.argsort(-np.bincount(grouping.groups, degrees[grouping.vertices]))),
            NO_GROUP,
        )[groups]
    # The sort is stable, so a group keeps any locality that its ids have.
    order = np.argsort(np.where(groups == NO_GROUP, groups.max() + 1, groups), kind="stable")
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    counts = _edges_by_cell(graph, order, threads)
    scale = LogNorm(max(counts[counts > 0].min(initial=counts.max()), 1), max(counts.max(), 2))
    image = left.imshow(counts, "magma_r", scale, extent=(0, count, count, 0), interpolation="none")
    figure.colorbar(image, label="edges in a cell", shrink=0.8)
    sizes, noun = np.bincount(grouping.groups), NOUNS.get(grouping.kind, "matched pair")
    grouped = np.count_nonzero(groups != NO_GROUP)
    lines = (
        np.cumsum(np.bincount(groups[groups != NO_GROUP]))
        if len(sizes) <= _MOST_BARS
        else [grouped]
    )
    for draw in (left.axhline, left.axvline):
        for place in (place for place in lines if place < count):
            draw(place, color="tab:blue", linewidth=0.5)
    rest = "" if grouped == count else ", then the free" if is_matching else ", then those in none"
    left.set(title="Edge density", xlabel=f"vertices, by {noun}{rest}")
    for axis in (left.xaxis, left.yaxis):
        axis.set_major_formatter(EngFormatter(sep=""))
    if is_matching:
        _draw_matched(right, degrees, groups != NO_GROUP)
    else:
        _draw_sizes(right, sizes, noun, grouping)
    right.grid(alpha=0.3)
    right.set_axisbelow(True)


def _edges_by_cell(graph: CsrGraph, order: Int64s, threads: int) -> Any:
    cells = np.empty(graph.vertices, np.uint16)
    cells[order] = np.arange(graph.vertices) * _CELLS // graph.vertices

    def count(arcs: EdgeBlock) -> Any:
        keys = cells[arcs.tails] * np.uint16(_CELLS) + cells[arcs.heads]
        return np.bincount(keys, minlength=_CELLS**2).astype(np.uint32)

    return sum(over_arcs(graph._adjacency, count, threads), np.zeros(_CELLS**2)).reshape(_CELLS, -1)


def _draw_sizes(panel: Any, sizes: Int64s, noun: str, grouping: DrawnGroups) -> None:
    from matplotlib.ticker import MaxNLocator, StrMethodFormatter

    if len(sizes) <= _MOST_BARS:
        places, is_crowded = range(len(sizes)), len(sizes) > _MOST_BARS // 4
        panel.bar(places, sizes)
        panel.set(xlabel=f"{noun}s, in the same order", ylabel="vertices")
        labels = list(map(grouping.label, places))
        is_turned = is_crowded or max(map(len, labels), default=0) > 3
        style = {"rotation": 90 * is_turned, "fontsize": 5 if is_crowded else 9}
        panel.set_xticks(places, labels, parse_math=False, **style)
        panel.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    elif sizes.max() <= _MOST_BARS:
        panel.bar(*np.unique(sizes, return_counts=True), log=True)
        panel.set(xlabel="vertices in it", ylabel=f"{noun}s")
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        ranks = np.unique(np.geomspace(1, len(sizes), 2000).round().astype(int))
        panel.loglog(ranks, np.sort(sizes)[::-1][ranks - 1], drawstyle="steps-post")
        panel.set(xlabel=f"{noun}s, largest first", ylabel="vertices")
    panel.set_title(f"{noun.capitalize()} sizes")


def _draw_matched(panel: Any, degrees: Int64s, is_matched: Any) -> None:
    classes = np.frexp(degrees)[1]
    counts = [
        np.bincount(classes[mask], minlength=classes.max() + 1)
        for mask in (is_matched, ~is_matched)
    ]
    places = np.arange(len(counts[0]))
    for shift, own, name in zip((-0.2, 0.2), counts, ("matched", "free"), strict=True):
        panel.bar(places + shift, own, 0.4, label=name, log=True)
    panel.set_xticks(places, [f"{(1 << place) // 2:,}" for place in places.tolist()], rotation=90)
    panel.set(title="Who is matched", xlabel="degree, from", ylabel="vertices")
    panel.legend()
