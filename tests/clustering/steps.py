"""What the tests of single steps share."""

import numpy as np

from fastgraph.clustering.model.objectives import Disagreements, Modularity
from fastgraph.clustering.model.problem import Problem, Search
from fastgraph.clustering.moves.mover import Mover
from fastgraph.clustering.moves.state import state_of
from fastgraph.run.limits import Run
from tests.helpers import adjacency, fractional, random_graph, signed

OBJECTIVES = {
    "editing": (None, lambda graph: Disagreements(graph, 1.0)),
    "coarse": (fractional, lambda graph: Disagreements(graph, 0.02)),
    "multicut": (signed, lambda graph: Disagreements(graph, 0.0)),
    "modularity": (fractional, lambda graph: Modularity(graph, 1.3)),
}


def objective_named(name, vertices=700, density=0.012):
    weights, make = OBJECTIVES[name]
    return make(adjacency(random_graph(0, vertices, density, weights)))


def search_of(objective, threads=2, seed=0):
    return Search(Problem(objective, Run(threads, seed)), True)


def mover_of(objective, threads=2, seed=0):
    return Mover(objective.instance, search_of(objective, threads, seed))


def cost(objective, labels):
    return objective.scored(labels, 1).cost


def some_labels(clusters, count=700):
    return np.random.default_rng(0).integers(clusters, size=count).astype(np.uint32)


def has_true_totals(instance, state):
    fresh = state_of(instance, state.labels, 1)
    return np.array_equal(state.sizes, fresh.sizes) and np.array_equal(state.volumes, fresh.volumes)


def band_with_a_hub(count=20_000):
    """Close ids are neighbours, and one vertex is nearly everyone's."""
    ids = np.arange(count)
    edges = [np.c_[ids[:-step], ids[step:]] for step in (1, 2, 3, 64, 1280)]
    return np.concatenate([*edges, np.c_[ids[:-1300], np.full(count - 1300, count - 1)]])


def with_signs(edges):
    return adjacency(np.c_[edges, np.random.default_rng(0).integers(-3, 5, len(edges))])
