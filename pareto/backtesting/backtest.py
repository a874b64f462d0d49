"""Compares policies on what happened, period after period."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from pareto.backtesting.entries import UNSOLVED, Entry
from pareto.backtesting.policies import DEFAULT, argument_count, policies_of
from pareto.backtesting.result import Backtest
from pareto.backtesting.rolling import Build, Roller
from pareto.backtesting.solving import Solver
from pareto.base.parameters import check_confidence
from pareto.errors import IncompleteError, InputError
from pareto.methods import plan
from pareto.problem import Problem
from pareto.risk.measure import check_number
from pareto.runtime.run import INTERRUPTED, OUT_OF_MEMORY, Run


def backtest(
    forecast: Build,
    actual: Build,
    periods: Iterable[Hashable],
    policies: Mapping[Any, Any] | str = DEFAULT,
    *,
    state: Any = None,
    carry: Callable[..., Any] | None = None,
    update: Callable[[Any, Any, str], Problem] | None = None,
    confidence: float = 0.95,
    jobs: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
    checkpoint: str | PathLike[str] | None = None,
    **options: Any,
) -> Backtest:
    """Replay decision policies over past periods, and compare what they would have cost.

    In each period, every policy decides the first stage from the forecast. That plan is then fixed
    in the problem of what actually happened, and the recourse is optimised. A period in which a
    policy has no feasible plan is reported, and leaves that policy's state as it was.

    Parameters
    ----------
    forecast : callable
        ``forecast(period, state)`` returns the mean-risk :class:`Problem` as it was known before
        the period.
    actual : callable
        ``actual(period, state)`` returns the :class:`Problem` of what happened. It has a single
        scenario, or has none and uses the forecast's variable names.
    periods : iterable
        The periods' labels in order, such as dates.
    policies : dict or str, default "knee"
        The policies by label, or the name of one rule. Each policy is one of:

        - ``"knee"`` or ``"fuzzy"``, a rule of :func:`pareto.choose` for the forecast's front;
        - a function of ``(front)`` or ``(front, period, state)`` that returns a point;
        - a dict of values by first-stage variable, used in every period;
        - a function of ``(period, state)`` that returns such a dict.
    state : optional
        The state in which every policy starts, such as a battery's charge.
    carry : callable, optional
        ``carry(solution)`` or ``carry(solution, state)`` returns the state for the next period.
        ``solution`` is the :class:`Point` of the actual problem. Without ``carry``, the periods are
        independent and are solved in parallel.
    update : callable, optional
        For a forecast with more than two stages. ``update(period, state, stage)`` returns the same
        model as it is known at that stage of the tree, so all its scenarios share one node there.
        The earlier decisions are fixed in it, and the policy chooses again from its front. A policy
        that takes no front goes on for the best expected cost or profit.
    confidence : float, default 0.95
        The level of the confidence intervals.
    jobs, progress
        As for :func:`pareto.solve`.
    time_limit : float, optional
        The most seconds for the whole backtest. After it, or after Ctrl-C, the finished periods are
        returned.
    checkpoint : str or path, optional
        A folder in which the work is saved. A later call solves only the problems that it has not
        met before.
    **options
        Keywords of :func:`pareto.solve` for each forecast's front, such as ``points``, ``method``
        or ``solver``.

    Returns
    -------
    Backtest
        Each policy's outcome in each period, with estimates of its mean and risk.

    Raises
    ------
    IncompleteError
        If the run stopped before any period was finished.

    Examples
    --------
    Buy energy ahead at 60, or at 100 once the demand is known. The forecast is always 80 or 120.

    >>> import linopy
    >>> import pandas as pd
    >>> def purchase(demands):
    ...     demand = pd.Series(demands).rename_axis("scenario")
    ...     model = linopy.Model()
    ...     ahead = model.add_variables(lower=0, name="ahead")
    ...     spot = model.add_variables(lower=0, coords=[demand.index], name="spot")
    ...     model.add_constraints(ahead + spot >= demand)
    ...     return pareto.mean_risk(model, cost=60 * ahead + 100 * spot)
    >>> happened = {"Mon": 90, "Tue": 130}
    >>> result = pareto.backtest(
    ...     forecast=lambda day, state: purchase([80, 120]),
    ...     actual=lambda day, state: purchase([happened[day]]),
    ...     periods=list(happened),
    ...     policies={"cheap": lambda front: front[0], "safe": lambda front: front[-1]},
    ...     points=2,
    ... )
    >>> result.outcomes
    policy   cheap    safe
    period
    Mon     5800.0  7200.0
    Tue     9800.0  8200.0
    """
    listed, labels = policies_of(policies), _periods(periods)
    for name, function in (("forecast", forecast), ("actual", actual)):
        if not callable(function) or argument_count(function) > 2:
            raise InputError(f"{name} must be a function of (period, state), not {function!r}.")
    if carry is not None and not (callable(carry) and argument_count(carry) in (1, 2)):
        raise InputError(
            f"carry must be a function of (solution) or of (solution, state), not {carry!r}."
        )
    if update is not None and not (callable(update) and argument_count(update) in (1, 3)):
        raise InputError(f"update must be a function of (period, state, stage), not {update!r}.")
    confidence = check_confidence(check_number("confidence", confidence))
    request = plan(**options)
    run = Run(request.common.solver, jobs, time_limit, progress, request.common.solver_options)
    solver = Solver(request, run, None if checkpoint is None else Path(checkpoint))
    states = dict.fromkeys(listed, state)
    roller = Roller(
        forecast=forecast,
        actual=actual,
        update=update,
        carry=carry,
        solver=solver,
        run=run,
        states=states,
    )
    try:
        roller.roll(labels)
    except IncompleteError as error:
        run.stop(str(error))
    except KeyboardInterrupt:
        run.stop(INTERRUPTED)
    except MemoryError:
        run.stop(OUT_OF_MEMORY)
    finally:
        reason = run.reason
        run.stop(reason)
        solver.close()
    if all(entry.status == UNSOLVED for row in roller.entries for entry in row.values()):
        raise IncompleteError(f"No period was finished: {reason.rstrip('.')}.")
    rows = roller.entries + [{}] * (len(labels) - len(roller.entries))
    missing = Entry(UNSOLVED, reason=reason)
    return Backtest(
        objectives=tuple(goal.objective for goal in roller.goals),
        confidence=confidence,
        reason=reason,
        final_states={policy.label: each for policy, each in roller.states.items()},
        _periods=pd.Index(labels, name="period", tupleize_cols=False),
        _policies=pd.Index([p.label for p in listed], name="policy", tupleize_cols=False),
        _goals=roller.goals,
        _entries=tuple(tuple(row.get(policy.label, missing) for policy in listed) for row in rows),
    )


def _periods(periods: Any) -> list[Hashable]:
    """As the user's functions get them."""
    if not isinstance(periods, Iterable) or isinstance(periods, str):
        raise InputError(f"periods must list their labels, such as range(30), not {periods!r}.")
    labels, seen = list(periods), set()
    if not labels:
        raise InputError("There are no periods to backtest.")
    for label in labels:
        if not isinstance(label, Hashable):
            raise InputError(
                f"A period is a {type(label).__name__}. Give labels, such as dates or numbers, and "
                "let forecast and actual look up the data."
            )
        if label in seen:
            raise InputError(f"The period {label} is listed twice; give each its own label.")
        seen.add(label)
    return labels
