"""One attempt at a signed webhook, after the Standard Webhooks specification."""

import asyncio
import base64
import functools
import re
import socket
import ssl
from contextlib import aclosing, suppress
from datetime import UTC, datetime
from typing import NamedTuple

import httpx
from standardwebhooks import Webhook

from app.services.alerts import formats
from app.services.alerts.addresses import MASK, Address, AddressPolicy, Refused
from app.services.alerts.rules import Rule
from app.services.symbols.forecasts import Document
from app.settings import Settings

_MOST_REPLY_BYTES = 64 * 1024
_SHOWN_CHARACTERS = 300
_SHORTEST_SECRET = 6


class Answer(NamedTuple):
    """`failure` is logged, so it holds only the host of the URL, and no text of the receiver."""

    failure: str | None
    status: int | None = None
    text: str = ""  # the start of the body, on one line
    final: bool = False
    wait: float = 0.0  # the seconds for which the receiver asks to be left alone

    @property
    def error(self) -> str | None:
        """For the rule's owner."""
        return f"{self.failure} It said: {self.text}" if self.failure and self.text else self.failure


class Sender:
    """Posts to one rule's receiver. A bare transport follows no redirect, keeps no cookie and knows of no proxy."""

    def __init__(self, rule: Rule, policy: AddressPolicy, settings: Settings) -> None:
        assert rule.secret
        self._rule = rule
        self._url = formats.destination(rule)
        self._signer = Webhook(rule.secret)
        self._policy = policy
        self._timeout = settings.webhook_timeout
        self._resend_seconds = settings.alertmanager_resend
        self._transport = httpx.AsyncHTTPTransport(verify=_tls_context(), trust_env=False)

    async def aclose(self) -> None:
        await self._transport.aclose()

    async def send(self, message_id: str, alerts: list[Document]) -> Answer:
        """One message. It has failed unless the receiver answers 2xx within the time limit."""
        body = formats.body(self._rule, alerts, self._resend_seconds)
        headers = self._headers(message_id, body)
        deadline = asyncio.get_running_loop().time() + self._timeout
        try:
            async with asyncio.timeout_at(deadline):
                response = await self._post(headers, body)
        except Refused as error:
            return Answer(str(error))
        except (TimeoutError, httpx.TimeoutException):
            return Answer(f"The receiver did not answer within {self._timeout:g} seconds.")
        except (httpx.HTTPError, OSError) as error:
            return Answer(_explain(error))
        text = self._shown(await _read_body(response, deadline), headers)
        status = response.status_code
        failure = f"The receiver answered {status}.{' Redirects are not followed.' * response.is_redirect}"
        final = status in formats.MANNERS[self._rule.format].final
        return Answer(None if response.is_success else failure, status, text, final, _wait(response.headers))

    def _shown(self, body: bytes, headers: dict[str, str]) -> str:
        """Readers of the rule see this, and a receiver may repeat the credentials that it was sent."""
        text, url = body.decode(errors="replace"), self._url
        private = [headers.get("authorization", ""), *(self._rule.headers or {}).values()]
        private += [word for value in private for word in value.split()[1:]]
        private += [url.password, url.query.decode(), *url.params.values()]
        if formats.has_secret_path(self._rule):
            private += url.path.split("/")[-1:]
        for secret in sorted(private, key=len, reverse=True):
            if len(secret) >= _SHORTEST_SECRET:
                text = text.replace(secret, MASK)
        line = " ".join(text.split())[:_SHOWN_CHARACTERS]
        return "".join(character if character.isprintable() else "\ufffd" for character in line)

    async def _post(self, headers: dict[str, str], body: bytes) -> httpx.Response:
        """Try the checked addresses in turn, each with its share of the time to connect."""
        addresses = await self._policy.resolve(self._url)
        patience = self._timeout / len(addresses)
        for address in addresses[:-1]:
            with suppress(httpx.ConnectError, httpx.ConnectTimeout):
                return await self._post_to(address, patience, headers, body)
        return await self._post_to(addresses[-1], self._timeout, headers, body)

    async def _post_to(self, address: Address, patience: float, headers: dict[str, str], body: bytes) -> httpx.Response:
        """The address is dialled, while the Host header and the certificate's check keep the name."""
        url = self._url.copy_with(host=str(address), userinfo=b"")
        extensions = {"sni_hostname": self._url.raw_host.decode(), "timeout": {"connect": patience}}
        request = httpx.Request("POST", url, headers=headers, content=body, extensions=extensions)
        return await self._transport.handle_async_request(request)

    def _headers(self, message_id: str, body: bytes) -> dict[str, str]:
        now = datetime.now(UTC)
        headers = {
            "host": self._url.netloc.decode(),
            "user-agent": "Volstream",
            "content-type": "application/json",
            "webhook-id": message_id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": self._signer.sign(message_id, now, body.decode()),
        }
        if self._url.userinfo:
            credentials = f"{self._url.username}:{self._url.password}".encode()
            headers["authorization"] = f"Basic {base64.b64encode(credentials).decode()}"
        return headers | {name.lower(): value for name, value in (self._rule.headers or {}).items()}


@functools.cache
def _tls_context() -> ssl.SSLContext:
    """Trusts the public authorities, or those that SSL_CERT_FILE or SSL_CERT_DIR names."""
    return httpx.create_ssl_context()


async def _read_body(response: httpx.Response, deadline: float) -> bytes:
    """As much as comes in time, undecoded. A short body is read whole, so that the connection can be used again."""
    body = b""
    with suppress(httpx.HTTPError, OSError):
        async with aclosing(response), asyncio.timeout_at(deadline):
            async for chunk in response.aiter_raw():
                body += chunk
                if len(body) > _MOST_REPLY_BYTES:
                    break
    return body


def _wait(headers: httpx.Headers) -> float:
    """Discord says when its allowance is used up, before it has to refuse a message."""
    spent = headers.get("x-ratelimit-remaining") == "0"
    asked = [headers.get("retry-after", ""), headers.get("x-ratelimit-reset-after", "") if spent else ""]
    return max((float(text) for text in asked if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text)), default=0.0)


def _explain(error: BaseException) -> str:
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, ssl.SSLCertVerificationError):
            return f"The receiver's certificate was refused: {cause.verify_message}"
        if isinstance(cause, ssl.SSLError) and isinstance(error, httpx.ConnectError):
            return "The TLS handshake with the receiver failed."
        cause = cause.__cause__ or cause.__context__
    if isinstance(error, socket.gaierror):
        return "The receiver's host name does not resolve."
    if isinstance(error, httpx.ConnectError):
        return "No connection to the receiver could be made."
    return "The receiver closed the connection, or did not answer in HTTP."
