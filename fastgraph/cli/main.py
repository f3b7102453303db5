"""The `fastgraph` command."""

import gc
import os
import signal
import sys
from contextlib import suppress
from typing import Annotated, NoReturn

import typer

from fastgraph import __version__
from fastgraph.cli import clustering, files, matching, partitioning, semiclustering, verify, warmup
from fastgraph.cli.display import say_error
from fastgraph.cli.options import with_shared_options
from fastgraph.errors import FastgraphError

app = typer.Typer(
    help="Correlation clustering, matching, semi-clustering and partitioning of large graphs.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    # Plain help needs no Rich, and so prints at once.
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    clustering.cluster,
    clustering.pivot,
    clustering.refine,
    matching.match,
    semiclustering.semicluster,
    partitioning.jabeja,
    partitioning.partition,
    verify.verify,
    files.info,
    files.convert,
    warmup.warmup,
):
    app.command()(with_shared_options(command))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"fastgraph {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def run(arguments: list[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    try:
        app(arguments, prog_name="fastgraph")
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 0
    except KeyboardInterrupt:
        return 130
    except FastgraphError as error:
        say_error(str(error))
    except MemoryError:
        say_error("ran out of memory; use a machine with more, or raise this process's limit")
    except OSError as error:
        say_error(f"{error.filename or 'the system'}: {error.strerror or error}")
    else:
        return 0
    return 2


def _leave_on_signal(number: int, _: object) -> NoReturn:
    """Unwind rather than die, so that a half-written draft is removed."""
    raise SystemExit(128 + number)


class _WithoutPandas:
    """Arrow imports pandas wherever it is installed, which takes longer than most small jobs."""

    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("the command line does without pandas", name=name)


def main() -> NoReturn:
    # No BLAS call is ever made, and its idle threads would compete with ours while they start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # By default an idle OpenMP thread spins for milliseconds, which makes a run several times
    # slower as soon as another program wants a core. This still bridges two batches.
    os.environ.setdefault("GOMP_SPINCOUNT", "2500")
    sys.meta_path.insert(0, _WithoutPandas())
    # Importing makes a million objects and no garbage: collecting would only slow it.
    gc.set_threshold(1_000_000)
    signal.signal(signal.SIGTERM, _leave_on_signal)
    code = run()
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, AttributeError):
            stream.flush()
    # Tearing down Numba's modules takes longer than many jobs do. Tools that measure need it,
    # though.
    if sys.gettrace() is None and sys.getprofile() is None:
        os._exit(code)
    sys.exit(code)
