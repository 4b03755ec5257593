"""A store that goes back in time gives no alert's id to another alert, and its readers are told."""

import shutil

import pytest

from tests.harness.jobs import metric
from tests.harness.processes import eventually
from tests.harness.service import ok, problem
from tests.service.alerts.helpers import Receiver, alerts_of, breach, make_rule

pytestmark = pytest.mark.faults


@pytest.fixture
def receiver():
    yield (receiver := Receiver().start())
    receiver.close()


def test_a_restore_under_a_running_service_is_told_to_its_readers(start_redis, start_service, receiver, returns):
    store = start_redis()
    service = start_service(redis_url=store.url, job_workers=1, webhook_allow="127.0.0.1")
    service.push("A", returns=returns[:1500])
    make_rule(service, "var_breach", "A", webhook_url=receiver.url)
    with service.stream() as stream:
        stream.send(op="subscribe_alerts", after="0")
        breach(service, "A")
        eventually(lambda: metric(service, 'volstream_deliveries_total{outcome="delivered"}') == 1)
        backup = shutil.copytree(store.folder / "appendonlydir", store.folder / "backup")
        breach(service, "A")
        assert [alert["id"] for alert in stream.take(2)] == ["1", "2"]
        receiver.wait_for(2)

        store.kill()
        shutil.copytree(backup, store.folder / "appendonlydir", dirs_exist_ok=True)
        store.start()
        service.wait_until_ready().push("A", ret=-0.9)
        told, alert = stream.take(2)
    assert told["type"] == "error" and alert["return"] == -0.9 and int(alert["id"]) > 2
    assert [post.alert["id"] for post in receiver.wait_for(3)] == ["1", "2", alert["id"]]


def test_the_ids_leap_after_a_restored_snapshot_and_not_after_a_restart(start_service, tmp_path, returns):
    service = start_service()
    service.push("A", returns=returns[:1500])
    make_rule(service, "var_breach", "A", level=0.95)

    def raise_alerts(service, count):
        for _ in range(count):
            breach(service, "A")
        return [alert["id"] for alert in alerts_of(service)]

    raise_alerts(service, 6)
    (tmp_path / "restored").mkdir()
    with service.redis() as store:
        store.save()
    shutil.copy(service.data_dir / "dump.rdb", tmp_path / "restored")
    service.kill()
    assert raise_alerts(service.start(), 2) == list("12345678")

    restored = start_service(data_dir=tmp_path / "restored", max_alerts=10)
    ids = raise_alerts(restored, 3)
    resumed = int(ids[6]) - 1
    assert ids == [*"123456", *map(str, range(resumed + 1, resumed + 4))] and resumed > 8

    def read(**query):
        return restored.client.get("/v1/alerts", params=query)

    lost = problem(read(after="8"), 410, "cursor-expired")
    assert (lost["lost_after"], lost["oldest_cursor"]) == ("6", str(resumed))
    for query, expected in [({"after": "6"}, ids[6:]), ({"after": resumed}, ids[6:]), ({"last": 5}, ids[4:])]:
        assert [alert["id"] for alert in ok(read(**query))["items"]] == expected
    assert [alert["id"] for alert in ok(read(after="4", limit=3))["items"]] == ids[4:7]
    assert raise_alerts(restored, 3)[:7] == ids[2:] and metric(restored, "volstream_alerts_total") == 12
