"""The replies of the streaming routes, for the OpenAPI schema. The routes write them without these classes."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Transform = Literal["log", "simple", "diff"]
Side = Literal["long", "short"]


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


class HorizonRisk(BaseModel):
    level: float
    value_at_risk: float | None = Field(description="A positive loss of a position on the forecast's `side`.")
    expected_shortfall: float | None


class Risk(HorizonRisk):
    """Over the next period."""

    breached: bool | None = Field(
        description="Whether the bar so far breaks the VaR published before it; null where none was published."
    )


class Caution(BaseModel):
    code: str = Field(examples=["suspect-tick", "irregular-times", "missing-time", "time-like-date"])
    detail: str
    seq: int | None = Field(None, description="Of a suspect tick.")
    cause: str | None = None
    correction: dict[str, Any] | None = Field(None, description="The body of the correction that likely mends it.")


class Forecast(BaseModel):
    """The forecast for the period after tick `seq`. Its numbers are null until `ready`."""

    symbol: str
    seq: int
    time: str | None
    model: str
    ready: bool
    duplicate: bool
    bar: str | None = Field(description="The duration in force.")
    bar_start: str | None = Field(None, description="Where there is a bar.")
    periods: int = Field(description="The bars that `return` spans: 1, but after an unexpected gap.")
    side: Side
    return_: float | None = Field(alias="return", description="The bar's, so far.")
    variance: float | None
    volatility: float | None
    risk: list[Risk]
    warnings: list[Caution] = Field([], description="Only when there is one.")


class ForecastPath(Forecast):
    path: list[float | None] = Field([], description="With `horizon`: the variance of each coming period.")
    cumulative_variance: float | None = None
    horizon: int | None = None
    horizon_risk: list[HorizonRisk] = Field([], description="For the sum of the next `horizon` returns.")


class HistoryItem(Forecast):
    """A bar as it was published, under its last tick's `seq`."""

    price: float | None
    first_seq: int
    high: float | None = Field(None, description="Where the tick gave one; so too the next two.")
    low: float | None = None
    realized_variance: float | None = None
    corrected: dict[str, Any] | None = Field(None, description="What corrections have set since.")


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


class TickCaution(Caution):
    index: int
    symbol: str


class CompactResults(BaseModel):
    """An element for each tick. A tick in `errors` has seq 0 and nulls."""

    seq: list[int]
    duplicate: list[bool]
    variance: list[float | None]
    risk: list[RiskColumns]
    errors: list[TickError]
    warnings: list[TickCaution] = Field([], description="Those of each symbol's last tick that has any.")


class Coverage(BaseModel):
    """How a level's VaR has done over the last 250 bars."""

    level: float
    observations: int
    breaches: int
    traffic_light: Literal["green", "amber", "red"] | None


class Status(BaseModel):
    received_at: str | None = Field(description="When the latest tick arrived.")
    coverage: list[Coverage]
    units: Literal["given", "log", "simple", "diff"] = Field(description="`given` until the symbol has a price.")
    annualized_volatility: float | None
    open_bar: dict[str, Any] | None = Field(description="The latest bar so far, and the VaR that it is judged by.")
    suspect_seq: int | None = Field(description="The latest suspect tick that no correction has mended.")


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
    bar: str = Field(description="The setting.")
    bar_in_force: str | None
    timezone: str
    calendar: bool
    side: Side
    pattern: list[dict[str, Any]] | None = Field(description="By local time, a bar's volatility over the usual.")
    warnings: list[Caution]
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
