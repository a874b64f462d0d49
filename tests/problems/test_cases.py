"""Each further case has the figures that it was set from, by sums that use no model."""

import numpy as np
import pandas as pd
from pytest import approx

import pareto
from pareto_problems.dr_aggregator import paper_scale
from pareto_problems.microgrid import houston
from tests.problems.dr_aggregator import checker


def test_the_retailer_has_the_papers_cost_and_pool_spending_without_demand_response():
    tables = pareto.load_tables("retailer", case="paper-scale")
    blocks, contracts, pool = tables["forwards"].sort_values("price"), 0, 0
    for week in tables["periods"].itertuples():
        held = blocks[(blocks.first_period <= week.period) & (week.period <= blocks.last_period)]
        cheaper = held[held.price < week.pool_price]
        bought = np.diff(np.minimum(cheaper.limit.cumsum(), week.demand), prepend=0)
        contracts += bought @ cheaper.price
        pool += (week.demand - bought.sum()) * week.pool_price
    assert contracts + pool == approx(4_873_026.5, rel=2e-4)
    assert 30_000 / pool == approx(0.016, abs=0.0005)


def test_the_aggregator_has_the_papers_profit_and_share_of_rewards():
    tables = pareto.load_tables("dr-aggregator", case="paper-scale")
    hours = tables["hours"].set_index("hour")
    steps = tables["rewards"].join(hours, on="hour")
    paid = steps.groupby(["hour", "consumer"]).reward.shift(fill_value=0)
    gains = steps.participation * steps.reduction * (steps.price - paid)
    rewards = gains.groupby([steps.hour, steps.consumer]).max().sum()
    tariff = -hours.price @ [hour.tou for hour in checker.read_hours(tables).values()]
    assert tariff + rewards == approx(341_410 / 0.99, rel=1e-3)
    assert rewards / (tariff + rewards) == approx(0.35 / 0.981, rel=1e-3)


def test_even_scenarios_are_three_or_four_of_the_same_seventy_days():
    uneven, even = (pareto.load_tables("reserve-market", system=s) for s in ("crete", "crete-even"))
    assert sorted((70 * even["scenarios"].probability).round()) == [3] * 10 + [4] * 10

    def mean_wind(tables):
        wind = tables["wind"].merge(tables["scenarios"])
        return (wind.available * wind.probability).groupby([wind.period, wind.farm]).sum().tolist()

    assert mean_wind(even) == approx(mean_wind(uneven), abs=1e-3)


def test_the_typed_profiles_are_the_public_datas_means(shared):
    def weekdays(rows, starts, months):
        chosen = (starts.dt.day_of_week < 5) & starts.dt.month.isin(months)
        return rows[chosen].groupby(starts.dt.hour).mean(numeric_only=True)

    rows = pd.read_csv(shared / "data/aemo/PRICE_AND_DEMAND_201901_QLD1.csv")
    means = weekdays(rows, pd.to_datetime(rows.SETTLEMENTDATE) - pd.Timedelta("30min"), [1])
    assert means.RRP.tolist() == approx(paper_scale.PRICES, abs=0.051)
    assert means.TOTALDEMAND.tolist() == approx(paper_scale.LOAD_MW, abs=0.51)
    rows = pd.read_csv(shared / "data/ercot/hb_houston_2024.csv")
    means = weekdays(rows, pd.to_datetime(rows.hour_beginning_local), [6, 7, 8])
    load = 19 * means.system_load_mw / means.system_load_mw.max()
    expected = np.array([load, means.da_usd_mwh, means.rt_usd_mwh])
    assert np.array(list(houston.FORECAST.values())) == approx(expected, abs=0.051)
