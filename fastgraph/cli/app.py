"""The commands, gathered into one Typer application."""

from copy import copy
from typing import Annotated

import typer

from fastgraph import __version__
from fastgraph.cli import (
    clustering,
    compare,
    files,
    matching,
    partitioning,
    plot,
    semiclustering,
    verify,
    warmup,
)
from fastgraph.cli.help import GroupedHelp
from fastgraph.cli.options import with_shared_options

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
    compare.compare,
    plot.plot,
    files.info,
    files.convert,
    warmup.warmup,
):
    app.command(cls=GroupedHelp)(with_shared_options(command))


def app_for(arguments: list[str]) -> typer.Typer:
    """Leave out the commands that are not asked for: Typer takes a millisecond to build each."""
    asked = [
        each
        for each in app.registered_commands
        if each.callback and [each.callback.__name__] == arguments[:1]
    ]
    narrowed = copy(app)
    narrowed.registered_commands = asked or app.registered_commands
    return narrowed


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
