"""Hands each committed forecast to this process's subscribers, serialised once, and each notice to its portfolios."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Protocol

from app.services.subscriptions.topics import Event, PortfolioTopic, SymbolTopic, Topic
from app.store import layout as at
from app.store import notices
from app.store.portfolios import PortfolioStore
from app.store.symbols import SymbolStore

EVERY_SYMBOL = "*"


class Listener(Protocol):
    def offer(self, event: Event) -> None: ...
    def recheck(self, symbol: str | None = None) -> None: ...


class Follower(Protocol):
    @property
    def listening(self) -> bool: ...
    def on_notice(self, notice: notices.Notice) -> None: ...
    def on_loss(self) -> None: ...


class Audience:
    """Who listens to which names of a topic."""

    def __init__(self, topic: Topic) -> None:
        self.topic = topic
        self.listeners: defaultdict[str, set[Listener]] = defaultdict(set)

    def add(self, listener: Listener, names: Iterable[str]) -> None:
        for name in names:
            self.listeners[name].add(listener)

    def remove(self, listener: Listener, names: Iterable[str]) -> None:
        for name in names:
            self.listeners[name].discard(listener)
            if not self.listeners[name]:
                del self.listeners[name]

    def of(self, name: str) -> set[Listener]:
        named, everyone = self.listeners.get(name), self.listeners.get(EVERY_SYMBOL)
        return named | everyone if named and everyone else named or everyone or set()


class Fanout:
    def __init__(self, store: SymbolStore) -> None:
        self.symbols = Audience(SymbolTopic(store))
        self.portfolios = Audience(PortfolioTopic(PortfolioStore(store)))
        self.follower: Follower | None = None
        self.feed = notices.NoticeFeed(store.database, self._wanted, self._dispatch, self._recheck_all)

    def _wanted(self) -> bool:
        return bool(self.symbols.listeners or self.portfolios.listeners or (self.follower and self.follower.listening))

    def _dispatch(self, notice: notices.Notice) -> None:
        if notice.symbols[0].startswith(at.PORTFOLIO_PREFIX):
            self._of_portfolio(notice)
        elif self.symbols.listeners:
            self._of_symbols(notice)
        if self.follower:
            self.follower.on_notice(notice)

    def _of_symbols(self, notice: notices.Notice) -> None:
        if notice.kind == "deleted":
            for listener in self.symbols.of(notice.symbols[0]):
                listener.recheck(notice.symbols[0])
        audiences = [self.symbols.of(symbol) for symbol in notice.symbols]
        for row in notice.rows:
            owner = int(row[notices.OWNER])
            if audiences[owner]:
                words = row.tolist()
                created, ticks, entry = words[notices.CREATED], int(words[notices.TICKS]), words[notices.ENTRY :]
                event = Event.of(notice.symbols[owner], created, ticks, entry, notice.received)
                for listener in audiences[owner]:
                    listener.offer(event)

    def _of_portfolio(self, notice: notices.Notice) -> None:
        name = notice.symbols[0].removeprefix(at.PORTFOLIO_PREFIX)
        audience = self.portfolios.of(name)
        if notice.kind == "deleted":
            for listener in audience:
                listener.recheck(name)
        elif audience:
            periods, created, seq = notice.rows[0, notices.TICKS : notices.PORTFOLIO_VERSION].tolist()
            event = Event.of_portfolio(name, created, int(periods), int(seq), notice.document, notice.received)
            for listener in audience:
                listener.offer(event)

    def _recheck_all(self) -> None:
        for listener in set().union(*self.symbols.listeners.values(), *self.portfolios.listeners.values()):
            listener.recheck()
        if self.follower:
            self.follower.on_loss()
