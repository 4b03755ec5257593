"""Alerts about things other than ticks."""

import time

from app.services.alerts.rules import Rulebook
from app.services.wiring import Services
from app.store import layout as at
from app.store.alerts.log import AlertLog
from app.store.alerts.rules import RuleStore
from app.store.record import Record

_MOST_DETAIL = 1000


async def refit_failed(services: Services, symbol: str, job_id: str, detail: str) -> None:
    """Raise the alerts of a failed refit. A second call for the same job and symbol does nothing."""
    rules = await Rulebook(RuleStore(services.database)).refresh()
    watching = [rule for rule in rules.of_kind("refit_failed") if rule.covers(symbol)]
    if not watching:
        return
    record = (await services.store.records([symbol])).get(symbol)
    seq, tick_time = (record.seq, float(record.latest[at.TIME])) if isinstance(record, Record) else (0, None)
    cause = {"job_id": job_id, "detail": detail[:_MOST_DETAIL]}
    alerts = [rule.alert("firing", symbol, seq, tick_time, time.time()) | cause for rule in watching]
    await AlertLog(services.database, services.settings.max_alerts).announce(f"refit:{job_id}:{symbol}", alerts)
