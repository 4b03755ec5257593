"""The services that every process builds on, wired to a store."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass

from app.services.ingest.service import Ingest
from app.services.symbols.service import Symbols
from app.services.symbols.switching import Switching
from app.settings import Settings
from app.store.database import Database
from app.store.symbols import SymbolStore


@dataclass(frozen=True)
class Services:
    settings: Settings
    database: Database
    store: SymbolStore
    ingest: Ingest
    switching: Switching
    symbols: Symbols


@asynccontextmanager
async def open_services(settings: Settings) -> AsyncIterator[Services]:
    """Connect to `settings.redis_url`. On the way out, commits under way are finished first."""
    if settings.redis_url is None:
        raise ValueError("settings.redis_url is not set; `volstream serve` sets it for the embedded server")
    database = await Database.open(settings.redis_url.get_secret_value(), settings)
    store = SymbolStore(database, settings.max_history)
    ingest, switching = Ingest(store, settings), Switching(store, settings)
    try:
        yield Services(settings, database, store, ingest, switching, Symbols(store, switching))
    finally:
        await ingest.drain()
        await database.close()
