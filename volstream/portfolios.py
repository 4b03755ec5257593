"""Portfolios, and the risk of positions that are not stored."""

from collections.abc import Mapping, Sequence

from volstream.documents import Correlations, Document, Portfolio, PortfolioForecast
from volstream.session import Session, given, segment
from volstream.steps import Plan, operation

Amounts = Mapping[str, float]


class Portfolios(Session):
    @operation
    def set_portfolio(
        self,
        name: str,
        positions: Amounts | None = None,
        *,
        quantities: Amounts | None = None,
        levels: Sequence[float] | None = None,
        wait: float | None = None,
    ) -> Plan[Portfolio]:
        """`positions` are exposures in money, negative if short. `quantities` are marked at the latest prices."""
        body = given(positions=_by_name(positions), quantities=_by_name(quantities), levels=levels, wait=wait)
        return Portfolio((yield from self._call("PUT", _path(name), body)))

    @operation
    def portfolio(self, name: str) -> Plan[Portfolio]:
        return Portfolio((yield from self._call("GET", _path(name))))

    @operation
    def portfolios(self) -> Plan[list[PortfolioForecast]]:
        return list(map(PortfolioForecast, (yield from self._pages("/v1/portfolios"))))

    @operation
    def delete_portfolio(self, name: str) -> Plan[None]:
        yield from self._call("DELETE", _path(name))

    @operation
    def portfolio_forecast(
        self, name: str, *, levels: Sequence[float] | None = None, horizon: int | None = None
    ) -> Plan[PortfolioForecast]:
        forecast = yield from self._call("GET", f"{_path(name)}/forecast", level=levels, horizon=horizon)
        return PortfolioForecast(forecast)

    @operation
    def portfolio_history(
        self, name: str, *, after: int | None = None, last: int | None = None
    ) -> Plan[list[PortfolioForecast]]:
        items = yield from self._pages(f"{_path(name)}/history", last, after=after, last=last)
        return list(map(PortfolioForecast, items))

    @operation
    def portfolio_track_record(self, name: str) -> Plan[Document]:
        """Each period's P&L against the VaR that was published before it."""
        return (yield from self._call("GET", f"{_path(name)}/backtest"))

    @operation
    def risk(
        self,
        positions: Amounts | None = None,
        *,
        quantities: Amounts | None = None,
        portfolio: str | None = None,
        trade: Amounts | None = None,
        shocks: Amounts | None = None,
        levels: Sequence[float] | None = None,
        horizon: int | None = None,
    ) -> Plan[PortfolioForecast]:
        """The risk of some positions, or of a portfolio after a trade. It changes nothing."""
        body = given(positions=_by_name(positions), quantities=_by_name(quantities), portfolio=portfolio)
        body |= given(trade=_by_name(trade), shocks=_by_name(shocks), levels=levels, horizon=horizon)
        return PortfolioForecast((yield from self._post_safely("/v1/risk", body)))

    @operation
    def correlations(self, symbols: Sequence[str]) -> Plan[Correlations]:
        return Correlations((yield from self._call("GET", "/v1/correlations", symbol=symbols)))


def _by_name(amounts: Amounts | None) -> dict[str, float] | None:
    """A pandas Series too, which would otherwise be sent without its index."""
    return None if amounts is None else dict(amounts.items())


def _path(name: str) -> str:
    return f"/v1/portfolios/{segment(name)}"
