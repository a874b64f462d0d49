"""Columns that several problems' tables have."""

from pareto import Column


def amount(
    name: str,
    unit: str,
    description: str,
    default: float | None = None,
    maximum: float | None = None,
) -> Column:
    """A number that cannot be negative."""
    return Column(name, "number", unit, description, default, minimum=0, maximum=maximum)


def step_columns(unit: str) -> tuple[Column, ...]:
    return (
        Column("step", "integer", description="Number of the step on the reward curve", minimum=0),
        Column("reduction", unit=unit, description="Total load reduction at this step", minimum=0),
        Column(
            "reward",
            unit="$/MWh",
            description="Upper end of the step's rewards, which is what the next step costs",
            minimum=0,
        ),
    )
