from contextlib import suppress

import httpx
import pytest

from tests.harness.books import Desk, simulated_prices


@pytest.fixture
def desk(service):
    desk = Desk(service)
    yield desk
    with suppress(httpx.TransportError):
        service.client.delete(desk.path)


@pytest.fixture
def prices():
    return simulated_prices()
