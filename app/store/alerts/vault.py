"""The encryption of a rule's webhook: its URL, which may itself be a secret, its signing secret and its headers."""

import base64
import hmac
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import orjson
from cryptography.fernet import Fernet, InvalidToken

SHORTEST_KEY = 32

_PRIVATE = ("webhook_url", "secret", "headers")
_SEALED = "encrypted"


class Vault:
    """The first of `keys` encrypts, and any of them decrypts. With none, documents are stored as they are."""

    def __init__(self, keys: Sequence[str]) -> None:
        derived = (hmac.digest(key.encode(), b"volstream webhooks", "sha256") for key in keys)
        self._ciphers = [Fernet(base64.urlsafe_b64encode(key)) for key in derived]

    def seal(self, document: dict[str, Any]) -> bytes:
        private = {name: document[name] for name in _PRIVATE if name in document}
        if not (self._ciphers and private):
            return orjson.dumps(document)
        public = {name: value for name, value in document.items() if name not in private}
        return orjson.dumps(public | {_SEALED: self._ciphers[0].encrypt(orjson.dumps(private)).decode()})

    def open(self, stored: bytes) -> tuple[dict[str, Any], bool]:
        """The document, and whether it is stored as `seal` would store it. Raises KeyError if no key fits."""
        document = orjson.loads(stored)
        if _SEALED not in document:
            return document, not self._ciphers or document.keys().isdisjoint(_PRIVATE)
        token = document.pop(_SEALED)
        for index, cipher in enumerate(self._ciphers):
            with suppress(InvalidToken):
                return document | orjson.loads(cipher.decrypt(token)), index == 0
        raise KeyError("no key fits")
