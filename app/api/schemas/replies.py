"""The replies of the streaming routes, for the OpenAPI schema. The routes write them without these classes."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Transform = Literal["log", "simple", "diff"]


class FieldError(BaseModel):
    pointer: str = Field(description="A JSON pointer into the body, or /query/NAME or /path/NAME.")
    detail: str


class ProblemDocument(BaseModel):
    """RFC 9457."""

    model_config = ConfigDict(extra="allow")

    type: str = Field(examples=["urn:volstream:problem:invalid-input"])
    title: str
    status: int
    detail: str
    errors: list[FieldError] = []
    expected_seq: int | None = None


class Risk(BaseModel):
    level: float
    value_at_risk: float | None = Field(description="A positive loss of a long position, in the next period.")
    expected_shortfall: float | None
    breached: bool | None = Field(
        description="Whether this tick broke the VaR published before it; null at a level that is not the symbol's."
    )


class Forecast(BaseModel):
    """The forecast for the period after tick `seq`. Its numbers are null until `ready`."""

    symbol: str
    seq: int
    time: str | None
    model: str
    ready: bool
    duplicate: bool
    return_: float | None = Field(alias="return")
    variance: float | None
    volatility: float | None
    risk: list[Risk]


class ForecastPath(Forecast):
    path: list[float | None] = Field([], description="With `horizon`: the variance of each coming period.")
    cumulative_variance: float | None = None


class HistoryItem(Forecast):
    price: float | None


class History(BaseModel):
    items: list[HistoryItem]
    next: int | None = Field(description="The `after` of the next page; null on the last.")


class SymbolError(BaseModel):
    symbol: str
    error: ProblemDocument


class Results(BaseModel):
    results: list[Forecast | SymbolError]


class RiskColumns(BaseModel):
    level: float
    value_at_risk: list[float | None]
    expected_shortfall: list[float | None]
    breached: list[bool]


class TickError(SymbolError):
    index: int


class CompactResults(BaseModel):
    """An element for each tick. A tick in `errors` has seq 0 and nulls."""

    seq: list[int]
    duplicate: list[bool]
    variance: list[float | None]
    risk: list[RiskColumns]
    errors: list[TickError]


class Coverage(BaseModel):
    """How a level's VaR has done over the last 250 ticks."""

    level: float
    observations: int
    breaches: int
    traffic_light: Literal["green", "amber", "red"] | None


class Status(BaseModel):
    received_at: str | None = Field(description="When the latest tick arrived.")
    coverage: list[Coverage]


class SymbolOverview(Forecast, Status):
    pass


class SymbolPage(BaseModel):
    items: list[SymbolOverview | SymbolError]
    next: str | None


class SymbolDescription(Status):
    symbol: str
    seq: int
    ready: bool
    model: str
    options: dict[str, Any]
    params: dict[str, float | None]
    persistence: float | None
    half_life: float | None
    long_run_variance: float | None
    version: int
    levels: list[float]
    transform: Transform
    transform_since: int = Field(description="The first seq whose return is in `transform`.")
    refit: dict[str, Any] | None
    price: float | None
    time: str | None = Field(description="The latest time that a tick gave.")
    created_at: str
    state_bytes: int


class Version(BaseModel):
    version: int
    model: str
    options: dict[str, Any]
    params: dict[str, float] | None
    from_seq: int = Field(description="The first tick that the model replays.")
    source: Literal["default", "settings", "fit", "restore"]
    job: str | None
    seq: int = Field(description="The symbol's latest tick when this version took over.")
    transform: Transform
    created_at: str


class Versions(BaseModel):
    items: list[Version]


class Health(BaseModel):
    status: str
