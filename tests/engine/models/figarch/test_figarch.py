import numpy as np
import pytest

import engine
from benchmarks.data import packaged_returns
from benchmarks.qmle_windows import arch_rival, plain_loglik

SP500 = packaged_returns()[:2500]


def test_estimates_errors_and_forecasts_agree_with_arch():
    fit = engine.fit(SP500, "figarch", "t", "zero")
    rival = arch_rival(SP500, "figarch", "t", "zero")
    theirs = rival.fit(disp="off", backcast=fit.start_variance, tol=1e-10)
    assert fit.loglik == pytest.approx(plain_loglik(SP500, fit.params), abs=1e-7)
    assert fit.loglik == pytest.approx(theirs.loglikelihood, abs=0.01)
    assert [*fit.params.values()] == pytest.approx(theirs.params.tolist(), rel=0.01, abs=1e-3)
    assert fit.std_errors["nu"] == pytest.approx(theirs.std_err["nu"], rel=0.05)
    expected = rival.fix([*fit.params.values()]).forecast(horizon=50).variance.to_numpy()[-1]
    assert fit.forecast(50) == pytest.approx(expected, rel=1e-6)


def test_known_parameters_are_recovered():
    params = {"omega": 0.03, "phi": 0.15, "d": 0.45, "beta": 0.45}
    fit = engine.fit(engine.simulate(8000, "figarch", params, seed=1, burn=2000).returns, "figarch", mean="zero")
    assert fit.status == "converged"
    assert all(abs(fit.params[name] - true) < 3 * fit.std_errors[name] for name, true in params.items())
    gaps = np.abs(fit.forecast(20_000) - fit.long_run_variance)
    assert gaps[8001] / gaps[8000] == pytest.approx(fit.persistence, abs=1e-5)


def test_auto_tries_the_new_models_only_when_asked():
    def tried(**options):
        return {(row["model"], row["dist"]) for row in engine.fit(SP500[:600], "auto", **options).ranking}

    assert len(tried()) == 12
    assert len(tried(candidates="all")) == 24
    assert {model for model, _ in tried(candidates="all", dist="ged", p=2)} == {
        "garch",
        "gjr",
        "igarch",
        "egarch",
        "aparch",
    }


def test_a_backtest_takes_them_by_name():
    result = engine.backtest(
        SP500[:700], ["figarch-t", {"model": "aparch", "power": 1, "dist": "ged", "risk": "model"}], 500, 100
    )
    assert all(forecasts.made()[500:].all() and not forecasts.failures for forecasts in result.forecasts.values())
