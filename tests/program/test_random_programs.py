"""A few of the seeded programs on which every engine meets a separate extensive form."""

from dataclasses import replace

import pytest

import pareto
from studies.benchmarks import random_programs as programs
from tests.sweeps import THOROUGH


@pytest.mark.parametrize("seed", range(1, 25 if THOROUGH else 8))
def test_no_claim_is_refuted(seed):
    assert programs.trial(seed)[0] == []


def test_the_check_refutes_a_false_gap():
    program = programs.generate(7)
    stated, check = programs.Stated(program), programs.Check(program)
    front = pareto.solve(stated.problem, points=2)
    assert len(front) == 2 and programs.refutations(stated, check, front) == []
    alone = replace(front, points=front.points[:1])
    assert "end of objective 1" in programs.refutations(stated, check, alone)[0]
    x = (front[0].x + front[1].x) / 2
    middle = replace(front[0], x=x, values=stated.problem.evaluate(x))
    assert (
        "is beaten by" in programs.refutations(stated, check, replace(front, points=(middle,)))[0]
    )
