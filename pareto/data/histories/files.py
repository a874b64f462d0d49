"""One table of a history, as the intervals and values of the chosen region."""

import re
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import PurePath

import pandas as pd

from pareto.data.histories import amounts
from pareto.data.histories.grids import Grid, may_be_history, open_grids
from pareto.data.histories.intervals import read_intervals
from pareto.data.histories.markets import NO_MARKET
from pareto.data.histories.regions import Offer, pick, region_name
from pareto.data.histories.roles import PRICES, SERIES, check_mapping, place_of
from pareto.data.reading import headers, layout, numbers
from pareto.data.reading.cells import Cells, Row, shown
from pareto.data.reading.values import as_text
from pareto.data.tables import Source, describe
from pareto.errors import InputError


@dataclass
class Part:
    """What one table gives. It has no rows if it holds several regions, and none was chosen."""

    source: str
    offers: list[Offer]
    # The headers that have no role.
    spare: list[str]
    # A row for each series and interval: those of `Intervals`, `series`, `region` and `value`.
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    zone: str | None = None
    # Each currency that is stated, and where.
    money: dict[str, str] = field(default_factory=dict)
    # Whether its real-time price is the price too, if no file has another.
    stands_in: bool = False

    @property
    def priced(self) -> bool:
        return any(offer.series in PRICES for offer in self.offers)


def select(sources: Sequence[Source], mapping: Mapping[str, str]) -> list[Source]:
    """Those with times and a series. Each header in `mapping` must be in one of them."""
    check_mapping(mapping)
    tables = list(filter(may_be_history, sources))
    found = [_glance(source, mapping) for source in tables]
    for role, header in mapping.items():
        if header and tables and not any(_has(grid, role) for grids in found for grid in grids):
            has = "; ".join(
                f"{describe(source)} has {shown(', '.join(grids[0].names if grids else ()))}"
                for source, grids in zip(tables[:3], found, strict=False)
            )
            raise InputError(
                f"The parameter columns gives {header!r} for {role}, but no history has that "
                f"header: {has}. Correct the parameter."
            )
    return [
        source
        for source, grids in zip(tables, found, strict=True)
        if any(grid.roles.is_history for grid in grids)
    ]


def read_parts(source: Source, mapping: Mapping[str, str], region: str | None) -> list[Part]:
    parts, others = [], []
    for grid in open_grids(source, mapping):
        if grid.roles.is_history:
            parts.append(_read(grid, region))
        else:
            header = ", ".join(filter(None, grid.names))
            others.append(
                f"{grid.source} has {shown(header) if header else 'no headers'}, but a history "
                f"needs times and one of {', '.join(SERIES)}."
            )
    if not (parts or others):
        raise InputError(f"{describe(source)} holds no table.")
    if not parts:
        raise InputError(
            f"{others[0]} If it has them under other headers, name those with --set "
            'columns="time=HEADER, price=HEADER".'
        )
    if others:
        warnings.warn(f"{others[0]} It is not used.", stacklevel=2)
    return parts


def _glance(source: Source, mapping: Mapping[str, str]) -> list[Grid]:
    try:
        return list(open_grids(source, mapping, layout.HEADER_SEARCH))
    except InputError:
        return []


def _has(grid: Grid, role: str) -> bool:
    return role in grid.roles.mapped or role in grid.roles.places


def _read(grid: Grid, region: str | None) -> Part:
    market, places = grid.roles.market, grid.roles.places
    _refuse_doubles(grid)
    taken = {at for found in places.values() for at in found}
    spare = [name for at, name in enumerate(grid.names) if name and at not in taken]
    body, in_rows, header = _in_region(grid, region)
    part, chosen = Part(grid.source, [], spare), {}
    for role in (role for role in SERIES if role in places):
        across = {name: at for at, name in places[role].items() if name}
        regions = frozenset(across) or in_rows
        part.offers.append(Offer(role, regions, "" if across else header))
        if (name := pick(region, regions)) is not None:
            chosen[role] = name, across.get(name, next(iter(places[role])))
    if not (chosen and body):
        return part
    columns = [
        replace(cells, in_memory=grid.in_memory)
        for cells in layout.under(grid.names, body, grid.source)
    ]
    single = {role: columns[next(iter(found))] for role, found in places.items()}
    intervals = read_intervals(single, market, grid.conventions)
    times, part.zone = intervals.rows, intervals.zone
    if grid.delimited:
        spilt = dict(layout.spills(grid.names, body, grid.source))
        times["fault"] = [spilt.get(n, f) for (n, _), f in zip(body, times["fault"], strict=True)]
    found = [
        _series(grid, columns, role, at, times, part.money).assign(series=role, region=name)
        for role, (name, at) in chosen.items()
    ]
    part.rows = _placed(pd.concat(found, ignore_index=True), grid.source)
    if part.priced:
        stated = set(map(str, single["currency"].values)) if "currency" in single else ()
        part.money |= dict.fromkeys(amounts.currencies_named(" ".join(stated)), grid.source)
        usual = {market.currency: grid.source} if market.currency else {}
        part.money = part.money or dict(grid.money) or usual
    clues = "|".join(map(str, [PurePath(grid.source).name, *grid.names, *body[0][1], ""]))
    real_time = intervals.short or (market.real_time and re.search(market.real_time, clues, re.I))
    if real_time and "real_time_price" not in places:
        part.rows["series"] = part.rows["series"].replace("price", "real_time_price")
        part.offers = [
            offer._replace(series="real_time_price") if offer.series == "price" else offer
            for offer in part.offers
        ]
    part.stands_in = market is not NO_MARKET and "real_time_price" not in grid.roles.mapped
    return part


