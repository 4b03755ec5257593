"""The checks that a job passes before it is queued. None compiles a kernel, but some pass over a whole series."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from app.problems import invalid, too_large
from app.services.jobs import regressors
from app.services.jobs.orders import Order, pack_series
from engine.backtesting.proxy import read_ranges
from engine.backtesting.run import check_request as check_backtest
from engine.fitting.fit import check_request as check_fit
from engine.fitting.fit import check_sample
from engine.fitting.registry import MODELS, find_model
from engine.fitting.regressors import NOT_STREAMABLE
from engine.inputs import MAX_RETURN, as_returns
from engine.kernel import Vector

_ELEMENT = re.compile(r"(returns|high|low|models)\[(\d+)\]")
_MOST_ORDER_BYTES = 100_000
_MOST_FORECASTS = 10_000_000
_ABOUT_THE_DATA = ("too few returns", "the series is")


@dataclass(frozen=True)
class Series:
    """The arrays of a request: returns or prices, and perhaps each period's high and low."""

    values: list[float]
    transform: str = "log"
    high: list[float] | None = None
    low: list[float] | None = None


def import_models() -> None:
    """Import what the checks need, which is otherwise done by the first request."""
    for name in MODELS:
        find_model(name)


def checked_series(order: Order, series: Series) -> tuple[Order, bytes]:
    """The order and the input as they are stored, once they are known to suit each other."""
    with _pointing(order):
        priced = order.source == "prices"
        returns = _price_returns(series) if priced else as_returns(np.array(series.values))
        rows = [returns]
        if order.ranges:
            # Highs and lows may come one for each price, and the first price has no return.
            given = len(series.values) if priced and len(series.high or ()) != returns.size else returns.size
            read_ranges(given, series.high, series.low, series.transform)
            rows += [np.array(prices)[given - returns.size :] for prices in (series.high, series.low)]
        options, columns = regressors.lift(order.options, returns.size)
    order, rows = replace(order, options=options), [row[-(order.last or 0) :] for row in rows + columns]
    check_returns(order, rows[0], rows)
    return order, pack_series(rows)


def check_returns(order: Order, returns: Vector, rows: Sequence[Vector] = ()) -> None:
    check_options(order, returns.size, rows)
    with _pointing(order):
        check_sample(returns)


def check_options(order: Order, nobs: int, rows: Sequence[Vector] = ()) -> None:
    """Refuse an order that cannot be met with `nobs` returns. `rows` are those of its input, if that is a series."""
    if not rows and (named := regressors.named_in(order.options)):
        if order.apply:
            raise invalid("/apply", f"The fit cannot be applied: {NOT_STREAMABLE}.", "not-streamable")
        pointer = f"/{named[0]}" if order.kind == "fit" else "/models"
        raise invalid(pointer, f"{named[0]} goes with returns or prices, not with a symbol's history.")
    options = order.with_regressors(rows).options
    with _pointing(order):
        if order.kind == "fit":
            check_fit(nobs, **options)
        else:
            check_backtest(nobs, levels=order.levels, **options)
    if len(order.encode()) > _MOST_ORDER_BYTES:
        raise too_large(f"The options take more than {_MOST_ORDER_BYTES:,} bytes.")
    if order.forecasts and (numbers := nobs * order.models * (1 + 2 * len(order.levels))) > _MOST_FORECASTS:
        raise too_large(f"The forecasts would be {numbers:,} numbers: the limit is {_MOST_FORECASTS:,}.")
    if order.apply and (reason := why_not_streamable(order.options)):
        raise invalid("/apply", f"The fit cannot be applied: {reason}.", "not-streamable")


def why_not_streamable(options: Mapping[str, Any]) -> str | None:
    """The reason that a fit with these options would give, where that is known before it is made."""
    from engine.models.cgarch.result import NOT_STREAMABLE as KALMAN_REASON
    from engine.models.fsvm.model import NOT_STREAMABLE as SMOOTHER_REASON

    if regressors.named_in(dict(options)):
        return NOT_STREAMABLE
    if options.get("model") == "fsvm":
        return SMOOTHER_REASON
    return KALMAN_REASON if options.get("solver") == "qcksa" else None


def _price_returns(series: Series) -> Vector:
    prices, transform = np.array(series.values), series.transform
    if transform != "diff" and (prices <= 0.0).any():
        index = int(np.argmax(prices <= 0.0))
        detail = (
            f"The price {series.values[index]!r} is not positive, so it has no {transform} return. "
            "For rates, spreads and negative prices, give transform: diff."
        )
        raise invalid(f"/prices/{index}", detail, "price-not-positive")
    with np.errstate(over="ignore"):
        if transform == "simple":
            returns = prices[1:] / prices[:-1] - 1.0
        else:
            returns = np.diff(np.log(prices) if transform == "log" else prices)
    if (np.abs(returns) > MAX_RETURN).any():
        index = int(np.argmax(np.abs(returns) > MAX_RETURN)) + 1
        detail = f"The price {series.values[index]!r} gives too large a return: the limit is ±{MAX_RETURN:g}."
        raise invalid(f"/prices/{index}", detail, "return-too-large")
    return returns


@contextmanager
def _pointing(order: Order) -> Iterator[None]:
    """Turn the engine's refusal into a problem that points at the field which its message names."""
    try:
        yield
    except ValueError as error:
        raise invalid(_pointer(order, str(error)), str(error)) from None


def _pointer(order: Order, message: str) -> str:
    if element := _ELEMENT.match(message):
        return f"/{element[1]}/{element[2]}"
    if unknown := re.search(r"has no option '(\w+)'", message):
        return f"/{unknown[1]}"
    named = [word for word in re.findall(r"\w+", message) if word in (*order.options, "high", "low", "levels")]
    return f"/{named[0]}" if named and not message.startswith(_ABOUT_THE_DATA) else f"/{order.source}"
