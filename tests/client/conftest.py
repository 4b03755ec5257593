import pytest

from volstream import Client


@pytest.fixture
def client(service):
    with Client(service.url, "", timeout=180) as connected:
        yield connected


@pytest.fixture
def warm(service, symbol, returns):
    service.push(symbol, returns=returns[:1500])
    return symbol
