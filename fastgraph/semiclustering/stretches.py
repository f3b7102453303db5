"""Doing a long pass a stretch at a time, since a signal is seen only between two kernel calls."""

from collections.abc import Iterator

from fastgraph.arrays import Int64s
from fastgraph.parallel.threads import arc_ranges
from fastgraph.run.limits import Run

# The first stretch has so many pieces for each thread. Later ones aim to last so many seconds.
FIRST_PIECES, _SECONDS = 4, 0.1
_MOST_PIECES = 1 << 16


def short_pieces(offsets: Int64s, arc_work: int) -> Int64s:
    """Return the bounds of ranges of rows that stay short, however large the graph."""
    return arc_ranges(offsets * arc_work, _MOST_PIECES)


def stretches(pieces: int, workers: int, run: Run) -> Iterator[range]:
    """Yield ranges of the pieces. They end early if, and only if, the run is cut short.

    No piece depends on another, so the clock has no say in a result.
    """
    done, each = 0, FIRST_PIECES
    while done < pieces and not run.should_stop():
        began, stretch = run.elapsed, range(done, min(pieces, done + each * workers))
        yield stretch
        done = stretch.stop
        each = 2 * each if run.elapsed - began < _SECONDS else max(FIRST_PIECES, each // 2)
