"""Pairing off vertices for swaps, against a plain sort of each line."""

from collections import defaultdict

import numpy as np
import pytest

from fastgraph.partitioning.refinement.partners import ALONE, find_partners


@pytest.mark.parametrize(("count", "parts"), [(5, 2), (2000, 3), (2000, 40), (150_000, 5)])
def test_the_keenest_of_opposite_lines_are_partners(count, parts):
    rng = np.random.default_rng(count)
    labels, targets = rng.integers(parts, size=(2, count), dtype=np.uint32)
    gains, room = rng.integers(-30, 20, size=count) / 4, np.zeros(parts)
    gains[0], room[0] = 50, count
    lines = defaultdict(list)
    for source, target, gain in zip(labels.tolist(), targets.tolist(), gains.tolist(), strict=True):
        if source != target:
            lines[source, target].append(gain)
    expected = sorted(
        (*way, own, other)
        for way, line in lines.items()
        for own, other in zip(
            sorted(line)[::-1], sorted(lines.get(way[::-1], []))[::-1], strict=False
        )
        if own > 0 and own + other > 0
    )
    movers, partners = find_partners(labels, targets, gains, room, 0, 2)
    first, second = movers[partners != ALONE], partners[partners != ALONE]
    found = zip(labels[first], labels[second], gains[first], gains[second], strict=True)
    assert sorted(found) == expected
    # Where there is room, everyone who gains is given a try.
    assert set(np.flatnonzero((targets == 0) & (labels != 0) & (gains > 0))) <= set(movers)
