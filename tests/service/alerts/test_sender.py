"""Single attempts at receivers on loopback, and the waits between attempts."""

import asyncio
import base64
import shutil
import ssl
import subprocess
from contextlib import aclosing
from ipaddress import ip_address

import pytest

from app.services.alerts import addresses, sender
from app.services.alerts.addresses import AddressPolicy
from app.services.alerts.rules import Rule
from app.services.alerts.sender import Answer, Sender
from app.settings import Settings
from app.store.alerts.deliveries import Delivery
from app.worker.webhooks.courier import after_failure

SECRET = "whsec_" + base64.b64encode(b"only for tests").decode()


def send(url, allowed=("127.0.0.1",), timeout=60.0):
    async def attempt():
        rule = Rule("1", "stale", 0.0, ["A"], webhook_url=url, secret=SECRET)
        async with aclosing(Sender(rule, AddressPolicy(allowed), Settings(webhook_timeout=timeout))) as posting:
            return await posting.send("msg_1", [{"kind": "stale"}])

    return asyncio.run(attempt())


@pytest.fixture
def lookups(monkeypatch):
    """Every name resolves to 127.0.0.1, without the system's resolver. Holds the names that were asked for."""
    asked = []
    monkeypatch.setattr(addresses, "_look_up", lambda host: asked.append(host) or [ip_address("127.0.0.1")])
    return asked


def test_name_is_resolved_once_and_kept_in_the_host_header(new_receiver, lookups):
    receiver = new_receiver().start()
    assert send(f"http://me:p%40ss@monitor.test:{receiver.port}/a?b=c").failure is None
    (post,) = receiver.posts
    assert (lookups, post.path, post.headers["host"]) == (["monitor.test"], "/a?b=c", f"monitor.test:{receiver.port}")
    assert base64.b64decode(post.headers["authorization"].removeprefix("Basic ")) == b"me:p@ss"


def test_receiver_that_is_not_listed_is_not_dialled(new_receiver, lookups):
    receiver = new_receiver().start()
    for url in (receiver.url, f"http://monitor.test:{receiver.port}/"):
        assert "VOLSTREAM_WEBHOOK_ALLOW" in send(url, allowed=()).failure
    assert receiver.posts == []


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_certificate_is_checked_against_the_name(new_receiver, lookups, tmp_path, monkeypatch):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=monitor.test"
    files = ["-addext", "subjectAltName=DNS:monitor.test", "-out", certificate, "-keyout", key]
    subprocess.run([*command.split(), *files], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    port = new_receiver(tls=tls).start().port
    assert "certificate was refused" in send(f"https://monitor.test:{port}/").failure
    monkeypatch.setattr(sender, "_tls_context", lambda: ssl.create_default_context(cafile=certificate))
    assert send(f"https://monitor.test:{port}/").failure is None
    assert "mismatch" in send(f"https://other.test:{port}/").failure


def test_redirects_and_proxies_are_not_followed(new_receiver, monkeypatch):
    elsewhere = new_receiver().start()

    def redirect(handler):
        handler.send_response(307)
        handler.send_header("Location", elsewhere.url)
        handler.end_headers()

    for name in ("http_proxy", "all_proxy"):
        monkeypatch.setenv(name, f"http://127.0.0.1:{elsewhere.port}")
    monkeypatch.setenv("no_proxy", "")
    assert "Redirects are not followed" in send(new_receiver(redirect).start().url).failure
    assert elsewhere.posts == []


def test_endless_reply_is_cut_off(new_receiver):
    def babble(handler):
        handler.send_response(200)
        handler.end_headers()
        while True:
            handler.wfile.write(bytes(4096))

    assert send(new_receiver(babble).start().url, timeout=3600).failure is None


def test_reply_that_trickles_meets_the_time_limit(new_receiver):
    def trickle(handler):
        handler.wfile.write(b"HTTP/1.1 200 OK\r\nX: ")
        while not handler.server.receiver.closing.wait(0.02):
            handler.wfile.write(b"x")

    assert "within 0.2 seconds" in send(new_receiver(trickle).start().url, timeout=0.2).failure


def test_reply_that_is_not_http_is_a_failure(new_receiver):
    receiver = new_receiver(lambda handler: handler.wfile.write(b"hello\r\n\r\n") and None).start()
    assert "did not answer in HTTP" in send(receiver.url).failure


def test_waits_grow_to_their_limit_and_end_after_a_day():
    delivery, waits, start = Delivery({}), [], 1e9
    while (attempt := after_failure(delivery, Answer("down"), Settings(), start + sum(waits))).outcome == "retried":
        waits.append(attempt.wait)
    assert waits[:8] == sorted(waits[:8]) and waits[0] <= 1 and 240 <= max(waits) <= 300
    assert sum(waits) == pytest.approx(86_400)


def test_receiver_may_ask_for_a_wait_or_for_no_more_attempts(new_receiver):
    def busy(handler):
        handler.send_response(429)
        handler.send_header("Retry-After", "120")
        handler.end_headers()

    asked, gone = (send(new_receiver(answer).start().url) for answer in (busy, lambda _: 410))
    assert after_failure(Delivery({}), asked, Settings(), 1e9).wait == 120
    assert after_failure(Delivery({}), gone, Settings(), 1e9).outcome == "failed"
