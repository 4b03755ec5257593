"""Jobs as the JSON that clients read. A stored result is passed on as it is, and never parsed."""

from collections.abc import AsyncIterator
from typing import Any

import orjson

from app.services.jobs.orders import Order
from app.services.jobs.service import unknown_job
from app.services.times import format_time
from app.store.jobs import Job, JobStore


def overview(job: Job) -> dict[str, Any]:
    """Everything but the result."""
    return {
        "id": job.id,
        "kind": job.kind,
        "symbol": job.request["symbol"],
        "status": job.status,
        "progress": round(job.progress, 4),
        "error": job.error,
        "created_at": format_time(job.created),
        "started_at": format_time(job.started),
        "ended_at": format_time(job.ended),
    }


async def job_json(store: JobStore, job: Job) -> tuple[int, AsyncIterator[bytes]]:
    """The size of the job's JSON, and its bytes as they come from the store."""
    pieces = [] if job.is_open else await store.pieces(job)
    head, tail = orjson.dumps(overview(job))[:-1] + b',"result":', b"}"
    if not pieces:
        head += b"null"
    elif Order(**job.request).many:
        head += b'{"succeeded":%d,"failed":%d,"results":[' % (job.succeeded, job.failed)
        tail = b"]}}"
    commas = [b"," if piece.opens_part and piece is not pieces[0] else b"" for piece in pieces]

    async def chunks() -> AsyncIterator[bytes]:
        yield head
        separators = iter(commas)
        async for content in store.contents(job, pieces):
            if content is None:
                raise unknown_job(job.id)
            yield next(separators) + content
        yield tail

    return len(head) + sum(piece.size for piece in pieces) + sum(map(len, commas)) + len(tail), chunks()
