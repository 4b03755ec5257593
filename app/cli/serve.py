"""volstream serve"""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Option

from app.cli.errors import fail
from app.cli.options import settings_from


def serve(
    host: Annotated[str | None, Option(help="Address to listen on. Default: 127.0.0.1.")] = None,
    port: Annotated[int | None, Option(help="Port to listen on; 0 takes a free one. Default: 8000.")] = None,
    data_dir: Annotated[Path | None, Option(help="Folder of the embedded Valkey. Default: volstream-data.")] = None,
    redis_url: Annotated[
        str | None, Option(help="Use this Redis in place of the embedded one: redis://, rediss:// or redis+cluster://.")
    ] = None,
    workers: Annotated[int | None, Option(help="Processes that serve requests. Default: 1.")] = None,
    job_workers: Annotated[int | None, Option(help="Processes that run fits and send webhooks. Default: 1.")] = None,
    demo: Annotated[bool, Option("--demo", help="Feed a few simulated symbols.")] = False,
    allow_unauthenticated: Annotated[
        bool, Option("--allow-unauthenticated", help="Listen beyond loopback although no API key is set.")
    ] = False,
) -> None:
    """Run the service. Every setting is also an environment variable, VOLSTREAM_*."""
    settings = settings_from(
        host=host,
        port=port,
        data_dir=data_dir,
        redis_url=redis_url,
        workers=workers,
        job_workers=job_workers,
        demo=demo,
        allow_unauthenticated=allow_unauthenticated,
    )
    from app.head_start import head_start

    with suppress(KeyboardInterrupt), head_start(settings.workers) as await_kernels:
        from app.server import CannotStart, run

        try:
            run(settings, await_kernels)
        except CannotStart as error:
            fail(str(error))
