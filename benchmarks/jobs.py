"""What a job costs beyond its fit, a refit of 1,000 symbols, a very large job, and the takeover from a lost worker."""

import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import orjson

import engine
from benchmarks.data import packaged_returns
from benchmarks.load import draws, names, volstream
from tests.harness.processes import eventually

SYMBOLS = 1000
HISTORY = 1000
LARGE = 1_000_000


def timed_job(service: Any, route: str, body: bytes) -> tuple[float, bytes]:
    """Seconds from sending a request to having its result, and the reply."""
    started = time.perf_counter()
    reply = service.client.post(f"/v1/{route}?wait=170", content=body).content
    if b'"status":"succeeded"' not in reply[:200]:
        raise RuntimeError(f"the job did not succeed: {reply[:500]!r}")
    return time.perf_counter() - started, reply


def round_trip(service: Any, returns: list[float]) -> None:
    body, direct = orjson.dumps({"returns": returns}), []
    through = statistics.median(timed_job(service, "fits", body)[0] for _ in range(50))
    for _ in range(50):
        started = time.perf_counter()
        engine.fit(returns).to_dict()
        direct.append(time.perf_counter() - started)
    alone = statistics.median(direct)
    print(f"a fit of {len(returns):,} returns: {through * 1e3:.0f} ms as a job, {alone * 1e3:.1f} ms in Python")


def many_symbols(service: Any, returns: list[float]) -> None:
    for index, symbol in enumerate(names(SYMBOLS)):
        service.push(symbol, returns=returns[4 * index :][:HISTORY])
    for apply in (False, True):
        seconds, reply = timed_job(service, "fits", orjson.dumps({"symbols": ["*"], "apply": apply}))
        done = orjson.loads(reply)["result"]["succeeded"]
        print(f"{done:,} of {SYMBOLS:,} symbols of {HISTORY:,} ticks, apply={apply}: {seconds:.1f} s")


def large_job(service: Any) -> None:
    slowest = 0.0
    with ThreadPoolExecutor() as pool:
        job = pool.submit(timed_job, service, "fits", orjson.dumps({"returns": draws(LARGE)}))
        while not job.done():
            started = time.perf_counter()
            service.push("BESIDE", ret=0.01)
            slowest = max(slowest, time.perf_counter() - started)
            time.sleep(0.005)
    seconds, reply = job.result()
    print(f"{LARGE:,} returns: {seconds:.1f} s, a {len(reply) / 1e6:.0f} MB reply, slowest tick {slowest * 1e3:.0f} ms")


def takeover(service: Any) -> None:
    """A real fit, whose worker is killed under it. The supervisor starts another."""
    job = service.client.post("/v1/fits", json={"returns": draws(LARGE // 2), "model": "auto"}).headers["location"]
    eventually(lambda: service.client.get(job).json()["progress"] > 0, timeout=300)
    service.children("worker")[0].kill()
    killed = time.perf_counter()
    eventually(lambda: '"attempt": 2' in service.log)
    print(f"a killed worker's fit starts again after {time.perf_counter() - killed:.1f} s (the lease is 5 s)")
    service.client.delete(job)


def main() -> None:
    returns = (packaged_returns() / 100).tolist()
    with volstream(job_workers=1) as service:
        timed_job(service, "fits", orjson.dumps({"returns": returns, "model": "auto"}))
        round_trip(service, returns)
        many_symbols(service, returns)
        large_job(service)
        takeover(service)


if __name__ == "__main__":
    main()
