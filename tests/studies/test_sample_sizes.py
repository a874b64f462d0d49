from dataclasses import replace

import numpy as np
import pytest

from studies import findings, sample_sizes
from studies.benchmarks.true_gap import MODELS
from studies.common import Output


def test_a_plan_falls_short_only_by_what_it_loses_in_both_costs():
    plans, rivals = np.array([[10.0, 50], [20, 30]]), np.array([[0.0, 49], [17, 10]])
    assert sample_sizes.shortfall(plans, rivals, np.array([10.0, 20])) == pytest.approx(0.3)
    assert sample_sizes.shortfall(plans, plans + 1, np.ones(2)) == 0


def test_the_manual_has_the_recorded_figures():
    assert sample_sizes.page() == (findings.DOCS / "papers" / "index.md").read_text(
        encoding="utf-8"
    )


def test_the_rounds_begin_at_the_problems_own_size(tmp_path):
    build = next(iter(MODELS.values())).build
    problem, out = replace(build(30, 0), resample=build), Output(tmp_path, quick=True)
    rounds = sample_sizes.examine(out, problem, 50, true_gap=0.9, points=2, replications=3)
    assert rounds["scenarios"].iloc[0] == 30 and rounds["true_gap"].iloc[-1] <= 0.9
    assert (tmp_path / "rounds.pdf").is_file()
