import threading

import numpy as np
import pytest

import engine
from tests.harness.jobs import read, result, run
from tests.harness.processes import eventually
from tests.harness.service import ok, path_of, problem


def versions(service, symbol):
    return service.get(symbol, "/versions")["items"]


def apply(service, job):
    return service.client.post(f"/v1/jobs/{job['id']}/apply")


@pytest.mark.parametrize(
    "options",
    [
        {"model": "garch", "p": 2, "mean": "ar1"},
        {"model": "gjr", "dist": "skewt"},
        {"model": "igarch", "mean": "zero"},
        {"model": "egarch", "dist": "t"},
        {"model": "aparch", "power": 1, "dist": "ged"},
        {"model": "figarch", "dist": "t"},
        {"model": "cgarch"},
        {"model": "auto"},
    ],
    ids=lambda options: options["model"],
)
def test_applied_fit_streams_on_from_its_own_forecast(service, symbol, returns, options):
    service.push(symbol, returns=returns[:1500])
    fit = result(service, symbol=symbol, window=1000, apply=True, **options)
    assert (fit["applied"], fit["version"], fit["last_seq"]) == (True, 2, 1500)
    assert fit["last_seq"] - fit["first_seq"] + 1 == len(fit["variance"])
    live = service.get(symbol, "/forecast")
    assert (live["model"], live["variance"]) == (fit["model"], pytest.approx(fit["forecast"][0], rel=1e-9))
    expected = engine.fit(returns[500:1500], **options).filter(returns[1500:1511])[1][-1]
    assert service.push(symbol, returns=returns[1500:1510])["variance"] == pytest.approx(expected, rel=1e-9)


def test_ticks_pushed_during_applied_refits_are_all_counted_once(service, symbol, returns):
    series, sent, stop = returns * 3, [2000], threading.Event()
    service.push(symbol, returns=series[:2000])

    def push():
        while not stop.is_set() and sent[0] < len(series):
            sent[0] = service.push(symbol, ret=series[sent[0]], seq=sent[0] + 1)["seq"]

    run(service, symbol=symbol)
    pusher = threading.Thread(target=push)
    pusher.start()
    try:
        # Until some switch has had ticks to catch up with.
        eventually(
            lambda: result(service, symbol=symbol, apply=True)["last_seq"] < versions(service, symbol)[-1]["seq"]
        )
    finally:
        stop.set()
        pusher.join()
    assert [tick["return"] for tick in service.history(symbol)] == series[: sent[0]]
    serving = versions(service, symbol)[-1]
    replayed = engine.replay(series[: sent[0]], "garch", params=serving["params"], **serving["options"])
    assert service.get(symbol, "/forecast")["variance"] == replayed.forecast(1)[0]


def test_finished_fits_can_be_applied_later_in_any_order_and_undone(service, symbol, returns):
    service.push(symbol, returns=returns[:1000])
    garch, gjr = (run(service, symbol=symbol, model=model) for model in ("garch", "gjr"))
    assert (garch["result"]["applied"], service.get(symbol)["model"]) == (False, "adaptive")
    before = service.push(symbol, returns=returns[1000:1100])
    served = [ok(apply(service, job)) for job in (garch, garch, gjr, garch)]
    assert [(each["model"], each["version"]) for each in served] == [
        ("garch", 2),
        ("garch", 2),
        ("gjr", 3),
        ("garch", 4),
    ]
    expected = engine.fit(returns[:1000]).filter(returns[1000:1101])[1][-1]
    assert service.get(symbol, "/forecast")["variance"] == pytest.approx(expected, rel=1e-9)
    ok(service.client.post(path_of(symbol, "/versions/1/restore")))
    assert service.get(symbol, "/forecast")["variance"] == before["variance"]


def test_fit_that_cannot_serve_the_symbol_is_not_applied_later(service, symbol, returns):
    service.push(symbol, returns=returns[:500])
    smoothed, stale = run(service, symbol=symbol, model="fsvm"), run(service, symbol=symbol)
    assert "smoother" in problem(apply(service, smoothed), 422, "not-streamable")["detail"]
    problem(apply(service, run(service, returns=returns[:500])), 409, "nothing-to-apply")
    service.client.delete(path_of(symbol))
    service.push(symbol, returns=returns[500:600])
    problem(apply(service, stale), 409, "symbol-changed")
    assert service.get(symbol)["model"] == "adaptive"


def test_fit_whose_variance_collapsed_never_goes_live(service, symbol, returns):
    stale = np.where(np.random.default_rng(0).random(1500) < 0.7, 0.0, returns[:1500])
    before = service.push(symbol, returns=stale.tolist())
    job = run(service, symbol=symbol, model="gjr", dist="t", apply=True)
    assert (job["status"], job["error"]["status"], job["result"]["applied"]) == ("failed", 422, False)
    forced = service.client.post(f"/v1/jobs/{job['id']}/apply?force=true")
    assert "vanishes" in problem(forced, 422, "not-streamable")["detail"]
    assert service.get(symbol, "/forecast") == before
    assert result(service, symbol=symbol, apply=True)["applied"]


def test_schedule_refits_every_n_ticks_until_it_is_ended(service, symbol, returns):
    service.push(symbol, returns=returns[:600])
    schedule = {"every": 100, "model": "gjr", "dist": "t", "window": 500}
    assert ok(service.put(symbol, refit=schedule))["refit"] == schedule
    for count, end in enumerate((700, 800), start=2):
        service.push(symbol, returns=returns[end - 100 : end - 1])
        service.push(symbol, ret=returns[end - 1])
        eventually(lambda count=count: service.get(symbol)["version"] == count, timeout=300)
        serving = versions(service, symbol)[-1]
        assert (serving["seq"], serving["from_seq"]) == (end, end - 499)
        assert serving["params"] == pytest.approx(engine.fit(returns[end - 500 : end], "gjr", "t").params)
    job = read(service, {"id": serving["job"]}, wait=60)
    assert symbol in [row["symbol"] for row in job["result"]["results"]]
    assert job["id"] in [item["id"] for item in ok(service.client.get("/v1/jobs?scheduled=true"))["items"]]
    assert ok(service.put(symbol, refit=None))["refit"] is None


def test_bare_schedule_refits_the_model_that_is_serving(service, symbol, returns):
    service.push(symbol, returns=returns[:600])
    first = result(service, symbol=symbol, model="gjr", dist="t", mean="zero", q=2, apply=True)
    assert ok(service.put(symbol, refit=50))["refit"] == {"every": 50}
    service.push(symbol, returns=returns[600:650])
    eventually(lambda: service.get(symbol)["version"] == 3)
    serving = versions(service, symbol)[-1]
    assert (serving["model"], serving["params"].keys()) == ("gjr", first["params"].keys())
    assert serving["params"] != first["params"]


@pytest.mark.parametrize(
    ("refit", "words"),
    [
        ({"every": 10, "model": "fsvm"}, "smoother"),
        ({"every": 10, "model": "cgarch", "solver": "qcksa"}, "Kalman"),
        ({"every": 10, "model": "arma"}, "model must be"),
        ({"every": 10, "window": 5}, "at least 30"),
        ({"model": "garch"}, "required"),
        (0, "greater than"),
        (True, "an object"),
    ],
)
def test_schedule_that_could_never_go_live_is_refused(service, symbol, refit, words):
    refusal = problem(service.put(symbol, refit=refit), 422)
    assert words in refusal["detail"] and refusal["errors"][0]["pointer"].startswith("/refit")
    problem(service.client.get(path_of(symbol)), 404)
