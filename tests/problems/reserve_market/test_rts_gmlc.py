import numpy as np
import pandas as pd
import pytest

import pareto
from pareto.catalogue.loading import prepare
from pareto_problems.reserve_market.system import read_system

pytestmark = pytest.mark.filterwarnings("ignore:.*are left out")

GENERATORS = """\
GEN UID,Bus ID,Unit Type,PMax MW,PMin MW,Min Down Time Hr,Min Up Time Hr,Ramp Rate MW/Min,\
Start Heat Cold MBTU,Non Fuel Start Cost $,Non Fuel Shutdown Cost $,Fuel Price $/MMBTU,\
Output_pct_0,Output_pct_1,Output_pct_2,Output_pct_3,Output_pct_4,HR_avg_0,HR_incr_1,HR_incr_2,\
HR_incr_3,HR_incr_4,VOM
coal,1,STEAM,100,40,4,8,2,50,7,3,2,0.4,0.7,1,NA,NA,12000,8000,9000,NA,NA,1
gas,3,CT,50,10,1,1,3,5,0,0,4,0.2,1,NA,NA,NA,13000,9000,NA,NA,NA,0
sun,2,PV,30,0,0,0,30,0,0,0,0,0,0,0,0,NA,0,0,0,0,NA,0
gust,2,WIND,40,0,0,0,40,0,0,0,0,0,0,0,0,NA,0,0,0,0,NA,0
"""
OPTIONS = {"day": "2021-03-03", "scenarios": 6}


@pytest.fixture
def folder(tmp_path):
    """Made-up files in the published layout; the wind on day n is n MW above its forecast."""
    (tmp_path / "gen.csv").write_text(GENERATORS)
    (tmp_path / "bus.csv").write_text("Bus ID,Area,MW Load\n1,1,10\n2,1,30\n3,2,20\n")
    (tmp_path / "branch.csv").write_text(
        "UID,From Bus,To Bus,X,Cont Rating,Tr Ratio\nA1,1,2,0.1,90,1.05\nAB,2,3,0.2,50,0\n"
    )
    hours = pd.date_range("2021-03-01", periods=9 * 24, freq="h", name="hour_beginning")
    pd.DataFrame({"area1_mw": 60 + hours.hour, "area2_mw": 20}, hours).to_csv(tmp_path / "load.csv")
    wind = {"gust_da_mw": 3 * hours.day, "gust_rt_mw": 4 * hours.day}
    pd.DataFrame(wind, hours)[::-1].to_csv(tmp_path / "wind_hourly.csv")
    return tmp_path


def test_files_become_tables(folder):
    _, tables, settings = prepare("reserve-market", folder, OPTIONS | {"area": 1})
    assert tables["units"]["unit"].tolist() == ["coal", "gas"]
    system = read_system(tables, settings)
    assert system.units.start_cost.values.tolist() == [107]
    assert system.bids["size"].values[0, :, 0] == pytest.approx([40, 30, 30])
    assert system.bids.price.values[0, :, 0] == pytest.approx([25, 17, 19])
    assert system.lines.reactance.values == pytest.approx([0.105])
    assert system.loads.demand.sel(period=5).values == pytest.approx([16, 48])
    assert system.currency == "$"
    # Every other day's error is used once: for a scenario or as a sample.
    outcomes = [*tables["wind"]["available"][::24], *tables["wind_samples"]["available"][::24]]
    assert sorted(outcomes) == [9 + day for day in range(1, 10) if day != 3]


def test_own_tables_join_the_system_and_a_series_may_be_named_like_one(folder):
    (folder / "wind_hourly.csv").rename(folder / "wind.csv")
    (folder / "loads.csv").write_text("load,bus,lost_load_price\n1,1,7\n2,2,8\n3,3,9")
    with pytest.warns(UserWarning, match="1 units of the types PV are left out") as said:
        tables = pareto.load_tables("reserve-market", folder, **OPTIONS)
    assert len(said) == 1
    assert tables["loads"]["lost_load_price"].tolist() == [7, 8, 9]
    assert len(tables["scenarios"]) == 6


def test_an_area_without_wind_has_one_certain_cost(folder):
    problem = pareto.load("reserve-market", folder, area=2, hours=2, **OPTIONS)
    cost = 5 * 4 + 2 * (10 * 52 + 10 * 36)
    assert pareto.optimise(problem).point.values == pytest.approx([cost, cost])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"day": "2021-04-01"}, "from 2021-03-01 to 2021-03-09"),
        ({"day": "March"}, "write a date"),
        ({"scenarios": 7}, "at most 6"),
        ({"case": "A"}, "case=A only affects the default case"),
    ],
)
def test_bad_choices(folder, changes, message):
    with pytest.raises(pareto.InputError, match=message):
        pareto.load_tables("reserve-market", folder, **OPTIONS | changes)


@pytest.mark.parametrize(("file", "message"), [("bus", "not its bus.csv"), ("load", "area1_mw")])
def test_a_missing_file_is_named(folder, file, message):
    (folder / f"{file}.csv").unlink()
    with pytest.raises(pareto.InputError, match=message):
        pareto.load_tables("reserve-market", folder, **OPTIONS)


def test_a_unit_of_unknown_type_is_not_dropped_in_silence(folder):
    (folder / "gen.csv").write_text(GENERATORS.replace("STEAM", "STEEM"))
    with pytest.raises(pareto.InputError, match="STEEM"):
        pareto.load_tables("reserve-market", folder, **OPTIONS)


def test_the_published_system(shared):
    source = shared / "data" / "rts_gmlc"
    tables = pareto.load_tables("reserve-market", source, day="2020-01-01")
    sizes = {"buses": 73, "lines": 120, "units": 73, "farms": 4, "scenarios": 20}
    assert {name: len(tables[name]) for name in sizes} == sizes
    first_hour = tables["demand"].query("period == 1")["demand"].sum()
    assert first_hour == pytest.approx(985.02 + 1102.68 + 1249.64, abs=0.01)
    offer = tables["bids"].query("unit == '101_CT_1'")
    assert offer["size"].tolist() == [8, 4, 4, 4]
    heat_rates = np.array([13.114, 9.456, 9.476, 10.352])
    assert offer["price"].tolist() == pytest.approx(10.3494 * heat_rates)
