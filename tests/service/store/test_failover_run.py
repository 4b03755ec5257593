"""200,000 ticks through two services, while primaries are killed, hung, and cut off from their replicas."""

import json
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest

import engine
from app.store.alerts.keys import LOG
from tests.harness.jobs import metric
from tests.harness.processes import eventually
from tests.harness.records import record_in
from tests.harness.replication import ReplicatedCluster, SentinelSet, key_of
from tests.harness.service import Service
from tests.service.alerts.helpers import Receiver, alerts_of, make_rule
from tests.service.store.traffic import Producer, Reader, seconds_until_served

SYMBOLS, TICKS, STAGE = 200, 1000, 100
PATIENCE = 240


class Run:
    """Two services with a worker each, on primaries that have two replicas: one is left to wait for after a loss."""

    def __init__(self, stack, folder, kind, waits, returns):
        self.waits = waits
        self.store = stack.enter_context(kind(folder, replicas=2))
        settings = {"redis_url": self.store.url, "wait_for_replicas": waits, "store_timeout": 3, "job_workers": 1}
        settings |= {"job_warm_up": False, "job_nice": 0, "webhook_allow": "127.0.0.1"}
        self.services = [stack.enter_context(Service(folder / name, **settings)) for name in "ab"]
        self.receiver = Receiver().start()
        stack.callback(self.receiver.close)
        make_rule(self.services[0], "var_breach", "*", webhook_url=self.receiver.url)

        self.series = {f"S{index}": returns[index * 20 :][:TICKS] for index in range(SYMBOLS)}
        self.watched = list(self.series)[::10]
        self.forecasts = Reader(stack.enter_context(self.services[0].stream(f"?symbols={','.join(self.watched)}")))
        self.alerts = Reader(stream := stack.enter_context(self.services[1].stream()))
        stream.send(op="subscribe_alerts", after="0")
        self.producers = [Producer(self.services, dict(list(self.series.items())[start::4])) for start in range(4)]
        for producer in self.producers:
            producer.start()
            stack.callback(producer.join)
            stack.callback(setattr, producer, "stopping", True)
        self.allowed, self.resumptions, self.doomed = 0, [], Counter()

    def release(self, count=STAGE):
        self.allowed += count
        for producer in self.producers:
            producer.allowed = self.allowed

    def await_ticks(self, short_of=0):
        def slowest():
            assert all(producer.is_alive() for producer in self.producers)
            return min(min(producer.acknowledged.values()) for producer in self.producers)

        eventually(lambda: slowest() >= self.allowed - short_of, PATIENCE)

    def total(self, counter):
        return sum((getattr(producer, counter).copy() for producer in self.producers), Counter())

    def fail_in_traffic(self, group, how):
        self.release()
        self.await_ticks(short_of=STAGE - 20)
        self.fail(group, how)

    def cut_off_and_kill(self, group):
        """Ticks that are sure to be lost are sent with other values, so that whoever keeps them is found out."""
        self.store.settle()
        refused = self.total("refusals")["not-replicated"]
        names = [name for name in self.series if self.store.group_of(key_of(name)) is group]
        stage = slice(self.allowed, self.allowed + STAGE)
        true_values = {name: self.series[name][stage] for name in ([] if self.waits else names[::2])}
        for name, values in true_values.items():
            self.series[name][stage] = [1.5 * value for value in values]
        group.primary.cut_off_replicas()
        self.release()
        if self.waits:
            eventually(lambda: self.total("refusals")["not-replicated"] > refused, PATIENCE)
        else:
            self.await_ticks()
            eventually(lambda: all(self.forecasts.last_seq[name] == self.allowed for name in self.watched), PATIENCE)
            self.doomed.update(names)
        for name, values in true_values.items():
            self.series[name][stage] = values
        self.fail(group, "kill")

    def fail(self, group, how):
        probe = next(name for name in map("probe{}".format, range(100)) if self.store.group_of(key_of(name)) is group)
        getattr(primary := group.primary, how)()
        self.release()
        eventually(lambda: any(node.is_primary for node in group), PATIENCE)
        with ThreadPoolExecutor(2) as pool:
            self.resumptions.append(round(max(pool.map(seconds_until_served, self.services, [probe] * 2)), 1))
        primary.revive()
        self.await_ticks()
        self.store.settle()


