"""`fastgraph info` and `convert`."""

import time
from pathlib import Path
from typing import Annotated

from typer import Argument

from fastgraph.cli.options import GraphPath, Input, Printing, choice
from fastgraph.cli.running import Command, graph_row
from fastgraph.formatting import amount, tidy


def info(graph: GraphPath, *, printing: Printing, reading: Input) -> None:
    """Size, degrees, and how the file was understood."""
    command = Command(printing, [graph], (), reading)
    with command.working():
        from fastgraph.api.reading import load

        job = load(graph, "any", reading)
    read, origin, degrees = job.graph, job.graph._origin, job.graph._adjacency.degrees()
    weights, isolated = read._adjacency.weights, int((degrees == 0).sum())
    total = tidy(weights.sum() / 2) if read.weighted else read.edges
    facts = job.facts("info", solved=False) | {
        "weighted": read.weighted,
        "total_weight": total,
        "self_loops": origin.self_loops,
        "duplicates": origin.duplicates,
        "max_degree": int(degrees.max(initial=0)),
        "isolated": isolated,
        "understood": origin.understood,
        "first_edges": read.first_edges,
    }
    weighing = "none"
    if read.weighted:
        weighing = f"{amount(weights.min())} to {amount(weights.max())}, total {amount(total)}"
    mean = 2 * read.edges / max(read.vertices, 1)
    rows = [
        graph_row(read.vertices, read.edges),
        *(("" if at else "First edges", _shown(*edge)) for at, edge in enumerate(read.first_edges)),
        ("Degrees", f"mean {mean:,.1f}, largest {facts['max_degree']:,}, isolated {isolated:,}"),
        ("Weights", weighing),
        ("Self-loops", f"{origin.self_loops:,}"),
        ("Duplicates", f"{origin.duplicates:,}"),
        *((name.capitalize(), value) for name, value in origin.understood.items()),
    ]
    if read._vertex_weights is not None:
        rows.insert(3, ("Vertex weights", f"{read._vertex_weights.shape[1]} a vertex"))
    command.report(facts, rows)


def _shown(first: str, second: str, weight: float | None = None) -> str:
    return f"{first} -- {second}" + ("" if weight is None else f", weight {amount(weight)}")


def convert(
    source: Annotated[
        Path, Argument(metavar="IN", readable=False, help="Any graph that fastgraph reads.")
    ],
    target: Annotated[
        Path,
        Argument(
            metavar="OUT", readable=False, help="Its suffix sets the format, and any compression."
        ),
    ],
    to: Annotated[
        str | None, choice("--to", "csv|metis|mtx|parquet|npz|arrow", "[default: from OUT's name]")
    ] = None,
    *,
    printing: Printing,
    reading: Input,
) -> None:
    """Write a graph in another format."""
    command = Command(printing, [source], [target], reading)
    with command.working():
        from fastgraph.api.reading import load
        from fastgraph.io.write.graphs import output_format, write_graph

        kind = output_format(target, to)
        job = load(source, "any", reading)
        command.monitor.phase("Writing")
        job.notes += write_graph(job.graph, target, kind, job.threads)
    facts = job.facts("convert", solved=False)
    facts["seconds"]["write"] = time.perf_counter() - job.loaded
    command.report(
        facts, [graph_row(job.graph.vertices, job.graph.edges), ("Wrote", f"{target}, as {kind}")]
    )
