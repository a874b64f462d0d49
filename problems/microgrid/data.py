"""The microgrid's parameters and tables."""

from dataclasses import replace
from datetime import date
from math import nan
from typing import Literal

from pydantic import Field

from pareto import Column, Confidence, Parameters, Table

from ..common import history_layout
from ..common.columns import amount


class MicrogridParameters(Parameters):
    case: Literal["stand-in", "houston"] = Field(
        default="stand-in",
        description="Which built-in data to use. houston is ERCOT's mean summer weekday",
        # Saved studies know their fronts by the parameters, which did not always have this one.
        exclude_if=lambda case: case == "stand-in",
    )
    confidence: Confidence = Field(
        0.9,
        description="Confidence level α of the CVaR; at 0.9 it averages the worst 10% of scenarios",
    )
    retail_price: float = Field(55.0, ge=0, description="What customers pay, $/MWh")
    deviation_penalty: float = Field(
        5.0, ge=0, description="Charge on the gap between bid and delivery, $/MWh"
    )
    lost_load_price: float = Field(1000.0, ge=0, description="Cost of shedding load, $/MWh")
    grid_mw: float = Field(20.0, ge=0, description="Limit on bids and on delivery, each way, MW")
    price_factor: float = Field(1.0, ge=0, description="Factor p on all contract prices")
    quantity_factor: float = Field(1.0, ge=0, description="Factor q on all contract quantities")
    battery: bool = Field(True, description="Use the batteries")
    contracts: bool = Field(True, description="Use the curtailment and shifting contracts")
    scenarios: int = Field(
        100, ge=1, le=20_000, description="Number of scenarios kept by fast-forward reduction"
    )
    samples: int = Field(
        5000,
        ge=1,
        le=100_000,
        description="Number of Latin hypercube samples drawn before the reduction",
    )
    seed: int = Field(0, ge=0, description="Seed of the samples")
    wind_error: float = Field(
        0.05, ge=0, le=1, description="Standard deviation of wind speed, as a share of its forecast"
    )
    load_error: float = Field(
        0.10, ge=0, le=1, description="Standard deviation of load, as a share of its forecast"
    )
    day_ahead_error: float = Field(
        0.20,
        ge=0,
        le=5,
        description="Standard deviation of the day-ahead price, as a share of its forecast",
    )
    real_time_error: float = Field(
        0.25,
        ge=0,
        le=5,
        description="Standard deviation of the real-time price, as a share of its forecast",
    )
    first_period: int = Field(1, ge=1, description="First period to plan")
    last_period: int | None = Field(None, ge=1, description="Last period to plan; default: the end")
    period_hours: float = Field(1.0, gt=0, le=24, description="Length ΔT of a period, hours")
    day: date | None = Field(None, description=history_layout.DAY)
    columns: history_layout.Columns = None
    region: history_layout.Region = None
    load_scale: history_layout.LoadScale = None


def _share(name: str, description: str) -> Column:
    return Column(name, unit="share", description=description, minimum=0, maximum=1)


def _periods(name: str, description: str, default: int | None = None) -> Column:
    return Column(name, "integer", "periods", description, default, minimum=0)


PERIOD = Column("period", "integer", description="1, 2, ...", minimum=1, aliases=("hour",))
UNCERTAIN = (
    amount("load_mw", "MW", "Base load"),
    amount("wind_speed", "m/s", "Wind speed"),
    Column("day_ahead_price", unit="$/MWh", description="Day-ahead price"),
    Column("real_time_price", unit="$/MWh", description="Real-time price"),
)
_CONTRACT = Column("contract", "text", description="Name")
_SPAN = (
    Column("first_period", "integer", description="First period of the span", minimum=1),
    Column("last_period", "integer", description="Last period of the span", minimum=1),
)
_OFFER = (
    _CONTRACT,
    *_SPAN,
    amount("quantity_mw", "MW", "Offered in each period of the span, all or nothing"),
    amount("capacity_price", "$/MW", "Paid if the offer is scheduled"),
    amount("energy_price", "$/MW", "Paid if it is also deployed"),
)

