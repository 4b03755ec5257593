"""The stored symbols or portfolios that a rule watches."""

from collections.abc import Iterable, Mapping

from app.problems import Problem
from app.services.alerts.rules import Rule
from app.services.wiring import Services
from app.store.portfolio_record import PortfolioRecord
from app.store.portfolios import PortfolioStore
from app.store.record import Record

Subject = Record | PortfolioRecord | Problem


async def read_subjects(services: Services, rule: Rule, names: Iterable[str]) -> Mapping[str, Subject]:
    """Those that exist, or why one cannot be read."""
    if rule.portfolios:
        return await PortfolioStore(services.store).records(list(names))
    return await services.store.records(names)
