"""One attempt at a signed webhook, after the Standard Webhooks specification."""

import asyncio
import base64
import functools
import socket
import ssl
from contextlib import aclosing, suppress
from datetime import UTC, datetime
from typing import NamedTuple

import httpx
from standardwebhooks import Webhook

from app.services.alerts.addresses import Address, AddressPolicy, Refused

_MOST_REPLY_BYTES = 64 * 1024


class Failure(NamedTuple):
    """`reason` is shown and logged, so it holds only the host of the URL, and no text of the receiver."""

    reason: str
    final: bool = False
    retry_after: float = 0.0


class Sender:
    """Posts to one receiver. A bare transport follows no redirect, keeps no cookie and knows of no proxy."""

    def __init__(self, url: str, secret: str, policy: AddressPolicy, timeout: float) -> None:
        self._url = httpx.URL(url)
        self._signer = Webhook(secret)
        self._policy = policy
        self._timeout = timeout
        self._transport = httpx.AsyncHTTPTransport(verify=_tls_context(), trust_env=False)

    async def aclose(self) -> None:
        await self._transport.aclose()

    async def send(self, message_id: str, body: bytes) -> Failure | None:
        """None if the receiver answered 2xx within the time limit."""
        deadline = asyncio.get_running_loop().time() + self._timeout
        try:
            async with asyncio.timeout_at(deadline):
                response = await self._post(self._headers(message_id, body), body)
        except Refused as error:
            return Failure(str(error))
        except (TimeoutError, httpx.TimeoutException):
            return Failure(f"The receiver did not answer within {self._timeout:g} seconds.")
        except (httpx.HTTPError, OSError) as error:
            return Failure(_explain(error))
        await _discard_body(response, deadline)
        return _judge(response)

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
        return headers


@functools.cache
def _tls_context() -> ssl.SSLContext:
    """Trusts the public authorities, or those that SSL_CERT_FILE or SSL_CERT_DIR names."""
    return httpx.create_ssl_context()


async def _discard_body(response: httpx.Response, deadline: float) -> None:
    """Only the status counts. A short body is read, undecoded, so that the connection can be used again."""
    with suppress(httpx.HTTPError, OSError):
        async with aclosing(response), asyncio.timeout_at(deadline):
            async for _ in response.aiter_raw():
                if response.num_bytes_downloaded > _MOST_REPLY_BYTES:
                    break


def _judge(response: httpx.Response) -> Failure | None:
    if response.is_success:
        return None
    reason = f"The receiver answered {response.status_code}."
    if response.is_redirect:
        reason += " Redirects are not followed."
    wait = response.headers.get("retry-after", "")
    return Failure(reason, response.status_code == httpx.codes.GONE, float(wait) if wait.isdecimal() else 0.0)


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