def _refuse_doubles(grid: Grid) -> None:
    if not grid.body:
        raise InputError(f"{grid.source} has no rows of data.")
    for role, found in grid.roles.places.items():
        seen: dict[str, str] = {}
        for at, region in found.items():
            name = grid.names[at]
            if (other := seen.get(region)) is not None:
                same = headers.plain(name) == headers.plain(other)
                remedy = "delete one" if same else f'choose with --set columns="{role}={other}"'
                raise InputError(
                    f"{grid.source}: {shown(other)} and {shown(name)} could both be the {role}; "
                    f"{remedy}."
                )
            seen[region] = name


def _texts(body: Sequence[Row], place: int) -> list[str]:
    cells = [row[place] if place < len(row) else "" for _, row in body]
    known = {cell: as_text(cell) for cell in set(cells)}
    return [known[cell] for cell in cells]


def _in_region(grid: Grid, region: str | None) -> tuple[list[Row], frozenset[str], str]:
    """The rows to read, all regions that the rows name, and the header under which they do."""
    market, body = grid.roles.market, list(grid.body)
    for header, pattern in market.keep.items():
        if (at := place_of(header, grid.names)) is not None:
            texts = _texts(body, at)
            kept = {text for text in set(texts) if re.fullmatch(pattern, text, re.I)}
            if not kept:
                raise InputError(
                    f"{grid.source} has only rows whose {grid.names[at]} is "
                    f"{shown(', '.join(sorted(set(texts))))}, and rows of that kind are not read. "
                    f"Export the data again with another {grid.names[at]}."
                )
            body = [row for row, text in zip(body, texts, strict=True) if text in kept]
    if "region" not in grid.roles.places:
        pattern = market.region_header
        labels = [name for name in grid.names if pattern and re.fullmatch(pattern, name)]
        return body, frozenset(map(region_name, labels[:1])), ""
    [place] = grid.roles.places["region"]
    names = _texts(body, place)
    for header, pattern in market.variants.items():
        if (at := place_of(header, grid.names)) is not None:
            names = _told_apart(names, _texts(body, at), pattern)
    spelled = {name: region_name(name) for name in set(names)}
    regions = frozenset(spelled.values()) - {""}
    wanted = (pick(region, regions), "")
    body = [row for row, name in zip(body, names, strict=True) if spelled[name] in wanted]
    return body, regions, headers.plain(grid.names[place])


def _told_apart(names: list[str], variants: list[str], plain: str) -> list[str]:
    pairs = list(zip(names, variants, strict=True))
    kinds = defaultdict(set)
    for name, variant in set(pairs):
        kinds[name].add(variant)
    longer = {
        (name, variant): f"{name} {variant}"
        for name, variant in set(pairs)
        if len(kinds[name]) > 1 and not re.fullmatch(plain, variant, re.I)
    }
    return [longer.get(pair, pair[0]) for pair in pairs]


def _series(
    grid: Grid,
    columns: list[Cells],
    role: str,
    place: int,
    times: pd.DataFrame,
    money: dict[str, str],
) -> pd.DataFrame:
    """`times` with the values at `place`. The currencies that they state are added to `money`."""
    places = grid.roles.places
    words = {at for name, found in places.items() if name not in SERIES for at in found}

    @cache
    def marks() -> set[str]:
        others = (amounts.published(cells) for at, cells in enumerate(columns) if at not in words)
        found = set().union(*(numbers.marks_shown(numbers.readings(cells)) for cells in others))
        return found or set(grid.roles.market.decimal or "")

    cells, unit = columns[place], grid.units[place] if grid.units else ""
    read, stated = amounts.read_amounts(
        cells, role, unit, grid.conventions, marks, grid.expects_point
    )
    header = f"{cells.header} {grid.roles.unit}".strip()
    money |= stated
    for currency in amounts.currencies_named(header) if role in PRICES else ():
        money[currency] = f"{grid.source}, column {shown(cells.header)}"
    # A row with no value needs no time: footnotes have none, nor has the hour that clocks skip.
    empty = read["value"].isna() & (read["fault"] == "")
    return times.assign(
        value=read["value"] * amounts.factor(grid.source, role, header, times["step"]),
        fault=times["fault"].where(times["fault"] != "", read["fault"]),
    )[~(empty & (times["fault"] != ""))]


def _placed(rows: pd.DataFrame, source: str) -> pd.DataFrame:
    """Without the rows whose day is unknown. Each leaves a gap, which blocks its own day."""
    lost = rows["fault"][rows["start"].isna()]
    if len(lost) > len(rows) / 2:
        raise InputError(lost.iloc[0])
    if rows.empty:
        raise InputError(f"{source} has no row with both a time and a value.")
    if count := lost.nunique():
        others = f", as are {count - 1} more like it" * (count > 1)
        warnings.warn(f"{lost.iloc[0]} The row is left out{others}.", stacklevel=2)
    return rows.drop(index=lost.index)
