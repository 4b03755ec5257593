import numpy as np
import pytest

import engine
from benchmarks.data import packaged_returns
from engine.fitting.rolling import refit_windows


@pytest.mark.parametrize(
    ("model", "dist", "mean"), [("garch", "normal", "zero"), ("gjr", "t", "ar1"), ("egarch", "skewt", "zero")]
)
@pytest.mark.parametrize("expanding", [False, True])
def test_each_refit_is_the_fit_of_its_window(sp500, model, dist, mean, expanding):
    returns, stops = sp500[:1300] / 100, np.arange(1000, 1300, 21)
    starts = np.zeros_like(stops) if expanding else stops - 1000
    refits = refit_windows(returns, starts, stops, model, dist, mean, ahead=21, lowest=10)
    assert refits.succeeded.all()
    for row, (start, stop) in enumerate(zip(starts, stops, strict=True)):
        fit = engine.fit(returns[start:stop], model, dist, mean)
        means, variances = fit.filter(returns[stop : stop + 21])
        assert (refits.names, refits.loglik[row]) == (tuple(fit.params), pytest.approx(fit.loglik, abs=1e-5))
        np.testing.assert_allclose(refits.variances[row, : variances.size], variances, rtol=1e-3)
        np.testing.assert_allclose(refits.means[row, : means.size], means, atol=1e-5)
        np.testing.assert_allclose(refits.lowest[row], np.sort(fit.residuals)[:10], rtol=1e-3)
    assert np.isnan(refits.variances[-1, -1])


def test_warm_starts_do_not_stay_on_a_lesser_maximum():
    returns, stops = packaged_returns("wti")[:2250], np.arange(250, 2250)
    refits = refit_windows(returns, stops - 250, stops)
    best = np.array([engine.fit(returns[stop - 250 : stop], mean="zero").loglik for stop in stops])
    behind = refits.loglik < best - 0.01
    assert behind.mean() < 0.03
    assert np.convolve(behind, np.ones(20), "valid").max() < 20


def test_a_constant_window_fails_alone(sp500):
    returns = np.concatenate([sp500[:300], np.zeros(300), sp500[300:601]])
    refits = refit_windows(returns, [0, 300, 600], [300, 600, 900], lowest=3)
    assert refits.succeeded.tolist() == [True, False, True]
    assert np.isnan(refits.variances[:, 0]).tolist() == np.isnan(refits.lowest[:, 0]).tolist() == [False, True, False]


def test_windows_outside_the_returns_are_refused(sp500):
    with pytest.raises(ValueError, match="within the returns"):
        refit_windows(sp500, [5000], [6000])
