"""Which fronts measure risk in the same way, so that one can be said to dominate another.

Objectives of one name may still differ: CVaR at 50% is not CVaR at 90%. A front records its
measures. For one that an earlier release saved, the evidence is its label, its problem's
parameters, and the levels at which its scenarios' outcomes give its risk.
"""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from pareto import risk
from pareto.base.caching import cached_property
from pareto.base.labels import Objective
from pareto.base.text import evenly
from pareto.catalogue.loading import definition
from pareto.errors import InputError
from pareto.front import Front
from pareto.risk.measure import Losses, RiskMeasure

# The released measures that have a level, which is a confidence or else a target.
_BY_CONFIDENCE = (risk.CVaR, risk.VaR)
_BY_TARGET = (risk.ExpectedExcess, risk.ShortfallProbability)
_FIXED = (risk.WorstCase, risk.Semideviation)
_LEVEL_IN_LABEL = re.compile(r"(?:\bat|the target|of missing) (-?\d[\d,]*\.?\d*(?:e[-+]?\d+)?)(%?)")
MOST_POINTS, HALVINGS = 12, 45

Span = tuple[float, float]


def risk_measures(fronts: Mapping[str, Front]) -> dict[str, str]:
    """Each front's measure in words. Only fronts with equal words may dominate each other."""
    keys = cache(_risk_parameters)
    groups: list[list[_Evidence]] = []
    places = {}
    for name, front in fronts.items():
        own = _Evidence(front, keys(front.source.get("name")))
        group = next((g for g in groups if all(map(own.agrees_with, g))), None)
        if group is None:
            groups.append(group := [])
        if not any(map(own.adds_nothing_to, group)):
            group.append(own)
        places[name] = next(place for place, each in enumerate(groups) if each is group)
    titles = [max((each.title for each in group), key=len) for group in groups]
    return {
        name: titles[place] + f" (kind {place + 1})" * (titles.count(titles[place]) > 1)
        for name, place in places.items()
    }


def _risk_parameters(problem: str | None) -> tuple[str, ...]:
    with suppress(InputError):
        if problem:
            return "confidence", *definition(problem).risk_parameters
    return ("confidence",)


class _Evidence:
    def __init__(self, front: Front, keys: tuple[str, ...]) -> None:
        self.front = front
        self.recorded = any(objective.measure for objective in front.objectives)
        self.stated = [each.measure or _in_label(each) for each in front.objectives]
        given = front.source.get("parameters") or {}
        self.parameters = {key: given[key] for key in keys if key in given}

    @property
    def title(self) -> str:
        stated = [*filter(None, self.stated)]
        # A stated measure has its confidence in it.
        shown = {k: v for k, v in self.parameters.items() if not stated or k != "confidence"}
        parts = [*stated, *(f"{key}={value}" for key, value in shown.items())]
        return ", ".join(parts) or self.front.objectives[:2][-1].heading

    def agrees_with(self, other: "_Evidence") -> bool:
        shared = self.parameters.keys() & other.parameters.keys()
        if any(self.parameters[key] != other.parameters[key] for key in shared):
            return False
        if any(a and b and a != b for a, b in zip(self.stated, other.stated, strict=True)):
            return False
        if (self.recorded and other.recorded) or not (self.levels and other.levels):
            return True
        kinds = self.levels.keys() & other.levels.keys()
        return any(_overlap(self.levels[kind], other.levels[kind]) for kind in kinds)

    def adds_nothing_to(self, other: "_Evidence") -> bool:
        """Whether a third front that agrees with `other` need not be checked against this one."""
        said = (self.stated, self.parameters) == (other.stated, other.parameters)
        return said and ((self.recorded and other.recorded) or self.levels == other.levels)

    @cached_property
    def levels(self) -> dict[type, Span]:
        """Each measure that gives the points' risks from their outcomes, and at which levels."""
        front = self.front
        if front.probabilities is None or len(front.objectives) < 2:
            return {}
        sign, possible = front.signs[0], front.probabilities > 0
        points = [
            (Losses(sign * p.outcomes[possible], front.probabilities[possible], sign), p.values[1])
            for p in evenly(list(front), MOST_POINTS)
            if p.outcomes is not None
        ]
        kinds: list[Any] = [*_BY_CONFIDENCE, *_BY_TARGET, *_FIXED] if points else []
        found = {}
        for kind in [each for each in kinds if each.name == front.names[1]] or kinds:
            lows, highs = zip(*(_levels(kind, *point) for point in points), strict=True)
            if max(lows) <= min(highs):
                found[kind] = max(lows), min(highs)
        return found


def _in_label(objective: Objective) -> str:
    """The measure that a label such as "CVaR of cost at 99% (€)" states, if any."""
    kinds: list[Any] = [*_BY_CONFIDENCE, *_BY_TARGET]
    for kind in (each for each in kinds if each.name == objective.name):
        found = _LEVEL_IN_LABEL.search(objective.label)
        if found and bool(found[2]) == (kind in _BY_CONFIDENCE):
            with suppress(InputError):
                return kind(float(found[1].replace(",", "")) / (100 if found[2] else 1)).title
    return ""


def _levels(kind: Callable[..., RiskMeasure], losses: Losses, value: float) -> Span:
    """The levels at which this measure of the losses has this value; (inf, -inf) if none."""
    size = float(np.abs(losses.values).max())
    noise = 1e-8 * (1.0 if kind is risk.ShortfallProbability else size)
    goal = value * (losses.sign if getattr(kind, "is_level", False) else 1.0)
    if kind in _FIXED:
        return (0.0, 0.0) if abs(kind().formula(losses) - goal) <= noise else (np.inf, -np.inf)
    reach = 2 * (size + abs(goal)) + 1
    ends = (1e-9, 1 - 1e-9) if kind in _BY_CONFIDENCE else (-reach, reach)

    def excess(level: float) -> float:
        """It rises with the level. A target is taken as a loss, and a higher one is met more."""
        if kind in _BY_CONFIDENCE:
            return kind(level).formula(losses) - goal
        return goal - kind(losses.sign * level).formula(losses)

    low = _crossing(lambda level: excess(level) >= -noise, *ends)[0]
    high = _crossing(lambda level: excess(level) > noise, *ends)[1]
    inside = np.clip([low, (max(low, ends[0]) + min(high, ends[1])) / 2, high], *ends)
    fits = low < high and any(abs(excess(level)) <= 2 * noise for level in inside)
    return (low, high) if fits else (np.inf, -np.inf)


def _crossing(passed: Callable[[float], bool], low: float, high: float) -> Span:
    """A narrow span in which `passed` turns true; at an infinity if that is beyond an end."""
    if passed(low) or not passed(high):
        return (-np.inf, -np.inf) if passed(low) else (np.inf, np.inf)
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if passed(middle) else (middle, high)
    return low, high


def _overlap(first: Span, second: Span) -> bool:
    return max(first[0], second[0]) <= min(first[1], second[1])
