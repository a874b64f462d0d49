import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

EXAMPLE = Path(__file__).parents[2] / "examples/wind_and_battery.py"


def profit_of(bid, price, real_time, wind, start):
    """One day as a separate LP. Its columns are wind, charge, discharge, surplus and shortfall."""
    one, zero, so_far = np.eye(24), np.zeros((24, 24)), np.tril(np.ones((24, 24)))
    gain = np.hstack([zero, 0.93 * so_far, -so_far / 0.93, zero, zero])
    best = linprog(
        -np.r_[np.zeros(72), real_time - 5, -real_time - 5] - 20 * gain[-1],
        A_ub=np.vstack([gain, -gain]),
        b_ub=np.r_[np.full(24, 200 - start), np.full(24, start)],
        A_eq=np.hstack([one, -one, one, -one, one]),
        b_eq=bid,
        bounds=[(0, most) for most in [*wind, *[50] * 48, *[None] * 48]],
    )
    return price @ bid - best.fun


def test_a_quick_form_agrees_with_a_separate_model(shared, tmp_path, capsys):
    example = runpy.run_path(str(EXAMPLE))
    weeks = {
        "SPRING": slice("2024-06-19", "2024-06-30"),
        "SUMMER": slice("2024-07-01", "2024-07-07"),
    }
    example["main"].__globals__.update(weeks)
    example["main"](tmp_path, points=2, days=2, scenarios=5)
    assert "vss=" in capsys.readouterr().out and (tmp_path / "held-out/differences.csv").is_file()
    naive = pd.read_csv(tmp_path / "backtest/periods.csv").query("policy == 'naive'")
    hub = pd.read_csv(shared / "data/ercot/hb_houston_2024.csv", index_col=0, parse_dates=True)
    plant = pd.read_csv(
        shared / "data/rts_gmlc/wind_hourly_2020.csv", index_col=0, parse_dates=True
    )
    assert naive["state"].iloc[1] > 1
    for day, start, found in zip(("08-01", "08-02"), naive["state"], naive["outcome"], strict=True):
        bid, wind = plant.loc[f"2020-{day}", ["309_WIND_1_da_mw", "309_WIND_1_rt_mw"]].T.to_numpy()
        prices = hub.loc[f"2024-{day}", ["da_usd_mwh", "rt_usd_mwh"]].T.to_numpy()
        assert found == pytest.approx(profit_of(bid, *prices, wind, start))


def test_a_forecast_uses_nothing_that_was_unknown_when_bids_were_due(shared):
    example, day = runpy.run_path(str(EXAMPLE)), pd.Timestamp("2024-08-10")
    data = example["read"]()
    known = data.where(data.day < np.datetime64("2024-08-09")).assign(forecast=data.forecast)
    assert example["outlook"](known, day, 30).equals(example["outlook"](data, day, 30))
