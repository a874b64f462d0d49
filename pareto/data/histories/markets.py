"""What each market's exports leave unsaid, as data. One reader applies it to all of them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from pareto.data.reading.headers import plain


@dataclass(frozen=True)
class Market:
    """One layout of a market's files. Patterns take no account of letter case."""

    # A pattern in the header row, which is spelled `|first|second|` without punctuation.
    signature: str = ""
    # A pattern that the rows above the header must have too. Its group `unit` is the values' unit.
    title: str = ""
    # For each role, its headers in order of preference. One with a group `region` is a pattern,
    # which a column for each region may fit.
    headers: Mapping[str, Sequence[str]] = field(default_factory=dict)
    # Headers that tell the same times less exactly.
    other_times: Sequence[str] = ()
    # A pattern for a header that only names the file's region.
    region_header: str = ""
    # Rows are kept only if their cell under such a header fits the pattern.
    keep: Mapping[str, str] = field(default_factory=dict)
    # Where a region has several values under such a header, each is a region of its own. The value
    # is added to the name, unless it fits the pattern.
    variants: Mapping[str, str] = field(default_factory=dict)
    # A pattern in the file's name, header or first row, which shows its price to be real-time.
    real_time: str = ""
    # The clock of the market's day.
    zone: str | None = None
    # These three settle only what the file leaves open.
    dates: str | None = None
    decimal: str | None = None
    currency: str = ""
    # The length of a numbered period.
    minutes: int = 0
    # Periods are counted on through a change of the clocks: 1 to 25, and not 2 twice.
    counts_on: bool = False
    # Stamps less than an hour apart end their intervals, though hourly ones start theirs.
    short_intervals_end: bool = False


_ELSPOT = Market(
    r"^\|\|hours\|",
    headers={"date": [""], "time": ["Hours"]},
    zone="Europe/Berlin",
    dates="day-first",
)
_OMIE = Market(zone="Europe/Madrid", dates="day-first", currency="€", counts_on=True)
_SMARD = Market(
    r"\|datumvon\|.*mwh|\|datum\|(anfang|uhrzeit)\|.*(netzlast|luxemburg)|auflösung",
    headers={
        "date": ["Datum", "Date"],
        "time": ["Datum von", "Anfang", "Uhrzeit", "Start date", "Start", "Time of day"],
        "time_ending": ["Datum bis", "Ende", "End date", "End"],
        "price": [r"(?P<region>.+?) ?\[(€|Euro?)/MWh\].*"],
        "load": [r"(?P<region>)(Gesamt|Total)? ?\(?(Netzlast|grid load)\)? ?\[MWh?\].*"],
    },
    zone="Europe/Berlin",
    decimal=",",
)
_CAISO = Market(
    headers={"time": ["INTERVALSTARTTIME_GMT"], "time_ending": ["INTERVALENDTIME_GMT"]},
    other_times=["OPR_DT", "OPR_HR", "OPR_INTERVAL"],
    variants={"MARKET_RUN_ID": "ACTUAL"},
    zone="America/Los_Angeles",
)
_NYISO = Market(
    r"ptid\||\|timestamp\|timezone\|name\|",
    headers={
        "time": ["Time Stamp"],
        "price": ["LBMP"],
        "load": ["Load", "Integrated Load"],
        "region": ["Name"],
    },
    zone="America/New_York",
    dates="month-first",
)
_ERCOT = Market(
    r"\|(settlementpointprice|operday)\|",
    headers={
        "date": ["Delivery Date", "OperDay"],
        "time_ending": ["Hour Ending", "Delivery Hour"],
        "interval_in_hour": ["Delivery Interval"],
        "repeated_hour": ["DSTFlag", "Repeated Hour Flag"],
        "price": ["Settlement Point Price"],
        "load": ["TOTAL"],
        "region": ["Settlement Point", "Settlement Point Name"],
    },
    # A load zone has a second, energy-weighted price.
    variants={"Settlement Point Type": "(?!.*EW$).*"},
    real_time=r"delivery.?interval",
    zone="America/Chicago",
    dates="month-first",
)

