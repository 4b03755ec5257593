"""The symbols that other processes also write. Their cached states are brought up to date before each use."""

from collections.abc import Iterable
from itertools import compress

from app.services.ingest.cache import END, START, TOKEN, RecordCache
from app.store.database import Database
from app.store.errors import SlotMoving
from app.store.news import catch_up

_LOOKS_AFTER_CONFLICT, _LOOKS_AFTER_NEWS = 2, 8


class SharedSymbols:
    """A symbol counts as shared from a conflict until several looks in a row find nothing new."""

    def __init__(self, database: Database, cache: RecordCache, most: int) -> None:
        self._database = database
        self._cache = cache
        self._most = most
        self._looks: dict[str, int] = {}

    def note_conflicts(self, symbols: Iterable[str]) -> None:
        if len(self._looks) > self._most:
            self._looks.clear()
        self._looks |= dict.fromkeys(symbols, _LOOKS_AFTER_CONFLICT)

    def among(self, symbols: list[str]) -> list[str]:
        """Those that are shared and cached."""
        return list(filter(self._cache.holds, filter(self._looks.get, symbols))) if self._looks else []

    async def refresh(self, symbols: list[str]) -> None:
        """Whatever cannot be brought up to date leaves the cache."""
        cache, slots = self._cache, self._cache.find(symbols)
        starts, ends, tokens = (cache.table[slots, column] for column in (START, END, TOKEN))
        try:
            lost = await catch_up(self._database, symbols, cache.words, starts, ends, tokens)
        except (SlotMoving, ValueError):
            return cache.drop(symbols)
        for symbol, changed in zip(symbols, (lost | (tokens != cache.table[slots, TOKEN])).tolist(), strict=True):
            self._looks[symbol] = _LOOKS_AFTER_NEWS if changed else self._looks[symbol] - 1
            if not self._looks[symbol]:
                del self._looks[symbol]
        cache.table[slots, TOKEN] = tokens
        cache.drop(compress(symbols, lost.tolist()))
