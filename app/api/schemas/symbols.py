"""Requests about one symbol."""

from typing import Annotated, Any

from pydantic import AfterValidator, ConfigDict, Field

from app.api.schemas.fields import MAX_SEQ, Body, Level, Params, QueryTime
from app.api.schemas.refit import Refit
from app.api.schemas.replies import Side, Transform
from app.settings.fields import Bar, Timezone
from app.store.layout import MAX_LEVELS


def _distinct(levels: list[float]) -> list[float]:
    if len(set(levels)) < len(levels):
        raise ValueError("a level is given twice")
    return levels


Levels = Annotated[list[Level], Field(min_length=1, max_length=MAX_LEVELS), AfterValidator(_distinct)]


class SymbolSettings(Body):
    """Only what is given changes. The model's options stand beside `model`, or in `options`."""

    model_config = ConfigDict(extra="allow")

    model: str | None = Field(None, max_length=40)
    options: dict[str, Any] | None = Field(None, max_length=40)
    params: dict[str, float] | None = Field(None, max_length=40)
    levels: Levels | None = None
    transform: Transform | None = None
    bar: Bar | None = Field(None, description='"auto", "none", or a duration from "1s" to "1w".', examples=["5m"])
    timezone: Timezone | None = Field(None, description="An IANA name.", examples=["America/New_York"])
    calendar: bool | None = None
    side: Side | None = None
    refit: Refit | None = Field(None, description="Refit on a schedule; null ends it.")

    def all_options(self) -> dict[str, Any]:
        return (self.options or {}) | (self.model_extra or {})

    def schedule(self) -> dict[str, Any] | None:
        """As `Change.refit`."""
        if "refit" not in self.model_fields_set:
            return None
        return self.refit.model_dump(exclude_none=True) if self.refit else {}


class ForecastParams(Params):
    level: list[Level] = Field([], max_length=100, description="May be repeated. By default, the symbol's levels.")
    horizon: int | None = Field(None, ge=1, description="Adds `path`, `cumulative_variance` and `horizon_risk`.")
    side: Side | None = Field(None, description="By default, the symbol's.")


class HistoryParams(Params):
    after: int = Field(0, ge=0, le=MAX_SEQ, description="Start after this seq.")
    last: int | None = Field(
        None, ge=1, le=MAX_SEQ, description="Start this many bars from the end, in place of `after`."
    )
    limit: int | None = Field(None, ge=1, le=20_000, description="By default `last`, or 1,000.")
    since: QueryTime | None = Field(None, description="Only bars whose time is this or later.")
    until: QueryTime | None = Field(None, description="Only bars whose time is this or earlier.")


class PageParams(Params):
    after: str | None = Field(None, max_length=200, description="Start after this symbol.")
    limit: int = Field(100, ge=1, le=10_000)
