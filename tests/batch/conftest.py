import pytest

from pareto.methods import Request
from tests.batch.economy import economise


@pytest.fixture
def plain(monkeypatch):
    economise(monkeypatch.setattr)


@pytest.fixture
def solved(monkeypatch):
    """The fronts that were worked on in this process."""
    fronts, run = [], Request.run

    def counted(*arguments):
        fronts.append(run(*arguments))
        return fronts[-1]

    monkeypatch.setattr(Request, "run", counted)
    return fronts
