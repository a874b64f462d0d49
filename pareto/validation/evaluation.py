"""Judges any plans on any scenarios."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from pareto.analysis.choice import Choice
from pareto.base.labels import Floats, Objective, relabelled
from pareto.base.parameters import check_confidence
from pareto.base.wording import split_unit
from pareto.errors import InputError
from pareto.front import Front, Point
from pareto.problem import Problem
from pareto.risk import ExpectedExcess, Semideviation
from pareto.risk.measure import RiskMeasure, check_number
from pareto.runtime.run import Run
from pareto.validation.draws import Build
from pareto.validation.estimates import Estimator, Measured
from pareto.validation.evaluated import Evaluation
from pareto.validation.judging import Asked, judge
from pareto.validation.plans import Plan, plans_of
from pareto.validation.sameness import program_for


def evaluate(
    plans: Point | Choice | Front | Mapping[Any, Any] | Sequence[Any],
    problem: Problem | Build | None = None,
    *,
    risk: RiskMeasure | Sequence[RiskMeasure] | None = None,
    keep: str | Sequence[str] = (),
    scenarios: int | None = None,
    seed: int | None = None,
    confidence: float = 0.95,
    gap: float | None = None,
    solver: str = "auto",
    solver_options: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
    checkpoint: str | PathLike[str] | None = None,
    scheduler: str | None = None,
) -> Evaluation:
    """Compare first-stage plans on the same scenarios.

    Each plan's first stage is fixed, and the recourse is optimised in every scenario. The plans may
    be points of a front, points of other models with the same first-stage variables, or values that
    you write down yourself.

    Parameters
    ----------
    plans : Point, Choice, Front, dict or list
        A point, a front, or a dict of plans by label. Each plan in a dict or list is a point, a
        front, or a dict of values by first-stage variable, as in
        ``{"ours": point, "naive": {"sold": 50}}``. A choice stands for its point.
    problem : Problem or callable, optional
        The mean-risk problem with the scenarios to evaluate on, or a function of (count, seed) that
        builds it. By default the problem of the plans' front is loaded again, and draws fresh
        scenarios.
    risk : RiskMeasure or list of RiskMeasure, optional
        The measures to report. By default it is the problem's own.
    keep : str or list of str, optional
        Variables whose values to keep for every plan and scenario.
    scenarios : int, optional
        How many scenarios to draw, where they are drawn. The default is 200.
    seed : int, optional
        The seed for drawing them, with the same default as in :func:`pareto.validate`.
    confidence : float, default 0.95
        The level of the confidence intervals.
    gap : float, optional
        The absolute optimality gap for scenarios with integer variables, in the units of the cost.
        If all plans come as fronts, the default follows from their tolerance. Otherwise it is 0.
    solver, solver_options, jobs, time_limit, progress, checkpoint
        As for :func:`pareto.solve`.
    scheduler : str, optional
        The address of a Dask scheduler on whose workers to solve the scenarios.

    Returns
    -------
    Evaluation
        Each plan's outcome in each scenario, and its mean and risk with confidence intervals.

    Examples
    --------
    Buy energy ahead at 60, or at 100 once the demand is known.

    >>> import linopy
    >>> import pandas as pd
    >>> demand = pd.Series([80, 120], pd.Index(["low", "high"], name="scenario"))
    >>> model = linopy.Model()
    >>> ahead = model.add_variables(lower=0, name="ahead")
    >>> spot = model.add_variables(lower=0, coords=[demand.index], name="spot")
    >>> _ = model.add_constraints(ahead + spot >= demand)
    >>> problem = pareto.mean_risk(model, cost=60 * ahead + 100 * spot)
    >>> result = pareto.evaluate({"none": {"ahead": 0}, "most": {"ahead": 100}}, problem)
    >>> result.outcomes
    plan         none    most
    scenario
    low        8000.0  6000.0
    high      12000.0  8000.0
    """
    listed, measures = plans_of(plans), _measures(risk)
    confidence = check_confidence(check_number("confidence", confidence))
    if gap is not None and check_number("gap", gap) < 0:
        raise InputError(f"gap must be 0 or more, not {gap}.")
    if isinstance(problem, Problem) and scenarios is None:
        tree = program_for(problem).tree
        measures = [each._on(tree.probabilities > 0, tree.labels) for each in measures]
    else:
        for each in measures:
            each._check_drawable()
    asked = Asked(
        fresh=problem,
        scenarios=scenarios,
        seed=seed,
        checkpoint=checkpoint,
        scheduler=scheduler,
        keep=(keep,) if isinstance(keep, str) else tuple(keep),
        gap=gap,
    )
    judged = judge(listed, asked, Run(solver, jobs, time_limit, progress, solver_options))
    mean, own, *further = judged.measured
    branching = judged.samples[0].branching
    measures = [measure._on_tree(branching, judged.probabilities) for measure in measures]
    measured = (mean, *(_under(own, measures) if measures else [own]), *further)
    names = [each.name for each in measured]
    for name in [name for name in names if names.count(name) > 1][:1]:
        raise InputError(
            f"Two of the risk measures and objectives have the same name, {name}. Leave one out, "
            "or rename the objective."
        )
    labels = pd.Index([plan.label for plan in listed], name="plan", tupleize_cols=False)
    fronts: dict[int, list[Hashable]] = {}
    for plan in listed:
        if plan.front is not None:
            fronts.setdefault(id(plan.front), []).append(plan.label)
    return Evaluation(
        objectives=_objectives(measured, listed),
        probabilities=pd.Series(judged.probabilities, judged.labels, name="probability"),
        confidence=confidence,
        seed=judged.seed,
        gap=judged.gap,
        reason=judged.reason,
        _estimator=Estimator(
            measured,
            judged.infeasible,
            judged.probabilities,
            confidence,
            labels,
            branching=branching,
        ),
        _in_sample=tuple(in_sample(each.goal.objective, listed) for each in measured),
        _kept=judged.kept,
        _fronts=tuple(map(tuple, fronts.values())),
    )


def in_sample(objective: Objective, plans: Sequence[Plan]) -> Floats:
    """Each plan's own value of this very objective; NaN where it was not made for it."""

    def is_same(own: Objective) -> bool:
        # Several measures of one kind have their level at the end of their name.
        kind = objective.name.rpartition("_")[0] if objective.measure else None
        return _is_alike(own, objective) and own.name in (objective.name, kind)

    def value(point: Point) -> float:
        pairs = zip(point.objectives, point.values, strict=False)
        return next((float(value) for own, value in pairs if is_same(own)), np.nan)

    return np.array([value(plan.point) if plan.point else np.nan for plan in plans])


