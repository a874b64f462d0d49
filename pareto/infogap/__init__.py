"""Info-gap decision theory, which needs a forecast but no probabilities.

The *horizon* α measures how wrong the forecast may be. :func:`robustness` finds the largest horizon
at which a critical cost or profit is still sure to be met. :func:`opportunity` finds the smallest
at which a hoped-for one becomes possible.
"""

from pareto.infogap.curve import Curve, Result
from pareto.infogap.functions import opportunity, robustness, trade_off
from pareto.infogap.model import InfoGap

__all__ = ["Curve", "InfoGap", "Result", "opportunity", "robustness", "trade_off"]
