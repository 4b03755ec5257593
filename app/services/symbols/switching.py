"""Changing a symbol's settings, model or past in one atomic switch, while its ticks keep coming."""

import asyncio
import math
import random
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from app.problems import Problem, invalid, overloaded, symbol_limit, unknown_symbol
from app.services.symbols.corrections import Correction
from app.services.symbols.rebuilding import Rebuild
from app.services.symbols.specs import ModelSpec, add_version, new_record, spec_of, versions
from app.settings import Settings
from app.store import layout as at
from app.store.commits import Effect
from app.store.record import Record
from app.store.symbols import Snapshot, SymbolStore
from engine.online.chain import Feed, bar_in_force
from engine.online.registry import FIXED_MODELS

_PATIENCE = 20.0
_CONFLICTS_BEFORE_HOLD = 2


@dataclass(frozen=True)
class Change:
    """What to change. None leaves a setting as it is, and an empty `refit` ends the schedule."""

    spec: ModelSpec | None = None
    levels: list[float] | None = None
    transform: str | None = None
    refit: dict[str, Any] | None = None
    bar: str | None = None
    timezone: str | None = None
    calendar: bool | None = None
    side: str | None = None
    corrections: Sequence[Correction] = field(default=(), repr=False)
    source: Literal["settings", "fit", "restore"] = "settings"
    job: str | None = None
    """The fit that this change applies. A job's change is made once, however often it is asked for."""
    basis: Record | None = None
    """The record that `spec` was worked out from. The change is refused if that symbol or its transform is gone."""

    def feed(self, present: Feed) -> Feed:
        given = {name: getattr(self, name) for name in ("bar", "timezone", "calendar", "side", "transform")}
        return replace(present, **{name: value for name, value in given.items() if value is not None})


class Switching:
    def __init__(self, store: SymbolStore, settings: Settings) -> None:
        self._store = store
        self._settings = settings

    async def apply(self, symbol: str, change: Change) -> Snapshot:
        """Make the change, creating the symbol if it has no basis and corrects nothing. Gives the symbol as it then is.

        Most changes replay the kept ticks. Where ticks come in before the commit, only those are replayed next time.
        """
        deadline, conflicts = time.monotonic() + _PATIENCE, 0
        rebuild: Rebuild | None = None
        while time.monotonic() < deadline:
            if conflicts >= _CONFLICTS_BEFORE_HOLD:
                await self._store.hold(symbol)
            snapshot = await self._read(symbol, change, rebuild.seq if rebuild else None)
            record, kept = snapshot.record, versions(snapshot)
            if change.job and any(version["job"] == change.job for version in kept):
                return snapshot
            serving, feed = spec_of(kept[-1]), change.feed(record.feed)
            spec = change.spec or serving
            remodel = spec != serving or change.source != "settings"
            _require_scale_free(change, spec, record, feed)
            effects: list[Effect] = []
            published = record.latest.copy()
            if remodel or change.corrections or feed != record.feed:
                if rebuild is None or not rebuild.fits(snapshot, spec, feed):
                    whole, conflicts = await self._read(symbol, change, 0), 0
                    rebuild = await asyncio.to_thread(Rebuild, symbol, whole, spec, feed, change.corrections)
                    if change.corrections and rebuild.mends_nothing and not remodel and feed == record.feed:
                        return whole
                    continue
                effects = rebuild.take_over(snapshot, self._store)
            if remodel:
                add_version(snapshot, spec, change.source, change.job, feed.transform)
            if await self._commit(symbol, snapshot, change, published, effects):
                return snapshot
            conflicts += 1
            await asyncio.sleep(random.uniform(0, 0.002))
        raise overloaded(f"{symbol!r} changes too fast for its settings to be switched. Nothing was changed.")

    async def restore(self, symbol: str, number: int) -> Snapshot:
        """Put a kept model back, as a new version."""
        snapshot = await self._store.snapshot(symbol, limit=0)
        if snapshot is None:
            raise unknown_symbol(symbol)
        kept = {version["version"]: version for version in versions(snapshot)}
        if number not in kept:
            raise Problem(404, "unknown-version", f"{symbol!r} has no version {number}; it keeps {sorted(kept)}.")
        version = kept[number]
        if version["model"] in FIXED_MODELS and version["transform"] != snapshot.record.transform:
            detail = (
                f"Version {number} has parameters for {version['transform']} returns, which {symbol!r} no longer has."
            )
            raise Problem(409, "symbol-changed", detail)
        return await self.apply(symbol, Change(spec_of(version), source="restore", basis=snapshot.record))

    async def _read(self, symbol: str, change: Change, after: int | None) -> Snapshot:
        """The symbol, with its entries after a seq, or with none."""
        snapshot = await self._store.snapshot(symbol, after or 0, 0 if after is None else None, replicated=True)
        if (basis := change.basis) is not None:
            found = snapshot and (snapshot.record.created, snapshot.record.transform)
            if found != (basis.created, basis.transform):
                raise Problem(409, "symbol-changed", f"{symbol!r} was deleted, or changed its transform, meanwhile.")
        if snapshot is not None:
            return snapshot
        if change.corrections:
            raise unknown_symbol(symbol)
        if await self._store.count() >= self._settings.max_symbols:
            raise symbol_limit(self._settings.max_symbols)
        return Snapshot(new_record(self._settings), {}, np.empty((0, at.ENTRY_WORDS)))

    async def _commit(
        self, symbol: str, snapshot: Snapshot, change: Change, published: np.ndarray, effects: list[Effect]
    ) -> bool:
        record, profile = snapshot.record, snapshot.profile
        if change.refit is not None and change.refit != profile.get("refit", {}):
            profile["refit"] = change.refit
            record.header[[at.REFIT_EVERY, at.REFIT_IN]] = change.refit.get("every", 0)
        record.reforecast(change.levels or record.levels)
        shown = slice(at.FORECAST_WORDS)
        differs = not np.array_equal(record.latest[shown], published[shown], equal_nan=True)
        announce = record.seq > 0 and (differs or bool(effects))
        effects.append(self._store.profile_update(symbol, profile))
        if announce:
            effects += self._store.switch_note(symbol, record)
        return await self._store.replace(symbol, record, effects, announce)


def _require_scale_free(change: Change, spec: ModelSpec, record: Record, feed: Feed) -> None:
    """Fixed parameters belong to one transform and one bar."""
    if spec.model not in FIXED_MODELS or (change.spec is not None and change.basis is None):
        return
    if feed.transform != record.transform and not math.isnan(record.latest[at.PRICE]):
        detail = f"The {spec.model} parameters are for {record.transform} returns. Give a model with the new transform."
        raise invalid("/transform", detail)
    bar = bar_in_force(record.state)
    if record.seq and bar and feed.bar not in (bar, "auto", "none"):
        raise invalid("/bar", f"The {spec.model} parameters are for {bar} bars. Give a model with the new bar.")
