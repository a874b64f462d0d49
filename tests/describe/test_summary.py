"""What is said of a front's proofs."""

import numpy as np
import pytest

from pareto import Front, Objective, Point
from pareto.describe.summary import verdict

NAN = float("nan")


@pytest.mark.parametrize(
    ("gaps", "overall", "said"),
    [
        ([0, 0], 0, "proven optimal (tolerance 1%). The overall gap is 0%: no part of"),
        ([0, 0.004], 0.25, "within 0.4% of optimal (tolerance 1%). The overall gap is 25%: choos"),
        ([0, NAN], NAN, "Unproven points: 1 of 2. Every other point is proven optimal"),
        ([NAN, NAN], NAN, "Unproven: the points are feasible"),
    ],
)
def test_the_verdict_claims_only_what_is_proven(gaps, overall, said):
    points = (Point(values=np.zeros(2), gap=gap, status="optimal", x=np.zeros(0)) for gap in gaps)
    front = Front(
        objectives=(Objective("cost"), Objective("risk")),
        points=tuple(points),
        method="augmecon",
        complete=True,
        tolerance=0.01,
        overall_gap=overall,
    )
    assert said in verdict(front)
