"""How far a subscription has come, so that a new connection can go on from there."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from volstream.documents import Message

_MOST_RESUMED = 5000
"""More would not fit in one frame. Beyond this, what was missed shows as gaps."""

Names = str | Iterable[str]


class Position:
    """What a reader follows, and how far it has come. A topic is "symbol" or "portfolio"."""

    def __init__(self, alert: str | None = None, **topics: tuple[Names, Mapping[str, int] | None]) -> None:
        """Each topic has the names to follow, and the seqs to start after."""
        self._names = {topic: listed for topic, (names, _) in topics.items() if (listed := _listed(names))}
        self._seqs = {topic: dict(after or {}) for topic, (_, after) in topics.items()}
        self._alert = alert
        self._is_resumed = self.has_connected = False
        self._were_reset: set[tuple[str, str]] = set()
        if not (self._names or alert):
            raise ValueError('there is nothing to follow: give some names, or "*" for all')

    def opening(self) -> list[str]:
        self._is_resumed = self.has_connected
        messages: list[dict[str, Any]] = []
        for topic, names in self._names.items():
            after = self._seqs[topic] if len(self._seqs[topic]) <= _MOST_RESUMED else {}
            messages.append({"op": "subscribe", f"{topic}s": names, "after": after})
        if self._alert:
            messages.append({"op": "subscribe_alerts", "after": self._alert})
        return [json.dumps(message | {"id": "opening"}, ensure_ascii=False) for message in messages]

    def note(self, message: Message) -> list[Message]:
        """The messages to hand on. What began while the reader was away gets a gap for its start."""
        self.has_connected = True
        topic = topic_of(message)
        name, seqs = message.get(topic, ""), self._seqs.get(topic, {})
        match message:
            case {"type": "forecast" | "portfolio", "seq": seq} if not message.get("revised"):
                is_new = self._is_resumed and (topic, name) not in self._were_reset
                known, seqs[name] = seqs.get(name, 0 if is_new else seq - 1), seq
                if seq > known + 1:
                    return [Message({"type": "gap", topic: name, "from_seq": known + 1, "to_seq": seq - 1}), message]
                return [] if seq == known else [message]
            case {"type": "gap", "to_seq": seq}:
                seqs[name] = seq
            case {"type": "reset"}:
                seqs.pop(name, None)
                self._were_reset.add((topic, name))
            case {"type": "alert", "id": cursor} | {"type": "error", "error": {"oldest_cursor": cursor}}:
                self._alert = cursor
        return [message]


def topic_of(message: Message) -> str:
    return "portfolio" if "portfolio" in message else "symbol"


def _listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)
