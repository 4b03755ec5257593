"""Fixtures of every test that needs a running service."""

import os
import uuid
from contextlib import ExitStack

import pytest

from benchmarks.data import packaged_returns
from tests.harness.service import Service
from tests.harness.stores import Cluster, RedisServer, system_redis

STORES = os.environ.get("TEST_STORES", "embedded").split(",")


@pytest.fixture(scope="session", params=STORES)
def service(request, tmp_path_factory):
    """A service with a job worker, which tests share, on each store that TEST_STORES names.

    embedded: the default. redis: the machine's redis-server. cluster: three nodes. moving: three nodes whose slots
    keep moving. nginx: the embedded store, with every service of the run behind nginx.
    """
    folder = tmp_path_factory.mktemp(request.param)
    with ExitStack() as stack:
        store = None
        if request.param == "redis":
            store = stack.enter_context(RedisServer(folder / "redis", system_redis()))
        elif request.param in ("cluster", "moving"):
            store = stack.enter_context(Cluster(folder))
        settings = {"redis_url": store and store.url, "job_workers": 1, "webhook_allow": "127.0.0.1"}
        running = stack.enter_context(Service(folder, **settings))
        if request.param == "moving":
            stack.enter_context(store.moving_slots())
        yield running


@pytest.fixture
def start_service(tmp_path):
    """Starts a service of the test's own, with these settings."""
    with ExitStack() as stack:
        yield lambda **settings: stack.enter_context(Service(tmp_path / uuid.uuid4().hex[:4], **settings))


@pytest.fixture
def start_redis(tmp_path):
    """Starts a Redis server of the test's own, with these options. Ask for it before `start_service`."""
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(RedisServer(tmp_path / uuid.uuid4().hex[:4], **options))


@pytest.fixture
def symbol():
    """A name that no other test uses."""
    return f"T-{uuid.uuid4().hex[:10]}"


@pytest.fixture(scope="session")
def returns():
    """5,030 decimal returns of the S&P 500, as a list."""
    return (packaged_returns() / 100).tolist()
