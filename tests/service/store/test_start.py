"""What the service checks before it serves, and how it says what is missing."""

import asyncio
import logging

import pytest

from app.settings import Settings
from app.store.checks import check_store
from app.store.database import ENOUGH_RIGHTS, CannotOpen, Database
from app.store.servers.address import Address, public_address
from tests.harness import jobs
from tests.harness.processes import free_ports
from tests.harness.replication import SentinelSet
from tests.harness.service import problem, refusal
from tests.harness.stores import Cluster, RedisServer, system_redis
from tests.service.alerts.helpers import Receiver, breach, make_rule

RIGHTS = ENOUGH_RIGHTS.partition(": ")[2].split()


def check(url, **settings):
    async def open_and_check():
        database = await Database.open(url, Settings(store_timeout=20, **settings))
        try:
            await check_store(database, jobs=True)
        finally:
            await database.close()

    asyncio.run(open_and_check())


def as_user(server, *rights):
    server.client.execute_command("ACL", "SETUSER", "risk", "reset", "on", ">hunter2", *rights)
    return f"redis://risk:hunter2@127.0.0.1:{server.port}"


@pytest.fixture(scope="module", params=["valkey", "redis"])
def server(request, tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("acl"), system_redis() if request.param == "redis" else None) as server:
        yield server


@pytest.mark.parametrize(
    ("rights", "words"),
    [
        (["~*", "+@all"], "PUBLISH to the channels vs:"),
        (["~*", "&vs:*", "+@all"], "channel pattern volstream:cancel:"),
        (["~vs:*", "&*", "+@all"], "the keys volstream:"),
        (["~*", "&*", "+@all", "-xadd", "-xreadgroup"], "the command XADD; the command XREADGROUP"),
        (["~*", "&*", "+@all", "-@scripting"], "evalsha"),
        (["~other:*", "&*", "+@all"], "key"),
    ],
)
def test_a_missing_right_is_named(server, rights, words):
    with pytest.raises(CannotOpen, match=words) as refused:
        check(as_user(server, *rights))
    assert ENOUGH_RIGHTS in str(refused.value)


def test_a_user_with_no_channels_is_refused_at_start(start_redis):
    line = refusal(redis_url=as_user(start_redis(), "~*", "+@all"), port=0)
    assert "PUBLISH" in line and "SUBSCRIBE" in line and "hunter2" not in line


@pytest.mark.faults
def test_the_advised_rights_are_enough_and_losing_one_applies_no_tick(start_redis, start_service, returns):
    server, receiver = start_redis(binary=system_redis()), Receiver().start()
    service = start_service(redis_url=as_user(server, *RIGHTS), job_workers=1, webhook_allow="127.0.0.1")
    service.push("A", returns=returns[:1500])
    make_rule(service, "var_breach", "A", webhook_url=receiver.url)
    assert breach(service, "A") == receiver.wait_for(1)[0].alert["seq"]
    receiver.close()
    assert jobs.result(service, symbol="A", model="garch")["params"]
    assert all(entry["object"] == "config|get" for entry in server.client.acl_log())

    server.client.execute_command("ACL", "SETUSER", "risk", "resetchannels")
    assert "publish" in problem(service.client.get("/readyz"), 503)["detail"]
    assert "publish" in problem(service.post("A", ret=0.01), 503)["detail"]
    assert service.get("A")["seq"] == 1501


def test_risky_settings_are_named(start_redis, caplog):
    with caplog.at_level(logging.WARNING):
        check(start_redis(appendonly="no", maxmemory_policy="allkeys-lru").url, wait_for_replicas=1)
    assert all(words in caplog.text for words in ("allkeys-lru", "appendonly yes", "has 0 replicas"))


def test_a_cluster_is_found_by_any_seed_and_a_wrong_password_is_named(tmp_path):
    with Cluster(tmp_path, requirepass="hunter2") as cluster:
        seeds = f"127.0.0.1:{free_ports(1)[0]},127.0.0.1:{cluster.nodes[1].port}"
        check(f"redis+cluster://:hunter2@{seeds}")
        for login in (":wrong@", ""):
            with pytest.raises(CannotOpen, match="refused the user name or password"):
                check(f"redis+cluster://{login}{seeds}")
        with pytest.raises(CannotOpen, match=r"needs a redis\+cluster://"):
            check(f"redis://:hunter2@127.0.0.1:{cluster.nodes[1].port}")


@pytest.mark.faults
def test_sentinels_are_asked_with_their_own_password_for_a_name_that_they_know(tmp_path):
    with SentinelSet(tmp_path, replicas=1, password="hunter2") as store:
        check(f"{store.url}/3?sentinel_password=hunter2")
        assert store.groups[0].primary.client.info("keyspace").keys() == {"db3"}
        with pytest.raises(CannotOpen, match="sentinel_password") as refused:
            check(f"{store.url}?sentinel_password=hunter3")
        assert "hunter" not in str(refused.value)
        with pytest.raises(CannotOpen, match="primary named 'mainly'"):
            check(f"{store.url}ly?sentinel_password=hunter2")


def test_hosts_are_listed_with_commas():
    url = "rediss+sentinel://me:p%40ss@one,[::1]:5,two:6/main/2?ssl_ca_certs=/ca&sentinel_password=a@b"
    address = Address.parse(url)
    assert (address.seeds, address.service) == (["one:26379", "[::1]:5", "two:6"], "main")
    login = ("host", "db", "password", "ssl_ca_certs")
    assert [address.options("[::1]:7")[name] for name in login] == ["::1", 2, "p@ss", "/ca"]
    assert [address.sentinel_options("one:1")[name] for name in login] == ["one", 0, "a@b", "/ca"]
    assert public_address(url) == "rediss+sentinel://one,[::1]:5,two:6/main/2"


@pytest.mark.parametrize("url", ["redis+sentinel://127.0.0.1", "redis+cluster://127.0.0.1:x", "redis+cluster://,"])
def test_a_malformed_url_is_refused(url):
    with pytest.raises(CannotOpen, match="not valid"):
        check(url)
