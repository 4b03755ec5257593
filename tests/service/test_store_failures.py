"""Redis down, hung, full, forgetful or cut off."""

import signal
import subprocess

import pytest

import engine
from tests.harness.processes import eventually, free_ports
from tests.harness.proxy import CuttingProxy
from tests.harness.service import Service, ok, path_of, problem
from tests.harness.stores import RedisServer, system_redis


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    folder = tmp_path_factory.mktemp("failures")
    with (
        RedisServer(folder / "redis") as store,
        CuttingProxy(store.port) as proxy,
        Service(folder, redis_url=proxy.url, store_timeout=3) as service,
    ):
        yield store, proxy, service


def test_while_redis_is_down_requests_fail_and_then_all_recovers(rig, symbol):
    store, _, service = rig
    service.push(symbol, ret=0.1)
    with service.stream(f"?symbols={symbol}") as stream:
        stream.take(2)
        store.kill()
        try:
            # A commit that goes out before its connection is seen to be dead has an unknown outcome.
            eventually(lambda: problem(service.post(symbol, ret=0.2), 503)["type"].endswith("store-unavailable"))
            for response in (
                service.client.post("/v1/ticks", json={"ticks": [{"symbol": symbol, "return": 0.2}]}),
                service.client.get(path_of(symbol, "/forecast")),
                service.client.get("/readyz"),
            ):
                problem(response, 503, "store-unavailable")
                assert response.headers["retry-after"] == "1"
            assert service.client.get("/healthz").is_success and service.client.get("/metrics").is_success
        finally:
            store.start()
        assert service.push(symbol, ret=0.2)["seq"] == 2
        assert stream.receive()["seq"] == 2


def test_a_hung_redis_is_given_up_on(rig, symbol):
    store, _, service = rig
    store.process.send_signal(signal.SIGSTOP)
    try:
        problem(service.post(symbol, ret=0.1), 503, "store-unavailable")
    finally:
        store.process.send_signal(signal.SIGCONT)
    assert service.wait_until_ready().push(symbol, ret=0.1)["seq"] == 1


def test_a_full_redis_still_reads_and_deletes(rig, symbol):
    store, _, service = rig
    before = service.push(symbol, ret=0.1)
    service.push(f"{symbol}-spare", ret=0.1)
    store.client.config_set("maxmemory", 1)
    try:
        problem(service.post(symbol, ret=0.2), 503, "store-full")
        problem(service.client.get("/readyz"), 503, "store-full")
        assert service.get(symbol, "/forecast") == before
        assert service.client.delete(path_of(f"{symbol}-spare")).status_code == 204
    finally:
        store.client.config_set("maxmemory", 0)
    assert service.push(symbol, ret=0.2)["seq"] == 2


def test_forgotten_scripts_are_sent_again(rig, symbol):
    store, _, service = rig
    service.push(symbol, ret=0.1)
    store.client.script_flush()
    assert service.push(symbol, ret=0.2)["seq"] == 2


def test_a_commit_whose_reply_is_lost_is_applied_once_even_without_seq(rig, symbol, returns):
    _, proxy, service = rig
    cuts, proxy.cut_every = proxy.cuts, 2
    try:
        replies = [service.push(symbol, ret=value) for value in returns[:40]]
    finally:
        proxy.cut_every = 0
    assert proxy.cuts - cuts >= 20
    assert [(reply["seq"], reply["duplicate"]) for reply in replies] == [(seq, False) for seq in range(1, 41)]
    assert service.get(symbol, "/forecast")["variance"] == engine.replay(returns[:40]).forecast(1)[0]


def test_a_commit_that_stays_in_doubt_says_so_and_its_retry_is_safe(rig, symbol):
    _, proxy, service = rig
    service.push(symbol, ret=0.1)
    proxy.cut_every = 1
    try:
        problem(service.post(symbol, ret=0.2, seq=2), 503, "outcome-unknown")
    finally:
        proxy.cut_every = 0
    assert service.push(symbol, ret=0.2, seq=2)["duplicate"]


def test_forecasts_that_pub_sub_drops_still_arrive(rig, symbol):
    _, proxy, service = rig
    with service.stream(f"?symbols={symbol}") as stream:
        proxy.mute_notices = True
        try:
            for _ in range(3):
                service.push(symbol, ret=0.1)
            assert [message.get("seq") for message in stream.take(4)] == [None, 1, 2, 3]
            ok(service.put(symbol, model="ewma"))
            assert stream.receive() == {"type": "revised", **service.get(symbol, "/forecast")}
        finally:
            proxy.mute_notices = False


def test_a_password_works_and_is_never_logged_and_eviction_is_warned_of(start_redis, start_service):
    store = start_redis(requirepass="hunter/2", maxmemory_policy="allkeys-lru")
    service = start_service(redis_url=f"redis://:hunter%2F2@127.0.0.1:{store.port}", log_level="debug", job_workers=1)
    service.push("A", ret=0.1)
    store.kill()
    problem(service.post("A", ret=0.1), 503)
    service.stop()
    assert "hunter" not in service.log and "allkeys-lru" in service.log


def test_tls_works(tmp_path, start_redis, start_service):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    names = ["-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"]
    command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", certificate, *names]
    subprocess.run(command, check=True, capture_output=True)
    (port,) = free_ports(1)
    tls = {"tls_port": port, "tls_key_file": key, "tls_cert_file": certificate, "tls_auth_clients": "no"}
    start_redis(binary=system_redis(), requirepass="secret", **tls)
    service = start_service(redis_url=f"rediss://:secret@127.0.0.1:{port}?ssl_ca_certs={certificate}")
    with service.stream("?symbols=A") as stream:
        ok(service.post("A", ret=0.1))
        assert eventually(lambda: stream.receive().get("seq")) == 1
