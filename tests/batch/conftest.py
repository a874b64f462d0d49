import pytest

from pareto.methods import Plan
from tests.batch.economy import economise


@pytest.fixture
def plain(monkeypatch):
    economise(monkeypatch.setattr)


@pytest.fixture
def solved(monkeypatch):
    """The fronts that were worked on in this process."""
    fronts, run = [], Plan.run

    def counted(*arguments):
        fronts.append(run(*arguments))
        return fronts[-1]

    monkeypatch.setattr(Plan, "run", counted)
    return fronts
