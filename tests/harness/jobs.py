"""A client of a service's jobs, and workers beside it."""

import itertools
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from tests.harness.faulty_worker import FIRST_GATE
from tests.harness.processes import eventually
from tests.harness.service import environment, ok

ENDLESS = {"models": ["cgarch"], "window": 2500, "refit_every": 1}
"""With 5,030 returns, a backtest that no test waits out."""


def submit(service, route="fits", **body):
    return service.client.post(f"/v1/{route}", json=body)


def ended(service, job):
    """The job once it has ended. Its first fit may have to be compiled."""
    return eventually(lambda: (now := read(service, job, wait=60))["ended_at"] and now, timeout=300)


def run(service, route="fits", **body):
    return ended(service, ok(submit(service, route, **body)))


def result(service, route="fits", **body):
    job = run(service, route, **body)
    assert job["status"] == "succeeded", job["error"]
    return job["result"]


def read(service, job, **params):
    return ok(service.client.get(f"/v1/jobs/{job['id']}", params=params))


def cancel(service, job):
    return ok(service.client.delete(f"/v1/jobs/{job['id']}"))


def until_running(service, job):
    eventually(lambda: read(service, job)["status"] == "running", timeout=300)


def metric(service, name):
    lines = service.client.get("/metrics").text.splitlines()
    return float(next(line for line in lines if line.startswith(f"{name} ")).split()[-1])


class Gate:
    """Holds a faulty worker's fit at one point until the block ends. `seed` is what the fit must ask for."""

    _numbers = itertools.count(FIRST_GATE, 2)

    def __init__(self, service, after_fit=False):
        self.seed = next(self._numbers) + after_fit
        self._file = service.log_file.with_name(f"gate{self.seed}")

    def __enter__(self):
        self._file.touch()
        return self

    def __exit__(self, *_):
        self.open()

    def open(self):
        self._file.unlink(missing_ok=True)

    def arrivals(self):
        """The process id of each worker that has come to the gate."""
        return [int(line) for line in self._file.read_text().split()]

    def reached(self, times=1):
        eventually(lambda: len(self.arrivals()) >= times, timeout=300)


@contextmanager
def worker(service, **settings):
    """A worker with the faults of faulty_worker.py, for a service that has a Redis URL. It logs to the same file."""
    script = Path(__file__).with_name("faulty_worker.py")
    command = [sys.executable, "-P", script, "worker", "--redis-url", service.settings["redis_url"]]
    settings = service.settings | {"redis_url": None, "job_warm_up": False} | settings
    with service.log_file.open("ab") as log:
        process = subprocess.Popen(
            command, cwd=service.log_file.parent, env=environment(**settings), stdout=log, stderr=log
        )
    try:
        yield process
    finally:
        process.terminate()
        process.wait(60)
