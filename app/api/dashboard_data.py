"""What the dashboard reads beyond the public routes. These serve the page of the same release, and may change.

Symbols go in the query, where a browser leaves any name as it is.
"""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from app.api.access import may_write
from app.api.dependencies import ReadyServices
from app.api.portfolios import Service as PortfolioService
from app.api.responses import reply
from app.api.schemas.fields import MAX_SEQ, Params, SymbolName
from app.services.portfolios import charts as portfolio_charts
from app.services.symbols import charts

MAX_ROWS = 100
MAX_TICKS = 20_000
HORIZON = 60

router = APIRouter(prefix="/v1/dashboard")


class RowsParams(Params):
    symbol: list[SymbolName] = Field(min_length=1, max_length=MAX_ROWS)


class WindowParams(Params):
    symbol: SymbolName
    last: int = Field(1000, ge=1, le=MAX_TICKS)


class ChartParams(WindowParams):
    after: int | None = Field(None, ge=0, le=MAX_SEQ)


class PortfolioParams(Params):
    portfolio: SymbolName
    last: int = Field(1000, ge=1, le=MAX_TICKS)
    after: int | None = Field(None, ge=0, le=MAX_SEQ)


@router.get("/access")
async def read_access(request: Request) -> Response:
    """Whether the service has keys, and whether this one may change things."""
    return reply({"has_keys": request.app.state.settings.has_keys, "may_write": may_write(request.scope)})


@router.get("/rows")
async def read_rows(query: Annotated[RowsParams, Query()], services: ReadyServices) -> Response:
    """The table's rows for those of the symbols that exist, with their sparklines."""
    return reply({"items": await charts.rows(services, query.symbol)})


@router.get("/chart")
async def read_chart(query: Annotated[ChartParams, Query()], services: ReadyServices) -> Response:
    """A symbol's description, forecast path and ticks: the `last` ones, or that many from `after` on."""
    horizon = min(HORIZON, services.settings.max_horizon)
    return reply(await charts.chart(services, query.symbol, query.last, query.after, horizon))


@router.get("/residuals")
async def read_residuals(query: Annotated[WindowParams, Query()], services: ReadyServices) -> Response:
    """Diagnostics of the last returns, each over the volatility that was published before it."""
    return reply(await charts.residuals(services, query.symbol, query.last))


@router.get("/portfolio")
async def read_portfolio_chart(query: Annotated[PortfolioParams, Query()], portfolios: PortfolioService) -> Response:
    """A portfolio's description and periods: the `last` ones, or that many from `after` on."""
    return reply(await portfolio_charts.chart(portfolios, query.portfolio, query.last, query.after))
