"""Parameters and tables of the reserve market."""

from math import inf, nan
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from pareto import Column, Confidence, Parameters, Table

from ..common.columns import amount

MAX_SCENARIOS = 5000
COST_BLOCKS = 8
CURRENCY = "€"
# Section V.A: reserve costs this share of a unit's dearest block, and lost load this much a MWh.
RESERVE_PRICE_SHARE, LOST_LOAD_PRICE = 0.25, 1000
# Megawatts that rounding in a table may lose.
ROUNDING = 1e-3
Case = Annotated[Literal["A", "B", "C", "D"], BeforeValidator(lambda case: str(case).upper())]


class Settings(Parameters):
    """A parameter left at None changes nothing in the tables."""

    case: Case = Field(
        "B",
        description="The paper's case: A is one island, and B adds demand response; C and D are "
        "two such islands, linked",
    )
    system: Literal["crete", "crete-even", "small"] = Field(
        "crete",
        description="Which stand-in system to use: crete (19 buses, 25 units), crete-even (the "
        "same with no rare scenario) or small (4 buses, 4 units)",
    )
    seed: int = Field(0, ge=0, description="Seed for drawing wind scenarios and reducing them")
    scenarios: int | None = Field(
        None,
        ge=1,
        le=MAX_SCENARIOS,
        description="Number of scenarios kept by k-means. Default: 20 (5 for the system small), "
        "or all those in your tables",
    )
    hours: int | None = Field(
        None, ge=1, le=168, description="Number of hours to schedule, from the first. Default: all"
    )
    confidence: Confidence = Field(0.99, description="Confidence level α of the CVaR")
    participation: float = Field(
        1.0, ge=0, le=1, description="Largest share p of upward reserve from providers; 1: no limit"
    )
    reserve_minutes: float = Field(15.0, gt=0, description="Time to deliver reserve, T^S (min)")
    spillage_price: float = Field(0.0, ge=0, description="Cost of spilled wind, V^S (per MWh)")
    providers: int | None = Field(
        None, ge=0, description="Use only this many providers, from the top of their table"
    )
    recovery_type: int | None = Field(
        None,
        ge=1,
        le=2,
        description="For all providers: 1 recovers the curtailed energy at any time, and 2 "
        "straight after a curtailment",
    )
    recovery_rate: float | None = Field(
        None, ge=0, description="For all providers: ratio γ of energy recovered to energy curtailed"
    )
    recovery_hours: int | None = Field(
        None, ge=1, description="For all providers of type 2: hours in which to recover, T^rec"
    )
    interruptions: int | None = Field(
        None, ge=0, description="For all providers: the most hours with a curtailment, N^in"
    )
    min_curtailment: float | None = Field(
        None, ge=0, description="For all providers: the smallest curtailment (MW)"
    )
    capacity_price: float | None = Field(
        None, ge=0, description="For all providers: price of scheduled curtailment (per MWh)"
    )
    exercise_price: float | None = Field(
        None, ge=0, description="For all providers: price of deployed curtailment (per MWh)"
    )
    area: str | None = Field(
        None,
        coerce_numbers_to_str=True,
        description="Keep only the buses of this area, without its tie lines. Default: 'all'",
    )
    day: str | None = Field(
        None, description="RTS-GMLC only: the day to schedule, as YYYY-MM-DD. Default: 2020-04-11"
    )
    # These two are left out of records at their defaults: saved studies know fronts by parameters.
    cost_blocks: int = Field(
        COST_BLOCKS,
        ge=1,
        le=100,
        description="MATPOWER only: number of blocks that approximate a polynomial cost",
        exclude_if=lambda blocks: blocks == COST_BLOCKS,
    )
    negative_reactances: bool = Field(
        False,
        description="Accept lines of negative reactance, such as series capacitors",
        exclude_if=lambda accepted: not accepted,
    )
    flows: Literal["auto", "shift-factors", "cycles"] = Field(
        "auto", description="How line flows are written; auto takes the smaller of the two forms"
    )


def _name(name: str, refers_to: str = "") -> Column:
    return Column(name, "text", description=f"Name of the {name}", refers_to=refers_to)


BUS = _name("bus", "buses.bus")
PERIOD = Column(
    "period", "integer", description="Hour, counted from 1", minimum=1, aliases=("hour",)
)
WIND = (PERIOD, _name("farm", "farms.farm"), amount("available", "MW", "Available wind power"))

