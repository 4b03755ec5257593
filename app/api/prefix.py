"""The path prefix under which a proxy publishes the service: `ROOT_PATH`, or the proxy's X-Forwarded-Prefix."""

import re

from starlette.types import Scope

from app.settings.server import PATH_PREFIX

_USABLE = re.compile(PATH_PREFIX)
_LINKING_PAGES = ("/docs", "/openapi.json")
_OWN_FOLDERS = ("/v1/", "/static/", "/static-offline-docs/")


class Prefix:
    """Routes never see it. It comes back in what the service says of its own addresses."""

    def __init__(self, root_path: str) -> None:
        self._root = root_path.rstrip("/")
        self._removable = bool(self._root) and not f"{self._root}/".startswith(_OWN_FOLDERS)

    def remove(self, scope: Scope) -> None:
        """The proxy may pass the prefix on, or may have cut it off."""
        if self._removable and scope["raw_path"].startswith(f"{self._root}/".encode()):
            scope["path"], scope["raw_path"] = scope["path"][len(self._root) :], scope["raw_path"][len(self._root) :]
        if scope["path"] in _LINKING_PAGES:
            scope["root_path"] = self._of(scope)

    def add_to_location(self, scope: Scope, headers: list[tuple[bytes, bytes]]) -> None:
        for index, (name, value) in enumerate(headers):
            if name == b"location" and value.startswith(b"/"):
                headers[index] = name, self._of(scope).encode() + value

    def _of(self, scope: Scope) -> str:
        forwarded = dict(scope["headers"]).get(b"x-forwarded-prefix", b"").decode("latin-1")
        return self._root or (forwarded.rstrip("/") if _USABLE.fullmatch(forwarded) else "")
