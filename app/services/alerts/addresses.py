"""Which webhook receivers may be dialled: those on public addresses, and those that the operator lists."""

import asyncio
import socket
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

import httpx

Address = IPv4Address | IPv6Address

MASK = "***"

_GLOBAL_UNICAST = ip_network("2000::/3")
_NAT64 = ip_network("64:ff9b::/96")
_ISATAP_MARKS = (b"\x00\x00\x5e\xfe", b"\x02\x00\x5e\xfe")
# Not public, although some releases of Python say so. The last is the address of Azure's host agent.
_SPECIAL = [*map(ip_network, ("192.0.0.0/24", "192.88.99.0/24", "2001::/23", "3fff::/20", "168.63.129.16/32"))]

# A look-up cannot be cancelled. With threads of their own, those that hang hold up no other work.
_LOOKUPS = ThreadPoolExecutor(256, "webhook-lookup")


class Refused(ValueError):
    """A receiver that must not be dialled. The message is for the rule's owner, and holds no credentials."""


def parse_url(text: str) -> httpx.URL:
    expected = "expected an http:// or https:// URL with a host"
    try:
        url = httpx.URL(text)
        usable = url.scheme in ("http", "https") and url.host and url.raw_host.decode().encode("idna")
    except (httpx.InvalidURL, ValueError):
        raise ValueError(f"the webhook URL is malformed: {expected}") from None
    if not usable or b"%" in url.raw_host or any(character.isspace() for character in text):
        raise ValueError(f"the webhook URL is not usable: {expected}, and no spaces")
    if url.port is not None and not 0 < url.port < 2**16:
        raise ValueError("the webhook URL's port is outside 1 to 65535")
    return url


def public_url(text: str, with_path: bool = True) -> str:
    """The URL with its credentials and its query masked."""
    url = httpx.URL(text)
    path, query, _ = url.raw_path.decode().partition("?")
    path = path if with_path else f"/{MASK}"
    return f"{url.scheme}://{'***@' if url.userinfo else ''}{url.netloc.decode()}{path}{'?***' if query else ''}"


def is_public(address: Address) -> bool:
    """An IPv6 address that carries an IPv4 address is public only if that one is."""
    if isinstance(address, IPv6Address):
        last_four = IPv4Address(address.packed[-4:])
        if address.ipv4_mapped or address in _NAT64:
            return is_public(last_four)
        tunnelled = [address.sixtofour, last_four if address.packed[8:12] in _ISATAP_MARKS else None]
        if address not in _GLOBAL_UNICAST or not all(is_public(inner) for inner in tunnelled if inner is not None):
            return False
    return address.is_global and not address.is_multicast and not any(address in network for network in _SPECIAL)


class AddressPolicy:
    """`allowed` holds addresses, networks and host names. A listed name may resolve to any address."""

    def __init__(self, allowed: Iterable[str]) -> None:
        self._networks = []
        self._names = set()
        for entry in allowed:
            try:
                self._networks.append(ip_network(entry, strict=False))
            except ValueError:
                self._names.add(_plain(entry))

    def permits(self, host: str, address: Address) -> bool:
        if isinstance(address, IPv6Address):
            address = address.ipv4_mapped or address
        return is_public(address) or _plain(host) in self._names or any(address in net for net in self._networks)

    def choose(self, host: str, addresses: list[Address]) -> list[Address]:
        """Those of a host's addresses that may be dialled, of which there must be one."""
        if permitted := [address for address in addresses if self.permits(host, address)]:
            return permitted
        raise Refused(
            f"The receiver {host} is on a private, loopback, link-local or reserved address. "
            "The operator can list it in VOLSTREAM_WEBHOOK_ALLOW."
        )

    async def resolve(self, url: httpx.URL) -> list[Address]:
        """Look the host up once. Dial these very addresses, for a second look-up might give others."""
        host = url.raw_host.decode()
        try:
            addresses = [ip_address(host)]
        except ValueError:
            addresses = await asyncio.get_running_loop().run_in_executor(_LOOKUPS, _look_up, host)
        return self.choose(host, addresses)


def _look_up(host: str) -> list[Address]:
    found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    return list(dict.fromkeys(ip_address(socket_address[0]) for *_, socket_address in found))


def _plain(host: str) -> str:
    return host.lower().removesuffix(".")
