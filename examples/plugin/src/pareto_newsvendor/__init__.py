"""Buy energy ahead at a fixed price, or on the day at whatever it costs. The data are made up."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pydantic import Field

import pareto


class Parameters(pareto.Parameters):
    forward_price: float = Field(60.0, gt=0, description="Price of energy bought ahead, $/MWh")
    confidence: float = Field(0.9, gt=0, lt=1, description="CVaR averages the worst 1 - this")


DAYS = pareto.Table(
    "days",
    "Equally likely days",
    (
        pareto.Column("demand", unit="MWh", minimum=0),
        pareto.Column("price", unit="$/MWh", minimum=0),
    ),
)


def default_tables(parameters: Parameters) -> dict[str, pd.DataFrame]:
    demand = np.random.default_rng(0).normal(100, 15, 200)
    return {"days": pd.DataFrame({"demand": demand, "price": 55 * (demand / 100) ** 3})}


def build(tables: dict[str, pd.DataFrame], parameters: Parameters) -> pareto.Problem:
    # Imported here, so that `pareto list` stays quick.
    import linopy

    days = tables["days"].rename_axis("day")
    model = linopy.Model()
    ahead = model.add_variables(lower=0, name="ahead")
    spot = model.add_variables(lower=0, coords=[days.index], name="spot")
    model.add_constraints(ahead + spot >= days["demand"], name="supply")
    cost = parameters.forward_price * ahead + spot * days["price"]
    problem = pareto.mean_risk(model, cost=cost, risk=pareto.CVaR(parameters.confidence))

    def resample(count: int, seed: int) -> pareto.Problem:
        """For `pareto validate`: days drawn again from the table."""
        drawn = days.sample(count, replace=True, random_state=seed, ignore_index=True)
        return build({"days": drawn}, parameters)

    return replace(problem, resample=resample)


DEFINITION = pareto.Definition(
    summary="How much energy to buy ahead",
    build=build,
    parameters=Parameters,
    tables=(DAYS,),
    default_tables=default_tables,
)
