"""Alert rules, their deliveries, and the alert log."""

from collections.abc import Sequence
from typing import Any, Literal

from volstream.documents import Alert, Document, Rule, Trial
from volstream.session import Session, given, segment
from volstream.steps import Plan, operation


class Alerts(Session):
    @operation
    def add_rule(self, kind: str, symbols: Sequence[str] | None = None, **options: Any) -> Plan[Rule]:
        """`options` are those of POST /v1/alert-rules. Keep the reply's `secret`: it is not shown again."""
        body = given(kind=kind, symbols=[symbols] if isinstance(symbols, str) else symbols, **options)
        return Rule((yield from self._call("POST", "/v1/alert-rules", body)))

    @operation
    def edit_rule(self, rule_id: str, **changes: Any) -> Plan[Rule]:
        """None removes an option."""
        return Rule((yield from self._call("PATCH", _path(rule_id), changes)))

    @operation
    def test_rule(self, rule_id: str) -> Plan[Trial]:
        """Send a trial message, and give the receiver's answer."""
        return Trial((yield from self._call("POST", f"{_path(rule_id)}/test")))

    @operation
    def rule(self, rule_id: str) -> Plan[Rule]:
        return Rule((yield from self._call("GET", _path(rule_id))))

    @operation
    def rules(self) -> Plan[list[Rule]]:
        return list(map(Rule, (yield from self._pages("/v1/alert-rules"))))

    @operation
    def delete_rule(self, rule_id: str) -> Plan[None]:
        yield from self._call("DELETE", _path(rule_id))

    @operation
    def deliveries(self, rule_id: str, *, status: Literal["pending", "failed"] | None = None) -> Plan[list[Document]]:
        """The webhooks that the receiver has not accepted."""
        return self._pages(f"{_path(rule_id)}/deliveries", status=status, limit=1000)

    @operation
    def retry_deliveries(self, rule_id: str) -> Plan[int]:
        """Queue the failed ones again, and give their count."""
        return (yield from self._call("POST", f"{_path(rule_id)}/deliveries/retry"))["queued"]

    @operation
    def alerts(
        self, *, after: str | None = None, last: int | None = None, symbol: str | None = None
    ) -> Plan[list[Alert]]:
        """The log, oldest first: all that it keeps, those after an id, or the last few."""
        return list(map(Alert, (yield from self._pages("/v1/alerts", last, after=after, last=last, symbol=symbol))))


def _path(rule_id: str) -> str:
    return f"/v1/alert-rules/{segment(rule_id)}"
