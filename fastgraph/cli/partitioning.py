"""`fastgraph partition` and `jabeja`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import BadParameter, Option

import fastgraph
from fastgraph.cli.options import (
    Balancing,
    Describe,
    Effort,
    Fixed,
    GraphPath,
    Input,
    Parts,
    Plot,
    Printing,
    Solving,
    TimeLimit,
    Trace,
    choice,
    file_option,
)
from fastgraph.cli.running import Summary, run_solver
from fastgraph.formatting import amount, listed

if TYPE_CHECKING:
    from fastgraph.api.partitioning import JabejaPartition, Partition


def partition(
    graph: GraphPath,
    parts: Annotated[
        int | None,
        Option(
            "--parts",
            "-k",
            metavar="K",
            help="The number of parts.  [default: 4, or as in --start]",
        ),
    ] = None,
    start: Annotated[Path | None, file_option(help="An earlier partition to go on from.")] = None,
    move_cost: Annotated[
        float | None,
        Option(metavar="X", help="What a move must take off the cut.  [default: by the graph]"),
    ] = None,
    fixed: Fixed = None,
    effort: Effort = "default",
    time_limit: TimeLimit = None,
    trace: Trace = None,
    plot: Plot = None,
    describe: Describe = None,
    *,
    balancing: Balancing,
    solving: Solving,
    printing: Printing,
    reading: Input,
) -> None:
    """Balanced parts with the lowest cut that we can find."""

    def solve() -> "Partition":
        return fastgraph.partition(
            graph,
            parts,
            start=start,
            move_cost=move_cost,
            fixed=fixed,
            effort=effort,
            time_limit=time_limit,
            seed=solving.seed,
            **vars(balancing),
            **reading,
        )

    inputs = [graph, balancing.vertex_weights, start, fixed]
    run_solver(
        inputs,
        "partition",
        solving,
        printing,
        reading,
        solve,
        _summary,
        description=describe,
        trace=trace,
        plot=plot,
    )


def jabeja(
    graph: GraphPath,
    parts: Parts = 4,
    rounds: Annotated[
        int, Option(metavar="N", help="In each, every vertex looks for a partner.")
    ] = 1000,
    annealing: Annotated[
        str,
        choice(
            "--annealing", "linear|exponential|sigmoid", "The acceptance rule and the schedule."
        ),
    ] = "linear",
    temp: Annotated[
        float | None,
        Option(metavar="T", help="The first temperature.  [default: 2 if linear, else 1]"),
    ] = None,
    delta: Annotated[
        float | None,
        Option(
            metavar="X",
            help="What T falls by a round if linear, else what it is multiplied by.  "
            "[default: 0.003, or 0.9]",
        ),
    ] = None,
    alpha: Annotated[
        float, Option(metavar="X", help="The power that weights to a colour are raised to.")
    ] = 2.0,
    restart_every: Annotated[
        int | None, Option(metavar="N", help="Reset T every N rounds.")
    ] = None,
    policy: Annotated[
        str,
        choice(
            "--policy", "hybrid|local|random", "Look among neighbours, anywhere, or both in turn."
        ),
    ] = "hybrid",
    neighbor_sample: Annotated[
        str, Option(metavar="N|all", help="The neighbours to look at.")
    ] = "3",
    random_sample: Annotated[int, Option(metavar="N", help="The random vertices to look at.")] = 6,
    choose: Annotated[
        str,
        choice(
            "--choose", "benefit|gain", "Take the partner with the highest new value, or margin."
        ),
    ] = "benefit",
    init: Annotated[
        str, choice("--init", "round-robin|random|batch", "The first colours.")
    ] = "round-robin",
    trace: Trace = None,
    plot: Plot = None,
    describe: Describe = None,
    *,
    solving: Solving,
    printing: Printing,
    reading: Input,
) -> None:
    """Ja-Be-Ja as published: annealed colour swaps."""
    try:
        sample = neighbor_sample if neighbor_sample == "all" else int(neighbor_sample)
    except ValueError:
        raise BadParameter(
            "it takes a whole number, or all.", param_hint="--neighbor-sample"
        ) from None

    def solve() -> "JabejaPartition":
        return fastgraph.jabeja(
            graph,
            parts,
            rounds=rounds,
            annealing=annealing,
            temp=temp,
            delta=delta,
            alpha=alpha,
            restart_every=restart_every,
            policy=policy,
            neighbor_sample=sample,
            random_sample=random_sample,
            choose=choose,
            init=init,
            seed=solving.seed,
            **reading,
        )

    run_solver(
        [graph],
        "jabeja",
        solving,
        printing,
        reading,
        solve,
        _jabeja_summary,
        description=describe,
        trace=trace,
        plot=plot,
    )


def _summary(result: "Partition") -> Summary:
    rows = [
        ("Cut", amount(result.cut)),
        ("Part sizes", listed([str(size) for size in result.sizes])),
        ("Edge loads", listed([str(load) for load in result.edge_loads])),
        ("Pieces", f"{result.pieces:,}"),
        ("Volume", f"{result.volume:,}"),
    ]
    rows += [] if result.moved is None else [("Moved", f"{result.moved:,}")]
    return rows + (
        [("Part weights", listed([str(load) for load in result.loads]))] if result.loads else []
    )


def _jabeja_summary(result: "JabejaPartition") -> Summary:
    counts = {"Swaps": result.swaps, "Migrations": result.migrations, "Rounds": result.rounds}
    return _summary(result) + [(name, f"{count:,}") for name, count in counts.items()]
