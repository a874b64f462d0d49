"""Each market's files as exported, alone and joined."""

import random
import warnings
from contextlib import suppress
from dataclasses import replace
from datetime import date

import pandas as pd
import pytest
from pytest import approx

import pareto
from pareto import InputError
from pareto.authoring import History, currency_of
from tests.data.fuzz import damaged
from tests.data.histories import exports
from tests.data.histories.exports import BASE, BERLIN, EXPORTS
from tests.sweeps import THOROUGH

pytestmark = pytest.mark.filterwarnings("error")

# The day, and the hours on its clock. The 2nd of March could be read as the 3rd of February.
PLAIN = ("2024-03-02", [*range(24)])
CHANGES = {
    BERLIN: [("2024-03-31", [0, 1, *range(3, 24)]), ("2024-10-27", [0, 1, 2, *range(2, 24)])],
    exports.LONDON: [("2024-03-31", [0, *range(2, 24)]), ("2024-10-27", [0, 1, *range(1, 24)])],
}
AMERICA = [("2024-03-10", [0, 1, *range(3, 24)]), ("2024-11-03", [0, 1, *range(1, 24)])]


def rising(count, first=0):
    return approx([BASE + first + hour for hour in range(count)], rel=1e-12)


def day_of(history, day):
    return history.day(date.fromisoformat(day))


@pytest.mark.parametrize("name", EXPORTS)
@pytest.mark.parametrize("season", ["winter", "spring", "autumn"])
def test_a_day_as_exported(tmp_path, name, season):
    export = EXPORTS[name]
    days = [PLAIN, *CHANGES.get(export.zone, AMERICA)]
    day, hours = days[["winter", "spring", "autumn"].index(season)]
    history = History(export.save(tmp_path, day), region=export.region)
    found = day_of(history, day)
    assert found["start"].tolist() == [pd.Timestamp(f"{day} {hour}:00") for hour in hours]
    assert found[export.role].tolist() == rising(len(hours))
    rows = history.series(export.role)
    assert rows["step"][rows["repeat"] == 1].sum() == pd.Timedelta(hours=int(season == "autumn"))


@pytest.mark.parametrize(
    ("names", "region"),
    [
        (["ENTSO-E new prices", "ENTSO-E old load"], "DE-LU"),
        (["ENTSO-E old prices", "SMARD load"], None),
        (["SMARD prices", "ENTSO-E old load"], "DE-LU"),
        (["Elexon", "NESO"], "APXMIDP"),
        (["NYISO day-ahead", "NYISO real-time", "NYISO load"], "N.Y.C."),
        (["CAISO day-ahead", "CAISO real-time", "CAISO load"], "TH_NP15, CA ISO-TAC"),
        (["PJM prices", "PJM load"], "PJM-RTO, RTO"),
        (["ERCOT day-ahead", "ERCOT real-time"], "LZ_WEST"),
    ],
)
def test_a_markets_files_are_joined_on_its_longest_day(tmp_path, names, region):
    chosen = [EXPORTS[name] for name in names]
    day = CHANGES.get(chosen[0].zone, AMERICA)[1][0]
    found = day_of(History([export.save(tmp_path, day) for export in chosen], region=region), day)
    assert list(found) == ["start", *(export.role for export in chosen)]
    for export in chosen:
        assert found[export.role].tolist() == rising(25)


@pytest.mark.parametrize("day", ["2024-03-31", "2024-07-01", "2024-10-27"])
def test_load_in_utc_meets_prices_on_local_time(tmp_path, day):
    load = exports.Export(exports.entsoe_utc_load, BERLIN, 15, "load").save(tmp_path, day)
    found = day_of(History([load, EXPORTS["ENTSO-E old prices"].save(tmp_path, day)]), day)
    assert found["load"].tolist() == found["price"].tolist() == rising(len(found))


def test_a_stated_zone_gives_local_days_to_a_file_in_utc(tmp_path):
    path = exports.Export(exports.entsoe_utc_load, BERLIN, 60, "load").save(tmp_path, "2024-10-27")
    with pytest.raises(InputError, match=r"Its days are those of UTC.*time_zone"):
        day_of(History(path), "2024-10-27")
    (tmp_path / "format.toml").write_text('time_zone = "Europe/Berlin"')
    assert day_of(History(path), "2024-10-27")["load"].tolist() == rising(25)
    (tmp_path / "format.toml").write_text('time_zone = "Berlin"')
    with pytest.raises(InputError, match="no such time zone"):
        History(path)


