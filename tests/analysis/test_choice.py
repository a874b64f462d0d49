import numpy as np
import pytest

from pareto import InputError, choose
from tests.made_up_fronts import front_of

# Scaled: (0, 1), (.05, .5), (.35, .3), (1, 0).
VALUES = np.array([[1000, 20], [1005, 15], [1035, 13], [1100, 10]])


@pytest.mark.parametrize("signs", [(1, 1), (-1, -1), (-1, 1)])
def test_each_rule_in_each_sense(signs):
    front = front_of(VALUES * signs, ["min" if sign > 0 else "max" for sign in signs])
    assert choose(front).index == 1
    assert choose(front, "fuzzy").index == 2
    assert [choose(front, limit=v * signs[1]).index for v in (99, 15, 14.99, 10)] == [0, 1, 2, 3]
    assert [choose(front, weights=w).index for w in ((1, 0), (1, 2), {"risk": 3})] == [0, 2, 3]
    assert choose(front).steps.to_numpy().tolist() == [
        [0, 1, 5, 5, 1],
        [1, 2, 30, 2, 15],
        [2, 3, 65, 3, 65 / 3],
    ]


def test_a_front_with_no_knee_says_so():
    choice = choose(front_of([[0, 10], [6, 6], [10, 0]]))
    assert choice.index == 1 and "no knee" in choice.reason


def test_one_point_is_the_choice_of_every_rule():
    front = front_of([[3, 4]])
    choices = [choose(front), choose(front, "fuzzy"), choose(front, weights=[1, 1])]
    assert [choice.index for choice in choices] == [0, 0, 0] and choices[0].steps.empty


def test_a_point_on_the_limit_meets_it():
    assert choose(front_of([[1, 0.1 + 0.2], [2, 0.1]]), limit=0.3).index == 0


def test_three_objectives():
    front = front_of([[0, 9, 9], [3, 3, 3], [5, 9, 0], [9, 0, 9]], ("min",) * 3)
    assert choose(front).index == choose(front, "fuzzy").index == 1
    assert choose(front, limit={"risk": 9, "co2": 1}).index == 2
    assert choose(front).steps["to_point"].tolist() == [1, 3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limit": 9}, "risk at most 9; the best it reaches is 10"),
        ({"limit": np.nan}, "finite"),
        ({"limit": "5%"}, "must be a number"),
        ({"limit": {"rsk": 1}}, "Did you mean 'risk'"),
        ({"rule": "limit"}, "needs a value"),
        ({"rule": "knee", "limit": 15}, "takes no limit"),
        ({"weights": [1, 1], "limit": 15}, "takes no weights"),
        ({"rule": "kne"}, "Did you mean 'knee'"),
        ({"weights": [1]}, "a weight for each"),
        ({"weights": [0, 0]}, "not all 0"),
        ({"weights": [2, -1]}, "0 or more"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        choose(front_of(VALUES), **options)


def test_an_empty_front_has_no_choice():
    with pytest.raises(InputError, match=r"no points.*interrupted"):
        choose(front_of([], complete=False, reason="interrupted"))
