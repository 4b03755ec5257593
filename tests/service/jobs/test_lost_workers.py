"""Workers that are killed, stopped or frozen, and jobs that kill them."""

import signal

import pytest

import engine
from tests.harness.faulty_worker import DIES
from tests.harness.jobs import Gate, ended, metric, read, submit, worker
from tests.harness.processes import eventually
from tests.harness.service import ok

SUCCEEDED = 'volstream_jobs_total{kind="fit",status="succeeded"}'


def test_worker_killed_in_mid_fit_has_its_job_finished_by_another_once(bare, symbol, returns):
    bare.push(symbol, returns=returns[:1000])
    before = metric(bare, SUCCEEDED)
    with worker(bare) as first, worker(bare) as second:
        with Gate(bare) as gate:
            job = ok(submit(bare, symbol=symbol, apply=True, seed=gate.seed))
            gate.reached()
            victim, survivor = (first, second) if gate.arrivals() == [first.pid] else (second, first)
            victim.kill()
            gate.reached(2)
            assert gate.arrivals() == [victim.pid, survivor.pid]
            bare.push(symbol, returns=returns[1000:1100])
        fit = ended(bare, job)["result"]
    assert (fit["last_seq"], fit["version"], metric(bare, SUCCEEDED)) == (1000, 2, before + 1)
    expected = engine.fit(returns[:1000]).filter(returns[1000:1101])[1][-1]
    live = bare.get(symbol, "/forecast")
    assert (live["seq"], live["variance"], bare.get(symbol)["version"]) == (1100, pytest.approx(expected, rel=1e-9), 2)


def test_worker_that_freezes_after_the_switch_and_wakes_late_changes_nothing(bare, symbol, returns):
    bare.push(symbol, returns=returns[:1000])
    before = metric(bare, SUCCEEDED)
    with worker(bare) as first:
        with Gate(bare, after_fit=True) as gate:
            job = ok(submit(bare, symbol=symbol, apply=True, seed=gate.seed))
            gate.reached()
            first.send_signal(signal.SIGSTOP)
        try:
            bare.push(symbol, returns=returns[1000:1100])
            with worker(bare):
                job = ended(bare, job)
        finally:
            first.send_signal(signal.SIGCONT)
        ended(bare, ok(submit(bare, returns=returns[:300])))
    (_, serving) = bare.get(symbol, "/versions")["items"]
    assert (job["result"]["applied"], job["result"]["params"]) == (True, serving["params"])
    assert (read(bare, job), metric(bare, SUCCEEDED)) == (job, before + 2)


def test_job_that_keeps_killing_workers_fails_by_name_and_alone(bare, returns):
    with Gate(bare) as gate:
        bystander = ok(submit(bare, returns=returns[:300], seed=gate.seed))
        with worker(bare, job_attempts=2) as process:
            gate.reached()
            killer = ok(submit(bare, returns=returns[:300], seed=DIES))
            process.wait(120)
    with worker(bare, job_attempts=2) as process:
        process.wait(120)
    with worker(bare, job_attempts=2):
        error = ended(bare, killer)["error"]
        assert error["type"].endswith("worker-lost") and "started 2 times" in error["detail"]
        assert ended(bare, bystander)["status"] == "succeeded"


def test_stopped_worker_hands_its_job_back_uncounted(bare, store, returns):
    with Gate(bare) as gate:
        job = ok(submit(bare, returns=returns[:300], seed=gate.seed))
        with worker(bare, job_attempts=1) as process:
            gate.reached()
        assert (process.returncode, store.client.xpending("volstream:stream", "docket-workers")["pending"]) == (0, 0)
    with worker(bare, job_attempts=1):
        assert ended(bare, job)["status"] == "succeeded"


def test_many_symbols_are_spread_over_workers_and_cores(bare, symbol, returns):
    names = [f"{symbol}{index}" for index in range(6)]
    for name in names:
        bare.push(name, returns=returns[:300])
    with worker(bare) as first, worker(bare) as second:
        with Gate(bare) as gate:
            job = ok(submit(bare, symbols=names, seed=gate.seed))
            gate.reached(4)
            assert sorted(gate.arrivals()) == sorted([first.pid, second.pid] * 2)
            eventually(lambda: read(bare, job)["progress"] > 0)
            first.kill()
        assert [row["symbol"] for row in ended(bare, job)["result"]["results"]] == names
