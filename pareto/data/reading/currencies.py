"""Currencies in units. A money column takes any currency, but one case may state only one."""

import re
import unicodedata
from collections.abc import Mapping
from itertools import combinations

from pareto.errors import InputError

# ISO 4217.
_CODES = (
    "AED AFN ALL AMD AOA ARS AUD AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BZD "
    "CAD CDF CHF CLP CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD GBP GEL GHS GMD "
    "GNF GTQ GYD HKD HNL HRK HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KRW KWD "
    "KYD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR MZN NAD "
    "NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SBD SCR SDG SEK "
    "SGD SLE SOS SRD SSP SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD UYU UZS VES VND "
    "VUV WST XAF XCD XOF XPF YER ZAR ZMW ZWG"
)
# Each currency's name in labels, and its other spellings.
_SPELLINGS = {
    "€": "eur euro euros",
    "£": "gbp pound pounds",
    "won": "krw ₩ 원",
    "USD": "us$ $us",
    "AUD": "a$ au$ aud$ $a $au",
    "CAD": "c$ ca$",
    "NZD": "nz$",
    "SGD": "s$",
    "HKD": "hk$",
    "TWD": "nt$",
    "BRL": "r$",
    "JPY": "yen 円",
    "CNY": "yuan rmb 元",
    "INR": "₹",
    "PLN": "zł",
    "CZK": "kč",
    "RUB": "₽ руб",
    "TRY": "₺ tl",
    "UAH": "₴",
    "ILS": "₪",
    "NGN": "₦",
    "PHP": "₱",
    "THB": "฿ baht",
    "VND": "₫",
    "MYR": "rm",
    "IDR": "rp",
    "IRR": "rial rials",
    "$": "dollar dollars",
    "¥": "",
    "kr": "",
    "Rs": "rupee rupees",
}
# The signs that several currencies share.
_SHARED = {
    "$": ("USD", "AUD", "CAD", "NZD", "SGD", "HKD", "TWD", "MXN", "CLP", "COP", "ARS"),
    "¥": ("JPY", "CNY"),
    "kr": ("DKK", "NOK", "SEK", "ISK"),
    "Rs": ("INR", "PKR", "LKR", "NPR"),
}
# These are codes only in capitals.
_WORDS = ("all", "All", "top", "Top", "try", "pen", "mad", "cup")
_NAMES = {code.casefold(): code for code in _CODES.split()} | {
    spelling: name
    for name, others in _SPELLINGS.items()
    for spelling in (name.casefold(), *others.split())
}


def named(text: str) -> str:
    """The currency that `text` spells; empty for anything else, cents and thousands included."""
    text = re.sub(r"[\s.]", "", unicodedata.normalize("NFKC", text))
    return "" if text in _WORDS else _NAMES.get(text.casefold(), "")


def split(unit: str) -> tuple[str, str]:
    """The currency that a unit starts with, if any, and the rest: `€/MWh` is `€` and `/MWh`."""
    money = re.split(r"(?i)/|\bper\b", unit, maxsplit=1)[0]
    currency = named(money)
    return (currency, unit[len(money) :]) if currency else ("", unit)


def is_money(unit: str) -> bool:
    """Whether a column's unit has a currency, or leaves it open as `per MWh` does."""
    return bool(split(unit)[0]) or (unit.startswith("per ") and unit != "per unit")


def agree(one: str, other: str) -> bool:
    return one == other or one in _SHARED.get(other, ()) or other in _SHARED.get(one, ())


def only(stated: Mapping[str, str]) -> str:
    """The one currency among `stated`, which maps each to a place that states it."""
    for one, other in combinations(stated, 2):
        if not agree(one, other):
            raise InputError(
                f"{stated[one]} is in {one}, but {stated[other]} is in {other}. Convert the "
                "values to one currency, and correct the units."
            )
    return min(stated, key=lambda name: name in _SHARED, default="")
