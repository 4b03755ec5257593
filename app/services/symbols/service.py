"""What clients can read of a symbol, and its settings."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.problems import invalid, unknown_symbol
from app.services.symbols.corrections import Correction
from app.services.symbols.descriptions import description, overview
from app.services.symbols.forecasts import Document, forecast, history_item, latest_forecast
from app.services.symbols.replaying import amended, corrected, replayed
from app.services.symbols.specs import ModelSpec, spec_of, versions
from app.services.symbols.switching import Change, Switching
from app.store import layout as at
from app.store.record import Record
from app.store.symbols import PAGE, Snapshot, SymbolStore
from engine.kernel import Vector
from engine.online.registry import FIXED_MODELS


@dataclass
class KeptReturns:
    """A symbol's kept bars' returns, as corrected and in its present transform, with the seq and time of each."""

    record: Record
    returns: Vector
    seqs: Vector
    times: Vector
    factors: Vector
    """What each squared return is divided by before the model sees it."""
    first_seq: int
    """The first tick of the first bar."""
    snapshot: Snapshot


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

    async def forecast(
        self, symbol: str, levels: Sequence[float] | None, horizon: int | None, side: str | None = None
    ) -> Document:
        return latest_forecast(symbol, (await self.snapshot(symbol)).record, levels, horizon, side)

    async def history(
        self, symbol: str, after: int, limit: int, since: float | None = None, until: float | None = None
    ) -> Document:
        """A page of the kept bars, perhaps from `since` to `until` only. A negative `after` counts from the end."""
        if since is None and until is None:
            snapshot = await self.snapshot(symbol, after, limit)
            entries = snapshot.entries
            more = len(entries) > 0 and entries[-1, at.SEQ] < snapshot.record.seq
        else:
            entries = await self._between(symbol, max(after, 0), since, until)
            entries = entries[after:] if after < 0 else entries
            entries, more = entries[:limit], len(entries) > limit
        items = [history_item(symbol, entry) for entry in entries.tolist()]
        return {"items": items, "next": items[-1]["seq"] if more else None}

    async def kept_returns(self, symbol: str, window: int | None = None) -> KeptReturns:
        """The last `window` returns, or all that are kept."""
        snapshot = await self.snapshot(symbol, 0, None)
        bars = await asyncio.to_thread(replayed, snapshot)
        bars = bars[~np.isnan(bars[:, at.RETURN])][-window if window else 0 :]
        returns, seqs, times, factors = bars[:, [at.RETURN, at.SEQ, at.TIME, at.FACTOR]].T.copy()
        first_seq = int(bars[:1, at.FIRST_SEQ].max(initial=1))
        return KeptReturns(snapshot.record, returns, seqs, times, factors, first_seq, snapshot)

    async def correct(self, symbol: str, corrections: Sequence[Correction]) -> Document:
        """Make all of the corrections or none, and give the forecast that follows."""
        record = (await self._switching.apply(symbol, Change(corrections=corrections))).record
        return forecast(symbol, record.latest.tolist())

    async def corrections(self, symbol: str) -> Document:
        await self.snapshot(symbol)
        return {"items": await self._store.corrections(symbol)}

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

    async def _between(self, symbol: str, after: int, since: float | None, until: float | None) -> np.ndarray:
        """The entries after a seq whose times, as corrected, lie within these. Recent ones take one short read."""
        entries = (await self.snapshot(symbol, -PAGE, PAGE)).entries
        if (
            len(entries) == PAGE
            and entries[0, at.SEQ] > after
            and not (since and corrected(entries, at.TIME)[0] < since)
        ):
            entries = (await self.snapshot(symbol, after, None)).entries
        times = amended(entries, at.TIME)
        within = (times >= (-np.inf if since is None else since)) & (times <= (np.inf if until is None else until))
        return entries[within & (entries[:, at.SEQ] > after)]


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
