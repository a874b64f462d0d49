"""The formulation, with the paper's equation numbers. Reductions are in kW, money in won."""

from dataclasses import replace
from functools import partial

import xarray as xr
from linopy import LinearExpression, Model, Variable

from pareto import Block, Objective, Problem

from ..common.arrays import Floats
from ..common.commitment import add_commitment
from ..common.expressions import rise
from ..common.objectives import with_objectives
from ..common.solutions import with_settling
from .case import Case
from .results import report, risk_by_period

COST = Objective("cost", label="Allocation cost (won)")
TOLERANCE = Objective("risk_tolerance", label="Risk tolerance ω (share of income)")


def build(case: Case) -> Problem:
    model = Model()
    coords = [case.customers.index, case.periods.index]
    reduction = model.add_variables(0, coords=coords, name="reduction")
    on = _minimum_times(model, case)
    tolerance = model.add_variables(0, name="risk_tolerance")
    _balance(model, case, reduction)
    _reduction_limits(model, case, reduction, on)
    _ramp_limits(model, case, reduction)
    _risk_limit(model, case, reduction, tolerance)
    cost = _allocation_cost(case, reduction)
    problem = with_objectives(model, {COST: cost, TOLERANCE: tolerance})
    blocks = problem.variables
    settle = partial(
        _settle,
        case.exposure.to_numpy(),
        case.periods.scheduled_kw.to_numpy(),
        blocks["reduction"],
        blocks["risk_tolerance"],
    )
    problem = replace(problem, report=partial(report, case, blocks))
    return with_settling(problem, settle)


def _allocation_cost(case: Case, reduction: Variable) -> LinearExpression:
    """(1): kW times won/kWh with no factor for a period's length, as in the paper's tables."""
    return (reduction * xr.DataArray(case.incentive)).sum()


def _balance(model: Model, case: Case, reduction: Variable) -> None:
    """(2): customers deliver what the operator scheduled."""
    scheduled = xr.DataArray(case.periods.scheduled_kw)
    model.add_constraints(reduction.sum("customer") == scheduled, name="balance")


def _reduction_limits(model: Model, case: Case, reduction: Variable, on: Variable) -> None:
    """(3), (4). They zero a customer who is off, so (1), (2) and (15) need no product with u."""
    least, most = xr.DataArray(case.customers.min_kw), xr.DataArray(case.customers.max_kw)
    model.add_constraints(reduction >= on * least, name="min_reduction")
    model.add_constraints(reduction <= on * most, name="max_reduction")


def _ramp_limits(model: Model, case: Case, reduction: Variable) -> None:
    """(5), (6): kW/min times minutes, from zero before the event."""
    up = xr.DataArray(case.customers.ramp_up_kw_per_min) * case.period_minutes
    down = xr.DataArray(case.customers.ramp_down_kw_per_min) * case.period_minutes
    change = rise(reduction)
    model.add_constraints(change <= up, name="ramp_up")
    model.add_constraints(change >= -down, name="ramp_down")


def _minimum_times(model: Model, case: Case) -> Variable:
    """(7), (8), in periods. Customers start off and rested; the event's end cuts a run short."""
    status = add_commitment(
        model,
        [case.customers.index, case.periods.index],
        min_up=case.customers.min_up_periods,
        min_down=case.customers.min_down_periods,
    )
    return status.on


def _risk_limit(model: Model, case: Case, reduction: Variable, tolerance: Variable) -> None:
    """(9) as bounded by (12) to (15), with the limit (17); both sides over the price."""
    at_risk = (reduction * xr.DataArray(case.exposure)).sum("customer")
    scheduled = xr.DataArray(case.periods.scheduled_kw)
    model.add_constraints(at_risk <= tolerance * scheduled, name="risk_limit")


def _settle(
    exposure: Floats, scheduled: Floats, reduction: Block, tolerance: Block, x: Floats
) -> None:
    """ω is slack unless it is minimised; set it to the smallest that (15) and (17) allow."""
    x[tolerance.positions] = risk_by_period(exposure, scheduled, reduction.take(x)).max()