@pytest.mark.parametrize(
    ("name", "columns", "region"),
    [
        ("ENTSO-E old prices", {"time": "MTU (CET/CEST)", "price": "Day-ahead Price"}, "DE-LU"),
        ("Elspot", {"time": "Hours", "price": "Tromsø"}, None),
        ("Nord Pool", {"time_ending": "Delivery End (CET)", "price": "SE4 Price (EUR)"}, None),
        ("Nord Pool workbook", {"price": "SE4"}, None),
        ("OMIE report", {"price": "Precio marginal en el sistema portugués (EUR/MWh)"}, None),
        ("NESO", {"date": "SETTLEMENT_DATE", "time": "SETTLEMENT_PERIOD", "load": "ND"}, None),
        ("NYISO real-time", {"time": "Time Stamp", "price": "LBMP", "region": "Name"}, "N.Y.C."),
        ("CAISO day-ahead", {"time": "INTERVALSTARTTIME_GMT", "price": "MW"}, "TH_NP15"),
        ("CAISO day-ahead", {"date": "OPR_DT", "time_ending": "OPR_HR"}, "TH_NP15"),
        ("PJM prices", {"time": "datetime_beginning_ept", "region": "pnode_id"}, "1"),
        ("SMARD prices", {"time": "Datum von", "price": "Deutschland/Luxemburg"}, None),
        ("ERCOT real-time", {"real_time_price": "SettlementPointPrice"}, "LZ_WEST"),
    ],
)
def test_naming_a_markets_own_columns_changes_nothing(tmp_path, name, columns, region):
    export = EXPORTS[name]
    day = CHANGES.get(export.zone, AMERICA)[1][0]
    history = History(export.save(tmp_path, day), columns, region)
    assert day_of(history, day)[export.role].tolist() == rising(25)


def test_choosing_the_column_in_utc_over_the_local_one_gives_days_of_utc(tmp_path):
    path = EXPORTS["PJM load"].save(tmp_path, "2024-01-15", days=2)
    history = History(path, {"time": "datetime_beginning_utc"})
    assert day_of(history, "2024-01-16")["load"].tolist() == rising(24, first=19)


@pytest.mark.parametrize(
    ("name", "listed"),
    [
        ("ENTSO-E new prices", "DE-LU, DE-LU SEQUENCE 2"),
        ("Elspot", "SYS, TROMSØ"),
        ("OMIE report", "ES, PT"),
        ("NYISO load", "CAPITL, N.Y.C."),
        ("ERCOT real-time", "LZ_WEST, LZ_WEST LZEW"),
    ],
)
def test_among_several_regions_none_is_guessed(tmp_path, name, listed):
    with pytest.raises(InputError, match=f"holds the regions {listed}; choose one"):
        History(EXPORTS[name].save(tmp_path, "2024-01-15"))


def test_prices_and_load_may_name_their_regions_from_different_lists(tmp_path):
    files = [EXPORTS[name].save(tmp_path, PLAIN[0]) for name in ("CAISO day-ahead", "CAISO load")]
    with pytest.raises(InputError, match='for the load; add one, as in --set region="TH_NP15, CA'):
        History(files, region="TH_NP15")
    with pytest.raises(InputError, match="leaves X in region"):
        History(files, region="TH_NP15, X, PGE-TAC")
    files = [EXPORTS[name].save(tmp_path, PLAIN[0]) for name in ("Nord Pool", "ENTSO-E old load")]
    with pytest.warns(UserWarning, match="the price of SE4 and the load of DE-LU"):
        History(files, region="SE4")


@pytest.mark.parametrize("name", ["ERCOT real-time", "NYISO real-time"])
def test_a_real_time_file_alone_gives_the_price_too(tmp_path, name):
    history = History(EXPORTS[name].save(tmp_path, PLAIN[0]), region=EXPORTS[name].region)
    assert day_of(history, PLAIN[0])["price"].tolist() == rising(24)


@pytest.mark.parametrize(
    ("name", "currency"),
    [("Elspot", "€"), ("OMIE marginalpdbc", "€"), ("NYISO day-ahead", "$"), ("Elexon", "£")],
)
def test_the_currency_is_the_markets(tmp_path, name, currency):
    history = History(EXPORTS[name].save(tmp_path, PLAIN[0]), region=EXPORTS[name].region)
    assert currency_of({"day": history.priced(pd.DataFrame())}) == currency


@pytest.mark.parametrize("name", ["OMIE marginalpdbc", "OMIE report quarters", "Elspot"])
def test_a_problem_takes_a_folder_of_daily_files(tmp_path, name):
    for day in ("2024-10-26", "2024-10-27"):
        EXPORTS[name].save(tmp_path, day)
    with pytest.warns(UserWarning, match="stand-in load"):
        tables = pareto.load_tables("microgrid", tmp_path, day=day, region=EXPORTS[name].region)
    assert tables["forecast"]["day_ahead_price"].tolist() == rising(25)


def test_the_retailer_weighs_extra_readings_by_their_length(tmp_path):
    EXPORTS["NYISO day-ahead"].save(tmp_path, "2024-06-03", days=5)
    EXPORTS["NYISO load"].save(tmp_path, "2024-06-03", days=5)
    with pytest.warns(UserWarning, match="It gives 1 periods"):
        periods = pareto.load_tables("retailer", tmp_path, region="NYC")["periods"]
    # The peak's hours average 14.1, and the middle day is the third.
    assert periods[["pool_price", "demand"]].to_numpy().tolist() == [approx([BASE + 62.1] * 2)]


