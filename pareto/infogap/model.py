"""A model for any horizon of uncertainty."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from math import inf
from numbers import Real
from typing import TYPE_CHECKING, Any

from pareto.base.labels import Objective
from pareto.errors import InputError

if TYPE_CHECKING:
    from pareto.problem import Problem


@dataclass(frozen=True, eq=False)
class InfoGap:
    """How good a plan can be made at each horizon α of forecast error.

    `worst_case(α)` and `best_case(α)` each give a Problem with two objectives of one sense: the
    cost or profit at the forecast, then that in the worst or best case within α. They must agree
    at α = 0, and a wider horizon must never make the worst case better or the best case worse.
    """

    worst_case: Callable[[float], Problem] | None = None
    best_case: Callable[[float], Problem] | None = None
    # The largest horizon that means anything.
    limit: float = field(default=inf, kw_only=True)
    # Default curves run up to this deviation from the optimum at the forecast.
    span: float = field(default=0.2, kw_only=True)
    # The worst case with a horizon for each of two `inputs`, for `trade_off`.
    separate: Callable[[float, float], Problem] | None = field(default=None, kw_only=True)
    inputs: tuple[str, str] = field(default=("first", "second"), kw_only=True)
    # Set by `linear`: the value and exposure of every plan.
    exposure: Problem | None = field(default=None, kw_only=True, repr=False)
    source: Mapping[str, Any] = field(default_factory=dict, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        for name in ("worst_case", "best_case", "separate"):
            function = getattr(self, name)
            if function is not None and not callable(function):
                raise InputError(
                    f"{name} must be a function from the horizon to a Problem, not a "
                    f"{type(function).__name__}; for a cost and its exposure use InfoGap.linear."
                )
        for name in ("limit", "span"):
            value = getattr(self, name)
            if not isinstance(value, Real) or not float(value) > 0:
                raise InputError(f"{name} must be a positive number, not {value!r}.")

    @staticmethod
    def linear(problem: Problem, *, limit: float = inf, span: float = 0.2) -> InfoGap:
        """For a cost or profit that can move either way by α times an exposure.

        These are the Problem's two objectives. The exposure is minimised and never negative.
        """
        check_pair(problem, "InfoGap.linear needs", "its exposure")
        if problem.objectives[1].sense != "min":
            raise InputError(
                f"The exposure {problem.names[1]!r} is maximised, but an exposure must be "
                "minimised. If it is a worst-case profit, give InfoGap a function of the horizon "
                "instead of using InfoGap.linear."
            )
        return InfoGap(
            partial(_moved, problem, "worst"),
            partial(_moved, problem, "best"),
            limit=limit,
            span=span,
            exposure=problem,
            source=problem.source,
        )


def check_pair(problem: object, subject: str, second: str) -> None:
    from pareto.problem import Problem

    if not isinstance(problem, Problem) or len(problem.objectives) != 2:
        found = problem if isinstance(problem, Problem) else f"a {type(problem).__name__}"
        raise InputError(
            f"{subject} a Problem with two objectives, the cost or profit at the forecast and "
            f"then {second}, not {found}."
        )


def _moved(problem: Problem, case: str, horizon: float) -> Problem:
    first = problem.objectives[0]
    move = first.sign * (horizon if case == "worst" else -horizon)
    mix = [[1.0, 0.0], [1.0, move]]
    return replace(
        problem,
        objectives=(first, Objective(f"{case}_case_{first.name}", first.sense)),
        costs=mix @ problem.costs,
        offsets=mix @ problem.offsets,
    )
