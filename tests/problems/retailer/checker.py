"""The retailer's equations, written out period by period without the model builder."""

from itertools import product

import numpy as np

PENALTY = 0.15


def _offers(tables, period):
    """What is on offer in a period: blocks by table, options, and step -> (power, reward paid)."""
    blocks = {
        name: [r for r in tables[name].itertuples() if r.first_period <= period <= r.last_period]
        for name in ("forwards", "forward_dr")
    }
    options = [row for row in tables["options"].itertuples() if row.period == period]
    steps, previous = {0: (0, 0)}, 0
    for row in tables["rewards"].query("period == @period").sort_values("step").itertuples():
        steps[row.step], previous = (row.reduction, previous), row.reward
    return blocks, options, steps


def check(tables, point):
    """Assert (2) to (16). Return the cost (17) outside the pool, and the pool's MWh by period."""
    values = {name: point[name].to_dict() for name in point.variables}
    fixed, pool = 0.0, []
    for row in tables["periods"].itertuples():
        blocks, options, steps = _offers(tables, row.period)
        bought = []
        for name, offered in blocks.items():
            for block in offered if name in values else ():
                power = values[name][row.period, block.contract, block.block]
                assert -1e-6 <= power <= block.limit + 1e-6
                bought.append((power, block.price))
        for option in options if "exercised" in values else ():
            exercised = round(values["exercised"][row.period, option.option])
            power = values.get("option_power", {}).get((row.period, option.option), option.volume)
            assert -1e-6 <= power <= option.volume + 1e-6
            bought.append((power * exercised, option.price))
            fixed += (1 - exercised) * PENALTY * option.price * option.volume * row.duration
        if "step" in values:
            [step] = [step for step in steps if values["step"].get((row.period, step), 0) > 0.5]
            bought.append(steps[step])
        from_pool = values["pool"][row.period]
        assert from_pool >= -1e-6
        assert abs(from_pool + sum(power for power, _ in bought) - row.demand) < 1e-5
        fixed += row.duration * sum(power * price for power, price in bought)
        pool.append(from_pool * row.duration)
    return fixed, np.array(pool)


def least_cost(tables, pool_prices, printed=False):
    """Every choice of options and step, with the rest bought in merit order."""
    total = 0.0
    for row, pool_price in zip(tables["periods"].itertuples(), pool_prices, strict=True):
        blocks, options, steps = _offers(tables, row.period)
        merit = [(block.price, block.limit) for offered in blocks.values() for block in offered]
        costs = []
        for (power, reward), *choice in product(steps.values(), *[(0, 1)] * len(options)):
            cost, needed, flexible = power * reward, row.demand - power, [(pool_price, np.inf)]
            for option, exercised in zip(options, choice, strict=True):
                if not exercised:
                    cost += PENALTY * option.price * option.volume
                elif printed:
                    flexible.append((option.price, option.volume))
                else:
                    cost, needed = cost + option.price * option.volume, needed - option.volume
            if needed >= 0:
                for price, limit in sorted(merit + flexible):
                    cost, needed = cost + price * min(limit, needed), max(needed - limit, 0)
                costs.append(cost)
        total += row.duration * min(costs)
    return total
