import pytest

from tests.harness.service import Service
from tests.harness.stores import RedisServer


@pytest.fixture(scope="package")
def store(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("jobs")) as server:
        yield server


@pytest.fixture(scope="package")
def bare(store):
    """A service with no worker, and small limits. Tests bring their own workers, and leave no job open."""
    limits = {"max_jobs": 3, "max_job_bytes": 400_000, "job_lease": 1, "job_threads": 2}
    with Service(store.folder, redis_url=store.url, **limits) as service:
        yield service
