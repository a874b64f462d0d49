"""Choosing a region, zone or node for each series of a history."""

import re
import shlex
import warnings
from collections.abc import Collection, Sequence
from typing import NamedTuple

from pareto.data.reading.headers import plain
from pareto.errors import InputError, unknown

_SYNONYMS = {
    **dict.fromkeys(("ESPAÑOL", "ESPANOL", "ESPAÑA", "SPAIN"), "ES"),
    **dict.fromkeys(("PORTUGUÉS", "PORTUGUES", "PORTUGAL"), "PT"),
    **dict.fromkeys(("DEUTSCHLAND/LUXEMBURG", "GERMANY/LUXEMBOURG"), "DE-LU"),
}


class Offer(NamedTuple):
    """The regions for which one file has one series."""

    series: str
    regions: frozenset[str]
    # The header of their column. Files that share it name their regions from one list.
    header: str


def region_name(text: str) -> str:
    """One spelling for each region, without ENTSO-E's kind of area (`BZN|`)."""
    name = re.sub(r"^(BZN|CTY|CTA)\|", "", text.strip().upper())
    return _SYNONYMS.get(name, name)


def pick(region: str | None, regions: Collection[str]) -> str | None:
    """The one of a file's `regions` to read: the first that `region` names, or the only one."""
    if named := _named(region, regions):
        return named[0]
    return None if len(regions) > 1 else next(iter(regions), "")


def choose(region: str | None, offers: Sequence[Offer], history: str) -> dict[str, str]:
    """The region of each series that has any. `region` may list several, with commas between."""
    offers = [offer for offer in offers if offer.regions]
    every = sorted({name for offer in offers for name in offer.regions})
    if region is not None and region_name(region) not in every:
        for name in region.split(","):
            if not _named(name, every):
                raise unknown("region", name.strip(), every)
    named = _named(region, every)
    lists = {offer.header for offer in offers if offer.regions & set(named)}
    chosen = {}
    for series in dict.fromkeys(offer.series for offer in offers):
        own = [offer for offer in offers if offer.series == series]
        headers = {offer.header for offer in own}
        regions = {name for offer in own for name in offer.regions}
        if hits := [name for name in named if name in regions]:
            chosen[series] = hits[0]
        elif headers & lists - {""}:
            warnings.warn(
                f"{history} has no {series} for region={region}, only for {_listed(regions)}. To "
                f"take one of these, add it, as in {_example(named, regions)}.",
                stacklevel=2,
            )
            chosen[series] = ""
        else:
            regions |= {n for o in offers if o.header in headers - {""} for n in o.regions}
            if len(regions) > 1:
                advice = f" for the {series}; add one" if named else "; choose one"
                raise InputError(
                    f"{history} holds the regions {_listed(regions)}{advice}, as in "
                    f"{_example(named, regions)}."
                )
            chosen[series] = regions.pop()
    taken = set(chosen.values()) - {""}
    if idle := [name for name in named if name not in taken]:
        raise InputError(
            f"Each series of {history} takes the first region that it has, which leaves {idle[0]} "
            f"in region={region} unused. Name one region for the prices, and one for the load."
        )
    if len(taken) > 1 and taken - set(named):
        pairs = " and ".join(f"the {series} of {name}" for series, name in chosen.items() if name)
        warnings.warn(
            f"{history} gives {pairs}. If that is meant, say so with {_option(sorted(taken))}.",
            stacklevel=2,
        )
    return chosen


def _named(region: str | None, regions: Collection[str]) -> list[str]:
    """Those of `regions` that `region` names, in its order. NYC will do for N.Y.C."""
    if region is None:
        return []
    if region_name(region) in regions:
        return [region_name(region)]
    found = []
    for name in map(region_name, region.split(",")):
        alike = [name] if name in regions else [r for r in regions if plain(r) == plain(name)]
        found += alike if len(alike) == 1 else []
    return found


def _listed(regions: Collection[str]) -> str:
    return ", ".join(sorted(regions))[:300]


def _example(named: Sequence[str], regions: Collection[str]) -> str:
    return _option([*named, min(regions)[:100]])


def _option(names: Sequence[str]) -> str:
    """As it is typed. Double quotes are the only ones that Windows' command prompt knows too."""
    text = ", ".join(names)
    # A POSIX shell acts on these characters even within double quotes.
    if re.search(r'["$`\\!]', text) or shlex.quote(text) == text:
        return f"--set region={shlex.quote(text)}"
    return f'--set region="{text}"'
