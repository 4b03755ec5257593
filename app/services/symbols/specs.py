"""What a symbol's model is, and the versions of it that a symbol keeps."""

import time
from dataclasses import asdict, dataclass, field
from typing import Any

from app.services.times import format_time
from app.settings.server import FeedSettings
from app.store.record import Record
from app.store.symbols import Snapshot
from engine.inputs import DEFAULT_LEVELS
from engine.kernel import Vector
from engine.online.chain import Feed, new_chain
from engine.online.registry import DEFAULT_MODEL, new_state

KEPT_VERSIONS = 20

Version = dict[str, Any]


@dataclass(frozen=True)
class ModelSpec:
    """The arguments of `new_state`, and the first tick that the model is to see."""

    model: str = DEFAULT_MODEL
    options: dict[str, Any] = field(default_factory=dict)
    params: dict[str, float] | None = None
    from_seq: int = 1

    def new_state(self) -> Vector:
        return new_state(self.model, self.params, **self.options)


def new_record(settings: FeedSettings) -> Record:
    """The record of a symbol with the default settings and no ticks."""
    feed = Feed(settings.bar, settings.timezone)
    return Record.new(new_chain(new_state(), feed), DEFAULT_LEVELS, time.time(), feed.timezone)


def versions(snapshot: Snapshot) -> list[Version]:
    """The symbol's kept models, oldest first. The last one is serving."""
    if "versions" in snapshot.profile:
        return snapshot.profile["versions"]
    return [_version(1, ModelSpec(), "default", None, 0, "log", snapshot.record.created)]


def spec_of(version: Version) -> ModelSpec:
    return ModelSpec(version["model"], version["options"], version["params"], version["from_seq"])


def add_version(snapshot: Snapshot, spec: ModelSpec, source: str, job: str | None, transform: str) -> None:
    """Keeps the newest versions and the first, so that scheduled refits never push out the original model."""
    kept = versions(snapshot) if snapshot.record.digest else []
    number = kept[-1]["version"] + 1 if kept else 1
    kept = [*kept, _version(number, spec, source, job, snapshot.record.seq, transform, time.time())]
    snapshot.profile["versions"] = kept if len(kept) <= KEPT_VERSIONS else [kept[0], *kept[1 - KEPT_VERSIONS :]]


def _version(
    number: int, spec: ModelSpec, source: str, job: str | None, seq: int, transform: str, now: float
) -> Version:
    origin = {"source": source, "job": job, "seq": seq, "transform": transform, "created_at": format_time(now)}
    return {"version": number, **asdict(spec), **origin}
