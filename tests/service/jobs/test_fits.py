import json

import numpy as np
import pytest

import engine
from tests.harness.jobs import ENDLESS, cancel, ended, metric, read, result, run, submit, until_running
from tests.harness.processes import eventually
from tests.harness.service import ok, problem


def test_fit_is_accepted_at_once_and_gives_the_engines_result(service, returns):
    accepted = submit(service, returns=returns, model="gjr", dist="t", horizon=5, levels=[0.975])
    job = accepted.json()
    assert (accepted.status_code, accepted.headers["location"]) == (202, f"{service.prefix}/v1/jobs/{job['id']}")
    job = ended(service, job)
    assert (job["status"], job["progress"], job["error"]) == ("succeeded", 1, None)
    expected = engine.fit(returns, "gjr", "t").to_dict(5, [0.975])
    assert job["result"].keys() == expected.keys()
    for name in ("params", "loglik", "variance", "forecast"):
        assert job["result"][name] == pytest.approx(expected[name], rel=1e-9)
    assert job["id"] in [item["id"] for item in ok(service.client.get("/v1/jobs"))["items"]]


def test_wait_answers_200_with_the_ended_job(service, returns):
    before = metric(service, 'volstream_fits_total{outcome="converged"}')
    response = service.client.post("/v1/fits?wait=170", json={"returns": returns, "window": 2000})
    assert (response.status_code, response.json()["result"]["nobs"]) == (200, 2000)
    assert metric(service, 'volstream_fits_total{outcome="converged"}') == before + 1


@pytest.mark.parametrize("transform", ["log", "simple", "diff"])
def test_prices_are_fitted_as_their_returns(service, returns, transform):
    moves = np.array([0.0, *returns[:1000]])
    prices = {"log": np.exp(moves.cumsum()), "simple": (1 + moves).cumprod(), "diff": moves.cumsum()}[transform]
    fit = result(service, prices=prices.tolist(), transform=transform)
    assert fit["params"] == pytest.approx(engine.fit(returns[:1000]).params, rel=1e-5)


def test_large_result_arrives_whole(service, returns):
    series = returns * 12
    assert result(service, returns=series)["variance"] == pytest.approx(engine.fit(series).variance.tolist())


def test_price_levels_sent_as_returns_get_a_warning(service, returns):
    fit = result(service, returns=(100 * np.exp(np.cumsum(returns[:500]))).tolist())
    assert any("look like prices" in warning for warning in fit["warnings"])


def test_cgarch_gives_its_components_and_repeats_with_its_seed(service, returns):
    first, again = (result(service, returns=returns[-1000:], model="cgarch", seed=7) for _ in range(2))
    assert first == again
    assert (first["solver"], [len(part["variance"]) for part in first["components"]]) == ("spsa", [1000, 1000])


def test_fsvm_dates_a_symbols_jump_by_its_tick(service, symbol):
    moves = np.random.default_rng(1).normal(size=900) * np.repeat([0.002, 0.002, 0.05], 300)
    prices = 100 * np.exp(np.cumsum([0, *moves]))
    service.push(symbol, prices=prices.tolist(), times=list(range(0, 901 * 60, 60)))
    fit = result(service, symbol=symbol, model="fsvm", window=800)
    jump = max(fit["jumps"], key=lambda jump: jump["size"])
    assert abs(jump["seq"] - 602) <= 3
    assert jump["time"] == service.history(symbol)[jump["seq"] - 1]["time"]
    assert (fit["first_seq"], fit["last_seq"], len(fit["variance"])) == (102, 901, 800)


def test_each_of_many_symbols_gets_a_result_or_an_error_in_order(service, symbol, returns):
    names = [f"{symbol}/{index}" for index in range(40)]
    ticks = {name: returns[50 * index :][:400] for index, name in enumerate(names)}
    ticks |= {names[3]: returns[:5], names[4]: [0.0] * 100}
    for name in names[1:]:
        service.push(name, returns=ticks[name])
    outcome = result(service, symbols=[*names, names[9]], apply=True)
    rows = outcome["results"]
    assert [row["symbol"] for row in rows] == names
    assert (outcome["succeeded"], outcome["failed"]) == (37, 3)
    assert rows[0]["error"]["type"].endswith("unknown-symbol")
    assert "at least 30" in rows[3]["error"]["detail"]
    assert "constant" in rows[4]["error"]["detail"]
    for row in rows[5:]:
        assert "variance" not in row
        assert row["params"] == pytest.approx(engine.fit(ticks[row["symbol"]]).params, rel=1e-9)
        assert service.get(row["symbol"], "/forecast")["variance"] == pytest.approx(row["forecast"][0], rel=1e-9)
    assert service.get(names[3])["model"] == "adaptive"


