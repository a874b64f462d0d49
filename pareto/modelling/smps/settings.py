"""What SMPS leaves to the user: the risk measure, and whether to sample."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Self

from pareto.errors import InputError, unknown
from pareto.risk import RiskMeasure
from pareto.risk.named import named, parameters_of, recorded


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
        if (own := recorded(self.risk)) is None:
            return {"risk": repr(self.risk), **sample}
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
    if risk.endswith(")"):
        raise InputError(
            f"The measure {risk} can be given only in Python, so the problem cannot be loaded from "
            "its parameters. Build the problem there, or give a measure's name, such as cvar."
        )
    names = parameters_of(risk)
    for name in given:
        if name not in (*names, "wasserstein"):
            raise unknown("SMPS parameter", name, ["risk", *names, "scenarios", "seed"])
    return named(risk, given)
