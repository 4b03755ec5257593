"""Fits and backtests that the service runs."""

import math
import time
from typing import Any

from volstream.documents import Job, Symbol
from volstream.errors import Refused
from volstream.session import Session, segment
from volstream.steps import Plan, operation

_LONGEST_POLL = 20.0


class Jobs(Session):
    @operation
    def fit(self, symbol: str | None = None, *, wait: float = math.inf, **options: Any) -> Plan[Job]:
        """Fit a symbol's history, or `returns`, `prices` or `symbols`, with the options of POST /v1/fits.

        Gives the job once it has ended, or as it stands after `wait` seconds. A job that fails raises its error.
        """
        return self._start("/v1/fits", symbol, wait, options)

    @operation
    def backtest(self, symbol: str | None = None, *, wait: float = math.inf, **options: Any) -> Plan[Job]:
        """Compare `models` out of sample, with the options of POST /v1/backtests. It waits as `fit` does."""
        return self._start("/v1/backtests", symbol, wait, options)

    @operation
    def job(self, job_id: str, *, wait: float = 0.0) -> Plan[Job]:
        """A job, however it has ended."""
        return self._await(job_id, wait)

    @operation
    def jobs(self, *, limit: int = 50, scheduled: bool = False) -> Plan[list[Job]]:
        """The newest first, without their results."""
        return list(map(Job, (yield from self._pages("/v1/jobs", limit=limit, scheduled=scheduled))))

    @operation
    def cancel(self, job_id: str) -> Plan[Job]:
        return Job((yield from self._call("DELETE", f"/v1/jobs/{segment(job_id)}")))

    @operation
    def apply(self, job_id: str, *, force: bool = False) -> Plan[Symbol]:
        """Put a finished fit of one symbol live."""
        return Symbol((yield from self._call("POST", f"/v1/jobs/{segment(job_id)}/apply", force=force)))

    def _start(self, path: str, symbol: str | None, wait: float, options: dict[str, Any]) -> Plan[Job]:
        started = yield from self._call("POST", path, options | ({} if symbol is None else {"symbol": symbol}))
        job = yield from self._await(started["id"], wait)
        if job.status == "failed" and job.error:
            raise Refused(job.error)
        return job

    def _await(self, job_id: str, wait: float) -> Plan[Job]:
        deadline = time.monotonic() + wait
        while True:
            poll = max(min(deadline - time.monotonic(), _LONGEST_POLL, self.timeout / 2), 0.0)
            job = Job((yield from self._call("GET", f"/v1/jobs/{segment(job_id)}", wait=poll)))
            if job.status not in ("queued", "running") or time.monotonic() >= deadline:
                return job
