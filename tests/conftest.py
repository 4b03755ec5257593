import os

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("tests.harness")
pytest_plugins = ["tests.harness.fixtures"]

# Tests run side by side, so numerical libraries get one thread each.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded", derandomize=True, max_examples=40, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    for item in items:
        if "service" in item.fixturenames or (
            "visit" in item.fixturenames and os.environ.get("TEST_STORES") == "nginx"
        ):
            item.add_marker("shared_service")
