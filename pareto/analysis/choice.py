"""Choosing one point of a front, and the price of moving along it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import moocore
import numpy as np
import pandas as pd

from pareto.base.labels import Floats
from pareto.base.text import numbers
from pareto.describe.geometry import TIE, Scale
from pareto.errors import InputError, unknown
from pareto.front import Front, Point

RULES = ("knee", "fuzzy", "limit", "weights")


class UnmetLimitError(InputError):
    """No point meets a limit. A backtest reports that period, and goes on."""


@dataclass(frozen=True, eq=False)
class Choice:
    """The point that :func:`pareto.choose` picked, and why.

    Attributes
    ----------
    index : int
        The point's number on the front.
    point : Point
        The point itself, ``front[index]``.
    rule : str
        The rule that was used.
    reason : str
        Why this point was picked, in words.
    steps : pandas.DataFrame
        The price of risk along the whole front, with a row for each step from a point to the next
        safer one. The columns are ``from_point``, ``to_point``, ``extra_cost``, ``risk_reduction``
        and ``price``, which is the ratio of those two. Cost is the first objective (or the profit
        given up), and risk is the second.
    """

    index: int
    point: Point
    rule: str
    reason: str
    steps: pd.DataFrame = field(repr=False)


def choose(
    front: Front,
    rule: str | None = None,
    *,
    limit: float | Mapping[str, float] | None = None,
    weights: Sequence[float] | Mapping[str, float] | None = None,
) -> Choice:
    """Pick one point of a front by a rule.

    Parameters
    ----------
    front : Front
        The front to choose from.
    rule : {"knee", "fuzzy", "limit", "weights"}, optional
        By default it is the rule whose argument is given, and otherwise the knee. All rules but
        ``"limit"`` first scale each objective from 0 at its best on the front to 1 at its worst.

        - ``"knee"``: the point with the least sum of scaled objectives. With two objectives, that
          is the point furthest beyond the straight line between the ends. If no point lies beyond
          that line, the fuzzy rule is used.
        - ``"fuzzy"``: the fuzzy best compromise, whose worst scaled objective is the least.
        - ``"limit"``: the best value of the first objective among the points that meet ``limit``.
        - ``"weights"``: the least weighted sum of the scaled objectives.
    limit : float or dict of str to float, optional
        The worst acceptable value of the second objective, or of several objectives by name.
    weights : list of float, or dict of str to float, optional
        Non-negative weights, in the objectives' order or by name.

    Returns
    -------
    Choice
        The point, its number, and the price of risk along the front.

    Raises
    ------
    InputError
        If no point meets the limit, or the front has no points.

    Examples
    --------
    >>> problem = pareto.Problem.from_matrices(
    ...     {"cost": [20, 50], "co2": [1.0, 0.4]}, A=[[1, 1]], row_lower=100
    ... )
    >>> choice = pareto.choose(pareto.solve(problem, points=4), limit=70)
    >>> choice.index, round(choice.point["cost"])
    (2, 4000)
    """
    rule = _checked_rule(rule, {"limit": limit, "weights": weights})
    if not isinstance(front, Front):
        raise InputError("choose needs one Front. For a comparison, give comparison[name].")
    if not len(front):
        raise InputError(f"The front has no points to choose from ({front.reason or 'empty'}).")
    scaled = Scale.spanning(front.values, front.signs).apply(front.values)
    worst, total = scaled.max(axis=1), scaled.sum(axis=1)
    if limit is not None:
        index, reason = _within(front, limit)
    elif weights is not None:
        shares = _shares(front, weights)
        index = _least(scaled @ shares, total)
        listed = ", ".join(f"{n} {share:.3g}" for n, share in zip(front.names, shares, strict=True))
        reason = f"the one with the best weighted sum of the scaled objectives (weights: {listed})"
    elif rule == "fuzzy":
        index = _least(worst, total)
        reason = (
            f"the fuzzy best compromise: every objective is at least {1 - worst[index]:.0%} of "
            "the way from its worst value to its best"
        )
    elif len(front.names) == 2 and len(front) > 1 and total.min() > 1 - TIE:
        index = _least(worst, total)
        reason = "the most balanced point, as this front has no knee"
    else:
        index = _least(total, worst)
        reason = "the knee" if len(front) > 1 else "the only point"
    return Choice(index, front.points[index], rule, reason, price_of_risk(front))


def price_of_risk(front: Front) -> pd.DataFrame:
    """For each step to the next safer point: its extra cost, the risk removed, and their ratio.

    Cost is the first objective (profit given up, if that is maximised) and risk the second. With
    more objectives, the steps link the points that are efficient in those two.
    """
    costs = (front.values * front.signs)[:, :2]
    places = np.flatnonzero(moocore.is_nondominated(costs))
    places = places[np.argsort(costs[places, 0])]
    changes = np.diff(costs[places], axis=0)
    extra, removed = changes[:, 0], -changes[:, -1]
    return pd.DataFrame(
        {
            "from_point": places[:-1],
            "to_point": places[1:],
            "extra_cost": extra,
            "risk_reduction": removed,
            "price": extra / removed,
        }
    )


def _checked_rule(rule: str | None, arguments: Mapping[str, object]) -> str:
    given = [name for name, value in arguments.items() if value is not None]
    rule = rule or (given[0] if given else "knee")
    if rule not in RULES:
        raise unknown("rule", rule, RULES)
    if rule in arguments and rule not in given:
        raise InputError(
            f"The rule {rule!r} needs a value. Give {rule}= in Python, or --{rule} on the command "
            "line."
        )
    if others := [name for name in given if name != rule]:
        raise InputError(f"The rule {rule!r} takes no {others[0]}; give one way to choose.")
    return rule


def _least(score: Floats, tie_break: Floats) -> int:
    return int(np.where(score <= score.min() + 1e-12, tie_break, np.inf).argmin())


def _by_objective(front: Front, given: Mapping[str, float], kind: str, fill: float) -> Floats:
    values = np.full(len(front.names), fill)
    for name, value in given.items():
        if name not in front.names:
            raise unknown("objective", name, front.names)
        if isinstance(value, bool) or not isinstance(value, int | float | np.number):
            raise InputError(f"The {kind} of {name} must be a number, not {value!r}.")
        if not np.isfinite(value):
            raise InputError(f"The {kind} of {name} must be finite, not {value}.")
        values[front.names.index(name)] = value
    return values


def _shares(front: Front, weights: Sequence[float] | Mapping[str, float]) -> Floats:
    if not isinstance(weights, Mapping):
        if np.shape(weights) != (len(front.names),):
            raise InputError(f"Give a weight for each of {', '.join(front.names)}, not {weights}.")
        weights = dict(zip(front.names, weights, strict=True))
    values = _by_objective(front, weights, "weight", 0.0)
    if values.min() < 0 or values.max() == 0:
        raise InputError(f"Weights must be 0 or more, and not all 0; these are {values.tolist()}.")
    return values / values.sum()


def _within(front: Front, limit: float | Mapping[str, float]) -> tuple[int, str]:
    named = limit if isinstance(limit, Mapping) else {front.names[:2][-1]: limit}
    limits = _by_objective(front, named, "limit", np.nan) * front.signs
    costs = front.values * front.signs
    # A point that a solver put exactly on the limit must not fail it by rounding.
    margin = 1e-9 * np.ptp(costs, axis=0) + 1e-12 * np.abs(limits)
    allowed = np.flatnonzero(~(costs > limits + margin).any(axis=1))
    places = np.flatnonzero(~np.isnan(limits))
    sides = np.where(front.signs > 0, "at most", "at least")
    wanted = " and ".join(
        f"{front.names[i]} {sides[i]} {named[front.names[i]]:,.12g}" for i in places
    )
    if not len(allowed):
        bests = numbers((costs.min(axis=0) * front.signs)[places], 8)
        raise UnmetLimitError(
            f"No point of this front has {wanted}; the best it reaches is {' and '.join(bests)}. "
            "Loosen the limit."
        )
    index = allowed[np.lexsort(costs[allowed].T[::-1])[0]]
    return int(
        index
    ), f"the one with the best {front.names[0]} among those with {wanted or 'no limit'}"
