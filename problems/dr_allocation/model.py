"""The formulation, with the paper's equation numbers. Reductions are in kW, money in won."""

from dataclasses import replace
from functools import partial

import linopy
import xarray as xr

from pareto.base.labels import Block, Floats, Objective
from pareto.problem import Problem

from ..common.algebra import Linear
from ..common.building import expression, require, variable, with_settling
from ..common.commitment import add_commitment
from .case import Case
from .results import report, risk_by_period

OBJECTIVES = (
    Objective("cost", label="Allocation cost (won)"),
    Objective("risk_tolerance", label="Risk tolerance ω (share of income)"),
)


def build(case: Case) -> Problem:
    model = linopy.Model()
    coords = [case.customers.index, case.periods.index]
    reduction = variable(model, "reduction", 0, over=coords)
    on = _minimum_times(model, case)
    tolerance = variable(model, "risk_tolerance", 0)
    _balance(model, case, reduction)
    _reduction_limits(model, case, reduction, on)
    _ramp_limits(model, case, reduction)
    _risk_limit(model, case, reduction, tolerance)
    cost = expression(model, _allocation_cost(case, reduction))
    problem = Problem.from_linopy(model, {"cost": cost, "risk_tolerance": model["risk_tolerance"]})
    blocks = problem.variables
    settle = partial(
        _settle,
        case.exposure.to_numpy(),
        case.periods.scheduled_kw.to_numpy(),
        blocks["reduction"],
        blocks["risk_tolerance"],
    )
    problem = replace(problem, objectives=OBJECTIVES, report=partial(report, case, blocks))
    return with_settling(problem, settle)


def _allocation_cost(case: Case, reduction: Linear) -> Linear:
    """(1): kW times won/kWh with no factor for a period's length, as in the paper's tables."""
    return (reduction * xr.DataArray(case.incentive)).sum_by()


def _balance(model: linopy.Model, case: Case, reduction: Linear) -> None:
    """(2): customers deliver what the operator scheduled."""
    scheduled = xr.DataArray(case.periods.scheduled_kw)
    require(model, "balance", reduction.sum("customer") == scheduled)


def _reduction_limits(model: linopy.Model, case: Case, reduction: Linear, on: Linear) -> None:
    """(3), (4). They zero a customer who is off, so (1), (2) and (15) need no product with u."""
    least, most = xr.DataArray(case.customers.min_kw), xr.DataArray(case.customers.max_kw)
    require(model, "min_reduction", reduction >= on * least)
    require(model, "max_reduction", reduction <= on * most)


def _ramp_limits(model: linopy.Model, case: Case, reduction: Linear) -> None:
    """(5), (6): kW/min times minutes, from zero before the event."""
    up = xr.DataArray(case.customers.ramp_up_kw_per_min) * case.period_minutes
    down = xr.DataArray(case.customers.ramp_down_kw_per_min) * case.period_minutes
    require(model, "ramp_up", reduction.rise() <= up)
    require(model, "ramp_down", reduction.rise() >= -down)


def _minimum_times(model: linopy.Model, case: Case) -> Linear:
    """(7), (8), in periods. Customers start off and rested; the event's end cuts a run short."""
    status = add_commitment(
        model,
        [case.customers.index, case.periods.index],
        min_up=case.customers.min_up_periods,
        min_down=case.customers.min_down_periods,
    )
    return Linear.of(status.on)


def _risk_limit(model: linopy.Model, case: Case, reduction: Linear, tolerance: Linear) -> None:
    """(9) as bounded by (12) to (15), with the limit (17); both sides over the price."""
    at_risk = (reduction * xr.DataArray(case.exposure)).sum("customer")
    scheduled = xr.DataArray(case.periods.scheduled_kw)
    require(model, "risk_limit", at_risk <= tolerance * scheduled)


def _settle(
    exposure: Floats, scheduled: Floats, reduction: Block, tolerance: Block, x: Floats
) -> None:
    """ω is slack unless it is minimised; set it to the smallest that (15) and (17) allow."""
    x[tolerance.positions] = risk_by_period(exposure, scheduled, reduction.take(x)).max()
