"""Requests for fits and backtests, and about their jobs."""

from typing import Annotated, Any

from pydantic import Field

from app.api.schemas.fields import ARRAY, Body, Level, Numbers, Params, SymbolName, SymbolOrAll
from app.api.schemas.refit import Count, FitOptions
from app.api.schemas.replies import Transform
from app.problems import invalid
from app.services.jobs.checks import Series
from app.services.jobs.orders import SERVING, Order, Source
from app.services.symbols.track_record import MOST_LEVELS
from app.settings.jobs import MOST_JOB_SYMBOLS
from app.store.layout import MAX_LEVELS
from engine.inputs import DEFAULT_LEVELS

MAX_WAIT = 3600
_SOURCES: tuple[Source, ...] = ("returns", "prices", "symbol", "symbols")


class JobInput(Body):
    """Exactly one of `returns`, `prices`, `symbol` and `symbols`."""

    returns: Numbers | None = None
    prices: Numbers | None = None
    symbol: SymbolName | None = Field(None, description="Its kept history.")
    symbols: Annotated[list[SymbolOrAll], ARRAY] | None = Field(
        None, max_length=MOST_JOB_SYMBOLS, description='Many; ["*"] is all of them.'
    )
    transform: Transform | None = Field(None, description="How prices become returns. By default, log.")
    levels: list[Level] = Field(list(DEFAULT_LEVELS), min_length=1, max_length=MOST_LEVELS)

    def source(self) -> Source:
        given = [name for name in _SOURCES if getattr(self, name) is not None]
        if len(given) != 1:
            detail = f"Give exactly one of returns, prices, symbol and symbols, got {' and '.join(given) or 'none'}."
            raise invalid(f"/{given[1]}" if given else "", detail)
        return given[0]

    def data(self, **ranges: list[float] | None) -> Series | list[str]:
        if values := self.returns or self.prices:
            return Series(values, self.transform or "log", **ranges)
        for name, value in {"transform": self.transform, **ranges}.items():
            if value is not None:
                raise invalid(f"/{name}", f"{name} goes with returns or prices, not with a symbol's history.")
        return [self.symbol] if self.symbol else self.symbols or []


class FitRequest(FitOptions, JobInput):
    """One of `returns`, `prices`, `symbol` and `symbols`, with the options of the fit."""

    horizon: Count = Field(1, description="The periods of `forecast`.")
    apply: bool = Field(False, description="Have the symbol stream from the fitted model.")

    def order(self) -> tuple[Order, Series | list[str]]:
        source, data = self.source(), self.data()
        if self.apply and isinstance(data, Series):
            raise invalid("/apply", f"apply needs symbol or symbols: a fit of {source} has no symbol to take over.")
        options = self.engine_options()
        return Order("fit", source, options, self.symbol, self.window, self.horizon, self.levels, self.apply), data


class BacktestRequest(JobInput):
    """One of `returns`, `prices`, `symbol` and `symbols`, with the models to compare."""

    models: Annotated[list[str | dict[str, Any]], ARRAY] | None = Field(
        None, description="Names such as adaptive or gjr-t, or objects of `model`, its options and perhaps a `name`."
    )
    window: Count | None = Field(None, description="The returns that a fit sees, and that pass before scoring starts.")
    refit_every: Count | None = Field(None, description="By default, 21.")
    expanding: bool | None = Field(None, description="Whether fits see all earlier returns.")
    high: Numbers | None = Field(None, description="With `low`: one for each return, or for each price.")
    low: Numbers | None = None
    last: Count | None = Field(None, description="Use only this many of the latest returns.")
    forecasts: bool = Field(False, description="Add each model's forecasts for every period.")
    serving: bool = Field(False, description="With `models` and symbols: score the serving model too, as `serving`.")

    def order(self) -> tuple[Order, Series | list[str]]:
        source, data = self.source(), self.data(high=self.high, low=self.low)
        if self.forecasts and self.symbols:
            raise invalid("/forecasts", "forecasts are given for one series at a time, not for symbols.")
        if self.serving:
            self._check_serving(data)
        options = self.model_dump(
            include={"models", "window", "refit_every", "expanding", "transform"}, exclude_none=True
        )
        extras: dict[str, Any] = {"ranges": bool(self.high or self.low), "forecasts": self.forecasts}
        extras["serving"] = self.serving
        return Order("backtest", source, options, self.symbol, self.last, levels=self.levels, **extras), data

    def _check_serving(self, data: Series | list[str]) -> None:
        if isinstance(data, Series) or not self.models:
            raise invalid(
                "/serving", "serving needs symbol or symbols, and the models to compare the serving one with."
            )
        if len(self.levels) > MAX_LEVELS:
            raise invalid("/levels", f"With serving there are at most {MAX_LEVELS} levels, as for a symbol.")
        if any(isinstance(model, dict) and model.get("name") == SERVING for model in self.models):
            raise invalid("/models", f"The name {SERVING} is the serving model's: give this one another.")


class WaitParams(Params):
    wait: float = Field(0, ge=0, le=MAX_WAIT, description="Wait up to this many seconds for the job to end.")


class JobPageParams(Params):
    limit: int = Field(50, ge=1, le=1000)
    scheduled: bool = Field(False, description="List the jobs of scheduled refits, in place of clients' jobs.")


class ApplyParams(Params):
    force: bool = Field(False, description="Apply a fit whose status is fallback.")


class PublishedParams(Params):
    level: list[Level] = Field([], max_length=MOST_LEVELS, description="May be repeated. By default, all published.")
    last: Count | None = Field(None, description="Score only this many of the latest ticks.")
