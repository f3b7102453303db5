import pytest

from fastgraph.partitioning import efforts


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(efforts, "SMALL_LEVEL", 20_000)


@pytest.fixture(params=["small", "large"])
def either_size(request):
    if request.param == "large":
        request.getfixturevalue("as_if_large")
