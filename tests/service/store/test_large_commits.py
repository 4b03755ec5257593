"""Large commits append without looking at each history. Whatever else happens to the store, no tick goes astray."""

import itertools

import pytest

import engine
from tests.harness.feeds import walk
from tests.harness.jobs import metric
from tests.harness.proxy import CuttingProxy
from tests.harness.records import KEYS, stored_record
from tests.harness.replication import Server
from tests.harness.service import Service, ok, path_of, problem
from tests.harness.stores import RedisServer, system_redis
from tests.service.alerts.helpers import alerts_of, breach_seqs, make_rule
from tests.service.test_corrections import correct


@pytest.fixture(scope="module", params=["valkey", "redis"])
def store(request, tmp_path_factory):
    binary = system_redis() if request.param == "redis" else None
    with RedisServer(tmp_path_factory.mktemp("store"), binary, appendfsync="no") as server:
        yield server


@pytest.fixture(scope="module")
def proxy(store):
    with CuttingProxy(store.port) as running:
        yield running


@pytest.fixture(scope="module")
def first(proxy, tmp_path_factory):
    with Service(tmp_path_factory.mktemp("first"), redis_url=proxy.url) as running:
        yield running


@pytest.fixture(scope="module")
def second(store, tmp_path_factory):
    with Service(tmp_path_factory.mktemp("second"), redis_url=store.url) as running:
        yield running


@pytest.fixture
def names(symbol):
    return [f"{symbol}-{index}" for index in range(150)]


def post(service, names, **columns):
    """Sends every symbol the same ticks."""
    size = len(next(iter(columns.values())))
    body = {field: [value for value in column for _ in names] for field, column in columns.items()}
    return service.client.post("/v1/ticks?reply=compact", json={"symbols": names * size, **body})


def push_each(service, names, values):
    for value in values:
        reply = ok(post(service, names, returns=[value]))
        assert not reply["errors"]
    return reply


def appended(store):
    return store.client.info("commandstats").get("cmdstat_rpushx", {"calls": 0})["calls"]


def assert_has_had(service, name, values):
    assert [item["return"] for item in service.history(name)] == values
    assert stored_record(service, name).state.tobytes() == engine.replay(values).chain.tobytes()


def test_appended_ticks_are_stored_announced_and_alerted_like_any(store, first, names, returns):
    make_rule(first, "var_breach", names[77])
    before = appended(store)
    with first.stream(f"?symbols={names[77]}") as stream:
        push_each(first, names, sent := [*returns[:70], -0.2])
        assert [message["seq"] for message in stream.through(71)[1:]] == list(range(1, 72))
    assert appended(store) - before > 60 * len(names)
    for name in names[::37]:
        assert_has_had(first, name, sent)
    alerted = [alert["seq"] for alert in alerts_of(first, names[77])]
    assert alerted == breach_seqs(first.history(names[77])) and 71 in alerted


@pytest.mark.parametrize("turns", [False, True], ids=["one service", "two in turn"])
def test_trades_that_revise_and_open_bars_give_the_state_of_one_array(first, second, symbol, names, turns):
    prices, times = walk(400), [1.7e9 + 17.0 * index for index in range(400)]
    for name in (symbol, *names):
        ok(first.put(name, bar="1m"))
    ends = [0, *itertools.takewhile(lambda end: end < 400, itertools.accumulate(itertools.cycle([1, 9, 2, 12]))), 400]
    conflicts = metric(first, "volstream_conflicts_total")
    for turn, (start, end) in enumerate(itertools.pairwise(ends)):
        service = second if turns and turn % 3 == 1 else first
        assert not ok(post(service, names, prices=prices[start:end], times=times[start:end]))["errors"]
    assert metric(first, "volstream_conflicts_total") - conflicts <= len(names)
    first.push(symbol, prices=prices, times=times)
    for name in names[::37]:
        assert stored_record(first, name).state.tobytes() == stored_record(first, symbol).state.tobytes()
        assert first.history(name) == [item | {"symbol": name} for item in first.history(symbol)]


