import numpy as np

import engine
from tests.harness.jobs import result
from tests.harness.service import problem


def test_a_fit_takes_regressors_of_any_length_and_cuts_them_to_its_window(service, returns):
    returns, table = np.resize(returns, 6000), np.random.default_rng(0).random((6002, 2))
    options = {"mean_regressors": table.tolist(), "variance_regressors": {"vix": table[:, 0].tolist()}}
    found = result(service, returns=returns.tolist(), window=900, regressors_ahead=2, horizon=2, **options)
    cut = {"mean_regressors": table[-902:], "variance_regressors": {"vix": table[-902:, 0]}}
    fit = engine.fit(returns[-900:], regressors_ahead=2, **cut)
    assert (found["params"], found["forecast"]) == (fit.params, fit.forecast(2).tolist())


def test_a_backtest_takes_regressors_in_its_models(service, returns):
    models = ["ewma", {"model": "gjr", "variance_regressors": np.random.default_rng(0).random(700).tolist()}]
    found = result(service, "backtests", returns=returns[:700], models=models, refit_every=100)
    assert found == engine.backtest(returns[:700], models, refit_every=100).to_dict()


def test_regressors_cannot_go_live_and_must_match_the_returns(service, symbol, returns):
    service.push(symbol, returns=returns[:300])
    column = np.abs(returns[:300]).tolist()
    for body, words in [
        ({"symbol": symbol, "apply": True}, "cannot be applied: a fit with mean_regressors or variance_regressors"),
        ({"symbol": symbol}, "variance_regressors goes with returns or prices"),
        ({"returns": returns[:299]}, "a row for each of the 299 returns"),
    ]:
        refused = service.client.post("/v1/fits", json=body | {"variance_regressors": column})
        assert words in problem(refused, 422)["detail"]
