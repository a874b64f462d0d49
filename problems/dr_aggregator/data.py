"""The aggregator's parameters and tables."""

from typing import Literal, Self

from pydantic import Field, model_validator

from pareto import Column, Parameters, Table

from ..common import history_layout
from ..common.columns import step_columns


class AggregatorParameters(Parameters):
    case: Literal["stand-in", "paper-scale"] = Field(
        default="stand-in",
        description="Which built-in data to use. paper-scale is a Queensland day, scaled to the "
        "paper's profit",
        # Saved studies know their fronts by the parameters, which did not always have this one.
        exclude_if=lambda case: case == "stand-in",
    )
    uncertain: Literal["both", "participation", "prices"] = Field(
        default="both", description="Which forecasts may be wrong"
    )
    rule: Literal["true", "paper"] = Field(
        default="true",
        description="How the worst case is found: true takes the worst values within the "
        "horizon, and paper sets every uncertain input to (1 - horizon) times its "
        "forecast",
    )
    horizon: float = Field(
        default=0.2,
        ge=0,
        le=1000,
        description="The largest relative forecast error, at which a front's worst-case profit is "
        "computed. Robustness and opportunity curves do not use it",
    )
    excess_factor: float = Field(
        default=0.9,
        ge=0,
        le=1,
        description="Imbalance price received for an excess, as a multiple of the day-ahead price",
    )
    deficit_factor: float = Field(
        default=1.1,
        ge=1,
        le=100,
        description="Imbalance price paid for a deficit, as a multiple of the day-ahead price",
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
            Column(
                "elasticity",
                description="Relative change in demand divided by relative change in price",
            ),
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
