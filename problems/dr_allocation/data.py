"""The parameters and tables of the allocation problem."""

from math import nan
from typing import Literal, Self

from pydantic import Field, model_validator

from pareto import Column, Confidence, Parameters, Table

_PAPER_VOLATILITY = 0.02


class Settings(Parameters):
    confidence: Confidence = Field(
        0.975,
        description="Confidence level β. The CVaR of a participation rate is the mean of its "
        "highest 1 − β share",
    )
    cvar: Literal["normal", "empirical"] = Field(
        "normal",
        description="How that CVaR is computed: 'normal' assumes a normal distribution, and "
        "'empirical' uses the past events",
    )
    volatility: float = Field(
        _PAPER_VOLATILITY,
        ge=0,
        le=1,
        description="Standard deviation of a normal participation rate, as a share of its mean",
    )
    period_minutes: float = Field(
        30, gt=0, description="Length Δt of a period in minutes, which scales the ramp limits"
    )

    @model_validator(mode="after")
    def _volatility_acts(self) -> Self:
        if self.cvar == "empirical" and self.volatility != _PAPER_VOLATILITY:
            raise ValueError("volatility does nothing with cvar='empirical'; leave it out")
        return self


CUSTOMERS = Table(
    "customers",
    "The retail customers",
    (
        Column("customer", "text", description="Name"),
        Column(
            "program",
            "text",
            description="The programme whose incentive is paid",
            aliases=("programme",),
            refers_to="incentives.program",
        ),
        Column("max_kw", unit="kW", description="Largest reduction", minimum=0),
        Column("min_kw", unit="kW", description="Smallest reduction while on", minimum=0),
        Column("ramp_up_kw_per_min", unit="kW/min", description="Fastest rise", minimum=0),
        Column("ramp_down_kw_per_min", unit="kW/min", description="Fastest fall", minimum=0),
        Column("min_up_periods", "integer", "periods", "Shortest reduction", minimum=0),
        Column(
            "min_down_periods", "integer", "periods", "Shortest time between reductions", minimum=0
        ),
        Column(
            "participation",
            description="Mean ratio of actual to allocated reduction; computed from past_events "
            "if that has the customer",
            default=nan,
            minimum=0,
            aliases=("participation_rate",),
        ),
    ),
    key=("customer",),
)
PERIODS = Table(
    "periods",
    "The event, as the system operator announces it",
    (
        Column("period", "integer", description="Consecutive numbers"),
        Column("scheduled_kw", unit="kW", description="Reduction to deliver", minimum=0),
        Column("price", unit="won/kWh", description="Market price of the reduction", minimum=0),
    ),
    key=("period",),
)
INCENTIVES = Table(
    "incentives",
    "What the aggregator pays, for every period and programme",
    (
        Column("period", "integer", description="Period", refers_to="periods.period"),
        Column("program", "text", description="Programme", aliases=("programme",)),
        Column("incentive", unit="won/kWh", description="Payment for a reduction", minimum=0),
    ),
    key=("period", "program"),
)
PAST_EVENTS = Table(
    "past_events",
    "How customers responded before",
    (
        Column("event", "text", description="Name or date of the event"),
        Column("period", "text", description="Period within the event", default=""),
        Column("customer", "text", description="Customer", refers_to="customers.customer"),
        Column("allocated_kw", unit="kW", description="Reduction asked for", minimum=0),
        Column("actual_kw", unit="kW", description="Reduction delivered", minimum=0),
    ),
    key=("event", "period", "customer"),
    optional=True,
)
TABLES = (CUSTOMERS, PERIODS, INCENTIVES, PAST_EVENTS)
