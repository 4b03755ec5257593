"""A real Alertmanager and a real Prometheus, on loopback."""

import json
import shutil
import subprocess
import time
from contextlib import contextmanager

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.harness.books import Desk, simulated_prices, var_of
from tests.harness.processes import eventually, free_ports
from tests.harness.service import ok, path_of, problem
from tests.service.alerts.helpers import breach, make_rule, trial

ODD_NAME = 'a "b"\\{c}/é'


@contextmanager
def serving(names, port, folder, configuration, *flags):
    """Runs a program of the Prometheus family, and gives a client of it."""
    program = next(filter(None, map(shutil.which, names)), None) or pytest.skip(f"needs {names[0]}")
    (folder / "config.yml").write_text(json.dumps(configuration))
    command = [program, "--config.file=config.yml", f"--web.listen-address=127.0.0.1:{port}", *flags]
    with (
        (folder / "log").open("ab") as log,
        subprocess.Popen(command, cwd=folder, stderr=log) as process,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as client,
    ):
        try:
            eventually(lambda: client.get("/-/ready").is_success, ignoring=httpx.TransportError)
            yield client
        finally:
            process.kill()


def samples(service, **query):
    families = text_string_to_metric_families(service.client.get("/metrics/risk", params=query).text)
    return {(sample.name, *sample.labels.values()): sample.value for family in families for sample in family.samples}


def test_alertmanager_shows_what_fires_and_what_is_resolved(start_service, new_receiver, tmp_path, returns):
    (port,), pager = free_ports(1), new_receiver().start()
    configuration = {
        "route": {"receiver": "pager", "group_by": ["..."], "group_wait": "0s", "group_interval": "1s"},
        "receivers": [{"name": "pager", "webhook_configs": [{"url": pager.url, "send_resolved": True}]}],
    }
    names, flags = ("prometheus-alertmanager", "alertmanager"), ("--storage.path=.", "--cluster.listen-address=")

    def firing():
        return {(a["labels"]["alertname"], a["labels"].get("symbol")) for a in ok(client.get("/api/v2/alerts"))}

    def paged():
        return [(post.alert["status"], post.alert["commonLabels"].get("symbol")) for post in pager.posts]

    with serving(names, port, tmp_path, configuration, *flags) as client:
        service = start_service(job_workers=1, job_nice=0, webhook_allow="127.0.0.1", alertmanager_resend=1)
        for symbol in (ODD_NAME, "CALMS", "GOES"):
            service.push(symbol, returns=returns[:1500])
        hook = {"webhook_url": f"http://127.0.0.1:{port}", "format": "alertmanager"}
        rule = make_rule(service, "var_breach", ODD_NAME, **hook)
        make_rule(service, "volatility_above", "CALMS", "GOES", threshold=0.01, name="Wild", **hook)
        breach(service, ODD_NAME)
        for symbol in ("CALMS", "GOES"):
            assert service.push(symbol, returns=[-0.05, 0.05, -0.05])["volatility"] > 0.01
        desk, prices = Desk(service), simulated_prices(101, 2)
        desk.open(prices[:100], [1e6, 1e6])
        limit = {"kind": "var_above", "portfolios": [desk.name], "threshold": 100, "name": "Limit", **hook}
        problem(service.client.post("/v1/alert-rules", json=limit | {"level": 0.9}), 422, "level-not-published")
        ok(service.client.post("/v1/alert-rules", json=limit))
        desk.push(prices[100:])
        lasting = {("Wild", "CALMS"), ("Wild", "GOES"), ("Limit", None)}
        eventually(lambda: firing() == {("var_breach", ODD_NAME), *lasting})
        assert ok(trial(service, rule))["delivered"]

    with serving(names, port, tmp_path, configuration, *flags) as client:  # it has forgotten them all
        pager.posts.clear()
        eventually(lambda: firing() == lasting)
        service.client.delete(desk.path)
        service.client.delete(path_of("GOES"))
        eventually(lambda: firing() == {("Wild", "CALMS")})
        service.push("CALMS", returns=returns[1200:1500])
        cleared = ok(service.client.get("/v1/alerts?last=1"))["items"][0]
        eventually(lambda: ("resolved", "CALMS") in paged())
        (last,) = [post.alert for post in pager.posts if post.alert["commonLabels"].get("symbol") == "CALMS"][-1][
            "alerts"
        ]
        assert last["annotations"]["summary"] == cleared["message"] and "no longer" in cleared["message"]
        time.sleep(1.5)
        assert not firing()


def test_prometheus_scrapes_both_routes_and_promtool_passes_them(service, symbol, tmp_path, returns):
    name = symbol + ODD_NAME
    forecast, target = service.push(name, returns=returns[:1500]), [{"targets": [f"127.0.0.1:{service.port}"]}]
    book = Desk(service, name).open(simulated_prices(100, 2), [1e6, -5e5])
    jobs = [
        {"job_name": "service", "static_configs": target},
        {"job_name": "risk", "static_configs": target, "metrics_path": "/metrics/risk", "params": {"prefix": [symbol]}},
    ]
    configuration = {"global": {"scrape_interval": "2s"}, "scrape_configs": jobs}
    with serving(["prometheus"], *free_ports(1), tmp_path, configuration, "--storage.tsdb.path=data") as client:

        def ask(query):
            return ok(client.get("/api/v1/query", params={"query": query}))["data"]["result"]

        eventually(lambda: len(ask("up == 1")) == 2 and ask("volstream_ticks_total"))
        (found,) = eventually(lambda: ask('volstream_value_at_risk{level="0.99"}'))
        (of_book,) = ask('volstream_portfolio_value_at_risk{level="0.99"}')
    assert (of_book["metric"]["portfolio"], float(of_book["value"][1])) == (name, var_of(book))
    assert (found["metric"]["symbol"], float(found["value"][1])) == (name, forecast["risk"][1]["value_at_risk"])
    for path in ("/metrics", "/metrics/risk"):
        text = service.client.get(path).content
        check = subprocess.run(["promtool", "check", "metrics"], input=text, capture_output=True)
        assert check.returncode == 0, check.stderr


def test_selection_is_bounded_and_no_forecast_is_no_figure(service, warm):
    service.push(f"{warm}-young", ret=0.01)
    found = samples(service, symbol=[warm, f"{warm}-young", f"{warm}-unknown"])
    assert [found["volstream_ready", warm + end] for end in ("", "-young", "-unknown")] == [1, 0, 0]
    assert {key[1] for key in found if key[0] == "volstream_volatility"} == {warm}
    assert samples(service, prefix=warm, limit=1)["volstream_risk_omitted", "symbols"] == 1
    problem(service.client.get("/metrics/risk?limit=10001"), 422)
