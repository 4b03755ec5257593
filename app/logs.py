"""Logs as JSON lines on standard error. Users' text is escaped by being JSON, so it cannot forge a line."""

import json
import logging
import re
from contextvars import ContextVar
from datetime import UTC, datetime

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_CREDENTIALS = re.compile(r"(?<=://)[^/\s]*(?=@)|(?<=password=)[^&\s]*|(?<=api_key=)[^&\s]*")


class JsonFormatter(logging.Formatter):
    """A record's `fields`, given as `extra={"fields": {...}}`, become members of its line."""

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": _CREDENTIALS.sub("***", record.getMessage()),
            **getattr(record, "fields", {}),
        }
        if request := request_id.get():
            line["request_id"] = request
        if record.exc_info:
            line["exception"] = _CREDENTIALS.sub("***", self.formatException(record.exc_info))
        return json.dumps(line, default=str)


def configure_logs(level: str) -> None:
    """`level` applies to Volstream's own messages. Libraries log warnings only: at debug level they print headers."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("app").setLevel(level.upper())
    logging.captureWarnings(True)
