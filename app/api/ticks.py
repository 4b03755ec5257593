"""Pushing ticks. These routes read their own parameters, since dependency injection would cost more than the tick."""

from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import TypeAdapter

from app.api.bodies import JsonBody
from app.api.dependencies import SYMBOL_PARAMETER, decode_symbol
from app.api.responses import reply
from app.api.schemas import ticks as bodies
from app.api.schemas.replies import CompactResults, Forecast, Results
from app.problems import invalid
from app.services.ingest.refusals import Refusal
from app.services.ingest.ticks import Outcomes, Ticks
from app.services.symbols.bulk_results import bulk_results
from app.services.symbols.forecasts import compact_results, run_forecast
from app.services.times import parse_times
from app.store.connection import StoreError

router = APIRouter(prefix="/v1", tags=["Ticks"])

_EXAMPLE_RETURNS = [round(0.001 * (index * 37 % 23 - 11.5), 4) for index in range(40)]
SYMBOL_BODY: JsonBody[dict[str, Any]] = JsonBody(
    bodies.SymbolTicks,
    {
        "Forty returns, enough for a forecast": {"returns": _EXAMPLE_RETURNS},
        "One return": {"return": -0.012},
        "One price, with its time": {"price": 5123.4, "time": "2026-03-02T21:00:00Z"},
        "A bar with its range": {"price": 5123.4, "high": 5140.2, "low": 5098.7, "time": "2026-03-03T21:00:00Z"},
    },
    series=True,
)
BULK_BODY: JsonBody[dict[str, Any]] = JsonBody(
    bodies.BulkTicks,
    {
        "By row": {"ticks": [{"symbol": "SPX", "return": -0.012}, {"symbol": "BTC/USD", "price": 64210.5}]},
        "By column": {"symbols": ["SPX", "NDX"], "returns": [-0.012, 0.004]},
    },
    series=True,
)
_PLAIN_SYMBOL_BODY = TypeAdapter(bodies.PlainSymbolTicks).validator
_PLAIN_BULK_BODY = TypeAdapter(bodies.PlainBulkTicks).validator
_REPLY_PARAMETER = {
    "name": "reply",
    "in": "query",
    "description": "`compact` answers by column, which is much faster for many ticks.",
    "schema": {"type": "string", "enum": ["full", "compact"], "default": "full"},
}


@router.post(
    "/symbols/{symbol:path}/ticks",
    response_model=Forecast,
    openapi_extra=SYMBOL_BODY.openapi | {"parameters": [SYMBOL_PARAMETER]},
)
async def push_ticks(request: Request) -> Response:
    """Add a tick or an array of ticks, creating the symbol if need be. The reply is the forecast after the last one.

    `seq` numbers the first tick, and makes a retry safe. An array is applied whole or not at all.
    """
    symbol, content = decode_symbol(request.path_params["symbol"]), await SYMBOL_BODY.receive(request)
    limit = request.app.state.settings.max_array
    try:
        body = _PLAIN_SYMBOL_BODY.validate_json(content)
        ticks = bodies.symbol_ticks(symbol, body, limit)
        ticks.times = parse_times(ticks.times)
    except ValueError:
        body = SYMBOL_BODY.parse(content)
        ticks = bodies.symbol_ticks(symbol, body, limit)
    outcomes = await _push(request, ticks)
    if outcomes.problems:
        problem = outcomes.problems[0]
        if isinstance(problem, Refusal):
            bodies.point_at_symbol_ticks(body, problem)
        raise problem.with_traceback(None)
    return reply(run_forecast(symbol, outcomes))


@router.post(
    "/ticks",
    response_model=Results | CompactResults,
    openapi_extra=BULK_BODY.openapi | {"parameters": [_REPLY_PARAMETER]},
)
async def push_bulk(request: Request) -> Response:
    """Add ticks of any symbols, each symbol's in order. A refused tick gets an error, and the others go ahead."""
    form = request.query_params.get("reply", "full")
    if form not in ("full", "compact"):
        raise invalid("/query/reply", f"reply is full or compact, got {form!a:.40}")
    content, limit = await BULK_BODY.receive(request), request.app.state.settings.max_bulk
    try:
        body = _PLAIN_BULK_BODY.validate_json(content)
        ticks = bodies.checked(bodies.bulk_ticks(body, limit))
    except ValueError:
        body = BULK_BODY.parse(content)
        ticks = bodies.bulk_ticks(body, limit)
    ticks.render = partial(_compact_reply if form == "compact" else _full_reply, ticks.symbols)
    outcomes = await _push(request, ticks)
    if outcomes.rendered and not outcomes.problems:
        return outcomes.rendered
    problems = list(outcomes.problems.values())
    if len(problems) == len(ticks.symbols) > 0 and all(isinstance(problem, StoreError) for problem in problems):
        raise max(problems, key=lambda problem: problem.kind == "outcome-unknown").with_traceback(None)
    bodies.point_at_bulk_ticks(body, outcomes)
    return ticks.render(outcomes)


def _compact_reply(symbols: list[str], outcomes: Outcomes) -> Response:
    return reply(compact_results(symbols, outcomes))


def _full_reply(symbols: list[str], outcomes: Outcomes) -> Response:
    return reply({"results": bulk_results(symbols, outcomes)})


async def _push(request: Request, ticks: Ticks) -> Outcomes:
    state = request.app.state
    await state.takes_ticks.wait()
    return await state.services.ingest.push(ticks)
