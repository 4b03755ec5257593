"""Running the service: the embedded store, the job workers and uvicorn, started and stopped in order."""

import asyncio
import logging
import multiprocessing
import os
import signal
import socket
import sys
import tempfile
from contextlib import ExitStack
from functools import partial
from typing import Any

import uvicorn
from fastapi import FastAPI

from app.api.access import is_loopback
from app.logs import configure_logs
from app.processes import Supervised, allow_many_connections, end_with_parent, reuse_large_buffers
from app.settings import Settings
from app.store.checks import check_store
from app.store.database import CannotOpen, Database
from app.store.embedded import embedded_server
from app.store.servers.address import public_address
from app.supervisor import Supervisor
from engine.compiler.helper import Wait, no_wait

UVICORN_OPTIONS: dict[str, Any] = {
    "http": "app.api.protocol:BoundedHttp",
    "log_config": None,
    "access_log": False,
    "server_header": False,
    "proxy_headers": False,
    "backlog": 4096,
    "timeout_keep_alive": 75,
    # Compressing would be done again for every subscriber.
    "ws_per_message_deflate": False,
}

log = logging.getLogger(__name__)


class CannotStart(Exception):
    """The message is for the operator."""


def run(settings: Settings, await_kernels: Wait = no_wait) -> None:
    """Serve until SIGINT or SIGTERM. Child processes read their settings from the environment."""
    if not (settings.has_keys or settings.allow_unauthenticated or is_loopback(settings.host)):
        raise CannotStart(
            f"With no API key, anyone who can reach {settings.host} could change the data. "
            "Set VOLSTREAM_API_KEYS, or pass --allow-unauthenticated."
        )
    configure_logs(settings.log_level)
    allow_many_connections()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with ExitStack() as stack:
        try:
            url = _start_store(settings, stack)
        except CannotOpen as error:
            raise CannotStart(str(error)) from None
        os.environ["VOLSTREAM_REDIS_URL"] = url
        listener = stack.enter_context(_listen(settings.host, settings.port))
        host, port = listener.getsockname()[:2]
        address = f"http://{f'[{host}]' if ':' in host else host}:{port}"
        for _ in range(settings.job_workers):
            command = [sys.executable, "-P", "-m", "app.cli.main", "worker", "--after", address]
            stack.enter_context(Supervised("job worker", command, settings.shutdown_timeout, env=dict(os.environ)))
        if settings.workers > 1:
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = stack.enter_context(
                tempfile.TemporaryDirectory(prefix="volstream-")
            )
        log.info("Serving %s, with state in %s", address, public_address(url))
        print(f"Volstream is at {address} (API docs at {address}/docs). Ctrl-C stops it.", flush=True)
        _serve(settings, listener, await_kernels)


def application(await_kernels: Wait = no_wait) -> FastAPI:
    """uvicorn calls this in each process that serves."""
    if parent := multiprocessing.parent_process():
        end_with_parent()
        if not parent.is_alive():
            sys.exit(1)
    from app.main import create_app

    reuse_large_buffers()
    settings = Settings()
    configure_logs(settings.log_level)
    return create_app(settings, await_kernels)


def _start_store(settings: Settings, stack: ExitStack) -> str:
    if settings.redis_url is None:
        if settings.wait_for_replicas:
            raise CannotStart("VOLSTREAM_WAIT_FOR_REPLICAS needs --redis-url: the embedded store has no replicas.")
        url = stack.enter_context(embedded_server(settings.data_dir, settings.durability))
    else:
        url = settings.redis_url.get_secret_value()
    asyncio.run(_check_store(url, settings))
    return url


async def _check_store(url: str, settings: Settings) -> None:
    database = await Database.open(url, settings)
    try:
        await check_store(database, jobs=settings.job_workers > 0)
    finally:
        await database.close()


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=4096
        )
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise CannotStart(f"Cannot listen on {host} port {port}: {cause}.") from None


def _serve(settings: Settings, listener: socket.socket, await_kernels: Wait) -> None:
    config = uvicorn.Config(
        "app.server:application" if settings.workers > 1 else partial(application, await_kernels),
        factory=True,
        workers=settings.workers,
        lifespan="on",
        ws_max_size=settings.max_frame_bytes,
        timeout_graceful_shutdown=round(settings.shutdown_timeout),
        timeout_worker_healthcheck=60,
        **UVICORN_OPTIONS,
    )
    if settings.workers > 1:
        supervisor = Supervisor(config, sockets=[listener])
        supervisor.run()
        started = not supervisor.failed
    else:
        server = uvicorn.Server(config)
        server.run([listener])
        started = server.started
    if not started:
        raise CannotStart("The service did not start. The log above has the cause.")
