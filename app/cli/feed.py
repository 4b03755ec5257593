"""A service's WebSocket messages, across lost connections."""

import json
import time
from collections.abc import Iterator
from typing import Any

from websockets.exceptions import InvalidStatus, WebSocketException
from websockets.sync.client import connect

from app.cli.errors import fail
from app.cli.remote import Remote, json_or_none

Message = dict[str, Any]

IDLE: Message = {"type": "idle"}
"""Comes a few times a second while nothing else does, so that a display can keep its ages right."""

LOST: Message = {"type": "lost"}

_IDLE_AFTER = 0.25
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 4.0
_PING_EVERY = 5.0
_MOST_RESUMED = 5000
"""More would not fit in one frame. Beyond this, symbols start again from their latest forecasts."""


def follow(remote: Remote, symbols: list[str]) -> Iterator[Message]:
    """Messages for ever. A first connection that fails is an error; after that, each loss gives LOST and a new try."""
    seen: dict[str, int] = {}
    has_connected, pause = False, _FIRST_PAUSE
    while True:
        try:
            for message in _connection(remote, symbols, seen):
                has_connected, pause = True, _FIRST_PAUSE
                yield message
        except InvalidStatus as refusal:
            if not has_connected or refusal.response.status_code in (401, 403):
                remote.refused(refusal.response.status_code, json_or_none(refusal.response.body))
        except (OSError, WebSocketException, UnicodeError) as error:
            if not has_connected:
                remote.unreachable(error)
        yield LOST
        time.sleep(pause)
        pause = min(2 * pause, _LONGEST_PAUSE)


def _connection(remote: Remote, symbols: list[str], seen: dict[str, int]) -> Iterator[Message]:
    """Resumes each symbol after its seq in `seen`, and keeps that up to date."""
    with connect(
        f"ws{remote.url[len('http') :]}/v1/stream",
        additional_headers=remote.headers,
        proxy=None if remote.is_local else True,
        ping_interval=_PING_EVERY,
        ping_timeout=2 * _PING_EVERY,
        close_timeout=1,
    ) as socket:
        after = seen if len(seen) <= _MOST_RESUMED else {}
        socket.send(json.dumps({"op": "subscribe", "symbols": symbols, "after": after}, ensure_ascii=False))
        while True:
            try:
                message = json.loads(socket.recv(_IDLE_AFTER))
            except TimeoutError:
                message = IDLE
            if message["type"] == "forecast":
                seen[message["symbol"]] = message["seq"]
            elif message["type"] == "reset":
                seen.pop(message["symbol"], None)
            elif message["type"] == "error" and "symbol" not in message:
                if message["error"]["status"] < 500:
                    fail(message["detail"].removeprefix("/symbols/").partition(": ")[2] or message["detail"])
                return
            yield message
