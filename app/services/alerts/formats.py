"""A rule's alerts as the message that its receiver expects."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import httpx
import orjson

from app.services.alerts import chat
from app.services.alerts.rules import Format, Rule, lasts, subject_of
from app.services.alerts.wording import summary
from app.services.symbols.forecasts import Document
from app.services.times import format_time

_SLACK_HOSTS = ("hooks.slack.com", "hooks.slack-gov.com")
_DISCORD_HOSTS = ("discord.com", "discordapp.com", "ptb.discord.com", "canary.discord.com")
_LABELS = ("kind", "rule_id", "symbol", "portfolio")
_NOT_ANNOTATED = (*_LABELS, "rule_name", "status", "created_at", "message")
_RESENDS_MISSED = 4


class Manners(NamedTuple):
    """What a kind of receiver asks of a sender."""

    spacing: float = 0.0  # the least seconds between two messages
    final: tuple[int, ...] = (410,)  # statuses after which a message is not tried again


MANNERS: dict[Format, Manners] = {
    "standard": Manners(),
    "slack": Manners(1.0, (400, 403, 404, 410)),
    "discord": Manners(1.0, (400, 401, 403, 404, 410)),
    "alertmanager": Manners(0.0, (400, 410, 422)),
}


def usual_format(url: str) -> Format:
    """The format of a rule that names none."""
    parts = httpx.URL(url)
    if parts.host in _SLACK_HOSTS and parts.path.startswith("/services/"):
        return "slack"
    return "discord" if parts.host in _DISCORD_HOSTS and "/webhooks/" in parts.path else "standard"


def has_secret_path(rule: Rule) -> bool:
    """Whoever knows the URL of a chat's webhook can post to it."""
    return rule.format in ("slack", "discord") or usual_format(rule.webhook_url or "") != "standard"


def destination(rule: Rule) -> httpx.URL:
    url = httpx.URL(rule.webhook_url or "")
    if rule.format == "discord":
        return url.copy_set_param("wait", "true")  # or Discord answers 204 to a message that it does not keep
    return url.copy_with(path="/api/v2/alerts") if rule.format == "alertmanager" and url.path == "/" else url


def body(rule: Rule, alerts: list[Document], resend_seconds: float) -> bytes:
    """One message. `resend_seconds` is how often Alertmanager is reminded of the alerts that last."""
    if rule.format == "alertmanager":
        expiry = format_time(time.time() + _RESENDS_MISSED * resend_seconds)
        return orjson.dumps([_for_alertmanager(rule, alert, expiry) for alert in alerts])
    return orjson.dumps(_WRITERS[rule.format](rule, alerts))


def _standard(rule: Rule, alerts: list[Document]) -> Document:
    if alerts[0]["kind"] == "test":
        return {"type": "test", **alerts[0]}
    if not rule.group_seconds:
        return {"type": "alert", **alerts[0]}
    return {"type": "digest", "rule_id": rule.id, "count": len(alerts), "message": summary(alerts), "alerts": alerts}


def _for_alertmanager(rule: Rule, alert: Document, expiry: str | None) -> Document:
    """The labels are an alert's identity there, so a clearing has those of its firing.

    An alert that never clears has no end, and Alertmanager resolves it after its `resolve_timeout`.
    """
    labels = {"alertname": rule.name or alert["kind"], "service": "volstream"}
    labels |= {name: alert[name] for name in _LABELS if name in alert}
    facts = {name: str(value) for name, value in alert.items() if name not in _NOT_ANNOTATED and value is not None}
    posted = {"labels": labels, "annotations": {"summary": alert["message"], **facts}, "startsAt": alert["created_at"]}
    if alert["status"] == "cleared":
        return posted | {"endsAt": alert["created_at"]}
    return posted | {"endsAt": expiry} if lasts(alert) else posted


def identity(alert: Document) -> str:
    """What a firing and its clearing have in common, among the alerts of one rule."""
    return f"{alert['kind']}:{subject_of(alert)}"


_WRITERS: dict[Format, Callable[[Rule, list[Document]], Any]] = {
    "standard": _standard,
    "slack": chat.for_slack,
    "discord": chat.for_discord,
}
