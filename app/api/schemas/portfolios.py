"""Requests about portfolios, and their replies for the OpenAPI schema."""

from typing import Annotated, Any

from pydantic import BaseModel, Field

from app.api.schemas.fields import Body, Level, Params, SymbolName
from app.api.schemas.replies import Coverage, ProblemDocument, Risk
from app.api.schemas.symbols import Levels
from app.problems import invalid
from app.services.portfolios.what_if import Question
from app.store.portfolio_record import Unit

MAX_AMOUNT = 1e18

Amounts = Annotated[dict[SymbolName, Annotated[float, Field(ge=-MAX_AMOUNT, le=MAX_AMOUNT)]], Field(min_length=1)]


class Book(Body):
    positions: Amounts | None = Field(None, description="Money by symbol, negative if short.")
    quantities: Amounts | None = Field(None, description="In place of `positions`: marked at the latest prices.")

    def amounts(self) -> tuple[Unit, dict[str, float]]:
        if (self.positions is None) == (self.quantities is None):
            raise invalid("/positions", 'Give either positions, such as {"AAPL": 250000}, or quantities.')
        return ("positions", self.positions) if self.positions else ("quantities", self.quantities or {})


class PortfolioSettings(Book):
    """The amounts replace the old ones. Settings that are not given stay."""

    levels: Levels | None = None
    wait: float | None = Field(None, ge=0.01, le=604_800, description="The seconds that a late member is waited for.")


class WhatIf(Book):
    """A book of its own, or a stored one as it is, with a `trade`, or with other amounts."""

    portfolio: SymbolName | None = None
    trade: Amounts | None = Field(None, description="Added to the portfolio's positions, or to its quantities.")
    levels: list[Level] | None = Field(None, min_length=1, max_length=100)
    horizon: int | None = Field(None, ge=1, description="Adds `horizon_risk`.")
    shocks: dict[SymbolName, Annotated[float, Field(ge=-1, le=100)]] | None = Field(
        None, min_length=1, description="Simple returns by symbol, such as -0.1. Adds `stress`."
    )

    def question(self) -> Question:
        question = Question(self.portfolio, levels=self.levels or (), horizon=self.horizon, shocks=self.shocks or {})
        if self.trade and (self.positions or self.quantities or not self.portfolio):
            raise invalid("/trade", "A trade goes with the name of a portfolio, in place of positions or quantities.")
        if self.positions or self.quantities or not self.portfolio:
            question.unit, question.amounts = self.amounts()
        question.trade = self.trade or {}
        return question


class PortfolioForecastParams(Params):
    level: list[Level] = Field([], max_length=100, description="May be repeated. By default, the portfolio's levels.")
    horizon: int | None = Field(None, ge=1, description="Adds `horizon_risk`.")


class CorrelationParams(Params):
    symbols: list[str] = Field([], description="Separated by commas.")
    symbol: list[SymbolName] = Field([], description="One more, which may hold a comma. May be repeated.")
    portfolio: SymbolName | None = Field(None, description="In place of symbols: this portfolio's members.")


class Contribution(BaseModel):
    symbol: str
    exposure: float | None
    quantity: float | None = None
    share: float | None = Field(description="Of the VaR. The shares sum to 1, and a hedge's is negative.")
    value_at_risk: float | None
    standalone_value_at_risk: float | None


class MemberWarning(BaseModel):
    code: str
    detail: str
    symbols: list[str]


class HorizonMeasure(BaseModel):
    level: float
    value_at_risk: float | None
    expected_shortfall: float | None


class Totals(BaseModel):
    gross: float | None
    net: float | None
    volatility: float | None
    risk: list[Risk]


class Period(Totals):
    """A period's P&L, and the forecast for the next, in money. Its numbers are null unless `ready`."""

    portfolio: str | None
    seq: int | None = Field(description="Counts the periods. A revision of an open one keeps its seq.")
    time: str | None
    ready: bool
    bar: str | None
    pnl: float | None
    variance: float | None
    missing: int = Field(0, description="How many of the positions had no return in this period.")
    backfilled: bool = Field(False, description="Whether the period is from before the portfolio was created.")


class Cautions(BaseModel):
    waiting_for: list[str] = Field(description="The members that are late, not ready, or cannot be used.")
    warnings: list[MemberWarning] = []


class Status(BaseModel):
    received_at: str | None = Field(description="When it last published.")
    coverage: list[Coverage]


class PortfolioForecast(Period, Cautions):
    contributions: list[Contribution] = Field(description="At the highest level. They add up to its VaR.")
    horizon: int | None = None
    horizon_risk: list[HorizonMeasure] = Field([], description="Of the next `horizon` periods together.")


class PortfolioDescription(PortfolioForecast, Status):
    positions: dict[str, float] | None = None
    quantities: dict[str, float] | None = None
    levels: list[float]
    wait: float
    created_at: str


class Move(BaseModel):
    symbol: str
    return_: float | None = Field(alias="return")
    pnl: float | None
    shocked: bool


class Stress(BaseModel):
    pnl: float | None
    moves: list[Move]


class Assessment(PortfolioForecast):
    before: Totals | None = Field(None, description="The named portfolio as it is stored.")
    stress: Stress | None = None


class PortfolioOverview(Period, Cautions, Status):
    members: int


class PortfolioError(BaseModel):
    portfolio: str
    error: ProblemDocument


class PortfolioPage(BaseModel):
    items: list[PortfolioOverview | PortfolioError]
    next: str | None


class PortfolioHistory(BaseModel):
    items: list[Period]
    next: int | None = Field(description="The `after` of the next page; null on the last.")


class PortfolioBacktest(BaseModel):
    """As a symbol's, with P&L in the place of returns."""

    model_config = {"extra": "allow"}

    portfolio: str
    backfilled: int = Field(description="How many of the periods are from before the portfolio was created.")
    levels: list[float]
    risk: list[dict[str, Any]] = []


class Correlations(Cautions):
    symbols: list[str]
    correlation: list[list[float | None]]
    covariance: list[list[float | None]] = Field(description="Of the next period's simple returns.")
    time: str | None
    bar: str | None
