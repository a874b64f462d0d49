"""Policies as users give them, and what each decides in one period."""

import inspect
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

from pareto.analysis.choice import Choice, choose
from pareto.errors import InputError
from pareto.front import Front, Point
from pareto.validation.plans import Plan

# The rules of `choose` that need no numbers.
RULES = ("knee", "fuzzy")
DEFAULT = "knee"


@dataclass(frozen=True, eq=False)
class Policy:
    label: Hashable
    # Of (front, period, state). The front is None if it is not needed.
    function: Callable[[Any, Any, Any], Any]
    needs_front: bool

    def decide(self, front: Front | None, period: Hashable, state: Any) -> Plan:
        given = self.function(front, period, state)
        given = given.point if isinstance(given, Choice) else given
        if isinstance(given, Point):
            is_on_front = front is not None and any(given.x is point.x for point in front)
            return Plan(self.label, given, front=front if is_on_front else None)
        if not isinstance(given, Mapping):
            raise InputError(
                f"The policy {self.label!r} returned a {type(given).__name__}. Return a point, "
                "such as front[0], or a dict of values by first-stage variable."
            )
        return Plan(self.label, values=dict(given))


def carrying_on(policy: Policy) -> Policy:
    """For the later stages of a tree. Given values say nothing of those, which then aim at the
    best expected cost or profit."""
    return policy if policy.needs_front else Policy(policy.label, lambda front, *_: front[0], True)


def policies_of(given: Any) -> list[Policy]:
    if isinstance(given, str):
        given = {given: given}
    if not isinstance(given, Mapping) or not given:
        raise InputError(
            'policies must be a dict by label, such as {"safe": lambda front: front[-1], "knee": '
            f'"knee"}}, not {given!r}.'
        )
    return [_policy(label, each) for label, each in given.items()]


def argument_count(function: Callable[..., Any]) -> int:
    """How many arguments it cannot do without; 1 if it does not say."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return 1
    needed = [p for p in parameters if p.default is p.empty and p.kind < p.VAR_POSITIONAL]
    return len(needed) or int(any(p.kind <= p.VAR_POSITIONAL for p in parameters))


def _policy(label: Hashable, given: Any) -> Policy:
    if isinstance(given, str):
        if given not in RULES:
            raise InputError(
                f"The policy {label!r} is {given!r}, but only the rules 'knee' and 'fuzzy' can be "
                "given by name. For a limit or weights, give a function such as lambda front: "
                "pareto.choose(front, limit=100)."
            )
        return Policy(label, lambda front, *_: choose(front, given), True)
    if isinstance(given, Point | Mapping):
        return Policy(label, lambda *_: given, False)
    count = argument_count(given) if callable(given) else 0
    if count == 1:
        return Policy(label, lambda front, *_: given(front), True)
    if count == 2 and next(iter(inspect.signature(given).parameters)) != "front":
        return Policy(label, lambda _, period, state: given(period, state), False)
    if count == 3:
        return Policy(label, given, True)
    raise InputError(
        f"The policy {label!r} must be a rule such as 'knee', a dict of first-stage values, or a "
        "function of (front), of (period, state) or of (front, period, state)."
    )
