"""Shows that another system gives this one's answers.

    answers.py inputs FOLDER                 make the graphs
    answers.py solve INPUTS FOLDER COMMAND   solve them with COMMAND, which starts `fastgraph`
    answers.py compare FOLDER FOLDER...      check that the folders hold the same bytes

Only `inputs` needs fastgraph's dependencies.
"""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

# A name that no legacy code page can spell.
_FOLDER = "données 图 γράφος"
# Each job is the kind of its answer, a solver with its own options, and those that `verify` shares.
_ON_NETWORKS = [
    ("clustering", "cluster --bound", ""),
    ("clustering", "cluster", "--objective modularity"),
    ("clustering", "pivot", ""),
    ("clustering", "refine {pivot}", ""),
    ("matching", "match", ""),
    ("semiclusters", "semicluster", ""),
    ("partition", "partition", "-k 8"),
    ("partition", "jabeja --rounds 50 --annealing exponential --alpha 1.5", ""),
]
_ON_PROBABILITIES = [
    ("clustering", "cluster", "--probabilities"),
    ("clustering", "cluster", "--probabilities --threshold 0.9 --max-size 3"),
    ("clustering", "pivot --weighted", ""),
    ("clustering", "refine {pivot}", "--probabilities"),
    ("matching", "match", "--weighted"),
    ("matching", "match", "--weighted --bipartite --capacity 2,3"),
    ("semiclusters", "semicluster", "--weighted --log-weights"),
    ("partition", "partition", "--weighted -k 8"),
    ("partition", "jabeja --rounds 50 --annealing sigmoid", "--weighted"),
]
_JOBS = {
    "email-Enron.txt.gz": _ON_NETWORKS,
    "social.csv": _ON_NETWORKS,
    "records.csv": _ON_PROBABILITIES,
    # It is read in chunks and solved by teams of threads, as no smaller graph is.
    "large.csv": [
        ("matching", "match", ""),
        ("clustering", "cluster --effort fast", "--objective modularity"),
        ("partition", "partition --effort fast", "-k 8"),
    ],
    # Weights of so many sizes that their sums need more than 64 bits.
    "spread.csv": [("matching", "match", "--weighted")],
}
# The machine decides the first two. `verify` takes its logarithms from the system, so as to share
# no arithmetic with the solver.
_VARYING = ("seconds", "threads", "best_score")


def make_inputs(folder: Path) -> None:
    import numpy as np

    sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
    from benchmarks import datasets, families, shapes

    folder.mkdir(parents=True, exist_ok=True)
    datasets.write_edges(families.records(), folder / "records.csv")
    datasets.write_edges(shapes.social(400_000, 4_000_000), folder / "large.csv")
    edges = shapes.social(2_000, 10_000)
    weights = 10 ** np.random.default_rng(0).uniform(-8, 8, len(edges))
    datasets.write_edges(np.c_[edges, weights], folder / "spread.csv")
    try:
        shutil.copy(datasets.fetch("email-enron"), folder)
    except datasets.Unavailable as reason:
        print(f"A generated network stands in for email-Enron: {reason}")
        datasets.write_edges(shapes.social(36_000, 184_000), folder / "social.csv")


def solve(inputs: Path, folder: Path, command: list[str]) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    (folder / _FOLDER).mkdir(parents=True)
    graphs = [name for name in _JOBS if (inputs / name).exists()]
    if not graphs:
        sys.exit(f"error: {inputs} has no graphs; run `answers.py inputs {inputs}` first")
    for name in graphs:
        shutil.copy(inputs / name, folder / _FOLDER)
    # An emulator compiles for minutes on one core.
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(lambda name: _solve_graph(name, folder, command), graphs))
    for path in (folder / _FOLDER).iterdir():
        if path.name not in graphs:
            path.rename(folder / path.name)
    shutil.rmtree(folder / _FOLDER)


def _solve_graph(name: str, folder: Path, command: list[str]) -> None:
    def run(record: str, *arguments: str) -> None:
        done = subprocess.run(
            [*command, *arguments, "--json", "--quiet"],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
        )
        if done.returncode or done.stderr:
            sys.exit(f"error: {' '.join(arguments)} exits {done.returncode}: {done.stderr!r}")
        facts = json.loads(done.stdout.replace(rb"\\", b"/"), object_hook=_steady)
        (folder / f"{record}.json").write_bytes(json.dumps(facts, indent=1).encode())
        print(f"{folder.name}: {record}", flush=True)

    graph, answers = f"{_FOLDER}/{name}", {}
    for number, (kind, own, shared) in enumerate(_JOBS[name]):
        solver, *options = (word.format(**answers) for word in own.split())
        stem = f"{name.partition('.')[0]}-{number}-{solver}"
        answers[solver] = answer = f"{_FOLDER}/{stem}.csv"
        run(stem, solver, graph, *options, *shared.split(), "-o", answer)
        run(f"{stem}-verify", "verify", kind, graph, answer, *shared.split())


def _steady(facts: dict) -> dict:
    return {key: value for key, value in facts.items() if key not in _VARYING}


def compare(first: Path, *others: Path) -> None:
    def contents(folder: Path) -> dict[str, bytes]:
        return {path.name: path.read_bytes() for path in folder.iterdir()}

    wanted = contents(first)
    for other in others:
        found = contents(other)
        names = sorted(wanted.keys() | found.keys())
        if differing := [name for name in names if wanted.get(name) != found.get(name)]:
            sys.exit(f"error: {first} and {other} differ in {', '.join(differing)}")
        print(f"{other} has the same {len(names)} files as {first}, byte for byte")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["inputs", folder]:
            make_inputs(Path(folder))
        case ["solve", inputs, folder, *command] if command:
            solve(Path(inputs), Path(folder), command)
        case ["compare", *folders] if len(folders) > 1:
            compare(*map(Path, folders))
        case _:
            sys.exit(__doc__)
