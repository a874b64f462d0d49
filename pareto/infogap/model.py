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
    """An info-gap model: the worst and the best case at each horizon α of forecast error.

    If the cost or profit moves in proportion to α, :meth:`linear` is the simpler way to build one.

    Parameters
    ----------
    worst_case : callable, optional
        ``worst_case(α)`` returns a :class:`~pareto.Problem` with two objectives of the same sense:
        the cost or profit at the forecast, and then in the worst case within α. The two must agree
        at α = 0, and a larger α must never make the worst case better. Needed for
        :func:`pareto.robustness`.
    best_case : callable, optional
        The same for the best case within α, which a larger α must never make worse. Needed for
        :func:`pareto.opportunity`.
    limit : float, default infinity
        The largest horizon that makes sense for the model.
    span : float, default 0.2
        When no targets are given, they reach up to this share away from the optimum at the
        forecast.
    separate : callable, optional
        ``separate(α1, α2)`` is like ``worst_case``, with a horizon for each of two uncertain
        inputs. Needed for :func:`pareto.infogap.trade_off`.
    inputs : (str, str), default ("first", "second")
        The names of those two inputs.
    exposure : Problem, optional
        The problem that :meth:`linear` was given. Only that method should set it.
    source : dict, optional
        Where the model came from, as in :class:`~pareto.Problem`. It is saved with a curve.
    """

    worst_case: Callable[[float], Problem] | None = None
    best_case: Callable[[float], Problem] | None = None
    limit: float = field(default=inf, kw_only=True)
    span: float = field(default=0.2, kw_only=True)
    separate: Callable[[float, float], Problem] | None = field(default=None, kw_only=True)
    inputs: tuple[str, str] = field(default=("first", "second"), kw_only=True)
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
        """Build the model for a cost or profit that moves in proportion to the horizon.

        At the horizon α, a plan's cost or profit may differ from its value at the forecast by α
        times the plan's *exposure*, in either direction. With uncertain prices, the exposure is the
        sum of ``abs(price * quantity)`` over all that is traded at those prices.

        Parameters
        ----------
        problem : Problem
            Its two objectives are the cost or profit at the forecast, and the exposure. The
            exposure is minimised, and must never be negative.
        limit, span : float, optional
            As for :class:`InfoGap`.

        Returns
        -------
        InfoGap
            A model for both :func:`pareto.robustness` and :func:`pareto.opportunity`.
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
