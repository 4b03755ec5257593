"""The bounds of the queue, of a job's time and of kept results, and whose turn it is."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from app.store.job_keys import RELEASED
from tests.harness.faulty_worker import COMPILES
from tests.harness.jobs import Gate, cancel, ended, metric, read, result, run, submit, worker
from tests.harness.processes import eventually
from tests.harness.service import environment, ok, problem


def test_full_queue_refuses_jobs_until_one_is_cancelled(bare, returns):
    jobs = [ok(submit(bare, returns=returns[:100])) for _ in range(3)]
    refusal = submit(bare, returns=returns[:100])
    assert "3 jobs" in problem(refusal, 429, "overloaded")["detail"] and refusal.headers["retry-after"]
    assert metric(bare, "volstream_job_queue_depth") == 3
    assert cancel(bare, jobs.pop())["status"] == "cancelled"
    assert "bytes" in problem(submit(bare, returns=returns * 10), 429)["detail"]
    waited = bare.client.post("/v1/fits?wait=0.05", json={"returns": returns[:100]})
    assert (waited.status_code, waited.json()["status"]) == (202, "queued")
    for job in (*jobs, waited.json()):
        cancel(bare, job)
    assert metric(bare, "volstream_job_queue_depth") == 0


def test_job_offered_by_a_worker_that_died_at_once_is_offered_again_and_expires(bare, store, returns):
    job = ok(submit(bare, returns=returns[:300]))
    assert store.client.zadd(RELEASED, {f"{job['id']}:0": store.client.time()[0] + 2}, xx=True, ch=True)
    with worker(bare, job_ttl=2):
        assert ended(bare, job)["status"] == "succeeded"
        eventually(lambda: not store.client.keys(f"*{job['id']}*"))
    problem(bare.client.get(f"/v1/jobs/{job['id']}"), 404)


def test_time_limit_stops_a_fit_but_leaves_out_compiling_and_old_results_make_room(bare, returns):
    with worker(bare, job_timeout=1):
        with Gate(bare) as gate:
            job = run(bare, returns=returns[:300], seed=gate.seed)
        assert (job["status"], job["error"]["type"]) == ("failed", "urn:volstream:problem:time-limit")
        result(bare, returns=returns[:300], seed=COMPILES)
        oldest, *_, newest = (run(bare, returns=returns) for _ in range(4))
        eventually(lambda: bare.client.get(f"/v1/jobs/{oldest['id']}").status_code == 404)
        assert read(bare, newest) == newest


def test_client_does_not_wait_for_a_backlog_of_scheduled_refits_and_none_is_lost(bare, symbol, returns):
    names = [f"{symbol}{index}" for index in range(150)]
    for name in names:
        ok(bare.put(name, refit=100))
    ticks = {"symbols": [name for name in names for _ in range(50)], "returns": returns[:50] * len(names)}
    for _ in range(2):
        ok(bare.client.post("/v1/ticks", json=ticks))
    with worker(bare, job_nice=0):
        eventually(lambda: metric(bare, "volstream_jobs_running"), timeout=300)
        job = run(bare, returns=returns[:300])
        eventually(lambda: all(bare.get(name)["version"] == 2 for name in names), timeout=300)
    switched = [bare.get(name, "/versions")["items"][-1]["created_at"] for name in names]
    assert job["started_at"] < max(switched)


def test_service_that_stops_answers_those_who_wait_and_keeps_their_jobs(start_service, returns):
    service = start_service()
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(service.client.post, "/v1/fits?wait=3600", json={"returns": returns[:100]})
        eventually(lambda: metric(service, "volstream_job_queue_depth"))
        service.stop()
    assert waiting.result().status_code == 202
    service.settings["job_workers"] = 1
    assert ended(service.start(), waiting.result().json())["status"] == "succeeded"


def test_worker_without_a_redis_says_what_it_needs():
    command = [sys.executable, "-m", "app.cli.main", "worker"]
    done = subprocess.run(command, env=environment(), capture_output=True, text=True)
    assert (done.returncode, "--redis-url" in done.stderr, done.stderr.count("\n")) == (2, True, 1)
