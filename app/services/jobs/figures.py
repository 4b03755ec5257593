"""The metrics of jobs. They are the whole deployment's, since workers serve no port."""

from itertools import product

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from app.store.jobs import JobStore


async def job_metrics(store: JobStore) -> list[Metric]:
    figures = await store.figures()
    jobs = CounterMetricFamily("volstream_jobs", "Jobs that have ended.", labels=["kind", "status"])
    for kind, status in product(("fit", "backtest"), ("succeeded", "failed", "cancelled")):
        jobs.add_metric([kind, status], figures.get(f"job:{kind}:{status}", 0))
    fits = CounterMetricFamily("volstream_fits", "Fits of one series each, by how they came out.", labels=["outcome"])
    for outcome in ("converged", "boundary", "fallback", "failed"):
        fits.add_metric([outcome], figures.get(f"fit:{outcome}", 0))
    return [
        GaugeMetricFamily("volstream_job_queue_depth", "Jobs that wait for a worker.", figures["queued"]),
        GaugeMetricFamily("volstream_jobs_running", "Jobs that have started and not ended.", figures["running"]),
        jobs,
        fits,
    ]
