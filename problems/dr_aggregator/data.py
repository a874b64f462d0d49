"""The aggregator's parameters and tables."""

from typing import Literal, Self

from pydantic import Field, model_validator

from pareto import Column, Parameters, Table

from ..common import history_layout
from ..common.columns import step_columns


class AggregatorParameters(Parameters):
    case: Literal["stand-in", "paper-scale"] = Field(
        default="stand-in",
        description="The built-in data: paper-scale is a Queensland day at the paper's profit",
        # Saved studies know their fronts by the parameters, which did not always have this one.
        exclude_if=lambda case: case == "stand-in",
    )
    uncertain: Literal["both", "participation", "prices"] = Field(
        default="both", description="Which forecasts may be wrong"
    )
    rule: Literal["true", "paper"] = Field(
        default="true",
        description="The worst case: the true one over the box, or the paper's, with every "
        "uncertain input at (1 - horizon) times its forecast",
    )
    horizon: float = Field(
        default=0.2,
        ge=0,
        le=1000,
        description="Largest forecast error, as a fraction, behind a front's worst-case profit; "
        "robustness and opportunity curves search for it instead",
    )
    excess_factor: float = Field(
        default=0.9, ge=0, le=1, description="Price of an excess over the day-ahead price"
    )
    deficit_factor: float = Field(
        default=1.1, ge=1, le=100, description="Price of a deficit over the day-ahead price"
    )
    day: history_layout.Day = None
    columns: history_layout.Columns = None
    region: history_layout.Region = None
    load_scale: history_layout.LoadScale = None

    @model_validator(mode="after")
    def _paper_rule_ends_at_one(self) -> Self:
        if self.rule == "paper" and self.horizon > 1:
            raise ValueError(
                f"rule=paper makes participation negative at horizon={self.horizon:g}; "
                "use a horizon of at most 1, or rule=true"
            )
        return self


_HOUR = Column("hour", "integer", description="Trading hour", refers_to="hours.hour")
_CONSUMER = Column("consumer", "text", description="Consumer type", refers_to="tariffs.consumer")
_PERIOD = Column("period", "text", description="Tariff period", refers_to="tariffs.period")

TABLES = (
    Table(
        "hours",
        "Forecasts and trading limits",
        (
            Column("hour", "integer", description="Trading hour"),
            _PERIOD,
            Column("price", unit="$/MWh", description="Forecast day-ahead price"),
            Column(
                "participation",
                description="Forecast share of the rewarded reduction that is delivered",
                minimum=0,
                maximum=1,
            ),
            Column("offer_min", unit="MWh", description="Lowest offer; a negative one buys"),
            Column("offer_max", unit="MWh", description="Highest offer"),
        ),
        key=("hour",),
    ),
    Table(
        "demand",
        "Demand before any response",
        (_HOUR, _CONSUMER, Column("demand", unit="MWh", description="Initial demand", minimum=0)),
        key=("hour", "consumer"),
    ),
    Table(
        "tariffs",
        "Flat and time-of-use prices",
        (
            Column("consumer", "text", description="Consumer type"),
            Column("period", "text", description="Tariff period"),
            Column("initial_price", unit="$/MWh", description="Price before", minimum=0),
            Column("tou_price", unit="$/MWh", description="Time-of-use price", minimum=0),
        ),
        key=("consumer", "period"),
    ),
    Table(
        "elasticities",
        "Response of demand in one period to the price in another; zero where there is no row",
        (
            _CONSUMER,
            _PERIOD,
            Column(
                "price_period",
                "text",
                description="Period whose price changes",
                refers_to="tariffs.period",
            ),
            Column("elasticity", description="Relative change in demand over that in price"),
        ),
        key=("consumer", "period", "price_period"),
    ),
    Table(
        "rewards",
        "A reward curve for each hour and consumer type",
        (_HOUR, _CONSUMER, *step_columns("MWh")),
        key=("hour", "consumer", "step"),
    ),
)