@pytest.mark.faults
@pytest.mark.parametrize("waits", [1, 0], ids=["waiting", "not-waiting"])
@pytest.mark.parametrize("kind", [ReplicatedCluster, SentinelSet])
def test_what_is_acknowledged_is_kept_or_its_loss_is_told(tmp_path, returns, kind, waits):
    with ExitStack() as stack:
        run = Run(stack, tmp_path, kind, waits, returns)
        with_log = run.store.group_of(LOG)
        others = [group for group in run.store.groups if group is not with_log] or [with_log]
        run.release()
        run.await_ticks()
        run.fail_in_traffic(others[0], "kill")
        run.fail_in_traffic(with_log, "hang")
        run.cut_off_and_kill(others[-1])
        run.cut_off_and_kill(with_log)
        run.release(TICKS - run.allowed)
        run.await_ticks()

        replays = {name: engine.replay([*sent, 0.0]) for name, sent in run.series.items()}
        check_ticks(run, replays)
        check_subscriber(run, replays)
        log = check_alerts(run, replays)
        lost, resets = run.total("lost").total(), len(run.forecasts.of_type("reset"))
        print(f"{lost} ticks lost and resent, {resets} resets, {len(log)} alerts; resumed after {run.resumptions} s")


def check_ticks(run, replays):
    for name, sent in run.series.items():
        final = run.services[1].get(name, "/forecast")
        assert (final["seq"], final["variance"]) == (TICKS, replays[name].variance[-1])
        assert [risk["value_at_risk"] for risk in final["risk"]] == replays[name].value_at_risk[-1].tolist()
        stored = record_in(run.store.group_of(key_of(name)).primary.client, name)
        assert stored.state.tobytes() == engine.replay(sent).chain.tobytes()
        assert name not in run.watched or [item["return"] for item in run.services[0].history(name)] == sent
    assert run.total("refusals").keys() <= {
        "store-unavailable",
        "outcome-unknown",
        "not-replicated",
        "overloaded",
        "seq-gap",
    }
    lost = run.total("lost")
    assert not lost if run.waits else all(lost[name] >= STAGE * times for name, times in run.doomed.items())


def check_subscriber(run, replays):
    """Since its last reset, a symbol's forecasts are those of the ticks that were kept, each once and in order."""
    eventually(lambda: all(run.forecasts.last_seq[name] == TICKS for name in run.watched), PATIENCE)
    for name in run.watched:
        messages = [message for message in run.forecasts.messages if message.get("symbol") == name]
        resets = [index for index, message in enumerate(messages) if message["type"] == "reset"]
        assert len(resets) >= run.doomed[name]
        heard = messages[resets[-1] + 1 :] if resets else messages
        assert [message.get("seq") for message in heard] == list(range(TICKS + 1 - len(heard), TICKS + 1))
        assert all(item["variance"] == replays[name].variance[item["seq"]] for item in heard if item["ready"])


def check_alerts(run, replays):
    log = alerts_of(run.services[0])
    eventually(lambda: {post.alert["id"] for post in run.receiver.posts.copy()} >= {a["id"] for a in log}, PATIENCE)
    eventually(lambda: run.alerts.messages[-1].get("id") == log[-1]["id"], PATIENCE)
    assert metric(run.services[1], "volstream_alerts_total") == len(log)

    bodies, contents = defaultdict(set), defaultdict(set)
    for post in run.receiver.posts:
        bodies[post.headers["webhook-id"]].add(post.body)
    streamed = run.alerts.of_type("alert")
    for alert in (*log, *streamed, *(post.alert for post in run.receiver.posts)):
        contents[alert["id"]].add(json.dumps({"type": "alert", **alert}))
    assert all(len(found) == 1 for found in (*bodies.values(), *contents.values()))

    logged = Counter((alert["symbol"], alert["seq"], alert["return"]) for alert in log)
    breaches = Counter(
        (name, int(at) + 1, sent[at])
        for name, sent in run.series.items()
        for at in np.flatnonzero(np.array(sent) < -replays[name].value_at_risk[:-1, -1])
    )
    assert max(logged.values()) == 1 and len(breaches) > 1000
    assert {alert["id"] for alert in streamed} >= {alert["id"] for alert in log}
    if run.waits:
        assert logged == breaches and len(bodies) == len(log)
        assert [alert["id"] for alert in run.alerts.messages] == [str(number) for number in range(1, len(log) + 1)]
    else:
        assert logged >= breaches
        assert len(streamed) > len(log) and run.alerts.of_type("error")
    return log
