"""Messages for Slack and Discord, within their limits, in which no name becomes a mention, a link or markup."""

import html
import re
from collections.abc import Callable

from app.services.alerts.rules import Rule, subject_of
from app.services.alerts.wording import sentence, summary
from app.services.symbols.forecasts import Document

_SLACK_SECTION = 3000
_DISCORD_CONTENT = 2000
_SUPPRESS_EMBEDS = 1 << 2
_MOST_LINES = 20
_MOST_DETAIL = 400  # so that any one alert fits, however much of it is escaped
_LAST_LINE = 100

# The places at which a chat would start a mention, a channel's name or a link.
_LIVE = re.compile(r"(?<=[@#])(?=\S)|(?<=:)(?=//)|(?<=www)(?=\.)", re.IGNORECASE)
_ZERO_WIDTH_SPACE = "\u200b"


def for_slack(rule: Rule, alerts: list[Document]) -> Document:
    """Slack shows the blocks, in whose plain text it parses nothing. `text` is for notifications."""
    title = _for_slack(rule.title)
    lines = _lines(alerts, _for_slack, _SLACK_SECTION)
    return {
        "text": f"{title}: {lines[0]}",
        "blocks": [
            {"type": "section", "text": _plain_text("\n".join(lines))},
            {"type": "context", "elements": [_plain_text(title)]},
        ],
        "mrkdwn": False,
        "unfurl_links": False,
        "unfurl_media": False,
    }


def for_discord(rule: Rule, alerts: list[Document]) -> Document:
    title = f"**{_for_discord(rule.name) if rule.name else rule.title}**"
    lines = _lines(alerts, _for_discord, _DISCORD_CONTENT - _length(title) - 1)
    return {"content": "\n".join([title, *lines]), "allowed_mentions": {"parse": []}, "flags": _SUPPRESS_EMBEDS}


def _lines(alerts: list[Document], quote: Callable[[str], str], room: int) -> list[str]:
    """A digest that is too long gives the latest alert of each symbol, the worst first, as far as there is room."""
    if len(alerts) == 1:
        return [_line(alerts[0], quote)]
    lines = [summary(alerts)]
    if len(alerts) <= _MOST_LINES:
        whole = lines + [_line(alert, quote) for alert in alerts]
        if _length("\n".join(whole)) <= room:
            return whole
    latest = {subject_of(alert): alert for alert in alerts}.values()
    for alert in sorted(latest, key=_severity, reverse=True)[:_MOST_LINES]:
        line = _line(alert, quote)
        if _length("\n".join([*lines, line])) > room - _LAST_LINE:
            break
        lines.append(line)
    if left := len(alerts) - len(lines) + 1:
        lines.append(f"… and {left:,} more, in the alert log from id {alerts[0]['id']} on.")
    return lines


def _line(alert: Document, quote: Callable[[str], str]) -> str:
    if len(alert.get("detail", "")) > _MOST_DETAIL:
        alert = alert | {"detail": alert["detail"][:_MOST_DETAIL] + "…"}
    mark = "🔔" if alert["kind"] == "test" else "🔴" if alert["status"] == "firing" else "🟢"
    return f"{mark} {sentence(alert, quote)}"


def _severity(alert: Document) -> tuple[bool, float]:
    """Whether it fires, and how many times its bound the figure is."""
    if alert["kind"] == "var_breach":
        figure, bound = alert.get("pnl") or alert.get("return"), alert.get("value_at_risk")
    else:
        figure = alert.get("value_at_risk") or alert.get("volatility") or alert.get("breaches")
        bound = alert.get("threshold")
    return alert["status"] == "firing", abs(figure / bound) if figure and bound else 1.0


def _inert(text: str) -> str:
    return _LIVE.sub(_ZERO_WIDTH_SPACE, " ".join(text.splitlines()))


def _for_slack(text: str) -> str:
    return html.escape(_inert(text), quote=False)


def _for_discord(text: str) -> str:
    """As a code span, in which Discord parses nothing. A backtick would end it, so a look-alike stands in."""
    return f"`{_inert(text).replace('`', 'ˋ')}`"


def _plain_text(text: str) -> Document:
    return {"type": "plain_text", "text": text, "emoji": False}


def _length(text: str) -> int:
    """In UTF-16 units, which is the stricter way to count characters."""
    return len(text.encode("utf-16-le")) // 2
