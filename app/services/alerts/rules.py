"""An alert rule, and a process's copy of all of them."""

import asyncio
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Literal

from app.services.subscriptions.fanout import EVERY_SYMBOL
from app.store.alerts.log import Facts
from app.store.alerts.rules import RuleStore

Kind = Literal[
    "var_breach",
    "var_above",
    "volatility_above",
    "volatility_jump",
    "backtest_red",
    "suspect_tick",
    "stale",
    "refit_failed",
]
Format = Literal["standard", "slack", "discord", "alertmanager"]
Status = Literal["firing", "cleared"]

_NEVER_CLEARED = ("var_breach", "suspect_tick", "refit_failed", "test")


def subject_of(alert: Facts) -> str:
    """The name of the symbol or the portfolio that an alert is about."""
    return alert.get("symbol") or alert["portfolio"]


def lasts(alert: Facts) -> bool:
    """Whether an alert is of a kind that stands until it is cleared."""
    return alert["kind"] not in _NEVER_CLEARED


@dataclass(frozen=True)
class Rule:
    """It watches `symbols` or `portfolios`. An option that its kind does not take is None. Times are in seconds."""

    id: str
    kind: Kind
    created_at: float
    symbols: list[str] | None = None
    portfolios: list[str] | None = None
    name: str | None = None
    level: float | None = None
    threshold: float | None = None
    factor: float | None = None
    seconds: float | None = None
    cooldown: float | None = None
    max_age: float | None = None
    webhook_url: str | None = field(default=None, repr=False)
    secret: str | None = field(default=None, repr=False)
    headers: dict[str, str] | None = field(default=None, repr=False)
    format: Format = "standard"
    group_seconds: float | None = None

    @property
    def title(self) -> str:
        return self.name or f"Volstream rule {self.id}"

    @property
    def watched(self) -> list[str]:
        return self.symbols or self.portfolios or []

    @cached_property
    def named(self) -> frozenset[str]:
        """Empty for a rule of every symbol, or of every portfolio."""
        return frozenset() if EVERY_SYMBOL in self.watched else frozenset(self.watched)

    def covers(self, symbol: str) -> bool:
        return not self.named or symbol in self.named

    def options(self) -> dict[str, Any]:
        """The rule as it is stored."""
        return {name: value for name, value in asdict(self).items() if value is not None and name != "id"}

    def alert(self, status: Status, subject: str, seq: int, time: float | None, now: float) -> Facts:
        """What every alert says. `seq` and `time` are those of the tick that it is about."""
        return {
            "kind": self.kind,
            "status": status,
            "rule_id": self.id,
            **({"rule_name": self.name} if self.name else {}),
            "portfolio" if self.portfolios else "symbol": subject,
            "seq": seq,
            "time": time,
            "created_at": now,
        }


@dataclass(frozen=True)
class RuleSet:
    """The rules at one moment; `by_id` has the symbols'. An id up to `last_number` that is nowhere was deleted."""

    version: bytes | None
    last_number: int
    by_id: dict[str, Rule]
    of_portfolios: dict[str, Rule] = field(default_factory=dict)

    @cached_property
    def every(self) -> dict[str, Rule]:
        """Oldest first."""
        return dict(sorted((self.by_id | self.of_portfolios).items(), key=lambda item: int(item[0])))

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
                rules = [Rule(rule_id, **document) for rule_id, document in stored.documents.items()]
                of_symbols = {rule.id: rule for rule in rules if not rule.portfolios}
                of_portfolios = {rule.id: rule for rule in rules if rule.portfolios}
                self.known = RuleSet(stored.version, stored.last_number, of_symbols, of_portfolios)
            return self.known
