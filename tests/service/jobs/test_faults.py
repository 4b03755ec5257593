"""Fits that fail, run long or are cancelled, and a Redis that goes away, with one worker throughout."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from app.store.job_keys import job_key
from tests.harness.faulty_worker import FALLS_BACK, RAISES
from tests.harness.jobs import Gate, cancel, ended, read, result, run, submit, worker
from tests.harness.processes import eventually
from tests.harness.service import ok, problem


@pytest.fixture(scope="module")
def service(bare):
    with worker(bare) as process:
        yield bare
        assert process.poll() is None


def failed_refits(service, symbol):
    return [alert["detail"] for alert in ok(service.client.get("/v1/alerts", params={"symbol": symbol}))["items"]]


@pytest.fixture
def watched(service, symbol, returns):
    """A symbol with a history, whose failed refits raise alerts."""
    ok(service.client.post("/v1/alert-rules", json={"kind": "refit_failed", "symbols": [symbol]}))
    service.push(symbol, returns=returns[:500])
    return symbol


def test_fallback_fit_goes_live_only_by_force(service, watched):
    before = service.get(watched, "/forecast")
    job = run(service, symbol=watched, apply=True, seed=FALLS_BACK)
    assert (job["status"], job["result"]["status"], job["result"]["applied"]) == ("failed", "fallback", False)
    assert failed_refits(service, watched) == [job["error"]["detail"]]
    problem(service.client.post(f"/v1/jobs/{job['id']}/apply"), 409, "not-converged")
    assert service.get(watched, "/forecast") == before
    assert ok(service.client.post(f"/v1/jobs/{job['id']}/apply?force=true"))["model"] == "garch"


def test_failed_scheduled_refit_raises_an_alert_and_leaves_the_old_model(service, watched):
    ok(service.put(watched, refit={"every": 1, "seed": RAISES}))
    service.push(watched, ret=0.01)
    (detail,) = eventually(lambda: failed_refits(service, watched))
    assert "ZeroDivisionError" in detail
    assert service.get(watched)["version"] == 1


def test_refits_that_fall_due_during_one_become_one_more(service, store, watched, returns):
    with Gate(service) as gate:
        ok(service.put(watched, refit={"every": 1, "seed": gate.seed}))
        service.push(watched, ret=0.01)
        gate.reached()
        for ret in returns[:20]:
            service.push(watched, ret=ret)
        result(service, returns=returns[:300])
        assert len(gate.arrivals()) == 1
    eventually(lambda: service.get(watched)["version"] == 3)
    last = read(service, {"id": service.get(watched, "/versions")["items"][-1]["job"]}, wait=60)
    assert last["result"]["results"][0]["last_seq"] == 521
    eventually(lambda: not store.client.keys("vs:*:refits-*"))
    assert service.get(watched)["version"] == 3


def test_refit_under_way_is_dropped_when_its_schedule_ends(service, watched):
    with Gate(service) as gate:
        ok(service.put(watched, refit={"every": 1, "seed": gate.seed}))
        service.push(watched, ret=0.01)
        gate.reached()
        ok(service.put(watched, refit=None))
    job = ended(service, ok(service.client.get("/v1/jobs?scheduled=true"))["items"][0])
    assert job["result"]["results"][0]["error"]["type"].endswith("schedule-ended")
    assert (service.get(watched)["version"], failed_refits(service, watched)) == (1, [])


def test_cancelled_refit_never_goes_live(service, watched, returns):
    with Gate(service) as gate:
        job = ok(submit(service, symbol=watched, apply=True, seed=gate.seed))
        gate.reached()
        problem(service.client.post(f"/v1/jobs/{job['id']}/apply"), 409, "job-not-ended")
        assert cancel(service, job)["status"] == "cancelled"
    result(service, returns=returns[:300])
    assert (read(service, job)["status"], service.get(watched)["version"]) == ("cancelled", 1)


def test_cancel_that_comes_after_the_switch_says_which_symbols_changed(service, store, symbol, returns):
    names = [f"{symbol}{index}" for index in range(5)]
    for name in names:
        service.push(name, returns=returns[:300])
    with ThreadPoolExecutor() as pool, Gate(service, after_fit=True) as gate:
        job = ok(submit(service, symbols=names, apply=True, seed=gate.seed))
        gate.reached(2)
        cancelling = pool.submit(cancel, service, job)
        eventually(lambda: store.client.hexists(job_key(job["id"]), "cancelled"))
        gate.open()
        job = ended(service, cancelling.result())
    assert (job["status"], [row["symbol"] for row in job["result"]["results"]]) == ("cancelled", names[:2])
    assert [service.get(name)["version"] for name in names] == [2, 2, 1, 1, 1]


def test_job_under_way_survives_a_restart_of_redis(service, store, watched, returns):
    with Gate(service) as gate:
        job = ok(submit(service, symbol=watched, apply=True, seed=gate.seed))
        gate.reached()
        store.kill()
        problem(submit(service, returns=returns[:300]), 503)
    store.start()
    assert ended(service.wait_until_ready(), job)["result"]["version"] == 2
    assert result(service, returns=returns[:300])["nobs"] == 300


def test_job_under_way_waits_out_a_full_redis(service, store, returns):
    try:
        with Gate(service) as gate:
            job, other = (ok(submit(service, returns=returns[:300], seed=gate.seed)) for _ in range(2))
            gate.reached(2)
            store.client.config_set("maxmemory", 1)
        problem(submit(service, returns=returns[:300]), 503, "store-full")
        assert cancel(service, other)["status"] == "cancelled"
        assert read(service, job, wait=0.3)["status"] == "running"
    finally:
        store.client.config_set("maxmemory", 0)
    assert ended(service, job)["status"] == "succeeded"
