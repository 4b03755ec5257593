"""The engine's side of a job: a fit or a backtest of one series, as the result that clients read."""

from dataclasses import dataclass
from typing import Any

import engine
from app.problems import Problem
from app.services.jobs.going_live import Candidate
from app.services.jobs.orders import Order
from app.services.jobs.serving import with_serving_fit, with_serving_stream
from app.services.symbols.service import KeptReturns
from app.services.times import format_time
from engine.backtesting.result import Backtest
from engine.control import Control
from engine.fitting.result import Fit, json_safe
from engine.kernel import Matrix


@dataclass
class Finding:
    """What came of one series. A fit that could not go live has both a result and an error."""

    symbol: str | None = None
    result: dict[str, Any] | None = None
    candidate: dict[str, Any] | None = None
    """The fields of a `Candidate`."""
    error: dict[str, Any] | None = None


def compute(order: Order, data: Matrix | KeptReturns, threads: int, control: Control) -> Finding:
    """Blocks for as long as the engine works. `data` is as from `Order.unpack_series`, or a symbol's history."""
    try:
        if isinstance(data, KeptReturns):
            return _of_symbol(order, data, threads, control)
        if order.kind == "fit":
            return Finding(result=_fit_result(order, engine.fit(data[0], control=control, **order.options)))
        ranges = {"high": data[1], "low": data[2]} if order.ranges else {}
        return Finding(result=_backtest(order, data[0], threads, control, ranges).to_dict(order.forecasts))
    except ValueError as error:
        raise Problem(422, "invalid-input", str(error)) from None


def _of_symbol(order: Order, kept: KeptReturns, threads: int, control: Control) -> Finding:
    if order.kind == "backtest":
        order = with_serving_fit(order, kept)
        backtest = _backtest(order, kept.returns, 1 if order.many else threads, control, {})
        backtest = with_serving_stream(backtest, kept) if order.serving else backtest
        return Finding(result=backtest.to_dict(order.forecasts) | _span(kept, kept.returns.size))
    fit = engine.fit(kept.returns, control=control, **order.options)
    result = _fit_result(order, fit) | _span(kept, fit.variance.size)
    result |= {"applied": False, "version": None}
    if not order.many:
        result["seqs"] = kept.seqs[-fit.variance.size :].astype(int).tolist()
    for jump in result.get("jumps", ()):
        jump |= {"seq": int(kept.seqs[jump["index"]]), "time": format_time(float(kept.times[jump["index"]]))}
    return Finding(result=result, candidate=vars(Candidate.of(fit, kept)))


def _fit_result(order: Order, fit: Fit) -> dict[str, Any]:
    """Of many symbols, each gets a result whose size does not grow with its history."""
    if not order.many:
        return fit.to_dict(order.horizon, order.levels)
    return fit.summary() | json_safe({"forecast": fit.forecast(order.horizon), "risk": fit.risk(order.levels)})


def _backtest(order: Order, returns: Any, threads: int, control: Control, ranges: dict[str, Any]) -> Backtest:
    return engine.backtest(returns, levels=order.levels, control=control, threads=threads, **order.options, **ranges)


def _span(kept: KeptReturns, length: int) -> dict[str, Any]:
    """The ticks that the last `length` returns came with."""
    return {"first_seq": int(kept.seqs[-length]), "last_seq": int(kept.seqs[-1])}
