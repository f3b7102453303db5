"""The frame around every command: outputs checked first, progress during, a report after."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import combinations, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import typer

from fastgraph import __version__
from fastgraph.cli import display
from fastgraph.cli.options import Input, Printing, Solving
from fastgraph.cli.signals import SIGNALLED, signals
from fastgraph.errors import OptionError, OutputError
from fastgraph.formatting import counted, listed
from fastgraph.io.files.folders import part_files, would_be_read
from fastgraph.io.files.names import is_metis_labels, output_name, stem_of
from fastgraph.io.write.safe_files import check_output, write_each
from fastgraph.io.write.targets import same_file, takes_standard_output
from fastgraph.io.write.typed_files import check_libraries, is_typed
from fastgraph.run.progress import current_monitor
from fastgraph.system.files import is_terminal

if TYPE_CHECKING:
    from fastgraph.api.results import Result

Solved = TypeVar("Solved", bound="Result")
Summary = list[tuple[str, str]]

_ALWAYS_HEADED = ("duals", "hierarchy", "description")


class Command:
    """One run of a command."""

    def __init__(
        self,
        printing: Printing,
        inputs: Sequence[Path | None] = (),
        outputs: Sequence[Path | None] = (),
        reading: Input | None = None,
    ) -> None:
        self.began, self._printing = time.perf_counter(), printing
        self.monitor = display.QuietMonitor()
        listed = reading.get("vertices") if reading else None
        sources = [*filter(None, [*inputs, listed and Path(listed)])]
        targets = [*filter(None, outputs)]
        self._output = str(targets[0]) if targets else None
        self._stdout_taken = any(map(takes_standard_output, targets))
        if printing.json and self._stdout_taken:
            raise OptionError("--json and an output both need standard output; name another file")
        if sum(str(path) == "-" for path in sources) > 1:
            raise OptionError("only one input can be standard input; name a file for the other")
        for first, second in combinations(targets, 2):
            if same_file(first, second) or str(first) == str(second) == "-":
                raise OutputError(f"two outputs are both {first}; give each its own name")
        files = [part for source in sources for part in (source, *part_files(source))]
        for path in targets:
            check_output(path, files)
            if folder := next((each for each in sources if would_be_read(path, each)), None):
                raise OutputError(
                    f"{path} would be read as a shard of {folder} next time; "
                    "write it elsewhere with -o"
                )

    @contextmanager
    def working(self) -> Iterator[None]:
        if not self._printing.quiet:
            self.monitor = (
                display.RichMonitor() if is_terminal(sys.stderr) else display.PlainMonitor()
            )
        token = current_monitor.set(self.monitor)
        try:
            yield
        finally:
            current_monitor.reset(token)
            self.monitor.close()

    def report(self, facts: dict[str, Any], summary: Summary, exit_code: int = 0) -> None:
        try:
            self._print(facts, summary)
        except OSError:
            # After a hang-up there is nobody to read it, and the answer is written already.
            if not signals.first:
                raise
        if exit_code or signals.first:
            raise typer.Exit(SIGNALLED + signals.first if signals.first else exit_code)

    def _print(self, facts: dict[str, Any], summary: Summary) -> None:
        from fastgraph.jit.cache import kernel_cache

        now = time.perf_counter()
        notes = [
            *facts["notes"],
            *(note for note in kernel_cache.notes if note not in facts["notes"]),
        ]
        if not self._printing.quiet:
            for note in notes:
                display.say_note(note)
        if self._printing.json:
            seconds = {**facts["seconds"], "total": now - self.began}
            rounded = {name: round(value, 4) for name, value in seconds.items()}
            record = {"command": facts["command"], "version": __version__, "input": None}
            record |= {"output": self._output, "options": {}, "stopped": None}
            display.json_output.print(record | facts | {"notes": notes, "seconds": rounded})
        elif not self._printing.quiet:
            phases = pairwise([*self.monitor.phases, ("", now)])
            spent = ", ".join(
                f"{name.lower()} {end - start:.2f}" for (name, start), (_, end) in phases
            )
            read = [("Read", _reading_line(**facts["reading"]))] if "reading" in facts else []
            rows = [*read, *summary, ("Seconds", f"{now - self.began:.2f} ({spent})")]
            display.show_summary(rows, sys.stderr if self._stdout_taken else sys.stdout)


def _reading_line(
    shape: str,
    ends: list[str],
    weight: str | None,
    ignored_columns: list[str],
    skipped_lines: dict[str, int],
) -> str:
    def columns(names: list[str]) -> str:
        return f"column{'s' * (len(names) > 1)} {listed(names, 6)}"

    weighing = f"weights from {columns([weight]) if ends and weight else f'its {weight}'}"
    passed = [columns(ignored_columns)] if ignored_columns else []
    passed += [counted(count, f"{role} line") for role, count in skipped_lines.items()]
    parts = (
        shape,
        ends and f"ends from {columns(ends)}",
        weighing if weight else "no weights",
        passed and f"passed over {' and '.join(passed)}",
    )
    return "; ".join(part for part in parts if isinstance(part, str))


def graph_row(vertices: int, edges: int) -> tuple[str, str]:
    return "Graph", f"{counted(vertices, 'vertex', 'vertices')}, {counted(edges, 'edge')}"


def run_solver(
    inputs: Sequence[Any],
    ending: str,
    solving: Solving,
    printing: Printing,
    reading: Input,
    solve: Callable[[], Solved],
    summarise: Callable[[Solved], Summary],
    writing: dict[str, bool] | None = None,
    **extras: Path | None,
) -> None:
    """Solve, write and report. `writing` is for `write`, and each of `extras` a further output."""
    output = solving.output or Path(f"{stem_of(inputs[0])}_{ending}.csv")
    if plot := extras.get("plot"):
        from fastgraph.io.write.pictures import check_picture

        check_picture("--plot", plot)
    if ending in ("matching", "semiclusters") and is_metis_labels(output):
        raise OptionError(
            f"{output}: the METIS form, a label a line, cannot hold a {ending}; choose another name"
        )
    for path in filter(None, [output, *extras.values()]):
        check_libraries(path)
    command = Command(printing, inputs, [output, *extras.values()], reading)
    with command.working(), ExitStack() as helpers:

        def compile_ahead() -> None:
            from fastgraph.cli.precompile import start_helpers_for

            start_helpers_for(ending, helpers)

        command.monitor.on_first_compile = compile_ahead
        result: Any = solve()
        command.monitor.phase("Writing")
        if takes_standard_output(output) and is_terminal(sys.stdout):
            command.monitor.close()
        began = time.perf_counter()
        further = {kind: path for kind, path in extras.items() if path}
        write_each(
            partial(result.write, output, **_text_options(solving), **writing or {}),
            *(partial(_write_extra, result, *extra, solving) for extra in further.items()),
        )
        facts = result._json()
        facts["seconds"] = {**facts["seconds"], "write": time.perf_counter() - began}
        facts["notes"] = [*facts["notes"], *_formula_notes(result, solving, output)]
    names = ", ".join(map(output_name, [output, *further.values()]))
    command.report(
        facts, [graph_row(result.vertices, result.edges), *summarise(result), ("Wrote", names)]
    )


def _write_extra(result: Any, kind: str, path: Path, solving: Solving) -> None:
    from fastgraph.io.write.traces import write_plot, write_trace

    if kind == "trace":
        write_trace(path, result.trace)
    elif kind == "plot":
        write_plot(
            path, result.trace, f"{result.command}: {Path(result._job.graph._origin.name).name}"
        )
    elif kind in _ALWAYS_HEADED:
        getattr(result, f"write_{kind}")(path, spreadsheet=solving.spreadsheet)
    else:
        getattr(result, f"write_{kind}")(path, **_text_options(solving))


def _text_options(solving: Solving) -> dict[str, bool]:
    return {"spreadsheet": solving.spreadsheet, "header": solving.output_header}


def _formula_notes(result: "Result", solving: Solving, output: Path) -> list[str]:
    from fastgraph.io.write.rows import formula_like

    if solving.spreadsheet or is_typed(output) or formula_like(result._job.graph._ids) is None:
        return []
    return ["some ids would run as formulas in a spreadsheet; --spreadsheet makes them plain text"]
