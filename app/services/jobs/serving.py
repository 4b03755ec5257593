"""A symbol's serving model as one more contender in a backtest of its history."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.services.jobs.orders import SERVING, Order
from app.services.symbols.replaying import replayed
from app.services.symbols.service import KeptReturns
from app.services.symbols.specs import ModelSpec, spec_of, versions
from app.services.symbols.track_record import by_level
from app.store import layout as at
from app.store.record import Record
from engine.backtesting.entries import Entry
from engine.backtesting.forecasts import Forecasts
from engine.backtesting.proxy import make_proxy
from engine.backtesting.result import Backtest, compare
from engine.fitting.registry import request_like
from engine.online import chain
from engine.online.registry import FIXED_MODELS


def with_serving_fit(order: Order, kept: KeptReturns) -> Order:
    """An applied fit has seen the returns that are scored, so a model of its form is refitted like the others."""
    spec = _spec(kept)
    if not (order.serving and spec.model in FIXED_MODELS and "start_variance" in spec.options):
        return order
    models = [*order.options["models"], {"name": SERVING, **request_like(spec.model, dict(spec.params or {}))}]
    return replace(order, options=order.options | {"models": models}, serving=False)


def with_serving_stream(backtest: Backtest, kept: KeptReturns) -> Backtest:
    """Any other model is replayed as the service runs it, with the symbol's calendar and measures."""
    spec, plan = _spec(kept), backtest.plan
    entry = Entry(SERVING, spec.model, spec.options, refitted=False, risk=None)
    forecasts = backtest.forecasts | {SERVING: _forecasts(kept, plan.levels, plan.schedule.window)}
    proxy = make_proxy(kept.returns, None)
    return compare(backtest.given, proxy, replace(plan, entries=[*plan.entries, entry]), forecasts, backtest.pattern)


def _spec(kept: KeptReturns) -> ModelSpec:
    return spec_of(versions(kept.snapshot)[-1])


def _forecasts(kept: KeptReturns, levels: Sequence[float], window: int) -> Forecasts:
    """For a long position, as the other contenders' are."""
    record = Record.of_words(kept.record.words())
    record.state[chain.SIDE] = chain.side_code("long")
    record.reforecast(levels)
    bars = replayed(replace(kept.snapshot, record=record))
    rows = np.flatnonzero(~np.isnan(bars[:, at.RETURN]))[-kept.returns.size :][window:]
    before, scales = bars[rows - 1], bars[rows, at.GAP_SCALE]
    forecasts = Forecasts.blank(kept.returns.size, len(levels))
    forecasts.variance[window:] = before[:, at.VARIANCE] * scales
    forecasts.value_at_risk[window:] = by_level(before, levels, at.VALUE_AT_RISK) * np.sqrt(scales)[:, None]
    forecasts.expected_shortfall[window:] = by_level(before, levels, at.EXPECTED_SHORTFALL) * np.sqrt(scales)[:, None]
    return forecasts
