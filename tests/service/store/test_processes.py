"""The processes of `--workers`, when one of them dies."""

import time
from contextlib import suppress

import httpx
import psutil
import pytest

from tests.harness.jobs import metric
from tests.harness.processes import eventually

pytestmark = pytest.mark.faults


def serving(service):
    return service.children("--multiprocessing-fork")


def test_the_service_carries_on_when_a_process_dies_while_redis_is_down(start_redis, start_service):
    store = start_redis()
    service = start_service(redis_url=store.url, workers=2)
    service.push("A", ret=0.01)
    eventually(lambda: service.log.count('"Ready"') == 2)
    store.kill()
    serving(service)[0].kill()
    eventually(lambda: service.log.count("is started again") >= 2, timeout=120)
    assert eventually(lambda: service.client.get("/healthz"), ignoring=httpx.TransportError).is_success

    store.start()
    eventually(lambda: service.log.count('"Ready"') == 3, timeout=120)
    assert service.push("A", ret=0.01)["seq"] == 2 and len(serving(service)) == 2


def test_a_process_that_dies_under_a_health_check_is_replaced_without_waiting_for_its_answer(start_service):
    service = start_service(workers=2)
    eventually(lambda: service.log.count('"Ready"') == 2, timeout=120)
    victim = serving(service)[0]
    victim.suspend()
    time.sleep(2)
    victim.kill()
    assert eventually(lambda: "is started again" in service.log, timeout=30)


def test_the_gauges_of_a_killed_process_go_and_its_counts_stay(start_service):
    service = start_service(workers=2)
    eventually(lambda: service.log.count('"Ready"') == 2, timeout=120)
    with service.stream("?symbols=A") as stream:
        service.push("A", ret=0.01)
        stream.through(1)
        assert metric(service, "volstream_subscribers") == 1
        for process in serving(service):
            with suppress(psutil.NoSuchProcess):
                process.kill()
    eventually(lambda: metric(service, "volstream_subscribers") == 0, 120, httpx.TransportError)
    assert metric(service, "volstream_ticks_total") == 1
