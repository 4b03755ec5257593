"""Changing a symbol's settings or model in one atomic switch, while its ticks keep coming."""

import asyncio
import random
import time
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from app.problems import Problem, invalid, overloaded, symbol_limit, unknown_symbol
from app.services.symbols.specs import ModelSpec, new_record, returns_in
from app.services.times import format_time
from app.store import layout as at
from app.store.record import Record
from app.store.symbols import Snapshot, SymbolStore
from engine.kernel import Matrix, Vector
from engine.online.registry import FIXED_MODELS, MODEL_NAMES
from engine.online.replay import advance
from engine.online.stream import model_code

KEPT_VERSIONS = 20
_PATIENCE = 20.0

Version = dict[str, Any]


@dataclass(frozen=True)
class Change:
    """What to change. None leaves a setting as it is, and an empty `refit` ends the schedule."""

    spec: ModelSpec | None = None
    levels: list[float] | None = None
    transform: str | None = None
    refit: dict[str, Any] | None = None
    source: Literal["settings", "fit", "restore"] = "settings"
    job: str | None = None
    """The fit that this change applies. A job's change is made once, however often it is asked for."""
    basis: Record | None = None
    """The record that `spec` was worked out from. The change is refused if that symbol or its transform is gone."""


def versions(snapshot: Snapshot) -> list[Version]:
    """The symbol's kept models, oldest first. The last one is serving."""
    if "versions" in snapshot.profile:
        return snapshot.profile["versions"]
    first = ModelSpec(MODEL_NAMES[model_code(snapshot.record.state)])
    return [_version(1, first, "default", None, 0, "log", snapshot.record.created)]


def spec_of(version: Version) -> ModelSpec:
    return ModelSpec(version["model"], version["options"], version["params"], version["from_seq"])


class Switching:
    def __init__(self, store: SymbolStore, max_symbols: int) -> None:
        self._store = store
        self._max_symbols = max_symbols

    async def apply(self, symbol: str, change: Change) -> Snapshot:
        """Make the change, creating the symbol if the change has no basis, and return the symbol as it then is.

        A new model replays the kept ticks. Where ticks come in before the commit, only those are replayed next time.
        """
        deadline = time.monotonic() + _PATIENCE
        rebuilt: _Rebuilt | None = None
        while time.monotonic() < deadline:
            snapshot = await self._read(symbol, change, rebuilt)
            record, kept = snapshot.record, versions(snapshot)
            if change.job and any(version["job"] == change.job for version in kept):
                return snapshot
            serving, transform = spec_of(kept[-1]), change.transform or record.transform
            spec = change.spec or serving
            remodel = spec != serving or change.source != "settings"
            if transform != record.transform:
                _require_scale_free(change, spec, record)
            if remodel or (transform != record.transform and not np.isnan(record.latest[at.PRICE])):
                if rebuilt is None or not rebuilt.fits(record, spec, transform, snapshot.entries):
                    rebuilt = _Rebuilt(record.created, spec, transform, spec.new_state())
                    await asyncio.to_thread(rebuilt.catch_up, (await self._read(symbol, change, rebuilt)).entries)
                    continue
                rebuilt.catch_up(snapshot.entries)
                record.state = rebuilt.state.copy()
                if transform != record.transform:
                    record.latest[at.RETURN] = rebuilt.last_return
            if remodel:
                number = kept[-1]["version"] + 1 if record.token else 1
                version = _version(number, spec, change.source, change.job, record.seq, transform, time.time())
                snapshot.profile["versions"] = _prune([*kept, version] if record.token else [version])
            if await self._commit(symbol, snapshot, change, transform):
                return snapshot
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

    async def _read(self, symbol: str, change: Change, rebuilt: "_Rebuilt | None") -> Snapshot:
        """The symbol, with the entries that `rebuilt` lacks and the one before them."""
        if rebuilt is None:
            snapshot = await self._store.snapshot(symbol, limit=0)
        else:
            snapshot = await self._store.snapshot(symbol, after=max(rebuilt.seq - 1, 0))
        if change.basis is not None:
            basis = change.basis
            if snapshot is None or (snapshot.record.created, snapshot.record.transform) != (
                basis.created,
                basis.transform,
            ):
                raise Problem(409, "symbol-changed", f"{symbol!r} was deleted, or changed its transform, meanwhile.")
        if snapshot is not None:
            return snapshot
        if await self._store.count() >= self._max_symbols:
            raise symbol_limit(self._max_symbols)
        return Snapshot(new_record(), {}, np.empty((0, at.RISK)))

    async def _commit(self, symbol: str, snapshot: Snapshot, change: Change, transform: str) -> bool:
        record, profile = snapshot.record, snapshot.profile
        if change.refit is not None and change.refit != profile.get("refit", {}):
            profile["refit"] = change.refit
            every = change.refit.get("every", 0)
            record.header[[at.REFIT_EVERY, at.REFIT_AT]] = every, record.seq + every
        if transform != record.transform and not np.isnan(record.latest[at.PRICE]):
            record.header[at.TRANSFORM_SINCE] = record.seq + 1
        published = record.latest.tobytes()
        record.reforecast(change.levels or record.levels, transform)
        differs = record.seq > 0 and record.latest.tobytes() != published
        effects = [self._store.profile_update(symbol, profile)]
        if differs:
            effects += self._store.switch_note(symbol, record)
        return await self._store.replace(symbol, record, effects, announce=differs)


@dataclass
class _Rebuilt:
    """A model's state after the ticks up to `seq`, and the return of that tick under `transform`."""

    created: float
    spec: ModelSpec
    transform: str
    state: Vector
    seq: int = 0
    last_return: float = np.nan

    def fits(self, record: Record, spec: ModelSpec, transform: str, entries: Matrix) -> bool:
        """Whether this is still the state that is wanted, and `entries` carry on from it."""
        same_symbol = record.created == self.created or self.seq == 0
        joins = self.seq == 0 or (len(entries) > 0 and entries[0, at.SEQ] <= self.seq)
        return same_symbol and joins and (spec, transform) == (self.spec, self.transform)

    def catch_up(self, entries: Matrix) -> None:
        returns = returns_in(self.transform, entries)
        wanted = (entries[:, at.SEQ] >= max(self.seq + 1, self.spec.from_seq)) & ~np.isnan(returns)
        advance(self.state, returns[wanted])
        if len(entries) and entries[-1, at.SEQ] > self.seq:
            self.seq, self.last_return = int(entries[-1, at.SEQ]), returns[-1]


def _require_scale_free(change: Change, spec: ModelSpec, record: Record) -> None:
    keeps_parameters = change.spec is None or change.basis is not None
    if keeps_parameters and spec.model in FIXED_MODELS and not np.isnan(record.latest[at.PRICE]):
        detail = f"The {spec.model} parameters are for {record.transform} returns. Give a model with the new transform."
        raise invalid("/transform", detail)


def _version(
    number: int, spec: ModelSpec, source: str, job: str | None, seq: int, transform: str, now: float
) -> Version:
    origin = {"source": source, "job": job, "seq": seq, "transform": transform, "created_at": format_time(now)}
    return {"version": number, **asdict(spec), **origin}


def _prune(kept: list[Version]) -> list[Version]:
    """The newest versions, and the first one, so that scheduled refits never push out the symbol's original model."""
    return kept if len(kept) <= KEPT_VERSIONS else [kept[0], *kept[1 - KEPT_VERSIONS :]]
