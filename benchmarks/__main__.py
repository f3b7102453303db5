"""`python -m benchmarks --help`"""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

import fastgraph
from benchmarks import compare as comparing
from benchmarks import datasets, plots, processes, scaling
from benchmarks import jabeja as swapping
from benchmarks import sizes as sizing
from benchmarks.arcs import per_arc
from benchmarks.report import Report, Row
from benchmarks.targets import TOPICS

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
Names = Annotated[list[str] | None, typer.Argument()]
Commands = Annotated[list[str] | None, typer.Option(help="Only these, such as 'match --maximal'.")]
Out = Annotated[Path, typer.Option(help="The folder for JSON, Markdown and plots.")]


@contextmanager
def _scratch() -> Iterator[Path]:
    processes.required(processes.fastgraph("warmup"))
    datasets.STORE.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=datasets.STORE) as folder:
        yield Path(folder).resolve()


def _gathered(rows: Iterable[Row]) -> list[Row]:
    """If a graph or a peer is not to be had, keep the rows so far and say why."""
    gathered: list[Row] = []
    try:
        gathered.extend(rows)
    except (datasets.Unavailable, RuntimeError, ImportError) as problem:
        gathered.append({"not run": str(problem)})
    return gathered


@app.command()
def fetch(names: list[str]) -> None:
    """Download or generate graphs named in datasets.toml."""
    for name in datasets.expanded(names):
        print(datasets.fetch(name))


@app.command()
def compare(
    names: Names = None,
    timeout: float = 300,
    job: Annotated[list[str] | None, typer.Option(help="Only these jobs.")] = None,
    repeats: Annotated[int, typer.Option(help="Runs to take the median of.")] = processes.REPEATS,
    out: Out = Path("results"),
) -> None:
    """Run fastgraph and its peers on graphs or families [default: standard], TIMEOUT s a run."""
    report = Report(out, "compare")
    for name in datasets.expanded(names or ["standard"]):
        graph = datasets.fetch(name)
        jobs = job or datasets.catalogue()[name].get("jobs", comparing.USUAL_JOBS)
        with _scratch() as folder:
            rows = list(comparing.compare(name, graph, folder, timeout, jobs, repeats))
        report.add(name, rows)
        plots.quality_against_time(rows, name, out / f"quality-{name}.png")


@app.command()
def sizes(
    job: Annotated[str, typer.Option(help=", ".join(sizing.JOBS))] = "communities",
    shape: Annotated[str, typer.Option(help=", ".join(sizing.SHAPES))] = "social",
    most_edges: int = sizing.EDGES[-1],
    timeout: float = 300,
    out: Out = Path("results"),
) -> None:
    """Do one job on one shape of graph at every size, beside the peers."""
    for kind, name, known in (("job", job, sizing.JOBS), ("shape", shape, sizing.SHAPES)):
        if name not in known:
            raise typer.BadParameter(f"no {kind} {name}; there are {', '.join(known)}")
    with _scratch() as folder:
        rows = list(sizing.sweep(job, shape, most_edges, timeout, folder))
    Report(out, f"sizes-{job}-{shape}").add(shape, rows)
    plots.against_size(rows, job, out / f"sizes-{job}-{shape}.png")


@app.command()
def arcs(names: Names = None, out: Out = Path("results")) -> None:
    """Time the steps of a first descent on graphs [default: standard], in nanoseconds an arc."""
    rows = [per_arc(name, fastgraph.read(datasets.fetch(name))) for name in names or ["standard"]]
    Report(out, "arcs").add("Nanoseconds an arc, on one thread", rows)


@app.command()
def threads(
    names: Names = None, command: Commands = None, repeats: int = 5, out: Out = Path("results")
) -> None:
    """Measure the speed-up of solving on graphs [default: standard], as a median of REPEATS."""
    report = Report(out, "threads")
    for name in names or ["standard"]:
        with _scratch():
            commands = command or list(scaling.COMMANDS)
            rows = list(scaling.sweep_threads(datasets.fetch(name), commands, repeats))
        report.add(name, rows)
        plots.speed_up(rows, scaling.thread_counts(), out / f"speed-up-{name}.png")


@app.command()
def model(names: Names = None, command: Commands = None, out: Out = Path("results")) -> None:
    """Model the speed-up of solving on 16 and 64 cores, on graphs [default: social-117m]."""
    report = Report(out, "model")
    for name in names or ["social-117m"]:
        with _scratch():
            commands = command or list(scaling.COMMANDS)
            report.add(name, list(scaling.model_cores(datasets.fetch(name), commands)))


@app.command(help=f"Check the project's targets [default: all]: {', '.join(TOPICS)}.")
def targets(topics: Names = None, out: Out = Path("results")) -> None:
    if unknown := set(topics or ()) - TOPICS.keys():
        raise typer.BadParameter(f"no topic {min(unknown)}; there are {', '.join(TOPICS)}")
    report = Report(out, "targets")
    for topic in topics or TOPICS:
        with _scratch() as folder:
            report.add(topic, _gathered(TOPICS[topic](folder)))


@app.command()
def jabeja(out: Out = Path("results")) -> None:
    """Reproduce the published Ja-Be-Ja table."""
    Report(out, "jabeja").add("Median cut of five seeds", _gathered(swapping.table(out)))


if __name__ == "__main__":
    try:
        app()
    except datasets.Unavailable as problem:
        raise SystemExit(f"error: {problem}") from None
