from dataclasses import replace

import pytest

from pareto import InputError
from pareto.base.labels import Block
from tests.made_up_fronts import hedging_front

FRONT = hedging_front()


def test_points_by_number_and_values_by_name():
    assert FRONT[0] is FRONT.points[0] and FRONT[-1] is FRONT.points[3] and len(FRONT[1:3]) == 2
    assert [FRONT[1][name] for name in ("cvar", "value_at_risk", "hedge")] == [150, 95, 1]
    with pytest.raises(InputError, match="Did you mean 'cvar'"):
        FRONT[1]["cvr"]
    with pytest.raises(InputError, match="to_frame"):
        FRONT["cvar"]


def test_a_variable_outranks_an_objective_of_the_same_name():
    point = replace(FRONT[2], variables={"cvar": Block(FRONT[2].variables["hedge"].positions, {})})
    assert point["cvar"] == 2


@pytest.mark.parametrize(
    ("labels", "units", "expected"),
    [
        ({"cvar": "Tail"}, None, "Tail ($)"),
        ({"cvar": "Tail (€)"}, None, "Tail (€)"),
        (None, {"cvar": "€"}, "CVaR at 80% (€)"),
        (None, {"cvar": ""}, "CVaR at 80%"),
        ({"cvar": "Tail (worst fifth)"}, {"cvar": "€"}, "Tail (worst fifth) (€)"),
    ],
)
def test_relabelling_changes_words_and_nothing_else(labels, units, expected):
    front = FRONT.relabel(labels, units=units)
    assert [goal.label for goal in front.objectives] == ["Expected cost ($)", expected]
    assert front.to_frame().equals(FRONT.to_frame()) and front[0].objectives == front.objectives


@pytest.mark.parametrize("labels", [{"risk": "Risk"}, {"cvar": 5}, ["Cost", "Risk"]])
def test_bad_labels(labels):
    with pytest.raises(InputError):
        FRONT.relabel(labels)


def test_a_point_prints_its_values_by_name():
    point = replace(FRONT[1], values=[101.5, 150], gap=0.004, status="within-tolerance")
    assert repr(point) == "Point(expected_cost=101.5, cvar=150; within-tolerance, gap=0.004)"
    assert repr(replace(point, objectives=())).startswith("Point(101.5, 150;")
