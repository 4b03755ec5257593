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
from engine.fitting.result import Fit
from engine.intraday.bars import Pattern
from engine.intraday.fit import PatternedFit
from engine.kernel import Matrix
from engine.online import chain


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
        order = order.with_regressors(data)
        if order.kind == "fit":
            return Finding(result=_fit_result(order, engine.fit(data[0], control=control, **order.options)))
        ranges = {"high": data[1], "low": data[2]} if order.ranges else {}
        return Finding(result=_backtest(order, data[0], threads, control, ranges).to_dict(order.forecasts))
    except ValueError as error:
        raise Problem(422, "invalid-input", str(error)) from None


def _of_symbol(order: Order, kept: KeptReturns, threads: int, control: Control) -> Finding:
    calendar, side = _calendar(kept), kept.record.feed.side
    if order.kind == "backtest":
        order = with_serving_fit(order, kept)
        backtest = _backtest(order, kept.returns, 1 if order.many else threads, control, {"calendar": calendar})
        backtest = with_serving_stream(backtest, kept) if order.serving else backtest
        if side == "short":
            backtest.warnings.append("the symbol is held short, but this backtest is of a long position's VaR and ES")
        return Finding(result=backtest.to_dict(order.forecasts) | _span(kept, kept.returns.size))
    fit = engine.fit(kept.returns, calendar=calendar, control=control, **order.options)
    result = _fit_result(order, fit, side) | _span(kept, fit.variance.size)
    result |= {"applied": False, "version": None}
    if not order.many:
        result["seqs"] = kept.seqs[-fit.variance.size :].astype(int).tolist()
    for jump in result.get("jumps", ()):
        jump |= {"seq": int(kept.seqs[jump["index"]]), "time": format_time(float(kept.times[jump["index"]]))}
    plain = fit.plain if isinstance(fit, PatternedFit) else fit
    return Finding(result=result, candidate=vars(Candidate.of(plain, kept)))


def _calendar(kept: KeptReturns) -> Pattern | bool:
    """A fit must see the returns as the symbol's model does: with the pattern, and any outage, divided out."""
    record = kept.record
    if (kept.factors == 1.0).all():
        return False
    return Pattern(kept.factors, record.forecaster, chain.bar_in_force(record.state), record.timezone)


def _fit_result(order: Order, fit: Fit, side: str = "long") -> dict[str, Any]:
    """Of many symbols, each gets a result whose size does not grow with its history."""
    if not order.many:
        return fit.to_dict(order.horizon, order.levels, side)
    return fit.summary() | fit.outlook(order.horizon, order.levels, side)


def _backtest(order: Order, returns: Any, threads: int, control: Control, more: dict[str, Any]) -> Backtest:
    return engine.backtest(returns, levels=order.levels, control=control, threads=threads, **order.options, **more)


def _span(kept: KeptReturns, length: int) -> dict[str, Any]:
    """The ticks that the last `length` returns came with."""
    return {"first_seq": int(kept.seqs[-length]), "last_seq": int(kept.seqs[-1])}
