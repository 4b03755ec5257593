"""A data directory that the first release wrote, opened by this one, with the first release running on beside it."""

import io
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
from standardwebhooks import Webhook

from tests.harness.feeds import breached, walk, weekdays
from tests.harness.jobs import result
from tests.harness.processes import eventually
from tests.harness.service import Service, ok, problem
from tests.harness.stores import RedisServer
from tests.service.alerts.helpers import Receiver, alerts_of, breach, deliveries, make_rule
from tests.service.test_corrections import correct
from tests.service.test_stored_format import assert_holds

pytestmark = pytest.mark.faults

RELEASE = "af0b21f"
MODELS = {
    "adaptive": {},
    "adavol": {"model": "adavol", "p": 2, "levels": [0.9, 0.975, 0.99]},
    "sgd": {"model": "sgd", "transform": "simple"},
    "ewma": {"model": "ewma", "dist": "t", "nu": 5, "transform": "diff"},
    "egarch": {"model": "egarch", "params": {"omega": -0.2, "alpha1": 0.1, "gamma1": -0.05, "beta1": 0.98}},
    "fitted": {},
}
WEBHOOKS = {"job_workers": 1, "webhook_allow": "127.0.0.1", "webhook_min_backoff": 0.2, "webhook_max_backoff": 1}


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """The class of a service that runs the first release's code."""
    folder = tmp_path_factory.mktemp("release")
    archive = subprocess.run(
        ["git", "archive", RELEASE, "app", "engine"], cwd=Path(__file__).parents[2], capture_output=True
    )
    if archive.returncode:
        pytest.skip(f"this copy has no commit {RELEASE}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")

    class Released(Service):
        command = ("env", f"PYTHONPATH={folder}", sys.executable, "-P", "-m", "app.cli.main", "serve")

    return Released


def everything(service):
    paths = ["/v1/symbols", "/v1/alerts", "/v1/jobs"]
    paths += [
        f"/v1/symbols/{name}{tail}"
        for name in MODELS
        for tail in ("", "/forecast", "/history", "/versions", "/backtest")
    ]
    documents = {path: ok(service.client.get(path)) for path in paths}
    for name in MODELS:
        del documents[f"/v1/symbols/{name}"]["state_bytes"]
    return documents


def test_a_data_directory_opens_whole_and_its_symbols_go_on_to_the_bit(released, tmp_path):
    prices, days, receiver = walk(900), weekdays(900), Receiver()
    with released(tmp_path / "old", job_warm_up=False, **WEBHOOKS) as old:
        for name, settings in MODELS.items():
            ok(old.put(name, **settings))
            old.push(name, prices=prices[:700], times=days[:700])
        result(old, symbol="fitted", model="garch", apply=True)
        hooked = make_rule(old, "var_breach", "adaptive", webhook_url=receiver.url)
        make_rule(old, "volatility_above", "ewma", threshold=1e-9)
        old.push("ewma", price=prices[699] + 0.5)
        seq = breach(old, "adaptive")
        eventually(lambda: [pending for pending in deliveries(old, hooked) if pending["attempts"]])
        before, rules = everything(old), ok(old.client.get("/v1/alert-rules"))
    assert before["/v1/symbols/fitted"]["model"] == "garch" and len(before["/v1/alerts"]["items"]) == 2
    shutil.copytree(old.data_dir, tmp_path / "new" / "data")

    with Service(tmp_path / "new", **WEBHOOKS) as new, released(tmp_path / "old") as old:
        assert_holds(everything(new), before)
        assert_holds(ok(new.client.get("/v1/alert-rules")), rules)
        (post,) = receiver.start().wait_for(1)
        assert Webhook(hooked["secret"]).verify(post.body, post.headers)["seq"] == seq
        assert not breached(new.get("adavol", "/forecast", side="short"))
        for name in MODELS:
            assert new.get(name)["bar"] == "none"
            for start in range(700, 900, 25):
                ticks = {"prices": prices[start : start + 25], "times": [days[start]] * 25}
                expected, found = old.push(name, **ticks), new.push(name, **ticks)
                assert {field: found[field] for field in expected} == expected
            assert new.get(name)["coverage"] == old.get(name)["coverage"]
        assert len(alerts_of(new, "ewma")) == 1, "a rule that was firing does not fire again"

        assert ok(correct(new, "fitted", seq=300, void=True))["model"] == "garch"
        assert ok(new.put("adavol", bar="1d"))["open_bar"]["close"] == prices[-1]
    receiver.close()


def test_both_releases_share_a_store_until_a_symbol_is_migrated(released, tmp_path, returns):
    with RedisServer(tmp_path / "redis") as store, released(tmp_path / "old", redis_url=store.url) as old:
        old.push("A", returns=returns[:3000])
        with Service(tmp_path / "new", redis_url=store.url) as new:
            new.push("twin", returns=returns[:3002])
            assert new.get("A", "/forecast")["seq"] == 3000
            old.push("A", ret=returns[3000])
            assert new.push("A", ret=returns[3001])["risk"] == new.get("twin", "/forecast")["risk"]
            short = [new.get(name, "/forecast", side="short")["risk"][-1]["value_at_risk"] for name in ("A", "twin")]
            assert short[0] == pytest.approx(short[1], rel=1e-9)
            assert "format version 2" in problem(old.post("A", ret=0.01), 409, "unknown-format")["detail"]
        old.stop()
        assert old.launch().process.wait(120) and "format version 2" in old.log
