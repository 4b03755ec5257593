import numpy as np
import pandas as pd
import pytest

import engine


def simulated(model, count=6000, seed=0):
    """Returns whose mean has 0.3·x and whose recursion has 0.4 on event days."""
    generator = np.random.default_rng(seed)
    x, event, noise = generator.normal(2, 1, count), generator.random(count) < 0.1, generator.normal(size=count)
    returns, state, z = np.empty(count), 1.0, 0.0
    for t in range(count):
        if model == "egarch":
            state = 0.15 * (abs(z) - np.sqrt(2 / np.pi)) + 0.8 * state + 0.4 * event[t]
            volatility = np.exp(state / 2)
        else:
            power = 1.5 if model == "aparch" else 2.0
            state = 0.05 + (0.1 * abs(z) ** power + 0.8) * state + 0.4 * event[t]
            volatility = state ** (1 / power)
        z = noise[t]
        returns[t] = 0.1 + 0.3 * x[t] + volatility * z
    return returns, x, event


@pytest.mark.parametrize("model", ["garch", "gjr", "egarch", "aparch"])
def test_known_coefficients_are_recovered(model):
    returns, x, event = simulated(model)
    fit = engine.fit(returns, model, mean_regressors=x, variance_regressors={"event": event})
    for name, true in {"mu": 0.1, "mean[x1]": 0.3, "variance[event]": 0.4, "beta1": 0.8}.items():
        assert abs(fit.params[name] - true) < 3 * fit.std_errors[name] < 0.4 * true + 0.07
    assert fit.details["streamable"] is False


@pytest.mark.parametrize("model", ["gjr", "egarch", "aparch", "figarch"])
def test_forecasts_use_the_rows_ahead_and_ignore_units(model):
    returns, x, event = simulated("garch", 1003)
    event[1000:] = False, True, False
    options = {"mean_regressors": x, "variance_regressors": event, "regressors_ahead": 3}
    fit = engine.fit(returns[:1000], model, mean="ar1", **options)
    means, variances = fit.filter(returns[1000:])
    assert not fit.warnings
    assert means == pytest.approx(
        fit.params["mu"] + fit.params["ar1"] * returns[999:-1] + fit.params["mean[x1]"] * x[1000:]
    )
    assert fit.forecast(3)[0] == pytest.approx(variances[0]) and fit.forecast(3)[1] > 1.1 * variances[0]
    assert fit.moments(3)[0] == pytest.approx(means.sum(), abs=0.3)
    scaled = options | {"mean_regressors": 1e6 * x, "variance_regressors": 1e-4 * event}
    other = engine.fit(returns[:1000] / 100, model, mean="ar1", **scaled)
    assert 1e4 * other.forecast(5) == pytest.approx(fit.forecast(5), rel=1e-3)
    assert engine.fit(returns[:1000], model, mean="ar1", start=fit.params, **options).loglik >= fit.loglik - 1e-6


def test_unknown_coming_values_are_said_to_be_guessed():
    returns, _, event = simulated("garch", 1000)
    fit = engine.fit(returns, variance_regressors=event)
    assert "coming values are not given" in fit.warnings[0]
    assert fit.forecast(1000)[-1] == pytest.approx(fit.long_run_variance)


def test_frames_are_lined_up_by_date():
    returns, x, event = simulated("garch", 800)
    frame = pd.DataFrame({"r": returns, "x": x, "event": event}, pd.bdate_range("2020-01-01", periods=800))
    fit = engine.fit(frame["r"][100:], "auto", mean_regressors=frame["x"][::-1], variance_regressors=frame[["event"]])
    plain = engine.fit(
        returns[100:], "auto", mean_regressors={"x": x[100:]}, variance_regressors={"event": event[100:]}
    )
    assert fit.params == plain.params


def test_a_backtest_gains_from_a_true_regressor_and_sees_no_later_row():
    returns, x, _ = simulated("garch", 1400)

    def run(column):
        models = ["garch", {"model": "garch", "mean_regressors": column, "name": "with"}]
        return engine.backtest(returns, models, refit_every=100)

    first, second = run(x), run(np.append(x[:1250], x[1250:] + 1))
    assert first.to_dict()["models"]
    before, after = (each.forecasts["with"].value_at_risk[1000:, 0] for each in (first, second))
    assert (before[:250] == after[:250]).all() and before[250] != after[250]
    assert np.corrcoef(before, x[1000:])[0, 1] < -0.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mean_regressors": np.arange(299.0)}, "a row for each of the 300 returns, got 299"),
        ({"mean_regressors": np.arange(301.0)}, "set regressors_ahead"),
        ({"mean_regressors": np.ones(300)}, "is constant"),
        ({"mean_regressors": np.outer(np.arange(300.0), [1, 2])}, r"'x2'\] is a combination"),
        ({"mean_regressors": np.append(np.arange(299.0), np.nan)}, r"mean_regressors\['x1'\]\[299\]"),
        ({"mean_regressors": "vix"}, "column of numbers"),
        ({"mean_regressors": np.ones((2, 300))}, "1 to 10 columns"),
        ({"variance_regressors": np.arange(300.0) - 1}, r"\[0\] is negative"),
        ({"variance_regressors": np.arange(300.0), "variance_targeting": True}, "does not apply"),
        ({"variance_regressors": np.arange(300.0), "model": "cgarch"}, "no option 'variance_regressors'"),
        ({"regressors_ahead": 1}, "applies only with"),
    ],
)
def test_bad_regressors_are_refused_by_name(sp500, options, message):
    with pytest.raises(ValueError, match=message):
        engine.fit(sp500[:300], **options)
