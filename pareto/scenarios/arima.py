"""The ensemble of ARIMA forecasts of Paterakis et al. (2018), section V.A."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pareto.base.labels import Floats
from pareto.errors import InputError
from pareto.scenarios.checks import finite, whole

WEEK = 7


def arima_ensemble(
    history: ArrayLike,
    count: int = 70,
    *,
    periods_per_day: int = 24,
    order: tuple[int, int, int] = (2, 0, 1),
    lower: float | None = None,
    upper: float | None = None,
) -> Floats:
    """`count` forecasts of the day after `history`, each from one more day of the past.

    The first uses the last week. The model is fitted again whenever a whole week has been added;
    in between, its coefficients are kept and only the series' mean level follows the longer range.
    """
    series = finite("history", history)
    count, day = whole("count", count), whole("periods_per_day", periods_per_day)
    needed = (WEEK + count - 1) * day
    if series.ndim != 1:
        raise InputError(f"history must be one series, oldest first, not of shape {series.shape}.")
    if len(series) < needed:
        raise InputError(
            f"{count} forecasts need {needed} periods of history ({WEEK + count - 1} days), but "
            f"there are {len(series)}; give more or lower count."
        )
    if np.shape(order) != (3,):
        raise InputError(f"order must be (p, d, q), not {order!r}.")
    terms = tuple(whole("Each entry of order", term, 0) for term in order)
    if lower is not None and upper is not None and lower > upper:
        raise InputError(f"lower ({lower:g}) exceeds upper ({upper:g}).")
    forecasts = np.empty((count, day))
    for added in range(count):
        window = series[-(WEEK + added) * day :]
        centred = window - window.mean()
        if added % WEEK == 0:
            fitted = _fit(centred, terms)
        forecasts[added] = window.mean() + fitted.apply(centred).forecast(day)
    return np.clip(forecasts, lower, upper)


def _fit(series: Floats, order: tuple[int, ...]) -> Any:
    try:
        from statsmodels.tsa.arima.model import ARIMA
    except ImportError:
        raise InputError(
            "arima_ensemble needs statsmodels: pip install 'pareto-risk[arima]'."
        ) from None
    if not np.ptp(series):
        raise InputError(f"The last {len(series)} values of history are equal; no model fits them.")
    with warnings.catch_warnings():
        # statsmodels announces that it replaces its own first guess.
        warnings.filterwarnings("ignore", "Non-(stationary|invertible) starting")
        return ARIMA(series, order=order, trend="n").fit(cov_type="none")
