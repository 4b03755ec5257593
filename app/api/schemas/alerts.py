"""Requests for alerts, and the replies."""

from typing import Literal

from pydantic import BaseModel, Field

from app.api.schemas.fields import Params, SymbolName
from app.services.alerts.rules import Kind, Status

_MOST_ALERTS = 10_000


class AlertParams(Params):
    after: str | None = Field(None, description="A cursor: start after this id. By default, at the oldest kept alert.")
    last: int | None = Field(None, ge=1, le=_MOST_ALERTS, description="The latest alerts, in place of `after`.")
    symbol: SymbolName | None = None
    limit: int = Field(1000, ge=1, le=_MOST_ALERTS)


class Alert(BaseModel):
    """The fields after `message` depend on the kind."""

    id: str = Field(description="Counts from 1, and is also a cursor.")
    kind: Kind | Literal["level_missing"]
    status: Status
    rule_id: str
    rule_name: str | None = None
    symbol: str | None = None
    portfolio: str | None = Field(None, description="In place of `symbol`.")
    seq: int = Field(description="The tick that the alert is about, or the symbol's latest; 0 if it has none.")
    time: str | None = Field(description="That tick's own time.")
    created_at: str
    message: str
    level: float | None = None
    return_: float | None = Field(None, alias="return")
    pnl: float | None = None
    value_at_risk: float | None = None
    breaches: int | None = None
    observations: int | None = None
    volatility: float | None = None
    previous_volatility: float | None = None
    threshold: float | None = None
    seconds: float | None = None
    job_id: str | None = None
    detail: str | None = None


class AlertPage(BaseModel):
    items: list[Alert]
    next: str | None = Field(description="The `after` of the next page; null at the end of the log.")
    cursor: str = Field(description="The `after` to go on from, now or later.")
