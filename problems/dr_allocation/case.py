"""The tables, checked against each other and laid out by customer and period."""

from dataclasses import dataclass

import pandas as pd

from pareto import InputError, Tables
from pareto.authoring import check_size

from ..common.checks import first_fault, missing_period
from ..common.tables import array
from .data import Settings
from .participation import participation

LARGEST_GRID = 1_000_000
MOST_WINDOW_TERMS = 50_000_000


@dataclass(frozen=True)
class Case:
    customers: pd.DataFrame
    periods: pd.DataFrame
    # Won/kWh; a row a customer, a column a period.
    incentive: pd.DataFrame
    period_minutes: float

    @property
    def exposure(self) -> pd.DataFrame:
        """The CVaR of the payment for a kW, as a share of that period's price."""
        at_risk = self.incentive.mul(self.customers.participation_cvar, axis="index")
        return (at_risk / self.periods.price.where(self.periods.scheduled_kw > 0)).fillna(0.0)


def make_case(tables: Tables, settings: Settings) -> Case:
    customers = tables["customers"].set_index("customer")
    periods = tables["periods"].set_index("period").sort_index()
    _check_customers(customers, len(periods))
    _check_periods(periods)
    rates = participation(customers.participation, tables["past_events"], settings)
    incentive = _incentives(tables["incentives"], customers.program, periods.index)
    return Case(customers.assign(**rates), periods, incentive, settings.period_minutes)


def _check_customers(customers: pd.DataFrame, periods: int) -> None:
    grid = len(customers) * periods
    check_size("The grid of customers by periods", grid, LARGEST_GRID, "cells")
    window = min(int(customers[["min_up_periods", "min_down_periods"]].max(axis=None)), periods)
    check_size(
        "The number of customers times periods times the longest minimum up or down time",
        grid * window,
        MOST_WINDOW_TERMS,
        "terms",
    )
    for row in customers[customers.min_kw > customers.max_kw].itertuples():
        raise InputError(
            f"In the table customers, {row.Index!r} has min_kw {row.min_kw:g} above max_kw "
            f"{row.max_kw:g}."
        )


def _check_periods(periods: pd.DataFrame) -> None:
    numbers = periods.index
    if (missing := missing_period(numbers, numbers[0])) is not None:
        raise InputError(
            f"The table periods lacks period {missing}; add it, with scheduled_kw 0 if nothing "
            "is due then."
        )
    for period in numbers[(periods.price == 0) & (periods.scheduled_kw > 0)]:
        raise InputError(
            f"In the table periods, period {period} has price 0. Risk is measured as a share of "
            "the income, so give it a positive price."
        )


def _incentives(table: pd.DataFrame, programs: pd.Series, periods: pd.Index) -> pd.DataFrame:
    grid = array(table, "incentive", pd.Index(programs.unique(), name="program"), periods)
    if gap := first_fault(grid.isnull()):
        raise InputError(
            f"The table incentives lacks a row for period {gap['period']}, {gap['program']!r}."
        )
    return grid.to_pandas().loc[programs].set_axis(programs.index)
