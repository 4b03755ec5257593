"""The replies about jobs and backtests, for the OpenAPI schema. The routes write them without these classes."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from app.api.schemas.replies import Coverage, ProblemDocument


class _Open(BaseModel):
    """Only the main fields are listed."""

    model_config = ConfigDict(extra="allow")


class FitResult(_Open):
    """The fields of a Fit. A fit of one series also has `variance`, `diagnostics` and its model's extras."""

    model: str
    dist: str
    mean: str
    status: Literal["converged", "boundary", "fallback"]
    message: str
    warnings: list[str]
    params: dict[str, float | None]
    std_errors: dict[str, float | None]
    loglik: float | None
    aic: float | None
    bic: float | None
    nobs: int
    variance: list[float | None] = []
    forecast: list[float | None]
    first_seq: int | None = Field(None, description="Of a symbol: the tick of the first value of `variance`.")
    last_seq: int | None = None
    applied: bool | None = Field(None, description="Of a symbol: whether this job put the fit live.")
    version: int | None = Field(None, description="The symbol's version that the fit became.")


class LevelReport(_Open, Coverage):
    """How one level's VaR has done, with its tests."""


class Scores(_Open):
    observations: int
    qlike: float | None
    mse: float | None
    mae: float | None
    risk: list[LevelReport]


class BacktestResult(_Open):
    best: str
    ranking: list[str]
    warnings: list[str]
    models: list[Scores]


class SymbolResults(BaseModel):
    succeeded: int
    failed: int
    results: list[dict[str, Any]] = Field(description="In order: `symbol`, with the fields of a result, or `error`.")


class JobOverview(BaseModel):
    id: str
    kind: Literal["fit", "backtest"]
    symbol: str | None
    status: Literal["queued", "running", "succeeded", "failed", "cancelled"]
    progress: float = Field(ge=0, le=1)
    error: ProblemDocument | None
    created_at: str
    started_at: str | None
    ended_at: str | None


class Job(JobOverview):
    result: FitResult | BacktestResult | SymbolResults | None


class JobPage(BaseModel):
    items: list[JobOverview]


class PublishedBacktest(Scores):
    symbol: str
    first_seq: int | None = Field(description="The first tick that is scored.")
    last_seq: int | None
    models: list[str] = Field(description="The models that served, in order of first use.")
    levels: list[float]
