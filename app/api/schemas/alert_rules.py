"""Requests about alert rules and their deliveries, and the replies."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, Field

from app.api.schemas.alerts import Alert
from app.api.schemas.fields import ARRAY, Body, Level, Params, SymbolOrAll
from app.problems import invalid
from app.services.alerts.addresses import parse_url
from app.services.alerts.rules import Kind
from app.store.alerts.deliveries import Status

_REQUIRED = None
_OPTIONS: dict[Kind, dict[str, float | None]] = {
    "var_breach": {"level": 0.99, "cooldown": 0.0},
    "volatility_above": {"threshold": _REQUIRED, "cooldown": 60.0},
    "volatility_jump": {"factor": 1.5, "cooldown": 60.0},
    "backtest_red": {"level": 0.99, "cooldown": 60.0},
    "stale": {"seconds": _REQUIRED},
    "refit_failed": {},
}
_COMMON = {"kind", "symbols", "webhook_url"}
_MOST_SECONDS = 1e10


def _check_url(url: str) -> str:
    """The length is not left to `max_length`, whose error would repeat the URL's credentials."""
    if len(url) > 2000:
        raise ValueError("a webhook URL has at most 2,000 characters")
    parse_url(url)
    return url


class NewRule(Body):
    kind: Kind
    symbols: Annotated[list[SymbolOrAll], ARRAY] = Field(description='Names, or `["*"]` for every symbol.')
    level: Level | None = Field(None, description="var_breach and backtest_red: the VaR's level, by default 0.99.")
    threshold: float | None = Field(None, gt=0, description="volatility_above: per period, in the returns' scale.")
    factor: float | None = Field(None, gt=1, description="volatility_jump: the rise in one tick, by default 1.5.")
    seconds: float | None = Field(None, ge=0.1, le=_MOST_SECONDS, description="stale: the time without a tick.")
    cooldown: float | None = Field(
        None, ge=0, le=_MOST_SECONDS, description="Seconds between a symbol's firings: 0 for var_breach, otherwise 60."
    )
    max_age: float | None = Field(
        None, gt=0, le=_MOST_SECONDS, description="Ignore a tick whose `time` is more than this many seconds ago."
    )
    webhook_url: Annotated[str, AfterValidator(_check_url)] | None = None

    def options(self) -> dict[str, Any]:
        """What was given, with the defaults of the kind."""
        defaults, given = _OPTIONS[self.kind], self.model_dump(exclude_none=True)
        taken = [*defaults, *(["max_age"] if "cooldown" in defaults else [])]
        if stray := given.keys() - _COMMON - set(taken):
            expected = f"its options are {', '.join(taken)}" if taken else "it has no options"
            raise invalid(f"/{min(stray)}", f"A {self.kind} rule takes no {min(stray)}: {expected}.")
        options = defaults | given
        for name, value in options.items():
            if value is _REQUIRED:
                raise invalid(f"/{name}", f"A {self.kind} rule needs the field {name}.")
        return options


class DeliveryCounts(BaseModel):
    pending: int
    failed: int


class AlertRule(BaseModel):
    """It has the options of its kind."""

    id: str
    kind: Kind
    symbols: list[str]
    level: float | None = None
    threshold: float | None = None
    factor: float | None = None
    seconds: float | None = None
    cooldown: float | None = None
    max_age: float | None = None
    created_at: str
    webhook_url: str | None = Field(description="With its credentials and its query masked.")
    deliveries: DeliveryCounts | None


class CreatedRule(AlertRule):
    secret: str | None = Field(description="Signs the webhooks. It is shown this once.")
    warnings: list[str]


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
    error: str | None
    attempted_at: str | None
    next_attempt_at: str | None
    alert: Alert


class DeliveryPage(BaseModel):
    items: list[Delivery]
    next: str | None


class Resent(BaseModel):
    queued: int
