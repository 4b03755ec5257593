"""Portfolios, what-ifs and correlations."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated

from fastapi import APIRouter, Depends, FastAPI, Path, Query, Request, Response

from app.api.bodies import JsonBody
from app.api.dependencies import ReadyServices, decode_symbol
from app.api.responses import reply
from app.api.schemas import portfolios as schemas
from app.api.schemas.fields import check_symbol
from app.api.schemas.jobs import PublishedParams
from app.api.schemas.symbols import HistoryParams, PageParams
from app.background import running
from app.files.errors import FileError
from app.files.positions import MAX_BYTES, read_positions
from app.problems import Problem, invalid
from app.services.portfolios import what_if
from app.services.portfolios.demo import open_demo_book
from app.services.portfolios.service import Portfolios


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    portfolios = app.state.portfolios = Portfolios(app.state.services, app.state.alerts)
    app.state.fanout.follower = portfolios.follower

    async def follow() -> None:
        await app.state.compiled.wait()
        await portfolios.follower.run()

    async def show() -> None:
        await app.state.compiled.wait()
        if app.state.settings.demo:
            await open_demo_book(portfolios)

    async with running(follow, show):
        yield


async def _portfolios(request: Request, _: ReadyServices) -> Portfolios:
    return request.app.state.portfolios


async def _name(name: Annotated[str, Path(description="Written as a symbol is.", examples=["book"])]) -> str:
    return decode_symbol(name, "name")


Service = Annotated[Portfolios, Depends(_portfolios)]
Name = Annotated[str, Depends(_name)]

router = APIRouter(prefix="/v1", tags=["Portfolios"], lifespan=_lifespan)

SETTINGS_BODY: JsonBody[schemas.PortfolioSettings] = JsonBody(
    schemas.PortfolioSettings,
    {
        "A long position": {"positions": {"SPX": 250000}},
        "A short one, at other levels": {"positions": {"SPX": -100000}, "levels": [0.975, 0.99]},
    },
)
WHAT_IF_BODY: JsonBody[schemas.WhatIf] = JsonBody(
    schemas.WhatIf,
    {
        "A book over ten periods": {"positions": {"SPX": 250000}, "horizon": 10},
        "A fall of 10%": {"positions": {"SPX": 250000}, "shocks": {"SPX": -0.1}},
    },
)
_FILE_BODY = {
    "requestBody": {"required": True, "content": {"text/csv": {"schema": {"type": "string"}, "example": "AAPL,250000"}}}
}


@router.post("/risk", response_model=schemas.Assessment, openapi_extra=WHAT_IF_BODY.openapi)
async def assess_risk(request: Request) -> Response:
    """The risk of a book, of a trade, or of some assets' moves. It changes nothing, so a read-only key may ask."""
    question = (await WHAT_IF_BODY.read(request)).question()
    _check_horizon(request, question.horizon, "/horizon")
    await request.app.state.compiled.wait()
    return reply(await what_if.assess(request.app.state.portfolios, question))


@router.post("/risk/positions", response_model=schemas.Book, openapi_extra=_FILE_BODY)
async def read_positions_file(request: Request) -> Response:
    """The positions or quantities in a file (CSV, a workbook or JSON), as the other routes take them."""
    try:
        unit, amounts = await asyncio.to_thread(read_positions, await request.app.state.bodies.read(request, MAX_BYTES))
    except FileError as error:
        raise Problem(422, "unreadable-file", f"The positions cannot be read: {error.cause}.") from None
    return reply({unit: amounts})


@router.get("/correlations", response_model=schemas.Correlations)
async def read_correlations(query: Annotated[schemas.CorrelationParams, Query()], portfolios: Service) -> Response:
    """The correlation and covariance of the next period's returns."""
    try:
        symbols = [check_symbol(name) for value in query.symbols for name in value.split(",") if name] + query.symbol
    except ValueError as error:
        raise invalid("/query/symbols", str(error)) from None
    if bool(symbols) == bool(query.portfolio):
        raise invalid("/query/symbols", "Give either symbols, such as symbols=AAPL,MSFT, or a portfolio.")
    return reply(await what_if.correlations(portfolios, list(dict.fromkeys(symbols)), query.portfolio))


@router.get("/portfolios", response_model=schemas.PortfolioPage)
async def list_portfolios(query: Annotated[PageParams, Query()], portfolios: Service) -> Response:
    """Portfolios in code point order, each with its latest forecast."""
    return reply(await portfolios.page(query.after, query.limit))


@router.get("/portfolios/{name:path}/forecast", response_model=schemas.PortfolioForecast)
async def read_portfolio_forecast(
    name: Name, query: Annotated[schemas.PortfolioForecastParams, Query()], request: Request, portfolios: Service
) -> Response:
    """The latest period's P&L, and the risk of the next. `risk` is for one period."""
    _check_horizon(request, query.horizon, "/query/horizon")
    return reply(await portfolios.forecast(name, query.level, query.horizon))


@router.get("/portfolios/{name:path}/history", response_model=schemas.PortfolioHistory)
async def read_portfolio_history(name: Name, query: Annotated[HistoryParams, Query()], portfolios: Service) -> Response:
    """The kept periods, oldest first, each with its P&L and the forecast that was published after it."""
    if query.last and query.after:
        raise invalid("/query/last", "Give after or last, not both.")
    after, limit = -query.last if query.last else query.after, query.limit or query.last or 1000
    return reply(await portfolios.history(name, after, limit, query.since, query.until))


@router.get("/portfolios/{name:path}/backtest", response_model=schemas.PortfolioBacktest)
async def read_portfolio_backtest(
    name: Name, query: Annotated[PublishedParams, Query()], portfolios: Service
) -> Response:
    """How the VaR that was published has done, over the kept history."""
    return reply(await portfolios.backtest(name, query.level, query.last))


@router.get("/portfolios/{name:path}", response_model=schemas.PortfolioDescription)
async def read_portfolio(name: Name, portfolios: Service) -> Response:
    """The portfolio's amounts and settings, its forecast and its traffic light."""
    return reply(await portfolios.describe(name))


@router.put("/portfolios/{name:path}", response_model=schemas.PortfolioDescription, openapi_extra=SETTINGS_BODY.openapi)
async def put_portfolio(name: Name, request: Request, portfolios: Service) -> Response:
    """Create a portfolio, or change its positions. It is ready at once, and what it has published stays."""
    body = await SETTINGS_BODY.read(request)
    return reply(await portfolios.put(name, *body.amounts(), body.levels, body.wait))


@router.delete("/portfolios/{name:path}", status_code=204)
async def delete_portfolio(name: Name, portfolios: Service) -> None:
    """Remove the portfolio with its history. Its members stay."""
    await portfolios.delete(name)


def _check_horizon(request: Request, horizon: int | None, pointer: str) -> None:
    if horizon and horizon > (most := request.app.state.settings.max_horizon):
        raise invalid(pointer, f"The horizon is at most {most:,}, got {horizon:,}.")
