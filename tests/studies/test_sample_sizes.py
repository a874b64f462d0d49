from dataclasses import replace

import numpy as np
import pytest

import pareto
from studies import findings, sample_sizes
from studies.benchmarks.known_fronts import MODELS
from studies.common import Output


def test_a_plan_falls_short_only_by_what_it_loses_in_both_costs():
    plans, rivals = np.array([[10.0, 50], [20, 30]]), np.array([[0.0, 49], [17, 10]])
    assert sample_sizes.shortfall(plans, rivals, np.array([10.0, 20])) == pytest.approx(0.3)
    assert sample_sizes.shortfall(plans, plans + 1, np.ones(2)) == 0


def test_the_manual_has_the_recorded_figures():
    assert sample_sizes.page() == (findings.DOCS / "papers" / "index.md").read_text(
        encoding="utf-8"
    )


def test_the_savings_are_those_of_the_closed_form(tmp_path):
    model = next(iter(MODELS.values()))
    problem, out = replace(model.build(10, 0), resample=model.build), Output(tmp_path, quick=True)
    better = sample_sizes.converged(out, problem, true_gap=0.2, points=5, replications=4)
    own = pareto.solve(problem, points=5)
    found = sample_sizes.savings(own, better, problem, 2000)
    for place, end in enumerate((0, -1)):
        mine, rival = (model.real(front[end]["order"].to_numpy()) for front in (own, better.front))
        assert 0 < found["low"][place] < (mine - rival)[place] < found["high"][place]
    assert (tmp_path / "front" / "validation" / "rounds.pdf").is_file()