def test_daily_reports_may_be_joined_end_to_end(tmp_path):
    export, path = EXPORTS["OMIE report"], tmp_path / "all.txt"
    path.write_bytes(b"".join(export.save(tmp_path, f"2024-10-{n}").read_bytes() for n in (26, 27)))
    history = History(path, region="PT")
    assert day_of(history, "2024-10-26")["price"].tolist() == rising(24)
    assert day_of(history, "2024-10-27")["price"].tolist() == rising(25)


@pytest.mark.parametrize("name", ["NESO", "OMIE marginalpdbc"])
def test_a_long_day_that_lacks_its_last_hour_is_not_taken_for_a_plain_one(tmp_path, name):
    export = EXPORTS[name]
    cut = replace(export, write=lambda rows: export.write(rows[: -60 // export.minutes]))
    with pytest.raises(InputError, match=r"0 rows for the .* from 2024-10-27 23:00"):
        day_of(History(cut.save(tmp_path, "2024-10-27"), region=export.region), "2024-10-27")


def test_settlement_periods_of_the_repeated_hour_may_not_be_absent(tmp_path):
    path = EXPORTS["NESO"].save(tmp_path, "2024-10-27")
    lines = path.read_text().splitlines()
    path.write_text("\n".join(lines[:5] + lines[7:]))
    with pytest.raises(InputError, match="0 rows for the 30 minutes from 2024-10-27 0"):
        day_of(History(path), "2024-10-27")


def test_half_a_day_of_settlement_periods_is_not_taken_for_hours(tmp_path):
    cut = replace(EXPORTS["NESO"], write=lambda rows: exports.neso(rows[:24]))
    with pytest.raises(InputError, match="from 2024-01-15 12:00"):
        day_of(History(cut.save(tmp_path, "2024-01-15")), "2024-01-15")


def test_german_thousands_need_no_decimal_comma_to_show_them(tmp_path):
    rows = [f"15.01.2024 {h:02}:00;15.01.2024 {h + 1:02}:00;51.2{h:02}" for h in range(24)]
    (path := tmp_path / "a.csv").write_text(
        "\n".join(["Datum von;Datum bis;Netzlast [MWh]", *rows])
    )
    assert day_of(History(path), "2024-01-15")["load"].tolist() == [*range(51200, 51224)]


def test_dates_that_a_spreadsheet_may_have_turned_round_are_not_guessed(tmp_path):
    path = EXPORTS["ERCOT day-ahead"].save(tmp_path, "2024-03-01", days=2)
    path.write_text(path.read_text().replace("03/01/", "01/03/").replace("03/02/", "02/03/"))
    with pytest.raises(InputError, match=r"is ambiguous.*day-first"):
        History(path, region="LZ_WEST")


def test_ercots_native_load_marks_the_repeated_hour_with_a_word(tmp_path):
    stamps = ["01:00", "02:00", "02:00 DST", *(f"{hour:02}:00" for hour in range(3, 25))]
    rows = [f"11/03/2024 {stamp},7,{BASE + at}" for at, stamp in enumerate(stamps)]
    (path := tmp_path / "load.csv").write_text("\n".join(["Hour Ending,COAST,ERCOT", *rows]))
    assert day_of(History(path), "2024-11-03")["load"].tolist() == rising(25)


def test_settlement_periods_as_pandas_saves_them_and_in_another_currency():
    frame = pd.DataFrame({"Settlement Date": "2024-01-15", "Settlement Period": range(1, 49)})
    frame["Price (EUR/MWh)"] = frame.index // 2
    frame["Settlement Period"] = frame["Settlement Period"].astype(float).astype(str)
    history = History(frame)
    assert day_of(history, "2024-01-15")["price"].tolist() == [*range(24)]
    assert currency_of({"day": history.priced(pd.DataFrame())}) == "€"


@pytest.mark.parametrize("name", EXPORTS)
def test_a_damaged_export_ends_in_days_or_a_clear_error(tmp_path, name):
    export, draw = EXPORTS[name], random.Random(name)
    path = export.save(tmp_path, day := CHANGES.get(export.zone, AMERICA)[1][0])
    whole = path.read_bytes()
    for _ in range(10 if THOROUGH else 2):
        path.write_bytes(damaged(whole, draw))
        with warnings.catch_warnings(action="ignore"), suppress(InputError):
            assert len(day_of(History(path, region=export.region), day)) in (24, 25)


def test_an_hour_flagged_as_repeated_needs_its_first_pass(tmp_path):
    export = EXPORTS["ERCOT day-ahead"]
    cut = replace(export, write=lambda rows: export.write([rows[0], *rows[2:]]))
    with pytest.raises(InputError, match="0 rows for the hour from 2024-11-03 01:00"):
        day_of(History(cut.save(tmp_path, "2024-11-03"), region="LZ_WEST"), "2024-11-03")


def test_a_stated_zone_moves_a_markets_times_and_does_not_rename_them(tmp_path):
    path = EXPORTS["Elspot"].save(tmp_path, "2024-01-15", days=2)
    (tmp_path / "format.toml").write_text('time_zone = "Europe/Helsinki"')
    history = History(path, region="Tromsø")
    assert day_of(history, "2024-01-16")["price"].tolist() == rising(24, first=23)
