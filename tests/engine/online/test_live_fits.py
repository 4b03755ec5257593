"""A batch fit goes live as a stream with the same forecasts."""

import numpy as np
import pytest

import engine
from benchmarks.data import packaged_returns
from engine.online.registry import describe

FITS = [
    {"model": "garch"},
    {"model": "garch", "mean": "zero", "p": 3, "q": 0},
    {"model": "garch", "mean": "ar1", "dist": "t", "p": 5, "q": 5},
    {"model": "gjr", "dist": "skewt", "mean": "ar1"},
    {"model": "gjr", "dist": "t", "p": 2, "q": 3, "variance_targeting": True},
    {"model": "igarch", "p": 2, "q": 2},
    {"model": "egarch"},
    {"model": "egarch", "dist": "skewt", "p": 3, "q": 0},
    {"model": "egarch", "dist": "t", "mean": "ar1", "p": 2, "q": 2},
    {"model": "egarch", "dist": "ged"},
    {"model": "aparch", "dist": "t"},
    {"model": "aparch", "dist": "ged", "mean": "ar1", "power": 1, "p": 3, "q": 2},
    {"model": "figarch", "dist": "t", "mean": "ar1"},
    {"model": "cgarch", "solver": "newton"},
    {"model": "cgarch", "solver": "newton", "dist": "t", "mean": "ar1", "components": 3},
]


@pytest.mark.parametrize("options", FITS, ids=lambda options: "-".join(map(str, options.values())))
def test_a_stream_reproduces_its_fit_and_carries_on_from_it(options):
    returns = packaged_returns()[:2200] / 100
    returns[0] = 0.0
    fit = engine.fit(returns[:2000], **options)
    settings = {"model": fit.model, "params": fit.params, "start_variance": fit.start_variance}
    run = engine.replay(returns[:2000], **settings)
    np.testing.assert_allclose(run.variance[31:], fit.variance[31 - 2000 :], rtol=1e-9)
    np.testing.assert_allclose(engine.replay(returns, **settings).variance[2000:], fit.filter(returns[2000:])[1], 1e-9)
    assert run.forecast(1) == pytest.approx(fit.forecast(1), rel=1e-9, abs=0)
    assert run.params == fit.params
    np.testing.assert_allclose(run.forecast(100), fit.forecast(100), rtol=1e-8)
    assert describe(run.state)["persistence"] == pytest.approx(fit.persistence)
    assert describe(run.state)["long_run_variance"] == pytest.approx(fit.long_run_variance)
    if fit.dist in ("normal", "t"):
        live = engine.replay(returns[:2001], dist=fit.dist, **settings)
        np.testing.assert_allclose(live.value_at_risk[-1], [row["value_at_risk"] for row in fit.risk()], rtol=1e-8)
        shortfall = [row["expected_shortfall"] for row in fit.risk()]
        np.testing.assert_allclose(live.expected_shortfall[-1], shortfall, rtol=1e-7)
