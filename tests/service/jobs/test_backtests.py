import numpy as np
import pytest

import engine
from tests.harness.jobs import result, run, submit
from tests.harness.service import ok, path_of, problem


def test_backtest_gives_the_engines_result(service, returns):
    options = {"models": ["adaptive", {"model": "gjr", "dist": "t"}], "window": 500, "refit_every": 100}
    found = result(service, "backtests", returns=returns[:1500], levels=[0.99], forecasts=True, **options)
    assert found == engine.backtest(returns[:1500], levels=[0.99], **options).to_dict(forecasts=True)


def test_highs_and_lows_may_come_with_each_price_or_each_return(service, returns):
    prices = 100 * np.exp(np.cumsum([0.0, *returns[:400]]))
    spread = 1.002 + np.abs([0.0, *returns[:400]])
    high, low = (prices * spread).tolist(), (prices / spread).tolist()
    by_price, by_return = (
        result(
            service, "backtests", prices=prices.tolist(), high=high[skip:], low=low[skip:], models=["ewma"], last=300
        )
        for skip in (0, 1)
    )
    assert by_price == by_return
    assert (by_price["proxy"], by_price["nobs"]) == ("parkinson", 300)


def test_symbols_are_backtested_on_their_kept_history(service, symbol, returns):
    service.push(symbol, returns=returns[:700])
    one = result(service, "backtests", symbol=symbol, models=["ewma"], last=600)
    assert (one["first_seq"], one["last_seq"], one["nobs"]) == (101, 700, 600)
    rows = result(service, "backtests", symbols=[symbol, f"{symbol}?"], models=["ewma"], last=600)["results"]
    assert (rows[0], rows[1]["error"]["status"]) == (one | {"symbol": symbol}, 404)


def test_serving_model_is_scored_beside_the_others_and_never_in_sample(service, symbol, returns):
    service.push(symbol, returns=returns[:700])
    ok(service.put(symbol, side="short"))
    request = {"symbol": symbol, "serving": True, "window": 300, "refit_every": 200, "levels": [0.9]}

    def scores(twin):
        found = result(service, "backtests", models=[twin], **request)
        assert found["observations"] == 400 and "serving" in found["ranking"]
        return [(row["qlike"], row["risk"][0]["quantile_score"]) for row in found["models"]]

    first, second = scores("adaptive")
    assert first == pytest.approx(second, rel=1e-9)
    result(service, symbol=symbol, model="gjr", dist="t", apply=True)
    first, second = scores("gjr-t")
    assert first == second
    problem(submit(service, "backtests", returns=returns[:100], models=["ewma"], serving=True), 422)


def test_cause_that_shows_only_in_the_work_fails_the_job_by_name(service):
    job = run(service, "backtests", returns=[0.0] * 90 + [0.01, -0.01] * 5, models=["ewma"])
    assert (job["status"], job["result"]) == ("failed", None)
    assert "30 non-zero returns" in job["error"]["detail"]


@pytest.mark.parametrize(
    ("body", "pointer", "words"),
    [
        ({"window": 101}, "/window", "only 100 returns"),
        ({"high": [2.0] * 100, "low": [1.0] * 99 + [3.0]}, "/high/99", "below low"),
        ({"high": [2.0] * 100, "low": [1.0] * 99}, "/low", "length 99"),
        ({"high": [2.0] * 100}, "/high", "low is missing"),
        ({"models": ["ewma", "arma"]}, "/models/1", "must be one of"),
        ({"models": [{"model": "garch", "control": 1}]}, "/models/0", "no option"),
        ({"refit_every": 0}, "/refit_every", "greater than"),
        ({"apply": True}, "/apply", "Unknown field"),
    ],
)
def test_bad_backtest_is_refused_before_it_is_queued(service, returns, body, pointer, words):
    refusal = problem(submit(service, "backtests", returns=returns[:100], **body), 422)
    assert (refusal["errors"][0]["pointer"], words in refusal["detail"]) == (pointer, True)


def test_published_backtest_counts_the_breaches_that_the_replies_told_of(service, symbol, returns):
    changes = {
        300: [{"model": "ewma"}],
        400: [{"levels": [0.6, 0.9, 0.99]}, {"levels": [0.99, 0.8]}],
        500: [{"model": "garch", "params": {"omega": 1e-9, "alpha1": 0.01, "beta1": 0.5}, "dist": "normal"}],
    }
    for start in range(0, 600, 100):
        for change in changes.get(start, ()):
            ok(service.put(symbol, **change))
        # Each stretch opens with a small loss, which only some of the models and levels count as a breach.
        service.push(symbol, returns=[-0.004, *returns[start : start + 99]])
    history = service.history(symbol)
    report = service.get(symbol, "/backtest")
    assert (report["first_seq"], report["last_seq"], report["models"]) == (31, 600, ["adaptive", "ewma", "garch"])
    assert {row["level"]: row["observations"] for row in report["risk"]} == {0.99: 570, 0.8: 200, 0.95: 370}
    for row in report["risk"]:
        told = [each["breached"] for tick in history for each in tick["risk"] if each["level"] == row["level"]]
        assert row["breaches"] == sum(told) > 0
    assert report["risk"][0]["last_250"]["breaches"] == service.get(symbol)["coverage"][0]["breaches"]
    (recent,) = service.get(symbol, "/backtest", last=100, level=0.99)["risk"]
    assert (recent["observations"], recent["traffic_light"]) == (100, "red")


def test_published_backtest_of_a_stream_equals_the_engines(service, symbol, returns):
    service.push(symbol, returns=returns[:1200])
    published = service.get(symbol, "/backtest", last=1000)
    (expected,) = engine.backtest(returns[:1200], ["adaptive"], window=200).to_dict()["models"]
    assert (published["qlike"], published["risk"]) == (expected["qlike"], expected["risk"])


def test_published_backtest_starts_anew_with_a_new_transform(service, symbol, returns):
    prices = (100 * np.exp(np.cumsum(returns[:300]))).tolist()
    service.push(symbol, prices=prices[:200])
    ok(service.put(symbol, transform="diff"))
    service.push(symbol, prices=prices[200:])
    report = service.get(symbol, "/backtest")
    assert (report["first_seq"], report["observations"]) == (201, 100)
    assert report["risk"][0]["breaches"] == sum(tick["risk"][0]["breached"] for tick in service.history(symbol)[200:])


def test_published_backtest_with_nothing_to_score_has_nulls(service, symbol):
    problem(service.client.get(path_of(symbol, "/backtest")), 404, "unknown-symbol")
    for step in (lambda: service.put(symbol), lambda: service.post(symbol, prices=[1.0, 1.1])):
        ok(step())
        report = service.get(symbol, "/backtest")
        assert (report["observations"], report["first_seq"], report["risk"][0]["traffic_light"]) == (0, None, None)
