"""The service's replies. Each is the JSON object as a dict, whose members are attributes too."""

from typing import TYPE_CHECKING, Any, Literal


class Document(dict[str, Any]):
    """A member that the class declares and the reply lacks reads as None. Times are RFC 3339 text."""

    if not TYPE_CHECKING:  # so that a type checker still finds a misspelt name

        def __getattr__(self, name: str) -> Any:
            member = "return" if name == "return_" else name
            if member in self or any(name in getattr(kind, "__annotations__", ()) for kind in type(self).__mro__):
                return self.get(member)
            raise AttributeError(f"{type(self).__name__} has no member {name!r}; it has {', '.join(self)}")


class Risk(Document):
    level: float
    value_at_risk: float | None
    expected_shortfall: float | None
    breached: bool | None


class Caution(Document):
    code: str
    detail: str
    seq: int | None  # this and the next, of a suspect tick
    correction: dict[str, Any] | None


class _Outlook(Document):
    seq: int
    time: str | None
    ready: bool
    bar: str | None
    volatility: float | None
    risk: list[Risk]

    @property
    def warnings(self) -> list[Caution]:
        return self.get("warnings", [])


class Forecast(_Outlook):
    """For the period after tick `seq`. Its numbers are None until it is `ready`."""

    symbol: str
    model: str
    duplicate: bool
    bar_start: str | None
    periods: int
    side: Literal["long", "short"]
    return_: float | None
    variance: float | None
    price: float | None  # in the history
    path: list[float] | None  # this and the next two, with a horizon
    cumulative_variance: float | None
    horizon_risk: list[Risk] | None


class Contribution(Document):
    symbol: str
    exposure: float
    share: float | None
    value_at_risk: float | None
    standalone_value_at_risk: float | None


class PortfolioForecast(_Outlook):
    """Amounts are money."""

    portfolio: str | None
    gross: float
    net: float
    pnl: float | None
    contributions: list[Contribution]
    waiting_for: list[str]
    horizon_risk: list[Risk] | None
    revised: bool | None
    stress: Any


class Portfolio(PortfolioForecast):
    """Its settings, beside its forecast."""

    positions: dict[str, float] | None
    quantities: dict[str, float] | None
    levels: list[float]


class Correlations(Document):
    symbols: list[str]
    correlation: list[list[float]]
    covariance: list[list[float]]


class Symbol(Document):
    """Its settings and its model."""

    symbol: str
    seq: int
    ready: bool
    model: str
    options: dict[str, Any]
    params: dict[str, float | None]
    version: int
    levels: list[float]
    transform: str
    bar: str
    bar_in_force: str | None
    annualized_volatility: float | None
    timezone: str
    side: Literal["long", "short"]
    price: float | None
    time: str | None
    coverage: list[Document]


class Job(Document):
    id: str
    kind: Literal["fit", "backtest"]
    status: Literal["queued", "running", "succeeded", "failed", "cancelled"]
    progress: float
    error: dict[str, Any] | None
    result: Any


class Alert(Document):
    """Its further members depend on its kind."""

    id: str
    kind: str
    status: Literal["firing", "cleared"]
    rule_id: str
    rule_name: str | None
    symbol: str | None
    portfolio: str | None
    seq: int
    time: str | None
    created_at: str
    message: str


class Rule(Document):
    """Its further members are the options of its kind."""

    id: str
    name: str | None
    kind: str
    symbols: list[str] | None
    portfolios: list[str] | None
    webhook_url: str | None
    format: str
    secret: str | None
    warnings: list[str] | None


class Trial(Document):
    delivered: bool
    status: int | None
    answer: str
    error: str | None


class Message(Document):
    """Anything that comes by WebSocket."""

    type: str
