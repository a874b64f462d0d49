"""Grows the sample until the front is good enough for the distribution behind it."""

import time
from dataclasses import replace
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pareto.base.checks import whole
from pareto.base.parameters import check_confidence
from pareto.base.text import share
from pareto.errors import IncompleteError, InputError
from pareto.problem import Problem
from pareto.risk.measure import check_number
from pareto.runtime.clock import Clock
from pareto.runtime.run import INTERRUPTED
from pareto.validation import draws
from pareto.validation.draws import MOST_SCENARIOS, Build
from pareto.validation.result import Validation
from pareto.validation.rounds import Rounds
from pareto.validation.true_gap import TrueGaps
from pareto.validation.validation import MOST_REPLICATIONS

FIRST_SCENARIOS = 20
# A round has from the first to the second of these times the scenarios of the last.
GROWTH = (2.0, 8.0)
# A round's time is a fixed part, and a part that rises as this power of its size. Until two rounds
# tell them apart, and at the least, the rising part is these shares of the whole.
EFFORT, FIRST_RISING, LEAST_RISING = 1.2, 0.5, 0.3
# A round is planned to take at most this share of the time that is left.
PLANNED = 0.85
# Of the chance of error that is left, a round takes the first share if it is planned as the last,
# and the second if it is only a step on the way.
LAST, STEP = 0.6, 0.1
# What each part of a true gap calls for.
LIMITS = ("more scenarios", "more fresh draws (replications)", "a finer tolerance")