# The first that fits is taken.
MARKETS = (
    # ENTSO-E, whose header names the clock.
    Market(
        r"\|mtu(utc|[cew]et\w*)?\||\|actualtotalload",
        headers={
            "time": ["MTU", "Time"],
            "price": ["Day-ahead Price", "Day-ahead"],
            "load": [r"Actual Total Load[^-]*(- (?P<region>.+))?"],
            "region": ["Area"],
            "currency": ["Currency"],
        },
        region_header=r"BZN\|.+",
        variants={"Sequence": "Without Sequence|Sequence 1"},
        dates="day-first",
    ),
    # Nord Pool's data portal, and its earlier Elspot files.
    Market(
        r"\|deliverystart(cet|cest|eet|utc)",
        headers={
            "time": ["Delivery Start"],
            "time_ending": ["Delivery End"],
            "price": [r"(?P<region>\S*) ?Price \(\w{3}(/MWh)?\)"],
            "load": [r"(?P<region>\S*) ?(Consumption|Volume consumed) \(MWh?\)"],
        },
        dates="day-first",
    ),
    replace(
        _ELSPOT,
        title=r"prices in (?P<unit>\w+/MWh)",
        headers={**_ELSPOT.headers, "price": ["(?P<region>.+)"]},
    ),
    replace(
        _ELSPOT,
        title=r"consumption in (?P<unit>MWh)",
        headers={**_ELSPOT.headers, "load": ["(?P<region>.+)"]},
    ),
    _ELSPOT,
    # OMIE's daily report and marginalpdbc, once `shapes` has given them a header.
    replace(
        _OMIE,
        signature=r"\|preciomarginal",
        headers={"price": [r"Precio marginal( en el sistema)? ?(?P<region>\w*)( \(.*\))?"]},
        decimal=",",
    ),
    replace(
        _OMIE,
        signature=r"\|marginales\|",
        headers={"price": ["Marginal(?P<region>ES|PT)"]},
        decimal=".",
    ),
    # Elexon and NESO.
    Market(
        r"\|settlementperiod\|",
        headers={
            "date": ["Settlement Date"],
            "time_ending": ["Settlement Period"],
            "price": ["Market Index Price"],
            "real_time_price": ["System Price", "System Sell Price"],
            "load": ["ND", "Initial Demand Outturn", "INDO"],
            "region": ["Data Provider", "Market Index Data Provider Id"],
        },
        keep={"FORECAST_ACTUAL_INDICATOR": "A?"},
        zone="Europe/London",
        dates="day-first",
        currency="£",
        minutes=30,
        counts_on=True,
    ),
    replace(
        _NYISO,
        signature=r"^(?=.*\|timestamp\|).*\|lbmp",
        real_time="rtlbmp",
        short_intervals_end=True,
    ),
    _NYISO,
    # CAISO's OASIS has prices and load under the same header, MW.
    replace(
        _CAISO,
        signature=r"^(?=.*\|intervalstarttimegmt\|).*\|tacareaname\|",
        headers={**_CAISO.headers, "load": ["MW"], "region": ["TAC_AREA_NAME"]},
    ),
    replace(
        _CAISO,
        signature=r"^(?=.*\|intervalstarttimegmt\|).*\|lmptype\|",
        headers={
            **_CAISO.headers,
            "price": ["MW", "VALUE", "PRC", "LMP_PRC"],
            "region": ["NODE", "NODE_ID", "NODE_ID_XML"],
        },
        keep={"LMP_TYPE": "LMP"},
        real_time=r"\|(RTM|RTPD|HASP)\|",
    ),
    replace(_CAISO, signature=r"^(?=.*\|intervalstarttimegmt\|).*\|oprdt\|"),
    # PJM's Data Miner.
    Market(
        r"\|datetimebeginning(utc|ept)\|",
        headers={
            "time": ["datetime_beginning_utc", "datetime_beginning_ept"],
            "price": ["total_lmp_da"],
            "real_time_price": ["total_lmp_rt"],
            "load": ["mw", "instantaneous_load"],
            "region": ["pnode_name", "load_area", "area"],
        },
        keep={"row_is_current": "true|1|yes"},
        variants={"pnode_id": ""},
        zone="America/New_York",
        dates="month-first",
    ),
    _SMARD,
    replace(
        _SMARD,
        signature=r"^(?=.*\|(startdate|date)\|).*(resolutions|gridloadmwh|luxembourgmwh)",
        decimal=".",
    ),
    replace(_ERCOT, signature=r"^(?=.*\|deliveryinterval\|).*\|settlementpointprice\|", minutes=15),
    _ERCOT,
    # ERCOT's native load, and AEMO, whose headers are known in any file.
    Market(r"^(?=.*\|hourending\|).*\|ercot\|", zone="America/Chicago", dates="month-first"),
    Market(r"^(?=.*\|settlementdate\|).*\|totaldemand\|", zone="Australia/Brisbane"),
)
NO_MARKET = Market()


def identify(names: Sequence[str], titles: str = "") -> tuple[Market, str]:
    """The market whose file has this header and these titles, and the unit that they give."""
    line = f"|{'|'.join(plain(name[:200]) for name in names[:200])}|"
    for market in MARKETS:
        if re.search(market.signature, line) and (
            title := re.search(f"(?i){market.title}", titles)
        ):
            return market, title.groupdict().get("unit", "")
    return NO_MARKET, ""
