"""The latest forecasts, for Prometheus to scrape."""

from types import SimpleNamespace
from typing import Annotated

from fastapi import APIRouter, Query, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import Field

from app.api.dependencies import ReadyServices
from app.api.schemas.fields import Params, SymbolOrAll
from app.services.gauges import Selection, risk_gauges

router = APIRouter(tags=["Health"])


class RiskParams(Params):
    """With no name and no prefix, everything is selected."""

    symbol: list[SymbolOrAll] = Field([], description="May be repeated. `*` is every symbol.")
    portfolio: list[SymbolOrAll] = Field([], description="May be repeated. `*` is every portfolio.")
    prefix: str | None = Field(None, max_length=64, description="The symbols and portfolios whose names start so.")
    limit: int = Field(1000, ge=1, le=10_000, description="The most symbols, and the most portfolios.")


@router.get("/metrics/risk", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
async def read_risk_metrics(query: Annotated[RiskParams, Query()], services: ReadyServices) -> Response:
    """Volatility, VaR and ES by symbol and by portfolio. `volstream_risk_omitted` counts what `limit` left out."""
    prefix = "" if query.prefix is None and not (query.symbol or query.portfolio) else query.prefix
    symbols, portfolios = (Selection(names, prefix, query.limit) for names in (query.symbol, query.portfolio))
    families = await risk_gauges(services, symbols, portfolios)
    return Response(generate_latest(SimpleNamespace(collect=lambda: families)), media_type=CONTENT_TYPE_LATEST)
