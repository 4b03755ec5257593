"""Probes and metrics."""

import contextlib
from collections.abc import Awaitable, Callable, Iterable

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, Metric

from app import metrics
from app.api.responses import reply
from app.api.schemas.replies import Health
from app.problems import Problem
from app.store.connection import StoreError

MetricSource = Callable[[], Awaitable[Iterable[Metric]]]
"""Reads figures of the whole deployment from the store. Features add theirs to `app.state.metric_sources`."""

router = APIRouter(tags=["Health"])


@router.get("/healthz", response_model=Health)
async def alive() -> Response:
    """The process is running."""
    return reply({"status": "ok"})


@router.get("/readyz", response_model=Health)
async def ready(request: Request) -> Response:
    """The kernels are compiled and Redis takes writes. Otherwise 503, with the cause."""
    if not request.app.state.compiled.is_set():
        raise Problem(503, "starting", "The kernels are still being compiled.", retry_after=1)
    await request.app.state.services.database.check_writable()
    return reply({"status": "ready"})


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
async def read_metrics(request: Request) -> Response:
    """Prometheus metrics. Those that live in Redis are left out while it is down."""
    shared: list[Metric] = []
    with contextlib.suppress(StoreError):
        for source in request.app.state.metric_sources:
            shared += await source()
    return Response(metrics.exposition(shared), media_type=CONTENT_TYPE_LATEST)
