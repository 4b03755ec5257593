"""The error that every layer raises for a client to read, as an RFC 9457 problem document."""

from typing import Any


class Problem(Exception):
    """`kind` is the stable end of the document's `type`. `extra` becomes further members of the document."""

    def __init__(self, status: int, kind: str, detail: str, *, retry_after: int | None = None, **extra: Any) -> None:
        super().__init__(detail)
        self.status = status
        self.kind = kind
        self.detail = detail
        self.retry_after = retry_after
        self.extra = extra

    def document(self) -> dict[str, Any]:
        return {
            "type": f"urn:volstream:problem:{self.kind}",
            "title": self.kind.replace("-", " ").capitalize(),
            "status": self.status,
            "detail": self.detail,
            **self.extra,
        }


def invalid(pointer: str, detail: str, kind: str = "invalid-input") -> Problem:
    """A bad field. `pointer` is a JSON pointer into the body, or /query/NAME or /path/NAME."""
    return Problem(422, kind, detail, errors=[{"pointer": pointer, "detail": detail}])


def too_large(detail: str) -> Problem:
    return Problem(413, "too-large", detail)


def overloaded(detail: str) -> Problem:
    return Problem(429, "overloaded", detail, retry_after=1)


def unknown_symbol(symbol: str) -> Problem:
    return Problem(404, "unknown-symbol", f"There is no symbol {symbol!r}. Its first tick creates it.")


def symbol_limit(limit: int) -> Problem:
    detail = f"The service holds its limit of {limit:,} symbols. Delete some, or raise VOLSTREAM_MAX_SYMBOLS."
    return Problem(422, "symbol-limit", detail)
