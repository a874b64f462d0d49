"""Measures by name and parameters, as the command line and study files give them."""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from typing import Any

from pareto.errors import InputError, unknown
from pareto.risk import robust
from pareto.risk.cvar import CVaR
from pareto.risk.expected_excess import ExpectedExcess
from pareto.risk.mean import Mean
from pareto.risk.measure import RiskMeasure
from pareto.risk.nested import Nested
from pareto.risk.semideviation import Semideviation
from pareto.risk.shortfall_probability import ShortfallProbability
from pareto.risk.var import VaR
from pareto.risk.variance import Variance
from pareto.risk.worst_case import WorstCase

_PLAIN = (CVaR, VaR, WorstCase, ExpectedExcess, Semideviation, Variance, ShortfallProbability, Mean)
# A robust measure has the parameters of its plain one, and a radius.
_KINDS: dict[str, Any] = {kind.name: kind for kind in _PLAIN} | {
    f"robust_{kind.name}": kind for kind in robust.MEASURES
}
RADIUS, NESTED = "total_variation", "nested_"


def parameters_of(name: str) -> dict[str, bool]:
    """Those of the measure with this name, each with whether it must be given."""
    name = _spelt(name).removeprefix(NESTED)
    own = {item.name: item.default is MISSING for item in fields(_KINDS[name])}
    return own if _KINDS[name].name == name else own | {RADIUS: True}


def named(name: str, given: Mapping[str, Any]) -> RiskMeasure:
    name, known, rest = _spelt(name), parameters_of(name), dict(given)
    if name.startswith(NESTED):
        return Nested(named(name.removeprefix(NESTED), given))
    if RADIUS in known and rest.keys() & {"wasserstein", "features"}:
        raise InputError(
            "A wasserstein radius needs a table of features, so it can be given only in Python, "
            f"as pareto.Robust(measure, wasserstein=..., features=...). Here, use {RADIUS}."
        )
    for each in [each for each in rest if each not in known][:1]:
        raise unknown(f"{name} parameter", each, known)
    for each in [each for each, is_needed in known.items() if is_needed and each not in rest][:1]:
        raise InputError(f"risk={name} needs the parameter {each} too.")
    radius = rest.pop(RADIUS, None)
    measure = _KINDS[name](**rest)
    return robust.Robust(measure, total_variation=radius) if RADIUS in known else measure


def recorded(measure: RiskMeasure) -> dict[str, float] | None:
    """The parameters that give it again with its name; None if there are none that do."""
    if isinstance(measure, Nested):
        return recorded(measure.measure)
    plain = measure._nominal
    if type(plain) not in _PLAIN:
        return None
    names = parameters_of(measure.name)
    found = {name: getattr(measure if name == RADIUS else plain, name) for name in names}
    return None if None in found.values() else {name: float(found[name]) for name in names}


def _spelt(name: str) -> str:
    spelt = {"var": "value_at_risk"}.get(name.lower(), name.lower()).replace("-", "_")
    if spelt.removeprefix(NESTED) not in _KINDS:
        raise unknown("risk measure", name, [*_KINDS, f"{NESTED}{CVaR.name}"])
    return spelt
