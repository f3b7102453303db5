"""What a person sees: progress, notes and errors on standard error, and the summary.

Ids and file names reach the terminal as text only: no markup is read, and control characters are
shown escaped. Rich is imported only for a terminal.
"""

import json
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from typing import Any, TextIO, cast

from fastgraph.cli.signals import signals
from fastgraph.formatting import printable
from fastgraph.run.progress import Monitor
from fastgraph.system.files import is_terminal

_COMPILING = "Compiling kernels; this happens once, and `fastgraph warmup` does it ahead of time."
_SECONDS_BETWEEN_LINES = 5.0


def write_line(stream: TextIO | None, line: str) -> None:
    if stream is not None:
        encoding = stream.encoding or "utf-8"
        print(line.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


class _JsonOutput:
    """A command under --json prints exactly one object, whether or not it fails."""

    is_printed = False

    def print(self, facts: dict[str, Any]) -> None:
        self.is_printed = True
        write_line(sys.stdout, json.dumps(facts))


json_output = _JsonOutput()


def say(message: str, label: str = "", style: str = "") -> None:
    """Print a line on standard error. A closed pipe there must not cost the answer."""
    with suppress(OSError):
        if label and is_terminal(sys.stderr):
            from rich.console import Console
            from rich.text import Text

            Console(stderr=True).print(
                Text.assemble((label, style), printable(message)), soft_wrap=True
            )
        else:
            write_line(sys.stderr, label + printable(message))


def say_error(message: str) -> None:
    say(message, "error: ", "bold red")


def say_note(message: str) -> None:
    say(message, "note: ", "yellow")


def show_summary(rows: Sequence[tuple[str, str]], stream: TextIO | None) -> None:
    if is_terminal(stream):
        from rich.console import Console
        from rich.table import Column, Table
        from rich.text import Text

        table = Table.grid(
            Column(style="bold cyan", no_wrap=True), Column(overflow="fold"), padding=(0, 2)
        )
        for name, value in rows:
            table.add_row(Text(name), Text(printable(value)))
        Console(file=stream).print(table)
    else:
        width = max(len(name) for name, _ in rows)
        write_line(stream, "\n".join(f"{name:{width}}  {printable(value)}" for name, value in rows))


class QuietMonitor(Monitor):
    """Times the phases and listens for signals, and shows nothing."""

    def __init__(self) -> None:
        self.phases: list[tuple[str, float]] = []
        self.on_first_compile: Callable[[], None] = lambda: None
        self._has_compiled = False

    def compiling(self, kernel: str | None) -> None:
        if not self._has_compiled:
            self._has_compiled = True
            self._explain(_COMPILING)
            self.on_first_compile()

    def _explain(self, message: str) -> None:
        pass

    def phase(self, name: str) -> None:
        self.phases.append((name, time.perf_counter()))

    @property
    def interrupted(self) -> bool:
        return signals.first is not None

    def stoppable(self) -> AbstractContextManager[None]:
        return signals.searching()

    def close(self) -> None:
        pass


class PlainMonitor(QuietMonitor):
    """A line a phase, and one every few seconds within it, for logs."""

    def __init__(self) -> None:
        super().__init__()
        self._said_at = 0.0

    def phase(self, name: str) -> None:
        super().phase(name)
        self._said_at = time.perf_counter()
        say(f"{name}...")

    def advance(self, fraction: float | None, status: str) -> None:
        if time.perf_counter() - self._said_at > _SECONDS_BETWEEN_LINES:
            self._said_at = time.perf_counter()
            share = "" if fraction is None else f" {min(fraction, 1):.0%}"
            say(f"{self.phases[-1][0]}...{share} {status}".rstrip())

    def _explain(self, message: str) -> None:
        say(message)


class _Forgiving:
    """A terminal that may hang up, which must not end the work."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> None:
        with suppress(OSError):
            self._stream.write(text)

    def flush(self) -> None:
        with suppress(OSError):
            self._stream.flush()


class RichMonitor(QuietMonitor):
    """A live line with a bar, which is gone when the work is done."""

    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        super().__init__()
        self._progress = progress.Progress(
            progress.SpinnerColumn(),
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(bar_width=20),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.fields[status]}", markup=False),
            console=Console(file=cast(TextIO, _Forgiving(sys.stderr))),
            transient=True,
            redirect_stdout=False,
        )
        self._task: Any = self._progress.add_task("Starting", total=None, status="")
        self._progress.start()

    def phase(self, name: str) -> None:
        super().phase(name)
        self._progress.remove_task(self._task)
        self._task = self._progress.add_task(name, total=None, status="")

    def advance(self, fraction: float | None, status: str) -> None:
        total = None if fraction is None else 1
        self._progress.update(
            self._task, total=total, completed=min(fraction or 0, 0.999), status=status
        )

    def _explain(self, message: str) -> None:
        self._progress.console.print(message, style="dim", markup=False, highlight=False)

    def compiling(self, kernel: str | None) -> None:
        super().compiling(kernel)
        self._progress.update(self._task, status=f"compiling {kernel}" if kernel else "")

    def close(self) -> None:
        self._progress.stop()
