"""One worker's attempt at one part of a job: work it out, put its fits live, and finish it."""

import asyncio
import logging
from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

import orjson

from app.problems import Problem
from app.services.alerts.events import refit_failed
from app.services.jobs.computing import Finding, compute
from app.services.jobs.going_live import Candidate, go_live, version_of
from app.services.jobs.orders import Order
from app.services.jobs.schedules import require_schedule, scheduled_order
from app.services.symbols.service import KeptReturns
from app.services.wiring import Services
from app.store.connection import StoreError
from app.store.job_keys import Part
from app.store.job_parts import Assignment, Outcome, PartStore, Unwanted
from app.worker.threads import WorkClock, on_thread
from engine.backtesting.pool import usable_cores
from engine.control import Cancelled, Control
from engine.kernel import Matrix

Result = TypeVar("Result")

_REPORT_SECONDS = 0.4
_NOT_A_FAILED_REFIT = ("urn:volstream:problem:unknown-symbol", "urn:volstream:problem:schedule-ended")

log = logging.getLogger(__name__)


async def patiently(action: Callable[[], Awaitable[Result]]) -> Result:
    """Repeat an action, which must be safe to repeat, for as long as Redis is down or full."""
    while True:
        with suppress(StoreError):
            return await action()
        await asyncio.sleep(0.5)


class Attempt:
    def __init__(
        self, services: Services, parts: PartStore, clock: WorkClock, part: Part, assignment: Assignment
    ) -> None:
        self._services = services
        self._parts = parts
        self._clock = clock
        self._part = part
        self._assignment = assignment
        self._order = Order.decode(assignment.request)
        self._symbols = self._order.unpack_symbols(assignment.input)
        self._control = Control()

    async def run(self) -> None:
        """Raises `Unwanted` if the part is cancelled, or finished elsewhere, meanwhile."""
        reporting = asyncio.create_task(self._report())
        try:
            findings = await (self._refit() if self._order.apply else self._work_out())
            outcome = await on_thread(partial(_outcome, self._order, findings))
            await patiently(partial(self._parts.finish, self._part, outcome))
        except Cancelled:
            raise Unwanted from None
        finally:
            self._control.cancel()
            reporting.cancel()

    async def _report(self) -> None:
        """Show progress, and stop the engine once nobody wants its result."""
        while not self._control.cancelled:
            await asyncio.sleep(_REPORT_SECONDS)
            try:
                await patiently(lambda: self._parts.report(self._part, self._control.progress))
            except Unwanted:
                self._control.cancel()

    async def _refit(self) -> list[Finding]:
        """Fits are stored before they go live, so the result names the parameters that serve, whoever finishes."""
        draft = self._assignment.draft
        if draft is None:
            draft = await patiently(partial(self._parts.settle, self._part, orjson.dumps(await self._work_out())))
        findings = [Finding(**fields) for fields in orjson.loads(draft)]
        await asyncio.gather(*(patiently(partial(self._apply, finding)) for finding in findings))
        return findings

    async def _work_out(self) -> list[Finding]:
        symbols: list[str | None] = [*self._symbols] if self._symbols else [None]
        findings = []
        for index, symbol in enumerate(symbols):
            control = self._control.part(index / len(symbols), (index + 1) / len(symbols))
            try:
                self._check_starts()
                finding = await self._compute(*await patiently(partial(self._read, symbol)), control)
            except Cancelled:
                raise
            except Exception as error:
                finding = Finding(error=self._explain(error))
            finding.symbol = symbol
            findings.append(finding)
        return findings

    def _check_starts(self) -> None:
        if self._assignment.starts > (attempts := self._services.settings.job_attempts):
            detail = f"The job was started {attempts} times, and each time its worker died. It may need more memory."
            raise Problem(500, "worker-lost", detail)

    async def _read(self, symbol: str | None) -> tuple[Order, Matrix | KeptReturns]:
        order = self._order
        if symbol is None:
            return order, order.unpack_series(self._assignment.input)
        if order.source == "schedule":
            order = scheduled_order(symbol, await self._services.symbols.snapshot(symbol))
        return order, await self._services.symbols.kept_returns(symbol, order.last)

    async def _compute(self, order: Order, data: Matrix | KeptReturns, control: Control) -> Finding:
        settings = self._services.settings
        deadline = self._clock.now() + settings.job_timeout
        working = on_thread(partial(compute, order, data, settings.job_threads or usable_cores(), control))
        try:
            while (left := deadline - self._clock.now()) > 0.0:
                if (await asyncio.wait([working], timeout=max(left, 0.05)))[0]:
                    return working.result()
        finally:
            control.cancel()
            working.cancel()
        detail = f"The {order.kind} was stopped at its time limit of {settings.job_timeout:g} s."
        raise Problem(504, "time-limit", detail)

    async def _apply(self, finding: Finding) -> None:
        services, job_id, symbol = self._services, self._part.job_id, finding.symbol or ""
        if finding.result and finding.candidate and not finding.error:
            try:
                snapshot = await services.symbols.snapshot(symbol)
                if version_of(snapshot, job_id) is None:  # or else an earlier attempt got this far
                    self._check_starts()
                    if self._order.source == "schedule":
                        require_schedule(symbol, snapshot)
                    snapshot = await go_live(services, symbol, job_id, Candidate(**finding.candidate))
                finding.result |= {"applied": True, "version": version_of(snapshot, job_id)}
            except StoreError:
                raise
            except Exception as error:
                finding.error = self._explain(error)
        if finding.error and finding.error["type"] not in _NOT_A_FAILED_REFIT:
            await refit_failed(services, symbol, job_id, finding.error["detail"])

    def _explain(self, error: Exception) -> dict[str, object]:
        if isinstance(error, Problem):
            return error.document()
        log.error("A job met an unexpected error", exc_info=error, extra={"fields": {"job": self._part.job_id}})
        detail = f"The {self._order.kind} failed with {type(error).__name__}. The worker's log has the cause."
        return Problem(500, "internal-error", detail).document()


def _outcome(order: Order, findings: list[Finding]) -> Outcome:
    outcome = Outcome(b"")
    if order.kind == "fit":
        outcome.totals = Counter(f"fit:{each.result['status'] if each.result else 'failed'}" for each in findings)
    if order.many:
        outcome.result = b",".join(orjson.dumps(_row(finding)) for finding in findings)
        outcome.counts = Counter("failed" if finding.error else "succeeded" for finding in findings)
    else:
        (finding,) = findings
        outcome.result = orjson.dumps(finding.result) if finding.result else b""
        outcome.fields = {name: value for name in ("error", "candidate") if (value := getattr(finding, name))}
    return outcome


def _row(finding: Finding) -> dict[str, object]:
    return {"symbol": finding.symbol, **(finding.result or {}), **({"error": finding.error} if finding.error else {})}
