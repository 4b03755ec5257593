"""The latest forecasts as Prometheus gauges."""

from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple

from prometheus_client.core import GaugeMetricFamily

from app.services.portfolios import documents
from app.services.subscriptions.fanout import EVERY_SYMBOL
from app.services.symbols.forecasts import Document
from app.services.symbols.service import overview
from app.services.times import parse_time
from app.services.wiring import Services
from app.store.portfolios import PortfolioStore

_PAGE = 100


class Selection(NamedTuple):
    names: list[str]
    prefix: str | None
    limit: int

    async def choose(self, all_names: Callable[[], Awaitable[list[str]]]) -> tuple[list[str], int]:
        """The names within the limit, of which those that were spelled out come first, and the count of the rest."""
        prefix = "" if EVERY_SYMBOL in self.names else self.prefix
        matching = [] if prefix is None else [name for name in await all_names() if name.startswith(prefix)]
        chosen = [name for name in dict.fromkeys([*self.names, *matching]) if name != EVERY_SYMBOL]
        return chosen[: self.limit], max(len(chosen) - self.limit, 0)


class Gauges:
    """Those of symbols, or of portfolios. What has no forecast has no figures, for a zero would read as no risk."""

    def __init__(self, stem: str, label: str) -> None:
        def family(name: str, text: str, *labels: str) -> GaugeMetricFamily:
            return GaugeMetricFamily(f"{stem}_{name}", text, labels=[label, *labels])

        self._ready = family("ready", "1 with a forecast; 0 if warming up, unknown or unreadable.")
        self._volatility = family("volatility", "The forecast volatility of the next period.")
        self._value_at_risk = family("value_at_risk", "The VaR of the next period.", "level")
        self._shortfall = family("expected_shortfall", "The expected shortfall of the next period.", "level")
        self._updated = family("updated_timestamp_seconds", "When the forecast last took in new data.")
        self.families = [self._ready, self._volatility, self._value_at_risk, self._shortfall, self._updated]

    def add(self, name: str, forecast: Document) -> None:
        self._ready.add_metric([name], bool(forecast.get("ready")))
        if updated := forecast.get("received_at"):
            self._updated.add_metric([name], parse_time(updated))
        if forecast.get("ready"):
            self._volatility.add_metric([name], forecast["volatility"])
            for risk in forecast["risk"]:
                self._value_at_risk.add_metric([name, str(risk["level"])], risk["value_at_risk"])
                self._shortfall.add_metric([name, str(risk["level"])], risk["expected_shortfall"])


async def risk_gauges(services: Services, symbols: Selection, portfolios: Selection) -> list[GaugeMetricFamily]:
    omitted = GaugeMetricFamily("volstream_risk_omitted", "Selected, but beyond the limit.", labels=["of"])
    books, families = PortfolioStore(services.store), [omitted]
    sources: list[tuple[str, str, Selection, Any, Any, Any]] = [
        ("volstream", "symbol", symbols, services.store.all_names, services.store.records, overview),
        ("volstream_portfolio", "portfolio", portfolios, books.names, books.records, documents.overview),
    ]
    for stem, label, selection, all_names, read, describe in sources:
        gauges = Gauges(stem, label)
        names, beyond = await selection.choose(all_names)
        omitted.add_metric([f"{label}s"], beyond)
        for start in range(0, len(names), _PAGE):
            records = await read(page := names[start : start + _PAGE])
            for name in page:
                gauges.add(name, describe(name, records[name]) if name in records else {})
        families += gauges.families
    return families
