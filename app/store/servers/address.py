"""A Redis URL, which may list several hosts."""

import re
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

from redis.asyncio.connection import parse_url

FORMS = (
    "redis://HOST, unix:///PATH, redis+cluster://HOST,HOST or redis+sentinel://HOST,HOST/NAME (rediss for TLS), "
    "with its password URL-encoded"
)

_URL = re.compile(r"(rediss?)\+(cluster|sentinel)://([^/?#]*@)?([^/?#]+)([^?#]*)(?:\?([^#]*))?")
_DEFAULT_PORTS = {"cluster": 6379, "sentinel": 26379}


@dataclass(frozen=True, repr=False)
class Address:
    """`seeds` are the hosts listed, as HOST:PORT. `service` is the name by which Sentinel knows the primary."""

    kind: str
    seeds: list[str]
    service: str = ""
    _before_host: str = ""
    _after_host: str = ""
    _sentinel_login: dict[str, str] = field(default_factory=dict)

    @classmethod
    def parse(cls, url: str) -> "Address":
        """Raises ValueError."""
        if not (match := _URL.fullmatch(url)):
            parse_url(url)
            return cls("single", [""], _before_host=url)
        scheme, kind, login, hosts, path, query = match.groups("")
        service, _, database = path.strip("/").partition("/") if kind == "sentinel" else ("", "", path.strip("/"))
        if kind == "sentinel" and not service:
            raise ValueError("no service name")
        options = dict(parse_qsl(query))
        sentinel_login = {name: options.pop(f"sentinel_{name}", "") for name in ("username", "password")}
        seeds = [_seed(host, _DEFAULT_PORTS[kind]) for host in hosts.split(",")]
        rest = f"/{database or 0}?{urlencode(options)}"
        address = cls(kind, seeds, unquote(service), f"{scheme}://{login}", rest, sentinel_login)
        address.options(seeds[0])
        return address

    def url(self, name: str) -> str:
        """The plain URL of the server at HOST:PORT."""
        return f"{self._before_host}{name}{self._after_host}"

    def url_by(self, name: str) -> str:
        """A URL of the whole store by way of that server, for a client that takes one host."""
        return self.url(name).replace("://", "+cluster://", 1) if self.kind == "cluster" else self.url(name)

    def options(self, name: str) -> dict[str, Any]:
        """redis-py's arguments for a connection to that server."""
        return dict(parse_url(self.url(name)))

    def sentinel_options(self, name: str) -> dict[str, Any]:
        """A Sentinel shares the servers' TLS settings, but not their login."""
        return self.options(name) | {"db": 0} | {key: value or None for key, value in self._sentinel_login.items()}


def node_name(host: str, port: int | str) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def public_address(url: str) -> str:
    """A Redis URL without its credentials and options, fit for a log."""
    scheme, _, rest = url.partition("://")
    rest = re.sub(r"[?&]\w*password=.*", "", rest)
    return f"{scheme}://{rest.rpartition('@')[2].partition('?')[0]}" if rest else "the URL given"


def _seed(text: str, default_port: int) -> str:
    parts = urlsplit(f"//{text.strip()}")
    if not parts.hostname:
        raise ValueError("no host")
    return node_name(parts.hostname, parts.port or default_port)
