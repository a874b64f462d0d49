"""Identifiers in a paper's words, and labels such as "Expected cost (€)" with their units."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import takewhile

from pareto.base.text import printable

METHODS = {
    "augmecon": "AUGMECON",
    "weighted-sum": "Weighted sum",
    "nsga2": "NSGA-II",
    "adaptive": "Adaptive",
    "random-search": "Random search",
}
_TERMS = {
    "cvar": "CVaR",
    "var": "VaR",
    "value_at_risk": "VaR",
    "co2": "CO₂",
    "dr": "DR",
    "igd_plus": "IGD+",
}
_SYMBOLS = {"confidence": "α", "alpha": "α", "beta": "β", "epsilon": "ε"}
_UNITS = {unit.lower(): unit for unit in ("kW", "MW", "GW", "kWh", "MWh", "GWh")}
_PREFIXES = ("", "k", "M", "G", "T", "P")
_MULTIPLES = {1e3: "thousand", 1e6: "million", 1e9: "billion", 1e12: "trillion"}


def words(name: object) -> str:
    """An identifier as a label: reduction_kw is "Reduction (kW)". Other text stays as it is."""
    text = str(name)
    if len(text) < 2 or not re.fullmatch(r"[a-z][a-z0-9]*(_[a-z0-9-]+)*", text):
        return text
    parts = [text] if text in _TERMS else text.split("_")
    spelt = [(METHODS | _TERMS).get(part, part) for part in parts]
    if len(parts) > 1 and parts[-1] in _UNITS:
        spelt[-1] = f"({_UNITS[parts[-1]]})"
    text = " ".join(spelt)
    return text[0].upper() + text[1:]


def mid_sentence(label: str) -> str:
    """A label without its opening capital, unless that belongs to an acronym."""
    return label[0].lower() + label[1:] if re.match(r"[A-Z][a-z]+\b", label) else label


def factors(name: str) -> dict[str, str]:
    """The settings in a name such as "nsga2, confidence=0.9, seed 1"; a bare word is the method."""
    found = {}
    for part in re.split(r", (?=\w+=|seed \d+$)", name):
        setting = re.fullmatch(r"(\w+)=(.*)", part) or re.fullmatch(r"(seed) (\d+)", part)
        key, value = setting.groups() if setting else ("method", part)
        if key in found:
            return {"method": name}
        found[key] = value
    return found


def factor_words(key: str, value: str) -> str:
    """One setting as a legend gives it, such as "α = 0.9"."""
    if key == "method":
        folder, colon, method = value.rpartition(": ")
        return folder + colon + METHODS.get(method, method)
    if key == "seed":
        return f"seed {value}"
    value = {"True": "yes", "False": "no"}.get(value, re.sub(r"^(-?\d+)\.0$", r"\1", value))
    name, unit = split_unit(mid_sentence(words(key)))
    return f"{_SYMBOLS.get(key, name)} = {value} {unit}".rstrip()


def front_words(name: str) -> str:
    """A front's name for a reader: "nsga2, confidence=0.9" is "NSGA-II, α = 0.9"."""
    return ", ".join(factor_words(key, value) for key, value in factors(name).items())


def split_unit(label: str) -> tuple[str, str]:
    """The quantity and the unit of a label. The unit is what brackets hold at its end, if any."""
    found = re.fullmatch(r"(.*\S) \(([^()]+)\)", printable(label))
    return (found[1], found[2]) if found else (label, "")


def with_unit(quantity: str, unit: str) -> str:
    return f"{quantity} ({unit})" if unit else quantity


def common_title(labels: Iterable[str]) -> str:
    """One label that is true of all: "CVaR at 70% (€)" and "CVaR at 90% (€)" give "CVaR (€)"."""
    quantities, units = (
        list(dict.fromkeys(part)) for part in zip(*map(split_unit, labels), strict=True)
    )
    return with_unit(_common_quantity(quantities), " or ".join(units) if all(units) else "")


def _common_quantity(quantities: list[str]) -> str:
    phrases = [quantity.split(" ") for quantity in quantities]
    alike = takewhile(lambda each: len(set(each)) == 1, zip(*phrases, strict=False))
    start = [each[0] for each in alike]
    rests = [" ".join(phrase[len(start) :]) for phrase in phrases]
    if not all(rests):
        return " ".join(start)
    # A confidence level is for the legend to give.
    if len(start) > 1 and start[-1] == "at":
        return " ".join(start[:-1])
    listed = " or ".join(rests) if len(rests) <= 3 else f"{rests[0]}, …, {rests[-1]}"
    return " ".join([*start, listed])


def scaled(label: str, values: Iterable[float]) -> tuple[str, float]:
    """The label in a multiple of its unit that keeps `values` short, and what to divide them by."""
    size = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
    if size < 1e5:
        return label, 1.0
    factor = max(factor for factor in _MULTIPLES if factor <= size)
    quantity, unit = split_unit(label)
    return with_unit(quantity, _multiples(unit, factor)[0]), factor


def stated_factor(label: str, unit: str) -> float:
    """How many of `unit` make one of the label's: a million for "Cost (M€)" and "€". Else 1."""
    stated = split_unit(label)[1]
    return next((factor for factor in _MULTIPLES if stated in _multiples(unit, factor)), 1.0)


def _multiples(unit: str, factor: float) -> Sequence[str]:
    """The ways to write `factor` of a unit, the usual one first."""
    word, steps = _MULTIPLES[factor], round(math.log10(factor) / 3)
    if not unit:
        return [f"{word}s"]
    short = []
    if re.fullmatch(r"[€$£¥₩](/\w+)?", unit) and steps <= 2:
        short = [_PREFIXES[steps] + unit]
    elif (power := re.fullmatch(r"([kMG]?)(Wh?)", unit)) and steps <= 2:
        short = [_PREFIXES[_PREFIXES.index(power[1]) + steps] + power[2]]
    return [*short, f"{word} {unit}"]
