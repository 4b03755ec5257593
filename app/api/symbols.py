"""Reading symbols and changing their settings."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response

from app.api.bodies import JsonBody
from app.api.dependencies import ReadyServices, Symbol
from app.api.responses import reply
from app.api.schemas.corrections import CorrectionBody, CorrectionNotes
from app.api.schemas.replies import Forecast, ForecastPath, History, SymbolDescription, SymbolPage, Versions
from app.api.schemas.symbols import ForecastParams, HistoryParams, PageParams, SymbolSettings
from app.problems import invalid

router = APIRouter(prefix="/v1/symbols", tags=["Symbols"])

SETTINGS_BODY: JsonBody[SymbolSettings] = JsonBody(
    SymbolSettings,
    {
        "Five-minute bars from trades": {"bar": "5m", "timezone": "America/New_York"},
        "Other levels": {"levels": [0.95, 0.975, 0.99]},
        "Differences, for rates and spreads": {"transform": "diff"},
        "Another model, with options": {"model": "adavol", "p": 2, "q": 1},
        "Fixed parameters": {"model": "garch", "params": {"omega": 2e-6, "alpha1": 0.08, "beta1": 0.9}},
        "A refit every 250 ticks": {"refit": {"every": 250, "model": "gjr", "dist": "t"}},
    },
)
CORRECTION_BODY: JsonBody[CorrectionBody] = JsonBody(
    CorrectionBody,
    {
        "A wrong return": {"seq": 40, "return": 0.002},
        "A wrong price": {"at": "2026-03-02T21:00:00Z", "price": 181.2},
        "A tick that never was": {"seq": 39, "void": True},
        "The first price after a 10-for-1 split": {"at": "2026-03-03T21:00:00Z", "split": 10},
    },
)


@router.get("", response_model=SymbolPage)
async def list_symbols(query: Annotated[PageParams, Query()], services: ReadyServices) -> Response:
    """Symbols in code point order, each with its latest forecast."""
    return reply(await services.symbols.page(query.after, query.limit))


@router.get("/{symbol:path}/forecast", response_model=ForecastPath)
async def read_forecast(symbol: Symbol, query: Annotated[ForecastParams, Query()], services: ReadyServices) -> Response:
    """The forecast for the periods after the symbol's latest tick. `risk` is for one period."""
    if query.horizon and query.horizon > services.settings.max_horizon:
        raise invalid(
            "/query/horizon", f"The horizon is at most {services.settings.max_horizon:,}, got {query.horizon:,}."
        )
    return reply(await services.symbols.forecast(symbol, query.level, query.horizon, query.side))


@router.get("/{symbol:path}/history", response_model=History)
async def read_history(symbol: Symbol, query: Annotated[HistoryParams, Query()], services: ReadyServices) -> Response:
    """The kept bars, oldest first, each with the forecast that was published after it."""
    if query.last and query.after:
        raise invalid("/query/last", "Give after or last, not both.")
    limit = query.limit or query.last or 1000
    after = -query.last if query.last else query.after
    return reply(await services.symbols.history(symbol, after, limit, query.since, query.until))


@router.post("/{symbol:path}/corrections", response_model=Forecast, openapi_extra=CORRECTION_BODY.openapi)
async def correct_tick(symbol: Symbol, request: Request, services: ReadyServices) -> Response:
    """Put a kept tick right, and replay the history. It is safe to repeat."""
    body = await CORRECTION_BODY.read(request)
    return reply(await services.symbols.correct(symbol, [body.correction()]))


@router.get("/{symbol:path}/corrections", response_model=CorrectionNotes)
async def list_corrections(symbol: Symbol, services: ReadyServices) -> Response:
    """The last 1,000 corrections, oldest first."""
    return reply(await services.symbols.corrections(symbol))


@router.get("/{symbol:path}/versions", response_model=Versions)
async def list_versions(symbol: Symbol, services: ReadyServices) -> Response:
    """The models that the symbol has had, oldest first. The last one is serving."""
    return reply(await services.symbols.versions(symbol))


@router.post("/{symbol:path}/versions/{version}/restore", response_model=SymbolDescription)
async def restore_version(
    symbol: Symbol, version: Annotated[int, Path(ge=1, examples=[1])], services: ReadyServices
) -> Response:
    """Put an earlier model back. It replays the kept history, and becomes the newest version."""
    return reply(await services.symbols.restore(symbol, version))


@router.get("/{symbol:path}", response_model=SymbolDescription)
async def read_symbol(symbol: Symbol, services: ReadyServices) -> Response:
    """The symbol's settings and its model's present parameters."""
    return reply(await services.symbols.describe(symbol))


@router.put("/{symbol:path}", response_model=SymbolDescription, openapi_extra=SETTINGS_BODY.openapi)
async def configure_symbol(symbol: Symbol, request: Request, services: ReadyServices) -> Response:
    """Change settings, creating the symbol if need be. Most changes replay the kept history."""
    body = await SETTINGS_BODY.read(request)
    settings = body.model_dump(include={"levels", "transform", "bar", "timezone", "calendar", "side"})
    settings["refit"] = body.schedule()
    return reply(await services.symbols.configure(symbol, body.model, body.all_options(), body.params, **settings))


@router.delete("/{symbol:path}", status_code=204)
async def delete_symbol(symbol: Symbol, services: ReadyServices) -> None:
    """Remove the symbol with its history and settings."""
    await services.symbols.delete(symbol)
