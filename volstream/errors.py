"""What the clients raise."""

from typing import Any


class VolstreamError(Exception):
    """`problem` is an RFC 9457 document: the service's own or, where it gave none, one in the same form."""

    def __init__(self, problem: dict[str, Any]) -> None:
        super().__init__(problem)
        self.problem = problem

    def __str__(self) -> str:
        return self.detail

    @property
    def kind(self) -> str:
        """The end of the document's `type`, such as "unknown-symbol"."""
        return str(self.problem.get("type", "")).rpartition(":")[2]

    @property
    def status(self) -> int | None:
        return self.problem.get("status")

    @property
    def detail(self) -> str:
        return str(self.problem["detail"])


class Refused(VolstreamError):
    """The service turned the request down, or a job failed. The same request would fail again."""


class Unreachable(VolstreamError):
    """The service gave no usable answer in time. If `kind` is "outcome-unknown", the request may have taken effect."""


def problem(kind: str, detail: str, status: int | None = None, **extra: Any) -> dict[str, Any]:
    title = kind.replace("-", " ").capitalize()
    return {"type": f"urn:volstream:problem:{kind}", "title": title, "status": status, "detail": detail, **extra}