@pytest.mark.parametrize("change", ["tick", "correction", "deletion"])
@pytest.mark.parametrize("shared", [False, True], ids=["sole", "shared"])
def test_what_another_process_did_to_one_symbol_is_not_written_past(first, second, names, returns, change, shared):
    push_each(first, names, sent := returns[:40])
    if shared:
        push_each(second, names, returns[40:41])
        push_each(first, names, returns[41:42])
        sent = returns[:42]
    if change == "tick":
        second.push(names[5], ret=0.03)
        changed = [*sent, 0.03]
    elif change == "correction":
        ok(correct(second, names[5], seq=7, **{"return": 0.03}))
        changed = [*sent[:6], 0.03, *sent[7:]]
    else:
        assert second.client.delete(path_of(names[5])).status_code == 204
        changed = []
    first.push(names[0], ret=0.0)
    reply = push_each(first, names, later := returns[50:90])
    assert reply["variance"][5:7] == [engine.replay(past + later).forecast(1)[0] for past in (changed, sent)]
    assert reply["seq"][5] == len(changed + later)


@pytest.mark.parametrize("then", ["nothing", "a tick of its own", "as many ticks of another"])
def test_a_store_that_has_gone_back_is_not_taken_to_hold_the_lost_commits(store, first, second, names, returns, then):
    push_each(first, names, kept := returns[:40])
    saved = {
        key: store.client.dump(key) for key in store.client.keys("vs:{0.*") + store.client.keys(f"*{names[0][:-1]}*")
    }
    push_each(first, names, [0.05])
    with store.client.pipeline() as restore:
        for key, value in saved.items():
            restore.restore(key, 0, value, replace=True)
        restore.execute()
    if then == "as many ticks of another":
        push_each(second, names, [-0.01])
        kept = [*kept, -0.01]
    if then != "nothing":
        first.push(f"{names[0]}-other", ret=0.01)
    push_each(first, names, [0.02])
    for name in names[::37]:
        assert_has_had(first, name, [*kept, 0.02])


@pytest.mark.parametrize("damage", ["missing", "of another type"])
def test_a_damaged_history_is_refused_and_the_others_go_on(store, first, names, returns, damage):
    push_each(first, names, returns[:3])
    store.client.delete(key := KEYS.of_symbol(names[9], "history"))
    if damage == "of another type":
        store.client.set(key, "text")
    reply = ok(post(first, names, returns=[0.01]))
    assert [(error["index"], error["error"]["status"]) for error in reply["errors"]] == [(9, 409)]
    assert reply["seq"].count(4) == len(names) - 1
    assert store.client.get(key) == (None if damage == "missing" else b"text")


def test_a_commit_whose_reply_is_lost_counts_once(store, proxy, first, names, returns):
    push_each(first, names, returns[:2])
    before, cuts, proxy.cut_every = appended(store), proxy.cuts, 3
    try:
        push_each(first, names, returns[2:22])
    finally:
        proxy.cut_every = 0
    assert proxy.cuts - cuts >= 6 and appended(store) - before > 15 * len(names)
    assert_has_had(first, names[0], returns[:22])


@pytest.mark.parametrize("right", ["multi", "watch", "eval", "rpushx", "publish"])
def test_a_right_that_is_taken_away_leaves_no_commit_half_made(store, first, names, returns, right):
    push_each(first, names, sent := returns[:3])
    store.client.execute_command("ACL", "SETUSER", "default", f"-{right}")
    try:
        response = post(first, names, returns=[0.01])
    finally:
        store.client.execute_command("ACL", "SETUSER", "default", f"+{right}")
    assert response.status_code == (503 if right == "publish" else 200)
    assert_has_had(first, names[0], sent if right == "publish" else [*sent, 0.01])


def test_appended_ticks_wait_for_a_replica(tmp_path, names, returns):
    with Server(tmp_path / "primary") as primary, Server(tmp_path / "replica") as replica:
        replica.client.replicaof("127.0.0.1", primary.port)
        with Service(tmp_path, redis_url=primary.url, wait_for_replicas=1, store_timeout=6) as service:
            push_each(service, names, returns[:3])
            assert appended(primary) and replica.client.llen(KEYS.of_symbol(names[-1], "history")) == 3
            primary.cut_off_replicas()
            problem(post(service, names, returns=[0.01]), 503, "not-replicated")
