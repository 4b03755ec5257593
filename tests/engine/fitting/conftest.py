import pytest

from benchmarks.data import packaged_returns


@pytest.fixture(scope="session")
def sp500():
    return packaged_returns()
