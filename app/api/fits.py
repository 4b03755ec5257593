"""Fits, backtests and their jobs."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated, Any

from fastapi import APIRouter, Depends, FastAPI, Path, Query, Request, Response
from fastapi.responses import StreamingResponse

from app.api.bodies import JsonBody
from app.api.dependencies import ReadyServices, Symbol
from app.api.responses import reply
from app.api.schemas import job_replies
from app.api.schemas.jobs import ApplyParams, BacktestRequest, FitRequest, JobPageParams, PublishedParams, WaitParams
from app.api.schemas.replies import SymbolDescription
from app.api.stopping import on_stop_signal
from app.background import running
from app.services.jobs.checks import import_models
from app.services.jobs.documents import job_json, overview
from app.services.jobs.figures import job_metrics
from app.services.jobs.going_live import apply_later
from app.services.jobs.service import Jobs
from app.services.symbols.track_record import published_backtest
from app.store.jobs import PIECE_BYTES, Job

_RETURNS = [round(((7 * day * day + 3 * day) % 23 - 11) * (1 + day // 20 % 3) / 1000, 3) for day in range(80)]

FIT_BODY: JsonBody[FitRequest] = JsonBody(
    FitRequest,
    {
        "A series, with ten periods ahead": {"returns": _RETURNS, "model": "garch", "horizon": 10},
        "A symbol's history, put live": {"symbol": "SPX", "model": "gjr", "dist": "t", "apply": True},
        "Every symbol, by the best model": {"symbols": ["*"], "model": "auto", "window": 2500},
    },
    series=True,
)
BACKTEST_BODY: JsonBody[BacktestRequest] = JsonBody(
    BacktestRequest,
    {
        "A series": {"returns": _RETURNS, "models": ["adaptive", "ewma", "garch"], "window": 50},
        "A symbol's history": {"symbol": "SPX", "models": ["adaptive", "gjr-t"], "refit_every": 21},
    },
    series=True,
)
_SUBMITTED: dict[str, Any] = {
    "status_code": 202,
    "response_model": job_replies.Job,
    "response_description": "The job is queued or running. `Location` is its address.",
    "responses": {200: {"model": job_replies.Job, "description": "The job ended within `wait`."}},
}


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    app.state.jobs = jobs = Jobs(app.state.services)
    app.state.metric_sources.append(lambda: job_metrics(jobs.store))
    async with running(jobs.listen, lambda: asyncio.to_thread(import_models)):
        with on_stop_signal(jobs.stop_waiting):
            yield


async def _jobs(request: Request, services: ReadyServices) -> Jobs:
    return request.app.state.jobs


JobService = Annotated[Jobs, Depends(_jobs)]
JobId = Annotated[str, Path(max_length=100)]
Wait = Annotated[WaitParams, Query()]

router = APIRouter(prefix="/v1", tags=["Fits and backtests"], lifespan=_lifespan)


@router.post("/fits", openapi_extra=FIT_BODY.openapi, **_SUBMITTED)
async def start_fit(request: Request, query: Wait, jobs: JobService) -> Response:
    """Fit a model to a series or to symbols' histories, and perhaps put it live."""
    job = await jobs.submit(*(await FIT_BODY.read(request)).order())
    return await _submitted(jobs, job, query.wait)


@router.post("/backtests", openapi_extra=BACKTEST_BODY.openapi, **_SUBMITTED)
async def start_backtest(request: Request, query: Wait, jobs: JobService) -> Response:
    """Compare stream models and refitted models on a series, strictly out of sample."""
    job = await jobs.submit(*(await BACKTEST_BODY.read(request)).order())
    return await _submitted(jobs, job, query.wait)


@router.get("/jobs", response_model=job_replies.JobPage)
async def list_jobs(query: Annotated[JobPageParams, Query()], jobs: JobService) -> Response:
    """The newest jobs first, without their results."""
    return reply({"items": [overview(job) for job in await jobs.recent(query.scheduled, query.limit)]})


@router.get("/jobs/{id}", response_model=job_replies.Job)
async def read_job(id: JobId, query: Wait, jobs: JobService) -> Response:
    """The job's progress, and once it has ended, its result or error."""
    return await _job_reply(jobs, await jobs.wait(await jobs.read(id), query.wait))


@router.delete("/jobs/{id}", response_model=job_replies.Job)
async def cancel_job(id: JobId, jobs: JobService) -> Response:
    """Cancel the job. One that has ended, or whose fit is going live already, is left as it is: see its `status`."""
    return await _job_reply(jobs, await jobs.cancel(id))


@router.post("/jobs/{id}/apply", response_model=SymbolDescription)
async def apply_job(
    id: JobId, query: Annotated[ApplyParams, Query()], jobs: JobService, services: ReadyServices
) -> Response:
    """Put a finished fit of one symbol live, caught up with the ticks since."""
    return reply(await services.symbols.describe(await apply_later(services, await jobs.read(id), query.force)))


@router.get("/symbols/{symbol:path}/backtest", response_model=job_replies.PublishedBacktest)
async def read_backtest(
    symbol: Symbol, query: Annotated[PublishedParams, Query()], services: ReadyServices
) -> Response:
    """How the VaR that was really published has done, over the kept history."""
    return reply(await published_backtest(services, symbol, query.level, query.last))


async def _submitted(jobs: Jobs, job: Job, wait: float) -> Response:
    job = await jobs.wait(job, wait)
    response = await _job_reply(jobs, job, 202 if job.is_open or not wait else 200)
    response.headers["Location"] = f"/v1/jobs/{job.id}"
    return response


async def _job_reply(jobs: Jobs, job: Job, status: int = 200) -> Response:
    size, chunks = await job_json(jobs.store, job)
    if size > PIECE_BYTES:
        return StreamingResponse(chunks, status, {"Content-Length": str(size)}, "application/json")
    return Response(b"".join([chunk async for chunk in chunks]), status, media_type="application/json")
