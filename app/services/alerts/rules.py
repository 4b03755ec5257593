"""An alert rule, and a process's copy of all of them."""

import asyncio
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from app.services.subscriptions.fanout import EVERY_SYMBOL
from app.store.alerts.log import Facts
from app.store.alerts.rules import RuleStore

Kind = Literal["var_breach", "volatility_above", "volatility_jump", "backtest_red", "stale", "refit_failed"]
Status = Literal["firing", "cleared"]


@dataclass(frozen=True)
class Rule:
    """An option that the rule's kind does not take is None. Times are in seconds."""

    id: str
    kind: Kind
    symbols: list[str]
    created_at: float
    level: float | None = None
    threshold: float | None = None
    factor: float | None = None
    seconds: float | None = None
    cooldown: float | None = None
    max_age: float | None = None
    webhook_url: str | None = field(default=None, repr=False)
    secret: str | None = field(default=None, repr=False)

    @cached_property
    def named(self) -> frozenset[str]:
        """Empty for a rule of every symbol."""
        return frozenset() if EVERY_SYMBOL in self.symbols else frozenset(self.symbols)

    def covers(self, symbol: str) -> bool:
        return not self.named or symbol in self.named

    def alert(self, status: Status, symbol: str, seq: int, time: float | None, now: float) -> Facts:
        """What every alert says. `seq` and `time` are those of the tick that it is about."""
        return {
            "kind": self.kind,
            "status": status,
            "rule_id": self.id,
            "symbol": symbol,
            "seq": seq,
            "time": time,
            "created_at": now,
        }


@dataclass(frozen=True)
class RuleSet:
    """The rules at one moment. An id up to `last_number` that is not among them was deleted."""

    version: bytes | None
    last_number: int
    by_id: dict[str, Rule]

    def of_kind(self, kind: Kind) -> list[Rule]:
        return [rule for rule in self.by_id.values() if rule.kind == kind]


class Rulebook:
    """`known` is as of the last `refresh`, and is a new object only when the rules have changed."""

    def __init__(self, store: RuleStore) -> None:
        self.store = store
        self.known = RuleSet(None, 0, {})
        self._reading = asyncio.Lock()

    async def refresh(self) -> RuleSet:
        """The rules, with every change that was made before this call."""
        async with self._reading:
            if stored := await self.store.read(self.known.version):
                rules = {rule_id: Rule(rule_id, **document) for rule_id, document in stored.documents.items()}
                self.known = RuleSet(stored.version, stored.last_number, rules)
            return self.known
