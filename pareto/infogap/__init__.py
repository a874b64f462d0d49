"""Info-gap decision theory: how wrong the forecast may be before a target is missed or met."""

from pareto.infogap.curve import Curve, Result
from pareto.infogap.functions import opportunity, robustness, trade_off
from pareto.infogap.model import InfoGap

__all__ = ["Curve", "InfoGap", "Result", "opportunity", "robustness", "trade_off"]
