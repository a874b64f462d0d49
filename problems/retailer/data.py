"""The retailer's parameters and tables."""

from typing import Literal

from pydantic import Field

from pareto import Column, Parameters, Table

from ..common import history_layout
from ..common.columns import step_columns


class RetailerParameters(Parameters):
    case: Literal["stand-in", "paper-scale"] = Field(
        default="stand-in",
        description="Which built-in data to use. paper-scale matches the paper's cost and its "
        "share of pool purchases",
        # Saved studies know their fronts by the parameters, which did not always have this one.
        exclude_if=lambda case: case == "stand-in",
    )
    demand_response: bool = Field(
        default=True,
        description="Whether forward demand response, pool-order options and rewards are on offer",
    )
    option_volume: Literal["contracted", "printed"] = Field(
        default="contracted",
        description="The volume of an exercised option: contracted is its full volume; printed "
        "allows any volume down to zero, as the paper's equations do, which avoids "
        "the penalty",
    )
    penalty: float = Field(
        default=0.15,
        ge=0,
        le=1,
        description="Share of an option's cost that is due if it is not exercised",
    )
    columns: history_layout.Columns = None
    region: history_layout.Region = None
    load_scale: history_layout.LoadScale = None


_PERIOD = Column("period", "integer", description="Period", refers_to="periods.period")
_BLOCKS = (
    Column("contract", "text", description="Contract"),
    Column("block", "text", description="Block of the contract"),
    Column("first_period", "integer", description="First period that it covers"),
    Column("last_period", "integer", description="Last period that it covers"),
    Column("price", unit="$/MWh", description="Price of the block"),
    Column("limit", unit="MW", description="Most that can be bought in a period", minimum=0),
)

TABLES = (
    Table(
        "periods",
        "Demand and the forecast pool price",
        (
            Column("period", "integer", description="Period"),
            Column("label", "text", description="A name for the results", default=""),
            Column("demand", unit="MW", description="Demand to be met", minimum=0),
            Column("pool_price", unit="$/MWh", description="Forecast pool price"),
            Column("duration", unit="h", description="Length", default=1.0, minimum=0),
        ),
        key=("period",),
    ),
    Table("forwards", "Forward contracts", _BLOCKS, key=("contract", "block"), optional=True),
    Table(
        "forward_dr",
        "Forward demand response contracts",
        _BLOCKS,
        key=("contract", "block"),
        optional=True,
    ),
    Table(
        "options",
        "Pool-order options, in each period where they are held",
        (
            Column("option", "text", description="Option"),
            _PERIOD,
            Column("price", unit="$/MWh", description="Price if exercised", minimum=0),
            Column("volume", unit="MW", description="Contracted volume", minimum=0),
        ),
        key=("option", "period"),
        optional=True,
    ),
    Table(
        "rewards",
        "A reward curve for each period",
        (_PERIOD, *step_columns("MW")),
        key=("period", "step"),
        optional=True,
    ),
)
