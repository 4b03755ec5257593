"""Requests about alert rules and their deliveries, and the replies."""

import re
from typing import Annotated

from pydantic import AfterValidator, BaseModel, Field

from app.api.schemas.alerts import Alert
from app.api.schemas.fields import ARRAY, Body, Level, Params, SymbolOrAll
from app.services.alerts.addresses import parse_url
from app.services.alerts.rules import Format, Kind
from app.store.alerts.deliveries import Status

_MOST_SECONDS = 1e10
_HEADER_NAME = re.compile(r"[A-Za-z0-9!#$%&'*+.^_`|~-]{1,100}")
_OWN_HEADERS = re.compile(
    r"host|connection|keep-alive|upgrade|expect|te|trailer|transfer-encoding|content-(type|length|encoding)|webhook-.*",
    re.IGNORECASE,
)


def _check_url(url: str) -> str:
    """The length is not left to `max_length`, whose error would repeat the URL's credentials."""
    if len(url) > 2000:
        raise ValueError("a webhook URL has at most 2,000 characters")
    parse_url(url)
    return url


def _check_headers(headers: dict[str, str]) -> dict[str, str]:
    """No error repeats a value."""
    if len(headers) > 20 or len({name.lower() for name in headers}) < len(headers):
        raise ValueError("a rule has at most 20 headers, each named once")
    for name, value in headers.items():
        if not _HEADER_NAME.fullmatch(name):
            raise ValueError("a header's name has 1 to 100 letters, digits and dashes, with no colon or space")
        if _OWN_HEADERS.fullmatch(name):
            raise ValueError(f"the header {name} is set by the service")
        if not (value.isascii() and value.isprintable() and len(value) <= 4096):
            raise ValueError(f"the value of {name} must be printable ASCII, of at most 4,096 characters")
    return {name: value.strip() for name, value in headers.items()}


def _check_name(name: str) -> str:
    if not (name.isprintable() and name.strip()):
        raise ValueError(f"a name has printable characters only, and not just spaces, got {name!a:.60}")
    return name


Names = Annotated[list[SymbolOrAll], ARRAY]


class RuleFields(Body):
    name: Annotated[str, Field(min_length=1, max_length=100), AfterValidator(_check_name)] | None = None
    symbols: Names | None = Field(None, description='Names, or `["*"]` for every symbol.')
    portfolios: Names | None = Field(None, description="In place of `symbols`.")
    level: Level | None = Field(None, description="var_breach, var_above, backtest_red: the VaR's; by default 0.99.")
    threshold: float | None = Field(
        None, gt=0, description="volatility_above, var_above: per period, in the returns' scale or a portfolio's money."
    )
    factor: float | None = Field(None, gt=1, description="volatility_jump: the rise in one tick, by default 1.5.")
    seconds: float | None = Field(None, ge=0.1, le=_MOST_SECONDS, description="stale: the time without a tick.")
    cooldown: float | None = Field(
        None, ge=0, le=_MOST_SECONDS, description="Seconds between a symbol's firings: 60 for a kind that clears, or 0."
    )
    max_age: float | None = Field(
        None, gt=0, le=_MOST_SECONDS, description="Ignore a tick whose `time` is more than this many seconds ago."
    )
    webhook_url: Annotated[str, AfterValidator(_check_url)] | None = None
    format: Format | None = Field(None, description="By default `standard`, but for a URL of Slack's or Discord's.")
    headers: Annotated[dict[str, str], AfterValidator(_check_headers)] | None = Field(
        None, description="Sent with each message. Their values are never shown again."
    )
    group_seconds: float | None = Field(
        None, ge=0, le=86_400, description="The alerts within this time of a first one go as one message."
    )


class NewRule(RuleFields):
    kind: Kind


class RuleChanges(RuleFields):
    """What is left out stays as it is. Null removes an option, or puts its default back."""

    kind: Kind | None = Field(None, description="It cannot be changed.")


class DeliveryCounts(BaseModel):
    pending: int
    failed: int


class AlertRule(BaseModel):
    """It has the options of its kind."""

    id: str
    kind: Kind
    name: str | None
    symbols: list[str] | None = None
    portfolios: list[str] | None = None
    level: float | None = None
    threshold: float | None = None
    factor: float | None = None
    seconds: float | None = None
    cooldown: float | None = None
    max_age: float | None = None
    created_at: str
    webhook_url: str | None = Field(description="With its credentials, its query and a chat's path masked.")
    format: Format
    headers: dict[str, str] = Field(description="With their values masked.")
    group_seconds: float
    deliveries: DeliveryCounts | None


class CreatedRule(AlertRule):
    secret: str | None = Field(description="Signs the webhooks. It is shown this once.")
    warnings: list[str]


class Trial(BaseModel):
    delivered: bool
    status: int | None = Field(description="The receiver's HTTP status; null if it gave none.")
    answer: str = Field(description="The start of its body.")
    error: str | None


class RulePage(BaseModel):
    items: list[AlertRule]
    next: None


class DeliveryParams(Params):
    status: Status | None = Field(None, description="By default, both.")
    after: str = Field("0", description="Start after this alert id.")
    limit: int = Field(100, ge=1, le=1000)


class Delivery(BaseModel):
    id: str = Field(description="The alert's id.")
    status: Status
    attempts: int
    error: str | None = Field(description="With the start of the receiver's answer.")
    attempted_at: str | None
    next_attempt_at: str | None
    alert: Alert


class DeliveryPage(BaseModel):
    items: list[Delivery]
    next: str | None


class Resent(BaseModel):
    queued: int
