"""What Ctrl-C and the other signals that end a process do to a command.

In a search, the first of them ends it and keeps its answer. At any other time they unwind the
command, so that a half-written draft is removed.
"""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from fastgraph.system.processes import ENDING_SIGNALS

# A shell reports a process that a signal ended as this plus the signal's number.
SIGNALLED = 128


class Signals:
    def __init__(self) -> None:
        self.first: int | None = None
        self._searching = False

    @contextmanager
    def handled(self) -> Iterator[None]:
        self.first = None
        # `nohup` works by leaving SIGHUP ignored.
        wanted = [number for number in ENDING_SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
        before = {number: signal.signal(number, self._receive) for number in wanted}
        try:
            yield
        finally:
            for number, handler in before.items():
                # One that comes again must not cut the last words short.
                signal.signal(number, signal.SIG_IGN if self.first == number else handler)

    @contextmanager
    def searching(self) -> Iterator[None]:
        before, self._searching = signal.signal(signal.SIGINT, self._receive), True
        try:
            yield
        finally:
            self._searching = False
            signal.signal(signal.SIGINT, before)

    def _receive(self, number: int, _: object) -> None:
        if self.first is None:
            self.first = number
            if not self._searching:
                sys.exit(SIGNALLED + number)
        # Only a person means a second signal: `timeout`, shells and systemd send theirs twice.
        elif number == signal.SIGINT:
            raise KeyboardInterrupt


signals = Signals()
