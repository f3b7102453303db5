"""How a job tells the outside what it is doing.

The library prints nothing: it reports to the current `Monitor`, which does nothing unless the
command line has put its own in place.
"""

from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar


class Monitor:
    """Receives progress. This base class ignores it."""

    @property
    def interrupted(self) -> bool:
        return False

    def phase(self, name: str) -> None:
        """A new phase has begun."""

    def advance(self, fraction: float | None, status: str) -> None:
        """The phase is this far along, if that is known."""

    def compiling(self, kernel: str | None) -> None:
        """A kernel is being compiled or, with None, is done."""

    def stoppable(self) -> AbstractContextManager[None]:
        """Marks a search that can end early with an answer, when `interrupted` becomes true."""
        return nullcontext()


_SILENT = Monitor()
current_monitor: ContextVar[Monitor] = ContextVar("fastgraph_monitor", default=_SILENT)
