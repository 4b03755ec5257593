"""What clients can read of a symbol, and its settings."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.problems import Problem, invalid, unknown_symbol
from app.services.symbols.forecasts import Document, forecast, history_item, latest_forecast
from app.services.symbols.specs import ModelSpec, returns_in
from app.services.symbols.switching import Change, Switching, spec_of, versions
from app.services.times import format_time
from app.store import layout as at
from app.store.record import Record
from app.store.symbols import Snapshot, SymbolStore
from engine.kernel import Vector
from engine.online.registry import FIXED_MODELS, describe
from engine.risk.coverage import traffic_light


@dataclass
class KeptReturns:
    """A symbol's kept returns in its present transform, with the seq and time of each."""

    record: Record
    returns: Vector
    seqs: Vector
    times: Vector


class Symbols:
    def __init__(self, store: SymbolStore, switching: Switching) -> None:
        self._store = store
        self._switching = switching

    async def snapshot(self, symbol: str, after: int = 0, limit: int | None = 0) -> Snapshot:
        """As `SymbolStore.snapshot`, of a symbol that must exist."""
        snapshot = await self._store.snapshot(symbol, after, limit)
        if snapshot is None:
            raise unknown_symbol(symbol)
        return snapshot

    async def forecast(self, symbol: str, levels: Sequence[float] | None, horizon: int | None) -> Document:
        return latest_forecast(symbol, (await self.snapshot(symbol)).record, levels, horizon)

    async def history(self, symbol: str, after: int, limit: int) -> Document:
        """A page of the kept ticks. A negative `after` counts from the end."""
        snapshot = await self.snapshot(symbol, after, limit)
        items = [history_item(symbol, entry) for entry in snapshot.entries.tolist()]
        more = bool(items) and items[-1]["seq"] < snapshot.record.seq
        return {"items": items, "next": items[-1]["seq"] if more else None}

    async def kept_returns(self, symbol: str, window: int | None = None) -> KeptReturns:
        """The last `window` returns, or all that are kept."""
        # Two entries more than the window: one may be a first price, and one gives the first return's previous price.
        snapshot = await self.snapshot(symbol, -window - 2 if window else 0, None)
        returns = returns_in(snapshot.record.transform, snapshot.entries)
        chosen = np.flatnonzero(~np.isnan(returns))[-window if window else 0 :]
        return KeptReturns(snapshot.record, returns[chosen], *snapshot.entries[chosen][:, [at.SEQ, at.TIME]].T)

    async def describe(self, symbol: str) -> Document:
        return description(symbol, await self.snapshot(symbol))

    async def page(self, after: str | None, limit: int) -> Document:
        names = await self._store.names(after, limit + 1)
        records = await self._store.records(names[:limit])
        items = [overview(name, records[name]) for name in names[:limit] if name in records]
        return {"items": items, "next": names[limit - 1] if len(names) > limit else None}

    async def configure(
        self,
        symbol: str,
        model: str | None = None,
        options: dict[str, Any] | None = None,
        params: dict[str, float] | None = None,
        **settings: Any,
    ) -> Document:
        """Change what is given, creating the symbol if need be. `settings` are fields of a `Change`.

        Without `model`, options and params amend those of the model that is serving.
        """
        spec = basis = None
        if model is not None:
            spec = ModelSpec(model, options or {}, params)
        elif options or params:
            snapshot = await self._store.snapshot(symbol, limit=0)
            old = spec_of(versions(snapshot)[-1]) if snapshot else ModelSpec()
            amended = (old.params or {}) | (params or {})
            spec = ModelSpec(old.model, old.options | (options or {}), amended or None, old.from_seq)
            basis = snapshot.record if snapshot else None
        if spec is not None:
            await asyncio.to_thread(_check, spec)  # the first state of a model compiles a kernel
        return description(symbol, await self._switching.apply(symbol, Change(spec, basis=basis, **settings)))

    async def versions(self, symbol: str) -> Document:
        return {"items": versions(await self.snapshot(symbol))}

    async def restore(self, symbol: str, version: int) -> Document:
        return description(symbol, await self._switching.restore(symbol, version))

    async def delete(self, symbol: str) -> None:
        if not await self._store.delete(symbol):
            raise unknown_symbol(symbol)


def _check(spec: ModelSpec) -> None:
    """Refuse a spec that the engine refuses, pointing at the field that its message names."""
    if misplaced := spec.options.keys() & {"model", "params"}:
        raise invalid(f"/options/{min(misplaced)}", f"{min(misplaced)} stands beside options, not in them.")
    if spec.model in FIXED_MODELS and not spec.params:
        fitting = f'POST /v1/fits with the symbol, "model": "{spec.model}" and "apply": true'
        raise invalid("/params", f"{spec.model} does not learn by itself: give its params, or fit them by {fitting}.")
    try:
        spec.new_state()
    except ValueError as error:
        words = str(error).replace("'", " ").replace(":", " ").split()
        fields = {name: f"/{name}" for name in spec.options} | {name: f"/params/{name}" for name in spec.params or ()}
        pointer = next((fields[word] for word in words if word in fields), "/params" if spec.params else "/model")
        raise invalid(pointer, str(error)) from None


def _status(record: Record) -> Document:
    """When the symbol last ticked, and how each level's VaR has done over its last 250 ticks."""
    coverage = []
    for level, window in zip(record.levels, record.windows.tolist(), strict=True):
        observed, breaches = int(window[at.OBSERVED]), int(window[at.BREACHES])
        light = traffic_light(breaches, observed, level) if observed else None
        coverage.append({"level": level, "observations": observed, "breaches": breaches, "traffic_light": light})
    return {"received_at": format_time(float(record.header[at.RECEIVED])), "coverage": coverage}


def overview(symbol: str, record: Record | Problem) -> Document:
    if isinstance(record, Problem):
        return {"symbol": symbol, "error": record.document()}
    return forecast(symbol, record.latest.tolist()) | _status(record)


def description(symbol: str, snapshot: Snapshot) -> Document:
    record = snapshot.record
    return {
        "symbol": symbol,
        "seq": record.seq,
        "ready": bool(record.latest[at.VARIANCE] > 0.0),
        **describe(record.state),
        "version": versions(snapshot)[-1]["version"],
        "levels": record.levels,
        "transform": record.transform,
        "transform_since": int(record.header[at.TRANSFORM_SINCE]),
        "refit": snapshot.profile.get("refit") or None,
        "price": float(record.latest[at.PRICE]),
        "time": format_time(float(record.header[at.CLOCK])),
        "created_at": format_time(record.created),
        "state_bytes": len(record.encode()),
        **_status(record),
    }
