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
    confidence: float = 0.95,
    jobs: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
    checkpoint: str | PathLike[str] | None = None,
    **options: Any,
) -> Backtest:
    """In each period, let every policy decide on the forecast, and then meet what happened.

    `forecast(period, state)` is the mean-risk Problem as known beforehand. `actual(period, state)`
    is that of what happened: one with a single scenario, or with none and the same variable names.
    The forecast's first stage is fixed in it, and the rest is solved.

    `policies` is a dict by label. Each is "knee" or "fuzzy"; a function of the front that returns a
    point; first-stage values; or a function of (period, state) that returns such values.

    Every policy starts in `state`. `carry(solution)` gives its next one, from a point of the actual
    problem. A period with no feasible plan is reported, and leaves the state as it was. Without
    `carry` the periods are independent, and are solved in parallel.

    `options` are keywords of `solve`, such as `points` or `method`. `time_limit` is for the whole
    backtest; it and Ctrl-C give the finished periods. With the folder `checkpoint`, a later call
    solves only the problems that it has not met before.
    """
    listed, labels = policies_of(policies), _periods(periods)
    for name, function in (("forecast", forecast), ("actual", actual)):
        if not callable(function) or argument_count(function) > 2:
            raise InputError(f"{name} must be a function of (period, state), not {function!r}.")
    if carry is not None and not (callable(carry) and argument_count(carry) in (1, 2)):
        raise InputError(
            f"carry must be a function of (solution) or of (solution, state), not {carry!r}."
        )
    confidence = check_confidence(check_number("confidence", confidence))
    request = plan(**options)
    run = Run(request.common.solver, jobs, time_limit, progress, request.common.solver_options)
    solver = Solver(request, run, None if checkpoint is None else Path(checkpoint))
    states = dict.fromkeys(listed, state)
    roller = Roller(
        forecast=forecast, actual=actual, carry=carry, solver=solver, run=run, states=states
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
