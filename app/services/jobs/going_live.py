"""Putting a fit live: which fits may serve a symbol, and the switch to one."""

import asyncio
from dataclasses import dataclass

import numpy as np

from app.problems import Problem
from app.services.symbols.service import KeptReturns
from app.services.symbols.specs import ModelSpec, spec_of, versions
from app.services.symbols.switching import Change
from app.services.wiring import Services
from app.store.jobs import Job
from app.store.symbols import Snapshot
from engine.fitting.qmle.caveats import has_collapsed
from engine.fitting.result import Fit, json_safe
from engine.models.state import WARM_UP_MOVES


@dataclass(frozen=True)
class Candidate:
    """A symbol's fit, as far as going live needs it. `created` and `transform` are the symbol's when it was read."""

    model: str
    params: dict[str, float]
    start_variance: float | None
    from_seq: int
    created: float
    transform: str
    obstacle: str | None
    """Why it cannot be a stream's model."""
    doubt: str | None
    """Why its solver did not converge."""

    @classmethod
    def of(cls, fit: Fit, kept: KeptReturns) -> "Candidate":
        obstacle = None
        if fit.details.get("streamable") is False:
            obstacle = fit.details["not_streamable_because"]
        elif np.count_nonzero(kept.returns) < WARM_UP_MOVES:
            obstacle = f"a stream needs {WARM_UP_MOVES} non-zero returns to be ready, and the sample has fewer"
        elif has_collapsed(fit):
            obstacle = (
                "its variance all but vanishes where the price stood still, so it would understate risk. "
                "Try a window without that stretch, or garch with dist normal"
            )
        doubt = fit.message if fit.status == "fallback" else None
        origin = kept.first_seq, kept.record.created, kept.record.transform
        return cls(fit.model, json_safe(fit.params), json_safe(fit.start_variance), *origin, obstacle, doubt)

    def spec(self, force: bool = False) -> ModelSpec:
        """The stream model, or a problem that says why there is none. `force` accepts a fit that did not converge."""
        spec = ModelSpec(self.model, {"start_variance": self.start_variance}, self.params, self.from_seq)
        if self.obstacle is not None:
            raise _not_streamable(self.obstacle)
        if self.doubt is not None and not force:
            raise Problem(409, "not-converged", f"The fit is a fallback, so the old model goes on: {self.doubt}.")
        try:
            spec.new_state()
        except ValueError as error:
            raise _not_streamable(str(error)) from None
        return spec


async def go_live(services: Services, symbol: str, job_id: str, candidate: Candidate, force: bool = False) -> Snapshot:
    """Switch the symbol to the fit, caught up with every tick since. A job switches a symbol once only."""
    spec = await asyncio.to_thread(candidate.spec, force)  # the first state of a model compiles a kernel
    record = (await services.symbols.snapshot(symbol)).record
    if (record.created, record.transform) != (candidate.created, candidate.transform):
        raise Problem(409, "symbol-changed", f"{symbol!r} was deleted, or changed its transform, since it was fitted.")
    return await services.switching.apply(symbol, Change(spec, source="fit", job=job_id, basis=record))


async def apply_later(services: Services, job: Job, force: bool) -> str:
    """Make an ended job's fit the serving model, even if it has served before. Gives its symbol."""
    if job.is_open:
        raise Problem(409, "job-not-ended", f"The job is {job.status}: wait for it to end.")
    if job.candidate is None:
        raise Problem(409, "nothing-to-apply", "Only a finished fit of one `symbol` can be applied.")
    symbol, candidate = job.request["symbol"], Candidate(**job.candidate)
    snapshot = await go_live(services, symbol, job.id, candidate, force)
    if spec_of(versions(snapshot)[-1]) != candidate.spec(force) and (version := version_of(snapshot, job.id)):
        await services.switching.restore(symbol, version)
    return symbol


def version_of(snapshot: Snapshot, job_id: str) -> int | None:
    """The kept version that the job made."""
    return next((version["version"] for version in versions(snapshot) if version["job"] == job_id), None)


def _not_streamable(reason: str) -> Problem:
    return Problem(422, "not-streamable", f"The fit cannot be applied: {reason}.")
