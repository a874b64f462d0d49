"""The robustness and opportunity functions, and the trade-off between two horizons."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import isclose, nan
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pareto.base.labels import Floats
from pareto.errors import IncompleteError, InputError
from pareto.infogap.curve import Curve, Kind, Result
from pareto.infogap.model import InfoGap
from pareto.infogap.samples import Samples
from pareto.infogap.search import Search, Verdict, conclude, searched_to
from pareto.problem import Problem
from pareto.runtime.run import INTERRUPTED, Run

POINTS = 10
MOST_POINTS = 10_000
TOLERANCE = 1e-6
# Solvers cannot tell horizons apart much more finely.
FINEST = 1e-9


def robustness(
    model: InfoGap | str,
    targets: ArrayLike | None = None,
    *,
    deviations: ArrayLike | None = None,
    points: int | None = None,
    tolerance: float = TOLERANCE,
    solver: str = "auto",
    jobs: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
    data: Any = None,
    **parameters: Any,
) -> Curve:
    """Find the largest forecast error at which a critical cost or profit is sure to be met.

    The size of the error is called the horizon. For each target, this finds the largest horizon at
    which some plan's worst case still meets it. Give at most one of ``targets``, ``deviations`` and
    ``points``.

    Parameters
    ----------
    model : InfoGap or str
        The model; or ``"retailer"``, ``"dr-aggregator"``, or a ``"model.py:function"`` that returns
        an :class:`~pareto.InfoGap`.
    targets : float or array_like, optional
        The critical costs or profits.
    deviations : float or array_like, optional
        Targets given as shares by which they are worse than the optimum at the forecast. For a
        cost, 0.1 means 10% above that optimum.
    points : int, optional
        The number of evenly spaced deviations, up to the model's ``span``. The default is 10.
    tolerance : float, default 1e-6
        A horizon that is found lies at most this far below the exact one.
    solver, jobs, time_limit, progress
        As for :func:`pareto.solve`. After the time limit, targets that are not settled have the
        status ``"unfinished"``.
    data : str, path or dict, optional
        For a named problem: your own data, as for :func:`pareto.load`.
    **parameters
        For a named problem or a script: its parameters, as for :func:`pareto.load`.

    Returns
    -------
    Curve
        A horizon and a plan for each target.

    Examples
    --------
    100 MWh can be bought by contract at 60, or in the pool at a forecast 50. At a horizon of α, the
    pool price may be as high as 50 (1 + α). A cost of 5,500 is safe up to an error of 10%.

    >>> problem = pareto.Problem.from_matrices(
    ...     {"cost": [60, 50], "exposure": [0, 50]}, A=[[1, 1]], row_lower=100, row_upper=100
    ... )
    >>> curve = pareto.robustness(pareto.InfoGap.linear(problem), 5500)
    >>> curve.horizons.round(3).tolist()
    [0.1]
    """
    ask = _Targets.checked(targets, deviations, points)
    loaded = load_model(model, data, parameters)
    return _curve("robustness", loaded, ask, tolerance, Run(solver, jobs, time_limit, progress))


def opportunity(
    model: InfoGap | str,
    targets: ArrayLike | None = None,
    *,
    deviations: ArrayLike | None = None,
    points: int | None = None,
    tolerance: float = TOLERANCE,
    solver: str = "auto",
    jobs: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
    data: Any = None,
    **parameters: Any,
) -> Curve:
    """Find the smallest forecast error at which a hoped-for cost or profit becomes possible.

    The size of the error is called the horizon. For each target, or *windfall*, this finds the
    smallest horizon at which some plan's best case reaches it. Give at most one of ``targets``,
    ``deviations`` and ``points``.

    Parameters
    ----------
    model : InfoGap or str
        As for :func:`pareto.robustness`.
    targets : float or array_like, optional
        The costs or profits to reach.
    deviations : float or array_like, optional
        Targets given as shares by which they are better than the optimum at the forecast. For a
        cost, 0.1 means 10% below that optimum.
    points : int, optional
        The number of evenly spaced deviations, up to the model's ``span``. The default is 10.
    tolerance : float, default 1e-6
        A horizon that is found lies at most this far above the exact one.
    solver, jobs, time_limit, progress
        As for :func:`pareto.solve`. After the time limit, targets that are not settled have the
        status ``"unfinished"``.
    data : str, path or dict, optional
        For a named problem: your own data, as for :func:`pareto.load`.
    **parameters
        For a named problem or a script: its parameters, as for :func:`pareto.load`.

    Returns
    -------
    Curve
        A horizon and a plan for each target.

    Examples
    --------
    100 MWh can be bought by contract at 60, or in the pool at a forecast 50. A cost of 4,000 needs
    the pool price to be 20% below its forecast.

    >>> problem = pareto.Problem.from_matrices(
    ...     {"cost": [60, 50], "exposure": [0, 50]}, A=[[1, 1]], row_lower=100, row_upper=100
    ... )
    >>> curve = pareto.opportunity(pareto.InfoGap.linear(problem), 4000)
    >>> curve.horizons.round(3).tolist()
    [0.2]
    """
    ask = _Targets.checked(targets, deviations, points)
    loaded = load_model(model, data, parameters)
    return _curve("opportunity", loaded, ask, tolerance, Run(solver, jobs, time_limit, progress))


def trade_off(
    model: InfoGap | str,
    target: float | None = None,
    *,
    deviation: float | None = None,
    points: int = POINTS,
    tolerance: float = TOLERANCE,
    solver: str = "auto",
    jobs: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
    data: Any = None,
    **parameters: Any,
) -> Curve:
    """Trade the robustness to one uncertain input against the robustness to another.

    For one critical cost or profit, the first input's horizon is stepped from 0 to the most that it
    can be on its own (or to 1, if the target holds however wrong that input is). At each step, this
    finds the largest horizon of the second input. Give either ``target`` or ``deviation``.

    Parameters
    ----------
    model : InfoGap or str
        As for :func:`pareto.robustness`. The model must have the function ``separate``.
    target : float, optional
        The critical cost or profit.
    deviation : float, optional
        The target given as the share by which it is worse than the optimum at the forecast.
    points : int, default 10
        The number of evenly spaced horizons of the first input.
    tolerance : float, default 1e-6
        A horizon that is found lies at most this far below the exact one.
    solver, jobs, time_limit, progress
        As for :func:`pareto.solve`. After the time limit, targets that are not settled have the
        status ``"unfinished"``.
    data : str, path or dict, optional
        For a named problem: your own data, as for :func:`pareto.load`.
    **parameters
        For a named problem or a script: its parameters, as for :func:`pareto.load`.

    Returns
    -------
    Curve
        A result for each step. Its ``held`` is the first input's horizon, and its ``horizon`` is
        the second's.
    """
    ask = _Targets.checked(target, deviation, None)
    if ask.values is None or ask.values.size != 1:
        raise InputError("A trade-off needs exactly one target or one deviation.")
    _check_points(points, 2)
    loaded = load_model(model, data, parameters)
    separate = loaded.separate
    if separate is None:
        raise InputError(
            "A trade-off needs a model with separate horizons for two uncertain inputs, such as "
            "dr-aggregator with uncertain=both; this one has none."
        )
    run = Run(solver, jobs, time_limit, progress)
    alone = Samples(loaded, lambda horizon: separate(horizon, 0.0), worst=True)
    study = _Study.begin("trade-off", loaded, alone, tolerance, run)
    [critical] = study.targets(ask)
    [end] = conclude(run, [study.search(alone, critical)])
    if end.status in ("never", "unfinished"):
        result = study.result(critical, Verdict(end.status))
        return study.finish([replace(result, held=0.0)], loaded.inputs)
    farthest = end.horizon if end.status == "found" else min(loaded.limit, 1.0)
    grid = np.unique(np.linspace(0, farthest, points)).tolist()
    searches = [
        study.search(Samples(loaded, partial(separate, held), True), critical) for held in grid
    ]
    results = [
        replace(study.result(critical, verdict), held=held)
        for held, verdict in zip(grid, conclude(run, searches), strict=True)
    ]
    return study.finish(results, loaded.inputs)


def _curve(kind: Kind, model: InfoGap, ask: _Targets, tolerance: float, run: Run) -> Curve:
    worst = kind == "robustness"
    build: Callable[[float], Problem] | None = model.worst_case if worst else model.best_case
    if build is None:
        needed = "worst_case" if worst else "best_case"
        raise InputError(f"The {kind} function needs a model with {needed}=, and this has none.")
    samples = Samples(model, build, worst, model.exposure)
    study = _Study.begin(kind, model, samples, tolerance, run)
    targets = study.targets(ask)
    verdicts = conclude(run, [study.search(samples, target) for target in targets])
    return study.finish([study.result(*pair) for pair in zip(targets, verdicts, strict=True)])


def load_model(model: InfoGap | str, data: Any, parameters: dict[str, Any]) -> InfoGap:
    if isinstance(model, InfoGap):
        if data is not None or parameters:
            name = next(iter(parameters), "data")
            raise InputError(
                f"Unknown option {name!r}. Data and parameters can be given only with a problem's "
                "name, not with an InfoGap."
            )
        return model
    if not isinstance(model, str):
        raise InputError(
            f"Expected a problem's name or an InfoGap, not a {type(model).__name__}; wrap a "
            "Problem of a cost and its exposure in pareto.InfoGap.linear."
        )
    from pareto.infogap.named import load_named

    return load_named(model, data, parameters)


@dataclass(frozen=True)
class _Targets:
    """Targets as they were asked for: `values`, or else a number of `points`."""

    values: Floats | None
    relative: bool
    points: int = POINTS

    @staticmethod
    def checked(
        targets: ArrayLike | None, deviations: ArrayLike | None, points: int | None
    ) -> _Targets:
        if sum(given is not None for given in (targets, deviations, points)) > 1:
            raise InputError("Give only one of targets, deviations and points.")
        if targets is None and deviations is None:
            return _Targets(None, True, POINTS if points is None else _check_points(points, 1))
        name, given = ("targets", targets) if deviations is None else ("deviations", deviations)
        try:
            values = np.atleast_1d(np.asarray(given, dtype=float))
        except (TypeError, ValueError):
            values = np.array([nan])
        if values.ndim > 1 or not 0 < values.size <= MOST_POINTS or not np.isfinite(values).all():
            raise InputError(
                f"{name} must be from 1 to {MOST_POINTS:,} finite numbers, not {given!r:.80}."
            )
        return _Targets(values, relative=deviations is not None)


def _check_points(points: object, least: int) -> int:
    if not isinstance(points, Integral) or not least <= int(points) <= MOST_POINTS:
        raise InputError(
            f"points must be a whole number from {least} to {MOST_POINTS:,}, not {points!r}."
        )
    return int(points)


@dataclass(frozen=True)
class _Study:
    """A curve in the making, from the moment that the optimum at the forecast is known."""

    kind: Kind
    model: InfoGap
    samples: Samples
    optimum: float
    tolerance: float
    run: Run

    @staticmethod
    def begin(kind: Kind, model: InfoGap, samples: Samples, tolerance: float, run: Run) -> _Study:
        if not isinstance(tolerance, Real) or not FINEST <= tolerance <= 1:
            raise InputError(f"tolerance must be from {FINEST:g} to 1, not {tolerance!r}.")
        [sample] = run.map(partial(samples.solve, run), [0.0])
        if sample is None or sample.point is None:
            if run.reason == INTERRUPTED:
                raise KeyboardInterrupt
            raise IncompleteError(
                f"The run stopped before the optimum at the forecast was found: {run.reason}."
            )
        samples.known[0.0] = sample
        optimum, forecast = samples.objective.sign * sample.value, float(sample.point.values[0])
        if not isclose(optimum, forecast, rel_tol=1e-6, abs_tol=1e-7 * sample.size):
            raise InputError(
                "At horizon 0 there is no uncertainty, so the model's two objectives must agree, "
                f"but they are {forecast:g} and {optimum:g}. If the second is an exposure to "
                "forecast error, use InfoGap.linear."
            )
        return _Study(kind, model, samples, optimum, float(tolerance), run)

    @property
    def _unit(self) -> float:
        """What a deviation of 1 adds to the optimum."""
        return self.samples.objective.sign * abs(self.optimum) * (1 if self.samples.worst else -1)

    def targets(self, ask: _Targets) -> list[float]:
        values = ask.values
        if values is None:
            values = self.model.span * np.arange(1, ask.points + 1) / ask.points
        if ask.relative and self.optimum == 0:
            raise InputError(
                "The optimum at the forecast is 0, so targets cannot be given as shares of it. "
                "Give them as values."
            )
        return (self.optimum + self._unit * values if ask.relative else values).tolist()

    def search(self, samples: Samples, target: float) -> Search:
        sign = self.samples.objective.sign
        return Search(samples, sign * target, self.model.limit, self.tolerance)

    def result(self, target: float, verdict: Verdict) -> Result:
        value = float(verdict.point.values[0]) if verdict.point else nan
        given_up = self.samples.objective.sign * (value - self.optimum)
        return Result(
            target=target,
            deviation=round((target - self.optimum) / self._unit, 12) + 0.0 if self._unit else nan,
            status=verdict.status,
            horizon=verdict.horizon,
            bound=verdict.bound,
            at_forecast=value,
            robustness_cost=0.0 if given_up <= 0 else given_up,
            point=verdict.point,
        )

    def finish(self, results: list[Result], inputs: tuple[str, ...] = ()) -> Curve:
        model, run = self.model, self.run
        exact = model.exposure is not None and self.samples.worst
        return Curve(
            kind=self.kind,
            objective=self.samples.objective,
            optimum=self.optimum,
            results=tuple(results),
            limit=model.limit if exact else searched_to(model.limit),
            tolerance=self.tolerance,
            reason=run.reason if any(each.status == "unfinished" for each in results) else "",
            solves=run.solves,
            seconds=run.seconds,
            solver=run.solver_name,
            source=model.source,
            inputs=inputs,
        )
