"""The service behind a proxy with a path prefix, and in a container whose environment names a proxy."""

import json
import re
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
from websockets.sync.client import connect

from tests.harness.nginx import PREFIX, Nginx
from tests.harness.processes import free_ports
from tests.harness.service import Service, Stream, environment, ok


def check_links(proxy, symbol):
    with httpx.Client(base_url=f"http://127.0.0.1:{proxy.port}", timeout=60, trust_env=False) as client:
        page = client.get(f"{PREFIX}/docs").text
        links = re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", page)
        assert len(links) >= 4 and all(client.get(link).is_success for link in links)
        assert ok(client.get(f"{PREFIX}/openapi.json"))["servers"] == [{"url": PREFIX}]

        made = client.post(f"{PREFIX}/v1/alert-rules", json={"kind": "refit_failed", "symbols": [symbol]})
        assert client.delete(made.headers["location"]).status_code == 204
        with Stream(connect(f"ws://127.0.0.1:{proxy.port}{PREFIX}/v1/stream?symbols={symbol}", proxy=None)) as stream:
            ok(client.post(f"{PREFIX}/v1/symbols/{symbol}/ticks", json={"return": 0.01}))
            assert stream.through(1)[-1]["symbol"] == symbol


def test_a_proxy_may_cut_the_prefix_off_and_name_it(service, symbol, tmp_path):
    with Nginx(tmp_path, service.port, cutting=True) as proxy:
        check_links(proxy, symbol)
    assert ok(service.client.get("/openapi.json")).get("servers", [{"url": ""}]) == [{"url": service.prefix}]


def test_a_proxy_may_pass_on_the_prefix_that_the_service_was_given(tmp_path, symbol):
    with Service(tmp_path, root_path=f"{PREFIX}/") as service, Nginx(tmp_path / "proxy", service.port) as proxy:
        check_links(proxy, symbol)


@pytest.mark.parametrize("prefix", ["//other.invalid", "/a'</script>", "a", "/a/../b"])
def test_a_forwarded_prefix_that_is_no_plain_path_is_ignored(service, prefix):
    assert service.client.get("/docs", headers={"X-Forwarded-Prefix": prefix}).text == service.client.get("/docs").text


def test_the_health_check_of_the_image_ignores_http_proxy(service):
    dockerfile = (Path(__file__).parents[2] / "Dockerfile").read_text()
    _, *arguments = json.loads(re.search(r"HEALTHCHECK.*\n *CMD (.*)", dockerfile)[1])
    (closed,) = free_ports(1)
    proxied = {"http_proxy": f"http://127.0.0.1:{closed}", "no_proxy": "", "NO_PROXY": ""}

    def status(port):
        return subprocess.run([sys.executable, *arguments], env=environment(port=port) | proxied, capture_output=True)

    assert status(service.port).returncode == 0 and status(closed).returncode == 1
