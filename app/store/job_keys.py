"""Where jobs are kept. All these keys share one hash tag, so each change of a job's state is one script.

A job is one hash. Its work comes in numbered *parts*: one for a single series, more for many symbols. Its fields:

    kind, request, status, progress, created, started, ended, error     what a client reads
    parts, released, done, drafts, cancelled, bytes, succeeded, failed  counts
    input:N, starts:N, draft:N                                          of part N, while it is open
    result:N, piece:TOKEN:K                                             its result, as JSON cut into pieces
    candidate                                                           what it takes to put the fit live later
"""

import secrets
from enum import StrEnum
from typing import NamedTuple

from app.store.keys import PREFIX

DOCKET = "volstream"
CHANNEL = "jobs"
RELEASED_NOTICE = b"released"
"""Published when a part is ready for a worker. Any other message is the id of a job that has ended."""

_STEM = b"%s{%s}:" % (PREFIX, DOCKET.encode())
RELEASED = _STEM + b"jobs:released"
RUNNING = _STEM + b"jobs:running"
TOTALS = _STEM + b"jobs:totals"


class Pool(StrEnum):
    """Clients' jobs and scheduled refits have separate limits, so that neither can push the other out."""

    CLIENT = "job"
    SCHEDULED = "refit"

    @classmethod
    def of(cls, job_id: str) -> "Pool":
        return cls.SCHEDULED if job_id.startswith(cls.SCHEDULED) else cls.CLIENT

    def new_id(self) -> str:
        return f"{self}-{secrets.token_hex(10)}"

    @property
    def open_key(self) -> bytes:
        """A hash of the jobs that have not ended, with the bytes of their inputs."""
        return b"%sjobs:open:%s" % (_STEM, self.encode())

    @property
    def ended_key(self) -> bytes:
        """A list of the jobs that have, as id:bytes, oldest first."""
        return b"%sjobs:ended:%s" % (_STEM, self.encode())


class Part(NamedTuple):
    job_id: str
    number: int


def job_key(job_id: str) -> bytes:
    return b"%sjob:%s" % (_STEM, job_id.encode())


def state_keys(job_id: str) -> list[bytes]:
    """The keys that scripts take, in their order. Each script takes as many as it needs."""
    pool = Pool.of(job_id)
    return [job_key(job_id), RELEASED, pool.open_key, RUNNING, pool.ended_key, TOTALS]
