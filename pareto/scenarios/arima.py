"""The ensemble of ARIMA forecasts of Paterakis et al. (2018), section V.A."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pareto.base.checks import whole
from pareto.base.labels import Floats
from pareto.errors import InputError
from pareto.scenarios.checks import finite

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
    """Make scenarios of the next day from ARIMA forecasts on ever longer histories.

    This is the method of Paterakis et al. (2018), section V.A. The first forecast uses the last
    week of the history, and each further one uses one more day. The model is fitted again whenever
    a whole week has been added. In between, its coefficients are kept and only the mean level is
    updated. It needs the package statsmodels.

    Parameters
    ----------
    history : array_like
        One series, oldest value first. It must cover at least ``count + 6`` days.
    count : int, default 70
        The number of forecasts.
    periods_per_day : int, default 24
        The number of values in a day.
    order : (int, int, int), default (2, 0, 1)
        The ARIMA order (p, d, q).
    lower, upper : float, optional
        Limits to which the forecasts are clipped.

    Returns
    -------
    numpy.ndarray
        The forecasts, of shape ``(count, periods_per_day)``.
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
