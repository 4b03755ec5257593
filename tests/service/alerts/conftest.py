import pytest

from tests.harness.service import Service
from tests.service.alerts.helpers import Receiver, make_rule


@pytest.fixture
def add_rule(service):
    """Makes rules on the shared service, which last as long as the test."""
    made = []

    def add(kind, *symbols, **options):
        made.append(make_rule(service, kind, *symbols, **options))
        return made[-1]

    yield add
    for rule in made:
        service.client.delete(f"/v1/alert-rules/{rule['id']}")


@pytest.fixture
def warm(service, symbol, returns):
    """A symbol of the shared service, at seq 1,500 and calm."""
    service.push(symbol, returns=returns[:1500])
    return symbol


@pytest.fixture
def new_receiver():
    """Makes receivers, which the test starts."""
    made = []

    def new(*arguments, **options):
        made.append(Receiver(*arguments, **options))
        return made[-1]

    yield new
    for receiver in made:
        receiver.close()


@pytest.fixture(scope="session")
def _small_service(tmp_path_factory):
    limits = {"max_rules": 3, "max_rule_symbols": 4, "max_alerts": 20, "max_deliveries": 5}
    webhooks = {"webhook_allow": "127.0.0.1", "webhook_min_backoff": 0.05, "webhook_give_up_after": 0.5}
    with Service(tmp_path_factory.mktemp("small"), job_workers=1, log_level="debug", **limits, **webhooks) as service:
        yield service


@pytest.fixture
def small(_small_service):
    """A service with low limits that soon gives a delivery up. It has no rules, so a test may watch every symbol."""
    yield _small_service
    for rule in _small_service.client.get("/v1/alert-rules").json()["items"]:
        _small_service.client.delete(f"/v1/alert-rules/{rule['id']}")