def converge(
    problem: Problem | Build,
    true_gap: float = 0.05,
    *,
    scenarios: int = FIRST_SCENARIOS,
    replications: int = 10,
    stratify: bool = True,
    confidence: float = 0.95,
    method: str = "augmecon",
    seed: int = 0,
    time_limit: float | None = None,
    checkpoint: str | PathLike[str] | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> Validation:
    """Solve and validate on ever more scenarios, until every point's true gap meets a goal.

    Parameters
    ----------
    problem : Problem or callable
        A problem that can draw fresh scenarios, or a function of ``(count, seed)`` that returns the
        problem on that many independent scenarios.
    true_gap : float, default 0.05
        The goal, as a share of each objective's range.
    scenarios : int, default 20
        The number of scenarios in the first round.
    replications : int, default 10
        The number of independent samples that judge each round's front.
    stratify : bool, default True
        Take every sample from a much larger pool, with most of its scenarios in the tail. The
        front's scenarios then have unequal probabilities. False uses plain samples.
    confidence : float, default 0.95
        The confidence of each point's true gap. It allows for checking in every round.
    method : str, default "augmecon"
        The method that generates each front.
    seed : int, default 0
        Seeds every sample, and the method if that is random.
    time_limit : float, optional
        Seconds for all rounds together.
    checkpoint : path, optional
        A folder that keeps the work, so that the same call goes on from there.
    scheduler : str, optional
        The address of a Dask cluster to solve the replications on.
    **settings
        Keywords of :func:`solve`, such as ``points``.

    Returns
    -------
    Validation
        That of the round with the smallest true gap, with its ``front`` and the table of all
        ``rounds``. If the goal was not met, ``complete`` is false and ``reason`` says what limits
        the true gap.
    """
    build = problem.resample if isinstance(problem, Problem) else problem
    if not callable(build):
        raise InputError(
            "converge needs a problem that can draw fresh scenarios, or a function of "
            "(count, seed) that returns a Problem."
        )
    if not 0 < check_number("true_gap", true_gap) < 1:
        raise InputError(
            f"true_gap is a share of the range, below 1, not {true_gap}; for 5% write 0.05."
        )
    if not isinstance(stratify, bool | np.bool_):
        raise InputError(f"stratify must be True or False, not {stratify!r}.")
    risk_left = 1 - check_confidence(check_number("confidence", confidence))
    size, clock = whole("scenarios", scenarios, 2, MOST_SCENARIOS), Clock(time_limit)
    rounds = Rounds(
        build=build,
        goal=true_gap,
        replications=whole("replications", replications, 2, MOST_REPLICATIONS),
        stratify=bool(stratify),
        method=method,
        seed=seed,
        settings={key: value for key, value in settings.items() if value is not None},
        clock=clock,
        checkpoint=checkpoint,
        scheduler=scheduler,
    )
    rounds.check_size(size, problem if isinstance(problem, Problem) else None)
    done, stop, is_last = list[_Round](), "", False
    while not stop:
        started, risk = time.monotonic(), risk_left * (LAST if is_last else STEP)
        try:
            result = rounds.run(len(done) + 1, size, risk, _best(done).front if done else None)
            if result.true_gaps is None:
                raise IncompleteError(result.reason)
        except (IncompleteError, KeyboardInterrupt) as error:
            if not done:
                raise
            stop = str(error).rstrip(".") or INTERRUPTED
            break
        more = _on_last_ranges([*done, _Round(result, size, risk, time.monotonic() - started)])
        # A round that was cut short counts if its finished replications prove more.
        if result.complete or _best(more) is more[-1].result:
            done, risk_left = more, risk_left - risk
        if (stop := result.reason) or _open(_best(done)) <= true_gap:
            break
        room = min(MOST_SCENARIOS, draws.MOST_COLUMNS // rounds.columns)
        size, is_last, stop = _next_size(done, _open(result) / true_gap, room, clock.left)
    rows = [
        (each.size, _gaps(each.result).gaps.max(), 1 - each.risk, each.seconds) for each in done
    ]
    table = pd.DataFrame(rows, columns=["scenarios", "true_gap", "confidence", "seconds"])
    best = _best(done)
    return replace(best, rounds=table.rename_axis("round"), reason=_reason(best, stop, true_gap))


class _Round(NamedTuple):
    result: Validation
    size: int
    # Its chance of error.
    risk: float
    seconds: float


def _gaps(result: Validation) -> TrueGaps:
    assert result.true_gaps is not None
    return result.true_gaps


def _on_last_ranges(done: list[_Round]) -> list[_Round]:
    """The largest samples know the ranges best, and rounds compare only on one scale."""
    ranges = _gaps(done[-1].result).ranges
    results = (replace(e.result, true_gaps=_gaps(e.result)._as_shares_of(ranges)) for e in done)
    return [each._replace(result=result) for each, result in zip(done, results, strict=True)]


def _open(result: Validation) -> float:
    """The largest true gap, less the depth that no number of scenarios would remove."""
    return float((_gaps(result).gaps - _gaps(result).depths).max())


def _best(done: list[_Round]) -> Validation:
    return min((each.result for each in reversed(done)), key=_open)


def _next_size(
    done: list[_Round], excess: float, room: int, left: float | None
) -> tuple[int, bool, str]:
    """The next round's scenarios; whether it is planned as the last; or why there can be none.

    The gap is `excess` times the goal, and falls at least as the square root of the sample grows.
    """
    _, size, _, seconds = done[-1]
    needed, rising = size * max(1.2 * excess**2, GROWTH[0]), FIRST_RISING * seconds
    if len(done) > 1:
        rising = (seconds - done[-2].seconds) / (1 - (done[-2].size / size) ** EFFORT)
        rising = float(np.clip(rising, LEAST_RISING * seconds, seconds))
    spare = np.inf if left is None else max(PLANNED * left - seconds, 0.0)
    affordable = size * (1 + spare / rising) ** (1 / EFFORT)
    if (most := min(room, affordable)) < 1.3 * size:
        limit = "the time limit" if affordable < room else "memory"
        return size, True, f"no larger sample fits in {limit}"
    wanted = min(needed, most)
    # Two even steps, where one would be too long to foresee.
    if wanted > GROWTH[1] * size:
        return int(min(GROWTH[1] * size, np.sqrt(wanted * size))), False, ""
    return int(wanted), True, ""


def _reason(result: Validation, stop: str, goal: float) -> str:
    found = _gaps(result)
    worst = int(found.gaps.argmax())
    gap = share(found.gaps[worst])
    if stop:
        worst = int((found.gaps - found.depths).argmax())
        parts = found.parts[worst] - [found.depths[worst], 0, 0]
        is_finite = np.isfinite(parts).all()
        need = LIMITS[int(parts.argmax())] if is_finite else "plans that suit every scenario"
        return f"{stop}. The true gap is {gap}, and most needs {need}"
    if found.gaps[worst] <= goal:
        return ""
    return (
        f"the true gap of point {worst} is {gap}, of which {share(found.depths[worst])} is its "
        "depth inside the front's convex hull. More scenarios would not remove that"
    )
