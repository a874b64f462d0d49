"""Made-up values in each market's layout, written from true instants.

Every sample has the same values: they rise by 1 an hour from the first midnight, and average
`BASE + hours` in each hour. Other regions and components are far from that.
"""

import io
import zipfile
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from tests.data.samples import workbook

BASE = 1000.5
BERLIN, LONDON = "Europe/Berlin", "Europe/London"
NEW_YORK, CHICAGO, PACIFIC = "America/New_York", "America/Chicago", "America/Los_Angeles"


def intervals(day, zone, minutes, days):
    """The start, the end and the value of each interval."""
    first = pd.Timestamp(day, tz=zone)
    step = pd.Timedelta(minutes=minutes)
    starts = pd.date_range(first, first + pd.DateOffset(days=days), freq=step, inclusive="left")
    per_hour = 60 // minutes
    return [
        (start, start + step, BASE + at // per_hour + (at % per_hour - (per_hour - 1) / 2) / 2)
        for at, start in enumerate(starts)
    ]


def numbered(rows):
    """With each interval's number in its day."""
    counts = {}
    for start, _, value in rows:
        counts[start.date()] = counts.get(start.date(), 0) + 1
        yield start, counts[start.date()], value


def with_skipped_hour(rows):
    """On the wall clock, with blank intervals where clocks skip."""
    step, due = rows[0][1] - rows[0][0], rows[0][0].tz_localize(None)
    for start, _, value in rows:
        wall = start.tz_localize(None)
        while due < wall:
            yield due, due + step, ""
            due += step
        yield wall, (due := wall + step), value


def comma(value):
    return "" if value == "" else f"{value:.2f}".replace(".", ",")


def german(value):
    return f"{value:,.3f}".translate(str.maketrans(",.", ".,")).rstrip("0").rstrip(",")


def lines(*rows):
    return "\r\n".join(rows) + "\r\n"


def entsoe_old_prices(rows):
    return lines(
        '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|DE-LU"',
        *(
            f'"{start:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M}","{value}","{"EUR" * (value != "")}"'
            for start, end, value in with_skipped_hour(rows)
        ),
    )


def entsoe_old_load(rows):
    return lines(
        '"Time (CET/CEST)","Day-ahead Total Load Forecast [MW] - BZN|DE-LU",'
        '"Actual Total Load [MW] - BZN|DE-LU"',
        *(
            f'"{start:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M}","n/e","{value}"'
            for start, end, value in with_skipped_hour(rows)
        ),
    )


def entsoe_new_prices(rows):
    def stamp(time):
        hour = pd.Timedelta(hours=1)
        near = (time - hour).utcoffset() != (time + hour).utcoffset()
        return f"{time:%d/%m/%Y %H:%M:%S}" + f" ({time:%Z})" * near

    return lines(
        '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)",'
        '"Intraday Period (CET/CEST)","Intraday Price (EUR/MWh)"',
        *(
            f'"{stamp(start)} - {stamp(end)}","BZN|DE-LU","Sequence {n}","{value / n}","",""'
            for start, end, value in rows
            for n in (2, 1)
        ),
    )


def entsoe_utc_load(rows):
    return lines(
        '"MTU (UTC)","Area","Actual Total Load (MW)","Day-ahead Total Load Forecast (MW)"',
        *(
            f'"{start.tz_convert("UTC"):%d/%m/%Y %H:%M} - {end.tz_convert("UTC"):%d/%m/%Y %H:%M}",'
            f'"BZN|DE-LU","{value}","-"'
            for start, end, value in rows
        ),
    )


def _elspot(rows, title):
    yield from ([title], ["Data was last updated 31-12-2024"], ["", "Hours", "SYS", "Tromsø"])
    for start, end, value in with_skipped_hour(rows):
        yield [f"{start:%d-%m-%Y}", f"{start:%H}\xa0-\xa0{end:%H}", "7,00", comma(value)]


def elspot(rows):
    return lines(*map(";".join, _elspot(rows, "Elspot Prices in EUR/MWh"))).encode("cp1252")


def elspot_page(rows):
    cells = ("</td><td>".join(row) for row in _elspot(rows, "Consumption in MWh"))
    body = "".join(f"<tr>\n<td>{row}</td></tr>" for row in cells).replace("\xa0", "&nbsp;")
    return f"<html><body><table>{body}</table></body></html>"


def nord_pool(rows):
    return lines(
        "Delivery Start (CET);Delivery End (CET);SE3 Price (EUR);SE4 Price (EUR)",
        *(f"{a:%d.%m.%Y %H:%M:%S};{b:%d.%m.%Y %H:%M:%S};7.5;{value}" for a, b, value in rows),
    )


def nord_pool_workbook(rows):
    header = [
        ["Delivery Start (CET)", "Delivery End (CET)", "SE3", "SE4"],
        [None, None, "Price (EUR)", "Price (EUR)"],
    ]
    body = [[f"{a:%d.%m.%Y %H:%M:%S}", f"{b:%d.%m.%Y %H:%M:%S}", 7, value] for a, b, value in rows]
    return workbook({"Prices": header + body})


def omie_marginal(rows):
    body = (f"{start:%Y;%m;%d};{number};7.5;{value};" for start, number, value in numbered(rows))
    return lines("MARGINALPDBC;", *body, "*")


def omie_report(rows):
    quarters = rows[0][1] - rows[0][0] < pd.Timedelta(hours=1)
    labels = [f"H{n // 4 + 1}Q{n % 4 + 1}" if quarters else str(n + 1) for n in range(len(rows))]
    return lines(
        f"OMIE - Mercado de electricidad;Fecha Emisión :01/01/2025 - 13:25;;{rows[0][0]:%d/%m/%Y};"
        "Precio del mercado diario (EUR/MWh);;;;",
        "",
        f";{';'.join(labels)};",
        "Precio marginal en el sistema español (EUR/MWh);" + "     7,50;" * len(rows),
        "Precio marginal en el sistema portugués (EUR/MWh);"
        + "".join(f"  {comma(value)};" for _, _, value in rows),
        "Energía total del mercado Ibérico (MWh);" + "  20000,1;" * len(rows),
        ";" * 25,
    ).encode("cp1252")


def neso(rows):
    return lines(
        "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,FORECAST_ACTUAL_INDICATOR,TSD",
        *(f"{start:%d-%b-%Y},{n},{value},A,7".upper() for start, n, value in numbered(rows)),
        f"{rows[0][0]:%d-%b-%Y},1,0,F,7",
    )


def elexon(rows):
    return lines(
        "Dataset,StartTime,DataProvider,SettlementDate,SettlementPeriod,Price,Volume",
        *(
            f"MID,{start.tz_convert('UTC'):%Y-%m-%dT%H:%M:%SZ},{name},{start:%Y-%m-%d},{n},{price},7"
            for start, n, value in reversed(list(numbered(rows)))
            for name, price in (("N2EXMIDP", 0), ("APXMIDP", value))
        ),
    )


def _nyiso_prices(stamps):
    return lines(
        '"Time Stamp","Name","PTID","LBMP ($/MWHr)","Marginal Cost Losses ($/MWHr)"',
        *(
            f'"{stamp}","{name}",61761,{price},0.5'
            for stamp, value in stamps
            for name, price in (("CAPITL", 7), ("N.Y.C.", value))
        ),
    )


def nyiso_day_ahead(rows):
    return _nyiso_prices((f"{start:%m/%d/%Y %H:%M}", value) for start, _, value in rows)


def _split(rows):
    """Some intervals in two, as when the operator runs an extra dispatch."""
    for start, end, value in rows:
        if start.minute == 20 and start.hour in (1, 9):
            middle = start + pd.Timedelta(seconds=100 + 50 * start.fold)
            share = (middle - start) / (end - middle)
            yield from ((start, middle, value + 8), (middle, end, value - 8 * share))
        else:
            yield start, end, value


def nyiso_real_time(rows):
    return _nyiso_prices((f"{end:%m/%d/%Y %H:%M:%S}", value) for _, end, value in _split(rows))


def nyiso_load(rows):
    return lines(
        '"Time Stamp","Time Zone","Name","PTID","Load"',
        *(
            f'"{start:%m/%d/%Y %H:%M:%S}","{start:%Z}","{name}",61761,{load}'
            for start, _, value in _split(rows)
            for name, load in (("CAPITL", 7), ("N.Y.C.", value))
        ),
    )


def _gmt(start, end):
    return ",".join(f"{time.tz_convert('UTC'):%Y-%m-%dT%H:%M:%S}-00:00" for time in (start, end))


def caiso_prices(rows):
    run, header = ("DAM", "MW") if rows[1][0].minute == 0 else ("RTM", "VALUE")
    body = [
        f"{_gmt(start, end)},{start:%Y-%m-%d},{start.hour + 1},{node},{run},{kind},{price},1"
        for start, end, value in rows
        for node, kind, price in (("TH_NP15", "MCE", 7), ("TH_NP15", "LMP", value), ("X", "LMP", 7))
    ]
    return lines(
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,NODE,MARKET_RUN_ID,LMP_TYPE,"
        f"{header},GROUP",
        *pd.Series(body).sample(frac=1, random_state=0),
    )


def caiso_load(rows):
    text = lines(
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,MARKET_RUN_ID,TAC_AREA_NAME,MW",
        *(
            f"{_gmt(start, end)},{start:%Y-%m-%d},ACTUAL,{area},{load}"
            for area in ("PGE-TAC", "CA ISO-TAC")
            for start, end, value in rows
            for load in [7 if area == "PGE-TAC" else value]
        ),
    )
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("SLD_FCST.csv", text)
    return packed.getvalue()


def _pjm(start):
    return ",".join(
        f"{t.month}/{t.day}/{t.year} {(t.hour - 1) % 12 + 1}:{t:%M:%S %p}"
        for t in (start.tz_convert("UTC"), start)
    )


def pjm_prices(rows):
    return lines(
        "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,zone,"
        "system_energy_price_da,total_lmp_da,row_is_current,version_nbr",
        *(
            f"{_pjm(start)},{node},,7,{price},{current},1"
            for start, _, value in reversed(rows)
            for node, price, current in (
                ("1,PJM-RTO", 7, False),
                ("1,PJM-RTO", value, True),
                ("2,AECO", 7, True),
            )
        ),
    )


def pjm_load(rows):
    return lines(
        "datetime_beginning_utc,datetime_beginning_ept,nerc_region,zone,load_area,mw,is_verified",
        *(f"{_pjm(start)},RTO,RTO,RTO,{value},True" for start, _, value in rows),
    )


def smard_prices(rows):
    return "\ufeff" + lines(
        "Datum von;Datum bis;Deutschland/Luxemburg [€/MWh] Originalauflösungen;"
        "Österreich [€/MWh] Originalauflösungen;DE/AT/LU [€/MWh] Originalauflösungen",
        *(f"{a:%d.%m.%Y %H:%M};{b:%d.%m.%Y %H:%M};{german(value)};7,5;-" for a, b, value in rows),
    )


def smard_load(rows):
    return lines(
        "Datum;Anfang;Ende;Gesamt (Netzlast) [MWh] Originalauflösungen;Residuallast [MWh]",
        *(f"{a:%d.%m.%Y;%H:%M};{b:%H:%M};{_energy(value)};7" for a, b, value in rows),
    )


def _energy(value):
    return f"{value / 4:.4f}".replace(".", ",")


def smard_english(rows):
    return lines(
        "Start date;End date;grid load [MWh] Calculated resolutions;"
        "Grid load incl. hydro pumped storage [MWh] Calculated resolutions",
        *(f"{a:%b %d, %Y %I:%M %p};{b:%b %d, %Y %I:%M %p};{value:,};7" for a, b, value in rows),
    )


def ercot_day_ahead(rows):
    return lines(
        "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag",
        *(
            f"{start:%m/%d/%Y},{start.hour + 1:02}:00,{point}, {price},{'NY'[start.fold]}"
            # The repeated hour comes last, so that only its flag tells where it belongs.
            for start, _, value in sorted(rows, key=lambda row: row[0].fold)
            for point, price in (("HB_NORTH", 7), ("LZ_WEST", value))
        ),
    )


def _ercot_real_time(rows):
    for start, _, value in rows:
        for kind, price in (("LZEW", 7), ("LZ", value)):
            time = [f"{start:%m/%d/%Y}", start.hour + 1, start.minute // 15 + 1]
            yield time, ["LZ_WEST", kind, price], ["NY"[start.fold]]


def ercot_real_time(rows):
    return lines(
        "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointType,"
        "SettlementPointPrice,DSTFlag",
        *(",".join(map(str, time + price + flag)) for time, price, flag in _ercot_real_time(rows)),
    )


def ercot_workbook(rows):
    header = ["Delivery Date", "Delivery Hour", "Delivery Interval", "Repeated Hour Flag"]
    header += ["Settlement Point Name", "Settlement Point Type", "Settlement Point Price"]
    body = [time + flag + price for time, price, flag in _ercot_real_time(rows)]
    return workbook({"Jan": [header, *body[:100]], "Feb": [header, *body[100:]]})


@dataclass(frozen=True)
class Export:
    write: Callable
    zone: str
    minutes: int
    role: str
    region: str | None = None
    suffix: str = ".csv"

    def save(self, folder, day, days=1):
        content = self.write(intervals(day, self.zone, self.minutes, days))
        path = folder / f"{self.write.__name__}_{self.minutes}_{day}{self.suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path


EXPORTS = {
    "ENTSO-E old prices": Export(entsoe_old_prices, BERLIN, 60, "price"),
    "ENTSO-E old load": Export(entsoe_old_load, BERLIN, 15, "load"),
    "ENTSO-E new prices": Export(entsoe_new_prices, BERLIN, 15, "price", "BZN|DE-LU"),
    "ENTSO-E new hourly prices": Export(entsoe_new_prices, BERLIN, 60, "price", "DE-LU"),
    "Elspot": Export(elspot, BERLIN, 60, "price", "Tromsø"),
    "Elspot page": Export(elspot_page, BERLIN, 60, "load", "Tromsø", ".xls"),
    "Nord Pool": Export(nord_pool, BERLIN, 15, "price", "SE4"),
    "Nord Pool workbook": Export(nord_pool_workbook, BERLIN, 60, "price", "SE4", ".xlsx"),
    "OMIE marginalpdbc": Export(omie_marginal, BERLIN, 60, "price", "ES", ".1"),
    "OMIE marginalpdbc quarters": Export(omie_marginal, BERLIN, 15, "price", "Spain", ".1"),
    "OMIE report": Export(omie_report, BERLIN, 60, "price", "PT", ".TXT"),
    "OMIE report quarters": Export(omie_report, BERLIN, 15, "price", "PT", ".TXT"),
    "NESO": Export(neso, LONDON, 30, "load"),
    "Elexon": Export(elexon, LONDON, 30, "price", "APXMIDP"),
    "NYISO day-ahead": Export(nyiso_day_ahead, NEW_YORK, 60, "price", "N.Y.C."),
    "NYISO real-time": Export(nyiso_real_time, NEW_YORK, 5, "real_time_price", "NYC"),
    "NYISO load": Export(nyiso_load, NEW_YORK, 5, "load", "N.Y.C."),
    "CAISO day-ahead": Export(caiso_prices, PACIFIC, 60, "price", "TH_NP15"),
    "CAISO real-time": Export(caiso_prices, PACIFIC, 15, "real_time_price", "TH_NP15"),
    "CAISO load": Export(caiso_load, PACIFIC, 60, "load", "CA ISO-TAC", ".zip"),
    "PJM prices": Export(pjm_prices, NEW_YORK, 60, "price", "PJM-RTO"),
    "PJM load": Export(pjm_load, NEW_YORK, 60, "load"),
    "SMARD prices": Export(smard_prices, BERLIN, 60, "price", "Deutschland/Luxemburg"),
    "SMARD load": Export(smard_load, BERLIN, 15, "load"),
    "SMARD in English": Export(smard_english, BERLIN, 60, "load"),
    "ERCOT day-ahead": Export(ercot_day_ahead, CHICAGO, 60, "price", "LZ_WEST"),
    "ERCOT real-time": Export(ercot_real_time, CHICAGO, 15, "real_time_price", "LZ_WEST"),
    "ERCOT workbook": Export(ercot_workbook, CHICAGO, 15, "real_time_price", "LZ_WEST", ".xlsx"),
}
