"""The programs under examples/, run as their users run them."""

import json
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from tests.harness.processes import eventually, free_ports
from tests.harness.service import environment
from tests.service.alerts.helpers import breach, breach_seqs

EXAMPLES = Path(__file__).parents[2] / "examples"
KEY = "a-key-that-only-this-test-uses"


@pytest.fixture
def run(tmp_path):
    """Starts an example in the test's folder, where NAME.out gathers what it prints."""
    started = []

    def start(name, service, *arguments):
        command = [sys.executable, EXAMPLES / f"{name}.py", "--url", service.url, *map(str, arguments)]
        with (tmp_path / f"{name}.out").open("ab") as out:
            started.append(subprocess.Popen(command, stdout=out, cwd=tmp_path, env=environment(api_key=KEY)))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def printed(tmp_path):
    return lambda name: (tmp_path / f"{name}.out").read_text().split("\n")[:-1]


def test_producer_and_subscriber_lose_nothing_when_killed(start_service, run, printed, returns, tmp_path):
    service, series = start_service(api_key=KEY), returns[2200:2500]
    service.client.headers["Authorization"] = f"Bearer {KEY}"
    service.client.post("/v1/alert-rules", json={"kind": "var_breach", "symbols": ["*"]}).raise_for_status()
    (tmp_path / "returns.txt").write_text("\n".join(map(repr, series)))
    programs = [
        ("subscriber", service, "BTC/USD"),
        ("producer", service, "BTC/USD", "returns.txt", "--interval", 0.005),
    ]
    running = [run(*program) for program in programs]
    eventually(lambda: len(printed("subscriber")) > 50)
    for process in running:
        process.kill()
    _, producer = (run(*program) for program in programs)
    eventually(lambda: len(printed("producer")) > 150)
    service.kill()
    service.start()
    assert producer.wait(120) == 0

    history = service.history("BTC/USD")
    assert [tick["return"] for tick in history] == series

    def seqs(kind):
        messages = map(json.loads, printed("subscriber"))
        return [message["seq"] for message in messages if message["type"] == kind]

    eventually(lambda: 300 in seqs("forecast") and breach_seqs(history)[-1] in seqs("alert"))
    assert list(dict.fromkeys(seqs("forecast"))) == list(range(1, 301)) and len(seqs("forecast")) <= 301
    assert list(dict.fromkeys(seqs("alert"))) == breach_seqs(history)


def test_producer_stops_at_a_symbol_that_holds_another_series(service, run, warm, tmp_path):
    (tmp_path / "returns.txt").write_text("0.01\n" * 1600)
    assert run("producer", service, warm, "returns.txt").wait(120) == 1
    assert service.get(warm)["seq"] == 1500


def test_risk_monitor_verifies_and_catches_up(service, run, printed, warm, tmp_path):
    (port,) = free_ports(1)
    monitor = run("risk_monitor", service, warm, "--port", port)
    eventually(lambda: printed("risk_monitor"))
    rule = json.loads((tmp_path / "monitor.json").read_text())
    try:
        unsigned = httpx.post(f"http://127.0.0.1:{port}/", json={"kind": "var_breach"}, trust_env=False)
        assert unsigned.status_code == 401
        breach(service, warm)
        eventually(lambda: printed("risk_monitor")[1:])
        monitor.kill()
        monitor.wait()
        breach(service, warm)
        run("risk_monitor", service, warm, "--port", port)
        eventually(lambda: any(line.startswith("var_breach at seq 1502") for line in printed("risk_monitor")))
        assert printed("risk_monitor")[1].startswith(f"var_breach at seq 1501: {warm} returned")
    finally:
        service.client.delete(f"/v1/alert-rules/{rule['id']}")
