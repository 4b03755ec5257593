"""This process's Prometheus metrics. None has a symbol label, so their number does not grow with the symbols."""

import os
from collections.abc import Iterable
from types import SimpleNamespace

from prometheus_client import REGISTRY, Counter, Gauge, Histogram, Metric, generate_latest, multiprocess

TICKS = Counter("volstream_ticks", "Ticks committed.")
CONFLICTS = Counter("volstream_conflicts", "Commits of a symbol that were redone because another process got in first.")
GAPS = Counter("volstream_gaps", "Gap messages sent to subscribers.")
SUBSCRIBERS = Gauge("volstream_subscribers", "Open WebSocket connections.", multiprocess_mode="livesum")
COMMITTING = Gauge("volstream_committing_ticks", "Ticks in the batches under way.", multiprocess_mode="livesum")
LATENCY = Histogram(
    "volstream_request_latency_seconds",
    "Time to answer an HTTP request.",
    ["route", "status"],
    buckets=(0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 2.5, 10),
)


def exposition(shared: Iterable[Metric]) -> bytes:
    """The metrics as text, summed over the processes of `--workers`, and then the `shared` ones."""
    own = multiprocess.MultiProcessCollector(None) if "PROMETHEUS_MULTIPROC_DIR" in os.environ else REGISTRY
    families = [*own.collect(), *shared]
    return generate_latest(SimpleNamespace(collect=lambda: families))
