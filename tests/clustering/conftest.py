import pytest

from fastgraph.clustering import efforts, search
from fastgraph.clustering.moves import gain_table, mover
from tests.clustering.steps import OBJECTIVES, objective_named


@pytest.fixture
def without_tables(monkeypatch):
    monkeypatch.setattr(search, "LARGEST_TABLE", 0)
    monkeypatch.setattr(gain_table, "SMALLEST_LEVEL", 0)


@pytest.fixture(params=["sequential", "parallel"])
def either_form(request, monkeypatch):
    if request.param == "parallel":
        request.getfixturevalue("without_tables")
        monkeypatch.setattr(efforts, "SMALL_GRAPH", 0)
        monkeypatch.setattr(mover, "SMALL_LEVEL", 0)


@pytest.fixture(params=OBJECTIVES)
def objective(request):
    return objective_named(request.param)
