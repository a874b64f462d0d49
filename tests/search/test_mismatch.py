from dataclasses import replace

import pareto
from pareto.search.mismatch import mismatch
from tests.validation import stock


def test_a_point_with_the_right_values_but_other_outcomes_does_not_match():
    point = pareto.solve(problem := stock.problem(), points=2)[0]
    assert not mismatch(point, problem)
    assert "outcomes" in mismatch(replace(point, outcomes=point.outcomes[::-1]), problem)
