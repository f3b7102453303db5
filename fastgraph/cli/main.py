"""The `fastgraph` command: how it starts, and how each way of ending becomes an exit code."""

import os
import signal
import sys
from contextlib import suppress
from typing import NoReturn

from fastgraph import __version__
from fastgraph.cli import process
from fastgraph.cli.display import json_output, say_error
from fastgraph.cli.signals import SIGNALLED, signals
from fastgraph.errors import FastgraphError
from fastgraph.keywords import on_command_line
from fastgraph.system.machine import has_ulimit

# Python and Typer would exit 1, which here means that a solution is invalid.
_FAILED = 2


def run(arguments: list[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    arguments = sys.argv[1:] if arguments is None else arguments
    token, json_output.is_printed = on_command_line.set(True), False
    try:
        code, cause = _outcome(arguments)
    finally:
        on_command_line.reset(token)
    if code and "--json" in arguments and not json_output.is_printed:
        stopped = "signal" if code > SIGNALLED else None
        failure = {"command": arguments[0], "version": __version__, "stopped": stopped}
        with suppress(OSError):
            json_output.print(failure | {"error": cause or "a signal ended the command"})
    return code


def _outcome(arguments: list[str]) -> tuple[int, str]:
    """Return the exit code, and what went wrong."""
    try:
        with signals.handled():
            from fastgraph.cli.app import app_for

            app_for(arguments)(arguments, prog_name="fastgraph")
    except SystemExit as stop:
        # Typer has printed a mistake in the arguments, and left it as the context of its exit.
        spell = getattr(stop.__context__, "format_message", str)
        return stop.code if isinstance(stop.code, int) else 0, spell()
    except KeyboardInterrupt:
        return SIGNALLED + signal.SIGINT, ""
    except Exception as error:
        say_error(cause := _explain(error))
        return _FAILED, cause
    return 0, ""


def _explain(error: Exception) -> str:
    if isinstance(error, FastgraphError):
        return str(error)
    if isinstance(error, MemoryError):
        return "ran out of memory; use a machine with more, or raise this process's `ulimit`"
    hint = "; the memory that `ulimit` allows may be too little" if has_ulimit() else ""
    if isinstance(error, OSError):
        return f"{error.filename or 'the system'}: {error.strerror or error}{hint}"
    last = error.__traceback__
    while last and last.tb_next:
        last = last.tb_next
    place = f" in {last.tb_frame.f_globals.get('__name__')}, line {last.tb_lineno}" if last else ""
    message = str(error).strip().partition("\n")[0]
    return f"unexpected {type(error).__name__}{place}: {message}{hint or '; please report this'}"


def main() -> NoReturn:
    process.set_up()
    code = run()
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, AttributeError):
            stream.flush()
    # Tearing down Numba's modules takes longer than many jobs do. Tools that measure need it,
    # though.
    if sys.gettrace() is None and sys.getprofile() is None:
        os._exit(code)
    sys.exit(code)
