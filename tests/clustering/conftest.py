import pytest

from fastgraph.clustering import efforts


@pytest.fixture(params=["sequential", "parallel"])
def either_form(request, monkeypatch):
    if request.param == "parallel":
        monkeypatch.setattr(efforts, "SMALL_GRAPH", 0)
        monkeypatch.setattr(efforts, "_LARGEST_TABLE", 0)