def _measures(risk: Any) -> list[RiskMeasure]:
    measures = [] if risk is None else list(risk) if isinstance(risk, list | tuple) else [risk]
    if not all(isinstance(each, RiskMeasure) for each in measures) or (
        risk is not None and not measures
    ):
        raise InputError(
            f"risk must be a measure such as pareto.CVaR(0.95), or a list of them, not {risk!r}."
        )
    return measures


def _under(own: Measured, measures: list[RiskMeasure]) -> list[Measured]:
    """The cost or profit under each measure. Those of one kind get their level in their name."""
    kinds, found = [measure.name for measure in measures], list[Measured]()
    for number, measure in enumerate(measures, 1):
        is_own = measure == own.goal.measure
        objective = own.goal.objective if is_own else measure.objective(own.goal.sense)
        if kinds.count(measure.name) > 1:
            level = 100 * getattr(measure, "confidence", 0) or getattr(measure, "target", number)
            objective = replace(objective, name=f"{measure.name}_{level:.10g}")
        found.append(replace(own, goal=replace(own.goal, objective=objective, measure=measure)))
    return found


def _is_alike(own: Objective, objective: Objective) -> bool:
    """Whether both have one sense and measure. A front saved by an earlier release shows its
    measure only in its label."""
    labels = split_unit(own.label)[0], split_unit(objective.label)[0]
    is_shown = not own.measure and labels[0] in (objective.measure, labels[1])
    return own.sense == objective.sense and (own.measure == objective.measure or is_shown)


def _objectives(measured: Sequence[Measured], plans: Sequence[Plan]) -> tuple[Objective, ...]:
    """A risk that is an amount of the cost or profit takes the unit of the mean."""
    objectives = [_as_labelled(each.goal.objective, plans) for each in measured]
    unit, units = split_unit(objectives[0].label)[1], {}
    for objective, goal in zip(objectives, (each.goal for each in measured), strict=True):
        is_amount = goal.measure.is_level or type(goal.measure._nominal) in (
            ExpectedExcess,
            Semideviation,
        )
        if unit and is_amount and goal.outcome == 0 and not split_unit(objective.label)[1]:
            units[objective.name] = unit
    return relabelled(objectives, None, units)


def _as_labelled(objective: Objective, plans: Sequence[Plan]) -> Objective:
    """With the words and unit that a plan's front was given for it, if it was."""
    for own in (own for plan in plans if plan.point for own in plan.point.objectives):
        if own.name == objective.name and _is_alike(own, objective):
            return replace(objective, label=max(objective.label, own.label, key=len))
    return objective
