import numpy as np
import pytest
from scipy import stats

from pareto import InputError
from pareto.scenarios import arima_ensemble, latin_hypercube, resample_errors

TARGET = np.array([[1, 0.8, -0.4], [0.8, 1, 0], [-0.4, 0, 1]])
FORECASTS, ACTUALS = [[10, 20], [10, 10], [5, 5]], [[11, 18], [10, 15], [0, 10]]


@pytest.mark.parametrize("correlation", [None, TARGET, np.ones((3, 3))])
def test_each_stratum_has_one_draw_at_the_asked_correlation(correlation):
    mean, deviation = [5, -1, 0], [2, 0.1, 1]
    draws = latin_hypercube(mean, deviation, 1000, correlation=correlation, seed=4)
    strata = np.floor(1000 * stats.norm.cdf(draws, mean, deviation))
    assert (np.sort(strata, axis=0) == np.arange(1000)[:, None]).all()
    expected, slack = (np.eye(3), 0.1) if correlation is None else (correlation, 0.01)
    assert np.corrcoef(draws.T) == pytest.approx(expected, abs=slack)


def test_another_distribution_keeps_its_shape_at_the_given_moments():
    draws = latin_hypercube(8, 2, 4000, distribution=stats.weibull_min(1.5))
    assert (draws.mean(), draws.std()) == pytest.approx((8, 2), rel=0.01)
    assert stats.skew(draws) == pytest.approx(1.072, abs=0.05)


def test_the_seed_decides_the_draws():
    first, again, other = (latin_hypercube(np.ones((2, 3)), 1, 4, seed=seed) for seed in (1, 1, 2))
    assert first.shape == (4, 2, 3)
    assert (first == again).all() and (first != other).all()


def test_past_days_stay_whole_and_are_used_evenly():
    draws = resample_errors([4, 8], FORECASTS, ACTUALS, 6, lower=0, upper=[9, 12])
    assert sorted(draws.tolist()) == [[0, 12]] * 2 + [[4, 12]] * 2 + [[5, 6]] * 2
    scaled = resample_errors([10, 10], FORECASTS, ACTUALS, 3, relative=True)
    assert sorted(scaled.round(9).tolist()) == [[0, 20], [10, 15], [11, 9]]


def test_arima_forecasts_fall_back_to_each_ranges_mean_at_the_series_own_rate():
    pytest.importorskip("statsmodels")
    series = np.zeros(15 * 48)
    for t, shock in enumerate(np.random.default_rng(0).normal(size=len(series))):
        series[t] = 0.8 * series[t - 1] + shock
    series[-1] = 6
    forecasts = arima_ensemble(series + 50, 9, periods_per_day=48, order=(1, 0, 0)) - 50
    means = np.array([series[-48 * days :].mean() for days in range(7, 16)])
    assert forecasts[:, -1] == pytest.approx(means, abs=0.01)
    rates = (forecasts[:, 0] - means) / (6 - means)
    assert rates == pytest.approx(0.8, abs=0.08)
    assert rates[:7] == pytest.approx(rates[0]) and rates[7] != pytest.approx(rates[0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: latin_hypercube([1, np.nan], 1, 5), r"mean\[1\] is NaN"),
        (lambda: latin_hypercube([1, 2], -1, 5), "must not be negative"),
        (lambda: latin_hypercube([1, 2], [1, 2, 3], 5), "deviation has shape"),
        (lambda: latin_hypercube([1, 2], 1, 10**10), "exceed the limit"),
        (lambda: latin_hypercube([1, 2], 1, 5, correlation=[[1, 2], [2, 1]]), "semidefinite"),
        (lambda: latin_hypercube([1, 2], 1, 5, correlation=[[4, 0], [0, 4]]), "diagonal"),
        (lambda: latin_hypercube(1, 1, 5, distribution=stats.cauchy()), "finite mean"),
        (lambda: latin_hypercube(1, 1, 5, distribution="normal"), "frozen scipy"),
        (lambda: resample_errors([1], FORECASTS, ACTUALS, 2), "forecast's shape"),
        (lambda: resample_errors([1, 1], ACTUALS, FORECASTS, 2, relative=True), r"\[2, 0\] is 0"),
        (lambda: resample_errors([1, 1], FORECASTS, ACTUALS, 2, lower=2, upper=1), "exceeds"),
        (lambda: arima_ensemble(np.arange(200), 3), "need 216 periods"),
        (lambda: arima_ensemble(np.arange(200), 1, order=(1, 1)), "order must be"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