TABLES = (
    Table(
        "forecast",
        "The forecasts around which scenarios are sampled",
        (PERIOD, *UNCERTAIN),
        key=("period",),
        optional=True,
    ),
    Table(
        "scenarios",
        "Ready-made scenarios, in place of the forecast",
        (
            Column("scenario", "text", description="Name"),
            PERIOD,
            Column(
                "probability",
                unit="probability",
                description="The same in every row of a scenario; leave the column empty for equal "
                "probabilities",
                default=nan,
                minimum=0,
                maximum=1,
            ),
            *UNCERTAIN,
        ),
        key=("scenario", "period"),
        optional=True,
    ),
    Table(
        "terms",
        "Values for single periods, which override the parameters of the same names",
        (
            PERIOD,
            amount("retail_price", "$/MWh", "What customers pay", nan),
            amount("deviation_penalty", "$/MWh", "Charge on deviating from the bid", nan),
            amount("lost_load_price", "$/MWh", "Cost of shedding load", nan),
            amount("grid_mw", "MW", "Limit on the bid and on delivery", nan),
        ),
        key=("period",),
        optional=True,
    ),
    Table(
        "turbines",
        "Kinds of wind turbine, on take-or-pay terms",
        (
            Column("turbine", "text", description="Name"),
            Column("count", "integer", description="How many", default=1, minimum=0),
            amount("rated_mw", "MW", "Rated power of one turbine"),
            amount("cut_in_speed", "m/s", "No power up to this wind speed"),
            amount("rated_speed", "m/s", "Rated power from this speed"),
            amount("cut_out_speed", "m/s", "No power from this speed"),
            amount("price", "$/MWh", "Paid for all available energy; 0 if owned"),
        ),
        key=("turbine",),
        optional=True,
    ),
    Table(
        "generators",
        "Dispatchable generators",
        (
            Column("generator", "text", description="Name"),
            amount("min_mw", "MW", "Least output when on"),
            amount("max_mw", "MW", "Greatest output"),
            amount("running_cost", "$/period", "Cost of running at the least output"),
            amount("start_cost", "$", "Cost of a start"),
            amount("ramp_up_mw", "MW/period", "Greatest rise"),
            amount("ramp_down_mw", "MW/period", "Greatest fall"),
            _periods("min_up", "Shortest run", 1),
            _periods("min_down", "Shortest rest", 1),
            Column("initially_on", "flag", description="On before the first period", default=False),
            amount("initial_mw", "MW", "Output before the first period", 0.0),
            _periods("initial_periods", "How long that status has lasted", 1000),
        ),
        key=("generator",),
        optional=True,
    ),
    Table(
        "cost_segments",
        "Each generator's costs above its least output",
        (
            Column("generator", "text", description="Name", refers_to="generators.generator"),
            Column("segment", "integer", description="1, 2, ... upwards", minimum=1),
            amount("width_mw", "MW", "The widths add up to max_mw less min_mw"),
            Column("marginal_cost", unit="$/MWh", description="No lower than the segment before"),
        ),
        key=("generator", "segment"),
        optional=True,
    ),
    Table(
        "batteries",
        "Batteries",
        (
            Column("battery", "text", description="Name"),
            amount("capacity_mwh", "MWh", "Energy capacity"),
            _share("min_soc", "Least state of charge"),
            _share("max_soc", "Greatest state of charge"),
            _share("initial_soc", "State of charge at the start, and again at the end"),
            amount("charge_mw", "MW", "Greatest charging power"),
            amount("discharge_mw", "MW", "Greatest discharging power"),
            _share("charge_efficiency", "Share of the energy taken that is stored"),
            _share("discharge_efficiency", "Share of the energy drawn that is delivered"),
        ),
        key=("battery",),
        optional=True,
    ),
    Table("curtailment_offers", "Load curtailment contracts", _OFFER, optional=True),
    Table("shifting_offers", "Load shifting contracts", _OFFER, optional=True),
    Table(
        "recovery_periods",
        "The periods to which each shifting contract's load may move",
        (replace(_CONTRACT, refers_to="shifting_offers.contract"), *_SPAN),
        optional=True,
    ),
)
