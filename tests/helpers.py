"""Small graphs, and plain-Python views of them."""

import os
import re
import subprocess
import sys
from ast import literal_eval

import networkx as nx
import numpy as np

import fastgraph


def random_graph(seed, vertices, density, weights=None):
    """A NetworkX graph on 0..n - 1. `weights` draws one weight from a NumPy generator."""
    graph = nx.gnp_random_graph(vertices, density, seed=seed)
    rng = np.random.default_rng(seed)
    if weights:
        for _, _, attributes in graph.edges(data=True):
            attributes["weight"] = float(weights(rng))
    return graph


def signed(rng):
    return rng.normal(0.5, 1.5)


def fractional(rng):
    return rng.uniform(0.1, 3)


def eighths(rng):
    """Weights that add up without round-off, and often tie."""
    return rng.integers(1, 25) / 8


def edges_of(graph):
    """Return a fastgraph Graph's edges as {(id, id): weight}, with ids as text."""
    matrix, ids = graph.to_scipy().tocoo(), [str(each) for each in graph.ids]
    entries = zip(*(each.tolist() for each in (*matrix.coords, matrix.data)), strict=True)
    return {(ids[row], ids[column]): weight for row, column, weight in entries if row < column}


def contents(graph):
    return [str(each) for each in graph.ids], edges_of(graph)


def advice_in(error):
    """Return the sets of keywords that a refusal offers."""
    keyword = r'\w+=(?:"[^"]*"|True|False)'
    offers = re.findall(rf"{keyword}(?:, {keyword})*", str(error))
    return [
        {name: literal_eval(value) for name, value in re.findall(r'(\w+)=("[^"]*"|\w+)', offer)}
        for offer in offers
    ]


def read_or_advised(source, **options):
    """Return the graph; or if it is refused, the graph that each piece of advice gives."""
    try:
        return [fastgraph.read(source, **options)]
    except fastgraph.InputError as error:
        assert advice_in(error), error
        return [fastgraph.read(source, **options | each) for each in advice_in(error)]


def adjacency(graph):
    return fastgraph.read(graph)._adjacency


def command_line(*arguments):
    return [sys.executable, "-m", "fastgraph", *map(str, arguments)]


def run_process(*arguments, env=None, **options):
    """Run a command in a process of its own."""
    options = {"capture_output": True, "timeout": 600} | options
    return subprocess.run(command_line(*arguments), env=os.environ | (env or {}), **options)


def ulimit(kind, most):
    """Return a `preexec_fn` that limits a resource, such as "AS"."""
    import resource

    return lambda: resource.setrlimit(getattr(resource, f"RLIMIT_{kind}"), (most, most))


def weighted_graph(rows):
    """A NetworkX graph of `u, v, weight` rows over 0..n - 1."""
    graph = nx.empty_graph(int(rows[:, :2].max()) + 1)
    graph.add_weighted_edges_from((int(u), int(v), w) for u, v, w in rows.tolist())
    return graph
