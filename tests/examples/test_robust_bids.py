import runpy
from pathlib import Path

import numpy as np
import pytest

from tests.examples.test_wind_and_battery import profit_of

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_a_quick_form_scores_each_radius_as_a_separate_model_does(shared, monkeypatch, capsys):
    monkeypatch.syspath_prepend(EXAMPLES)
    example = runpy.run_path(str(EXAMPLES / "robust_bids.py"))["main"].__globals__
    example.update(
        FITTING=slice("2024-05-20", "2024-05-31"),
        HELD_OUT=slice("2024-06-01", "2024-06-03"),
        SPRING=slice("2024-05-20", "2024-06-03"),
        SUMMER=slice("2024-07-01", "2024-07-04"),
        RADII={"wasserstein": [0, 3]},
    )
    table, data = example["main"]()["wasserstein"], example["read"]()
    assert f"radius {table['june_cvar'].round().idxmax()}." in capsys.readouterr().out
    bid = example["safest"](data.sel(day=example["SPRING"]), "wasserstein", 3)["bid"].to_numpy()
    summer = data.sel(day=example["SUMMER"])
    days = zip(summer.price.values, summer.real_time_price.values, summer.wind.values, strict=True)
    # The tail of four days lies within the worst.
    assert table["summer_cvar"][3] == pytest.approx(np.min([profit_of(bid, *d, 0) for d in days]))
