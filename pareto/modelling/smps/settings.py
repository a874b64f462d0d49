"""What SMPS leaves to the user: the risk measure, and whether to sample."""

import warnings
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from numbers import Integral
from typing import Any, Self

from pareto import risk as measures
from pareto.errors import InputError, unknown
from pareto.risk import RiskMeasure

_MEASURES: dict[str, Any] = {
    kind.name: kind
    for kind in (
        measures.CVaR,
        measures.VaR,
        measures.WorstCase,
        measures.ExpectedExcess,
        measures.Semideviation,
        measures.ShortfallProbability,
    )
}


@dataclass(frozen=True)
class Settings:
    risk: RiskMeasure
    # None lists every scenario.
    scenarios: int | None
    seed: int

    @classmethod
    def of(cls, parameters: Mapping[str, Any]) -> Self:
        """`risk` is a measure, or a measure's name with its own parameters beside it."""
        rest = {key: value for key, value in parameters.items() if value is not None}
        scenarios, seed = rest.pop("scenarios", None), rest.pop("seed", None)
        if scenarios is None and seed is not None:
            warnings.warn(
                "seed has no effect unless a sample is drawn. Give the sample's size as "
                "scenarios, or leave out seed.",
                stacklevel=2,
            )
        return cls(
            _measure(rest.pop("risk", "cvar"), rest),
            None if scenarios is None else whole("scenarios", scenarios, 1),
            whole("seed", 0 if seed is None else seed, 0),
        )

    @property
    def recorded(self) -> dict[str, Any]:
        """The parameters that give these settings again."""
        sample = {"scenarios": self.scenarios, "seed": self.seed} if self.scenarios else {}
        kind: Any = type(self.risk)
        if kind not in _MEASURES.values():
            return {"risk": repr(self.risk), **sample}
        own = {item.name: float(getattr(self.risk, item.name)) for item in fields(kind)}
        return {"risk": self.risk.name, **own, **sample}


def whole(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, at least {least}, not {value!r}.")
    return int(value)


def _measure(risk: Any, given: Mapping[str, Any]) -> RiskMeasure:
    if isinstance(risk, RiskMeasure):
        if given:
            raise InputError(
                f"risk={risk!r} already has its parameters; leave out {', '.join(given)}."
            )
        return risk
    if not isinstance(risk, str):
        raise InputError(
            f"risk must be a measure such as pareto.CVaR(0.95), not {risk!r}. On the command line "
            "or in a study, give risk=cvar and confidence=0.95."
        )
    kind = _MEASURES.get({"var": "value_at_risk"}.get(risk.lower(), risk.lower()).replace("-", "_"))
    if kind is None:
        raise unknown("risk measure", risk, _MEASURES)
    names = [item.name for item in fields(kind)]
    for name in given:
        if name not in names:
            raise unknown("SMPS parameter", name, ["risk", *names, "scenarios", "seed"])
    for item in fields(kind):
        if item.default is MISSING and item.name not in given:
            raise InputError(f"risk={risk} needs the parameter {item.name} too.")
    return kind(**given)