TABLES = (
    Table(
        "buses",
        "The nodes of the network",
        (_name("bus"), Column("area", "text", description="For the area parameter", default="1")),
        key=("bus",),
    ),
    Table(
        "lines",
        "The branches of the network; none are needed for a single bus",
        (
            _name("line"),
            Column("from_bus", "text", description="Sending bus", refers_to="buses.bus"),
            Column("to_bus", "text", description="Receiving bus", refers_to="buses.bus"),
            Column("reactance", unit="per unit", description="Series reactance, above 0"),
            amount("capacity", "MW", "Limit in either direction; empty for none", inf),
        ),
        key=("line",),
        optional=True,
    ),
    Table(
        "units",
        "The thermal units",
        (
            _name("unit"),
            BUS,
            amount("min_output", "MW", "Least output when on"),
            amount("max_output", "MW", "Greatest output"),
            amount("ramp_up", "MW/min", "Ramp rate upwards; empty for no limit", inf),
            amount("ramp_down", "MW/min", "Ramp rate downwards; empty for no limit", inf),
            amount("min_up", "h", "Shortest run", 1),
            amount("min_down", "h", "Shortest rest", 1),
            amount("start_cost", "per start", "Cost of starting up", 0),
            amount("stop_cost", "per stop", "Cost of shutting down", 0),
            amount(
                "up_price",
                "per MWh",
                "Price of up reserve; empty: 25% of the dearest block's price",
                nan,
            ),
            amount(
                "down_price",
                "per MWh",
                "Price of down reserve; empty: 25% of the dearest block's price",
                nan,
            ),
            Column("initially_on", "flag", description="On before hour 1", default=False),
            amount(
                "initial_hours",
                "h",
                "How long it has been on or off; empty: long enough to switch",
                inf,
            ),
            amount("initial_output", "MW", "Output before hour 1; empty: its minimum output", nan),
        ),
        key=("unit",),
    ),
    Table(
        "bids",
        "Each unit's offer in blocks from 0 MW up; prices rise above its least output",
        (
            _name("unit", "units.unit"),
            Column("block", "integer", description="Place in the offer, from 1", minimum=1),
            amount("size", "MW", "Width of the block"),
            Column("price", unit="per MWh", description="Marginal price of the block"),
            Column(
                "period",
                "integer",
                description="The offer's hour; 0: every hour without its own row for the block",
                default=0,
                minimum=0,
            ),
            Column("currency", "text", description="The currency of all tables", default=CURRENCY),
        ),
        key=("unit", "block", "period"),
    ),
    Table(
        "loads",
        "The consumers; one that is not a provider can be shed",
        (
            _name("load"),
            BUS,
            amount("lost_load_price", "per MWh", "Energy not served", LOST_LOAD_PRICE),
        ),
        key=("load",),
    ),
    Table(
        "demand",
        "The nominal demand of every load in every hour",
        (PERIOD, _name("load", "loads.load"), amount("demand", "MW", "Nominal demand")),
        key=("period", "load"),
    ),
    Table(
        "providers",
        "The loads that offer demand response",
        (
            _name("load", "loads.load"),
            Column(
                "recovery_type",
                "integer",
                description="1: recovers at any time; 2: straight after a curtailment",
                default=1,
                minimum=1,
                maximum=2,
            ),
            amount(
                "max_curtailment",
                "share",
                "Largest curtailment ξ^U, as a share of the nominal demand",
                maximum=1,
            ),
            amount(
                "max_recovery", "share", "Largest recovery ξ^D, as a share of the nominal demand"
            ),
            amount("recovery_rate", "share", "Ratio γ of energy recovered to energy curtailed"),
            Column("recovery_hours", "integer", "h", "Type 2: time to recover", 1, minimum=1),
            amount("interruptions", "h", "Most hours with a curtailment; empty for no limit", inf),
            amount("min_curtailment", "MW", "Smallest curtailment", 0),
            amount("drop_rate", "MW/min", "How fast the load falls; empty for no limit", inf),
            amount("pickup_rate", "MW/min", "How fast the load rises; empty for no limit", inf),
            amount("capacity_price", "per MWh", "Price of scheduled curtailment"),
            amount("exercise_price", "per MWh", "Price of deployed curtailment"),
        ),
        key=("load",),
        optional=True,
    ),
    Table(
        "farms",
        "The wind farms",
        (_name("farm"), BUS, amount("capacity", "MW", "Installed capacity")),
        key=("farm",),
        optional=True,
    ),
    Table(
        "scenarios",
        "The wind scenarios",
        (
            _name("scenario"),
            amount("probability", "probability", "The probabilities must sum to 1", maximum=1),
        ),
        key=("scenario",),
    ),
    Table(
        "wind",
        "The wind of every farm in every hour and scenario",
        (_name("scenario", "scenarios.scenario"), *WIND),
        key=("scenario", "period", "farm"),
        optional=True,
    ),
    Table(
        "wind_samples",
        "Further equally likely days of wind, used only to validate a front out of sample",
        (_name("sample"), *WIND),
        key=("sample", "period", "farm"),
        optional=True,
    ),
)
