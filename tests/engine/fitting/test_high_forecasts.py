import numpy as np
import pytest

import engine
from benchmarks.data import log_returns
from engine.fitting.rolling import refit_windows
from tests.reference import needs_reference


@needs_reference
@pytest.mark.parametrize(("name", "stop", "length"), [("crypto_btc", 495, 250), ("fx_usdjpy", 1828, 1000)])
def test_a_variance_that_lies_in_unseen_tails_is_flagged(name, stop, length):
    fit = engine.fit(log_returns(name)[stop - length : stop], "egarch", "t")
    assert fit.params["nu"] > 2.06
    assert any("tails that the sample does not show" in warning for warning in fit.warnings)


def test_a_high_forecast_after_a_crash_says_so(sp500):
    fit = engine.fit(np.append(sp500, -22.0), "gjr", "t")
    assert fit.forecast(1)[0] > 20 * sp500.var()
    assert any("after a large return" in warning for warning in fit.warnings)
    assert not engine.fit(sp500, "gjr", "t").warnings


def test_no_forecast_is_far_above_every_return_before_it(sp500):
    returns = np.append(sp500[:2000], [-60.0, 0.1])
    fit = engine.fit(returns[:2000], "egarch")
    assert fit.filter(returns[2000:])[1][1] == 16 * 60.0**2
    assert refit_windows(returns, [0], [2000], "egarch", ahead=2).variances[0, 1] == 16 * 60.0**2

    crashed = engine.fit(np.append(sp500, -100.0), "egarch", "t")
    assert crashed.forecast(3).tolist() == [16 * 100.0**2] * 3
    assert any("held there" in warning for warning in crashed.warnings)
