"""Starting, stopping, and being killed, with the embedded server."""

import json
import shutil
import socket
import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import psutil
import pytest
from websockets.exceptions import InvalidStatus

import engine
from benchmarks.data import log_returns
from tests.harness.processes import eventually, has_ended
from tests.harness.service import Service, ok, refusal
from tests.reference import needs_reference


def test_forecasts_go_on_to_the_bit_after_a_kill_of_either_process(start_service, returns):
    service = start_service()
    service.push("A", returns=returns[:1000])
    (valkey,) = service.children("valkey-server")
    service.kill()
    eventually(lambda: has_ended(valkey))
    service.start().push("A", returns=returns[1000:2000])

    service.children("valkey-server")[0].kill()
    eventually(lambda: service.post("A", returns=returns[2000:3000], seq=2001).is_success)
    assert service.get("A", "/forecast")["variance"] == engine.replay(returns[:3000]).forecast(1)[0]


@needs_reference
@pytest.mark.faults
def test_the_whole_sp500_is_the_same_by_every_way_in(start_service):
    sample = log_returns("sp500").tolist()
    service = start_service()
    replies, heard = [], []
    for half in (sample[:9000], sample[9000:]):
        with service.stream() as stream:
            stream.send(op="subscribe", symbols=["one"], after={"one": len(heard)})
            stream.receive()
            replies += [service.push("one", ret=value) for value in half]
            heard += stream.take(len(half))
        service.kill()
        service.start()
    service.push("all", returns=sample)
    run = engine.replay([*sample, 0.0])

    assert len(replies) == 19_159 and heard == [{"type": "forecast", **reply} for reply in replies]
    items = [reply | {"symbol": "all", "price": None, "first_seq": reply["seq"]} for reply in replies]
    assert service.history("all") == items
    ready = [reply for reply in replies if reply["ready"]]
    assert [reply["variance"] for reply in ready] == run.variance[-len(ready) :].tolist()
    assert [[r["value_at_risk"] for r in reply["risk"]] for reply in ready] == run.value_at_risk[-len(ready) :].tolist()


def test_stopping_finishes_the_commits_under_way_and_ends_every_child(start_service):
    service = start_service(job_workers=1)
    children = psutil.Process(service.process.pid).children()

    def push_until_refused(_):
        count = 0
        try:
            while service.post("A", ret=0.01).is_success:
                count += 1
        except httpx.TransportError:
            return count

    with ThreadPoolExecutor(8) as pool:
        pushes = pool.map(push_until_refused, range(8))
        eventually(lambda: service.client.get("/v1/symbols/A").json().get("seq", 0) > 50)
        assert service.stop() == 0
        acknowledged = sum(pushes)
    assert len(children) == 2 and all(map(has_ended, children))
    service.settings["job_workers"] = 0
    assert service.start().get("A")["seq"] == acknowledged


def test_subscribers_get_the_hard_limit_on_open_files_but_leave_room_for_ticks(tmp_path):
    service = Service(tmp_path)
    service.command = ("sh", "-c", 'ulimit -Sn 64 && ulimit -Hn 256 && exec "$@"', "sh", *Service.command)
    with service, ExitStack() as stack:
        streams = [stack.enter_context(service.stream("?symbols=A")) for _ in range(128)]
        with pytest.raises(InvalidStatus, match="429"):
            stack.enter_context(service.stream())
        service.push("A", ret=0.1)
        assert [stream.take(2)[1]["seq"] for stream in streams] == [1] * 128


def test_a_dead_worker_is_started_again(start_service):
    service = start_service(job_workers=1)
    (worker,) = service.children("worker")
    worker.kill()
    assert eventually(lambda: [child for child in service.children("worker") if child.pid != worker.pid])


def test_the_embedded_server_is_private_and_its_directory_is_not_shared(tmp_path):
    with Service(tmp_path / ("deep" * 30)) as service:
        assert service.children("valkey-server")[0].net_connections("inet") == []
        assert stat.S_IMODE(service.data_dir.stat().st_mode) == 0o700
        assert "in use by another" in refusal(data_dir=service.data_dir, port=0)
        assert service.push("A", ret=0.1)["seq"] == 1


def test_a_backup_taken_while_running_restores(start_service, tmp_path, returns):
    service = start_service()
    expected = service.push("A", returns=returns[:500])
    with service.redis() as store:
        store.save()
    (tmp_path / "restored").mkdir()
    shutil.copy(service.data_dir / "dump.rdb", tmp_path / "restored")

    restored = start_service(data_dir=tmp_path / "restored")
    assert restored.get("A", "/forecast") == expected
    assert restored.push("A", ret=0.01) == service.push("A", ret=0.01)
    restored.kill()
    assert restored.start().history("A") == service.history("A")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"host": "0.0.0.0"}, "--allow-unauthenticated"),
        ({"redis_url": "http://user:hunter2@127.0.0.1"}, "Redis URL is not valid"),
        ({"wait_for_replicas": 1}, "has no replicas"),
        ({"max_bulk": "lots"}, "VOLSTREAM_MAX_BULK"),
    ],
)
def test_bad_settings_get_one_clear_line(tmp_path, settings, words):
    line = refusal(data_dir=tmp_path, port=0, **settings)
    assert words in line and "hunter2" not in line


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port}" in refusal(data_dir=tmp_path, port=port)


def test_the_demo_feeds_symbols_labelled_as_simulated(start_service):
    service = start_service(demo=True)
    with service.stream("?symbols=SIMULATED-FX") as stream:
        assert stream.through(1501)[-1]["ready"]
    assert all(item["symbol"].startswith("SIMULATED-") for item in ok(service.client.get("/v1/symbols"))["items"])
    assert all(json.loads(line)["level"] == "info" for line in service.log.splitlines() if line.startswith("{"))
