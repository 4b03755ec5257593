"""Wiring: settings -> store -> services -> routes."""

import asyncio
import gc
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app.api import alerts, dashboard, fits, health, imports, portfolios, risk_metrics, stream, symbols, ticks
from app.api.access import Access
from app.api.bodies import BodyReader
from app.api.errors import install_error_handlers
from app.api.gateway import Gateway
from app.api.openapi import DESCRIPTION, complete_schema
from app.api.shortcut import TickShortcut
from app.background import running
from app.problems import Problem
from app.processes import room_for_connections
from app.services.demo import feed_demo
from app.services.ingest.service import compile_ticks
from app.services.subscriptions.fanout import Fanout
from app.services.symbols.compiling import compile_bulk, compile_reading
from app.services.wiring import Services, open_services
from app.settings import Settings
from engine.compiler.helper import Wait, no_wait

# Routes are tried in order. Ticks come first for speed, and symbols last because a symbol may hold slashes.
# A router may have a lifespan of its own, which runs inside the app's and so finds `app.state.services`.
ROUTERS = (ticks, stream, health, risk_metrics, fits, alerts, portfolios, imports, dashboard, symbols)

log = logging.getLogger(__name__)


def create_app(settings: Settings, await_kernels: Wait = no_wait) -> FastAPI:
    """`await_kernels` is as in app.head_start."""
    app = FastAPIOffline(
        title="Volstream",
        version=version("volstream"),
        description=DESCRIPTION,
        lifespan=_lifespan,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None, "tryItOutEnabled": True},
        generate_unique_id_function=lambda route: route.name,
        redirect_slashes=False,
        # FastAPI would look for OpenTelemetry providers on every request, at a tenth of a tick's cost.
        telemetry={"tracing": False, "metrics": False, "logs": False},
    )
    app.state.settings = settings
    app.state.bodies = BodyReader(settings)
    app.state.metric_sources = []
    app.state.connections = 0
    app.state.max_connections = min(settings.max_subscribers, room_for_connections())
    app.state.await_kernels = await_kernels
    app.state.takes_ticks = asyncio.Event()
    app.state.compiled = asyncio.Event()
    for module in ROUTERS:
        app.include_router(module.router)
    install_error_handlers(app)
    complete_schema(app)
    # From the inside out.
    app.add_middleware(TickShortcut)
    app.add_middleware(Access, settings=settings)
    app.add_middleware(Gateway, settings=settings)
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    async with open_services(app.state.settings) as services:
        app.state.services = services
        app.state.fanout = Fanout(services.store)
        async with running(app.state.fanout.feed.run, lambda: _warm_up(app, services)):
            yield


async def _warm_up(app: FastAPI, services: Services) -> None:
    await asyncio.to_thread(app.state.await_kernels)
    await asyncio.to_thread(compile_ticks)
    with suppress(Problem):
        if not await services.store.count():
            app.state.takes_ticks.set()  # there is no state to load, so the first tick need not wait for the rest
    await asyncio.to_thread(compile_bulk)
    await asyncio.to_thread(app.state.await_kernels)
    await asyncio.to_thread(compile_reading)
    # numba and FastAPI leave a great many lasting objects, which each full collection would otherwise walk.
    gc.collect()
    gc.freeze()
    app.state.takes_ticks.set()
    app.state.compiled.set()
    log.info("Ready")
    if services.settings.demo:
        await feed_demo(services)
