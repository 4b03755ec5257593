import pytest

from benchmarks.data import packaged_returns


@pytest.fixture
def returns():
    return packaged_returns()[-1500:].copy()


@pytest.fixture(params=["spsa", "newton", "qcksa"])
def solver(request):
    return request.param