def test_cancel_stops_a_running_job_and_frees_its_worker(service, returns):
    job = ok(submit(service, "backtests", returns=returns, **ENDLESS))
    until_running(service, job)
    eventually(lambda: read(service, job)["progress"] > 0, timeout=600)
    assert service.client.get(f"/v1/jobs/{job['id']}?wait=0.05").json()["status"] == "running"
    assert (cancel(service, job)["status"], read(service, job)["result"]) == ("cancelled", None)
    (process,) = service.children("worker")
    eventually(lambda: process.cpu_percent(0.2) < 10, timeout=120)


def test_cancel_leaves_an_ended_job_as_it_is(service, returns):
    job = run(service, returns=returns[:300])
    assert cancel(service, job) == job


def test_unknown_job_is_404(service):
    for method, tail in (("GET", ""), ("DELETE", ""), ("POST", "/apply")):
        problem(service.client.request(method, f"/v1/jobs/%7Bx%7D:1{tail}"), 404, "unknown-job")


SAMPLE = [0.01, -0.02, 0.005, 0.0] * 25


@pytest.mark.parametrize(
    ("body", "pointer", "words"),
    [
        ({}, "", "exactly one"),
        ({"returns": SAMPLE, "symbol": "A"}, "/symbol", "exactly one"),
        ({"returns": SAMPLE[:5]}, "/returns", "at least 30"),
        ({"prices": [5.0]}, "/prices", "at least 30"),
        ({"returns": [0.01] * 500}, "/returns", "constant"),
        ({"prices": [7.0] * 500}, "/prices", "constant"),
        *(({"returns": [0.1, bad]}, "/returns/1", "number") for bad in (np.nan, np.inf, None, True, "abc")),
        ({"returns": [*SAMPLE, 1e150]}, "/returns/100", "too large"),
        ({"prices": [18.27, -36.98, 8.91]}, "/prices/1", "transform: diff"),
        ({"prices": [1e-300, 1e300], "transform": "simple"}, "/prices/1", "too large"),
        ({"returns": SAMPLE, "model": "arma"}, "/model", "garch, gjr"),
        ({"returns": SAMPLE, "model": "gjr", "p": 6}, "/p", "1 to 5"),
        ({"returns": SAMPLE, "model": "garch", "components": 2}, "/components", "no option"),
        ({"returns": SAMPLE, "model": "cgarch", "components": 6}, "/components", "1 to 5"),
        ({"returns": SAMPLE, "model": "fsvm", "dist": "t"}, "/dist", "laplace"),
        ({"returns": SAMPLE, "seed": 10**30}, "/seed", "whole number"),
        ({"returns": SAMPLE, "colour": 1}, "/colour", "Unknown field"),
        ({"returns": SAMPLE, "horizon": 1001}, "/horizon", "at most 1,000"),
        ({"returns": SAMPLE, "levels": [0.01]}, "/levels/0", "0.99"),
        ({"returns": SAMPLE, "apply": True}, "/apply", "symbol"),
        ({"symbols": ["A"], "transform": "diff"}, "/transform", "history"),
        ({"symbols": ["A"], "window": 10}, "/symbols", "at least 30"),
        ({"symbols": ["A"], "model": "fsvm", "apply": True}, "/apply", "smoother"),
        ({"symbols": ["A"], "model": "cgarch", "solver": "qcksa", "apply": True}, "/apply", "Kalman"),
    ],
)
def test_bad_fit_is_refused_before_it_is_queued(service, body, pointer, words):
    refusal = problem(service.client.post("/v1/fits", content=json.dumps(body)), 422)
    assert refusal["errors"][0]["pointer"] == pointer
    assert words in refusal["detail"]


def test_symbol_that_cannot_be_fitted_is_refused_before_it_is_queued(service, symbol):
    problem(submit(service, symbol=symbol), 404, "unknown-symbol")
    ok(service.put(symbol))
    assert "at least 30, got 0" in problem(submit(service, symbol=symbol), 422)["detail"]
    service.push(symbol, prices=[3.0] * 100)
    assert "constant" in problem(submit(service, symbol=symbol), 422)["detail"]


def test_result_that_would_be_too_large_is_refused(service):
    names = [str(number) for number in range(10_001)]
    problem(submit(service, symbols=names), 413)
    problem(submit(service, symbols=names[:2000], horizon=1000), 413)
    levels = [0.9 + step / 1000 for step in range(20)]
    problem(submit(service, "backtests", symbols=names[:2000], levels=levels), 413)
    problem(submit(service, "backtests", returns=SAMPLE * 600, levels=levels, forecasts=True), 413)
