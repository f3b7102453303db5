"""Dense tables of costs, which are solved as they stand."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment

import fastgraph
from fastgraph.matching.weighted.assignment import search, tables
from fastgraph.run.limits import Run

OBJECTIVES = {"heaviest": {}, "most-edges": {"most_edges": True}, "minimize": {"minimize": True}}
TABLE = {"weighted": True, "bipartite": True}
COSTS = {
    "whole": lambda rng, shape: rng.integers(1, 10**6, shape),
    "ties": lambda rng, shape: rng.integers(1, 4, shape),
    "fractions": lambda rng, shape: rng.random(shape),
    "decimals": lambda rng, shape: rng.integers(1, 1000, shape) / 100,
    "signed": lambda rng, shape: rng.normal(size=shape),
    "products": lambda rng, shape: np.outer(*(1 + rng.permutation(size) for size in shape)),
    "distances": lambda rng, shape: np.abs(rng.random((shape[0], 1)) - rng.random(shape[1])),
    "every size": lambda rng, shape: 10 ** rng.uniform(-60, 60, shape),
    "huge whole": lambda rng, shape: 2**52 + rng.integers(8, size=shape),
}


def as_edges(costs, rng):
    rows, columns = np.nonzero(np.isfinite(costs))
    order = rng.permutation(len(rows))
    return pd.DataFrame({"u": rows, "v": columns, "weight": costs[rows, columns]}).iloc[order]


def written(result, folder):
    result.write(folder / "pairs.csv")
    result.write_duals(folder / "duals.csv")
    return [(folder / name).read_bytes() for name in ("pairs.csv", "duals.csv")]


@pytest.fixture(params=["paths", "auction"])
def method(request, monkeypatch):
    if request.param == "auction":
        monkeypatch.setattr(search, "_READINGS", 0.01)


@pytest.mark.parametrize("kind", COSTS)
@pytest.mark.parametrize("shape", [(40, 40), (17, 75), (75, 17)])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_table_is_proven_and_gives_the_bytes_of_its_edge_list(
    kind, shape, objective, method, tmp_path
):
    rng, options = np.random.default_rng(0), TABLE | OBJECTIVES[objective]
    costs = COSTS[kind](rng, shape)
    result = fastgraph.match(costs, **options)
    gains = np.maximum(costs, 0) if objective == "heaviest" else costs
    best = gains[linear_sum_assignment(gains, maximize=objective != "minimize")].sum()
    assert result.maximum and result.weight == pytest.approx(best, rel=1e-12)
    assert costs[tuple(result.pairs.T)].sum() == pytest.approx(best, rel=1e-12)
    edges = as_edges(costs, rng)
    assert fastgraph.verify("matching", edges, result, duals=result, **options).maximum
    assert written(result, tmp_path) == written(fastgraph.match(edges, **options), tmp_path)


@pytest.mark.parametrize("seed", range(30))
def test_forbidden_pairs_leave_the_cheapest_of_the_largest_assignments(seed, method):
    rng = np.random.default_rng(seed)
    costs = np.where(rng.random((5, 6)) < 0.65, np.inf, rng.integers(-3, 9, (5, 6)))
    choices = (costs[range(5), columns] for columns in itertools.permutations(range(6), 5))
    lost, cost = min((np.isinf(each).sum(), each[np.isfinite(each)].sum()) for each in choices)
    result = fastgraph.match(costs, minimize=True, **TABLE)
    assert (result.size, result.upper_bound, result.weight) == (5 - lost, 5 - lost, cost)
    assert result.maximum


def test_a_table_builds_no_rows_of_neighbours_and_may_then_be_changed():
    costs = np.random.default_rng(0).random((30, 50))
    result, kept = fastgraph.match(costs, minimize=True, **TABLE), costs.copy()
    costs[:] = 0
    assert len(result.pairs) == 30 and "_adjacency" not in vars(result._job.graph)
    assert fastgraph.verify("matching", kept, result, duals=result, minimize=True, **TABLE).maximum


@pytest.mark.parametrize("layout", [np.asfortranarray, np.float32, lambda costs: costs[::-1][::-1]])
def test_any_layout_of_an_array_gives_the_same(layout):
    costs = np.random.default_rng(0).integers(5, size=(120, 30))
    plain, other = (
        fastgraph.match(each, minimize=True, **TABLE) for each in (costs, layout(costs))
    )
    assert np.array_equal(plain.pairs, other.pairs)


def test_a_frame_keeps_its_names():
    costs = np.random.default_rng(0).random((12, 9))
    frame = pd.DataFrame(costs, [f"w{99 - 7 * at}" for at in range(12)], list("zyxabcmno"))
    rows, columns = linear_sum_assignment(costs)
    expected = dict(zip(frame.index[rows], frame.columns[columns], strict=True))
    assert fastgraph.match(frame, minimize=True, **TABLE).to_dict() == expected
    plain = fastgraph.match(pd.DataFrame(costs), minimize=True, **TABLE)
    assert plain.to_dict() == dict(zip(rows, columns, strict=True))


def test_a_frame_of_edges_is_no_table():
    edges = pd.DataFrame([(0, 0, 5), (0, 1, 1), (1, 0, 2), (1, 1, 7)])
    assert fastgraph.match(edges, minimize=True, **TABLE).to_dict() == {0: 1, 1: 0}


def test_a_cell_that_is_too_large_is_refused():
    costs = np.ones((5, 5))
    costs[3, 1] = 1e200
    with pytest.raises(fastgraph.InputError, match=r"entry \(3, 1\)"):
        fastgraph.match(costs, minimize=True, **TABLE)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_tables_and_the_search_along_edges_agree(objective, monkeypatch):
    rng, options = np.random.default_rng(0), TABLE | OBJECTIVES[objective]
    edges = as_edges(np.where(rng.random((60, 70)) < 0.8, np.inf, rng.normal(size=(60, 70))), rng)
    weights = []
    for cells in (0, 100):
        monkeypatch.setattr(tables, "_CELLS_AN_EDGE", cells)
        weights.append(fastgraph.match(edges, **options).weight)
    assert weights[0] == weights[1]


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("looks", [0, 2, 5])
def test_a_stopped_search_is_valid_and_bounded(objective, looks, method, monkeypatch):
    costs, calls = COSTS["products"](np.random.default_rng(0), (90, 100)), itertools.count()
    options = TABLE | OBJECTIVES[objective]
    best = fastgraph.match(costs, **options)

    def should_stop(run):
        run.cut_short = run.cut_short or next(calls) >= looks
        return run.cut_short

    with monkeypatch.context() as patch:
        patch.setattr(search, "_STRETCH", 20_000)
        patch.setattr(Run, "should_stop", should_stop)
        result = fastgraph.match(costs, **options)
    checked = fastgraph.verify("matching", costs, result, **options)
    assert (checked.problem, checked.maximal) == (None, True)
    sign = -1 if objective == "minimize" else 1
    assert sign * result.weight <= sign * best.weight <= sign * result.weight_bound
