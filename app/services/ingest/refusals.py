"""The ledger's verdicts, as problems that name the cause."""

import math
from typing import Any

from app.problems import Problem
from app.services.ingest import columns as c
from app.services.ingest.batch import Batch
from app.services.symbols.warnings import corrections_path
from app.services.times import format_time
from app.store import layout as at
from app.store.record import Record
from engine.inputs import MAX_RETURN
from engine.kernel import Vector


class Refusal(Problem):
    """A run was refused for one `field` of its tick number `element`. The route knows where that is in the body."""

    def __init__(self, status: int, kind: str, detail: str, field: str, element: int, **extra: Any) -> None:
        super().__init__(status, kind, detail, **extra)
        self.field = field
        self.element = element

    def point_at(self, pointer: str) -> None:
        self.extra["errors"] = [{"pointer": pointer, "detail": self.detail}]


def explain(batch: Batch, index: int, latest: Vector, record: Record) -> Refusal:
    """Why the batch's run was refused. `latest` is the symbol's entry before the run."""
    owner, verdict, element, first_seq = batch.runs[index, [c.OWNER, c.VERDICT, c.ELEMENT, c.FIRST_SEQ]].tolist()
    symbol, tick = batch.symbols[owner], batch.runs[index, c.FIRST_VALUE] + element
    value, time = float(batch.values[tick]), float(batch.times[tick])
    field, transform = "price" if batch.runs[index, c.PRICED] else "return", record.transform
    expected = int(latest[at.SEQ]) + 1
    if verdict >= c.HIGH_WRONG:
        return _wrong_measure(verdict, batch.measures[:, tick].tolist(), field, value, element)
    if verdict == c.SEQ_GAP:
        detail = f"seq {first_seq} leaves a gap: the next tick of {symbol!r} is number {expected}."
        return Refusal(409, "seq-gap", detail, "seq", 0, expected_seq=expected)
    if verdict == c.SEQ_REUSED:
        detail = (
            f"Tick {first_seq + element} of {symbol!r} has another {field} than {value!r}. The next seq is {expected}."
        )
        return Refusal(409, "seq-reused", detail, field, element, expected_seq=expected)
    if verdict == c.TIME_EARLIER:
        detail = f"The time {format_time(time)} is earlier than that of a tick of {symbol!r} before it."
        if time < record.header[at.CLOCK] and (seq := int(record.header[at.CLOCK_SEQ])):
            detail += (
                f" Tick {seq} is dated {format_time(float(record.header[at.CLOCK]))}. If that is wrong, POST "
                f'{{"seq": {seq}, "time": ...}} with the right time, or {{"seq": {seq}, "void": true}}, to '
                f"{corrections_path(symbol)}."
            )
            return Refusal(409, "time-out-of-order", detail, "time", element, latest_seq=seq)
        return Refusal(409, "time-out-of-order", detail, "time", element)
    if verdict == c.PRICE_NOT_POSITIVE:
        detail = (
            f"The price {value!r} is not positive, so it has no {transform} return. For rates, spreads and negative "
            'prices, give the symbol transform: diff, by a PUT of {"transform": "diff"}.'
        )
        return Refusal(422, "price-not-positive", detail, field, element)
    if verdict == c.RETURN_TOO_LARGE:
        detail = f"The {field} {value!r} is too large: a return must lie within ±{MAX_RETURN:g}."
        return Refusal(422, "return-too-large", detail, field, element)
    detail = f"The return {value!r}, read as a {transform} return, would take the last price to zero or out of range."
    if abs(value - latest[at.PRICE]) < 0.2 * latest[at.PRICE]:
        detail += " It looks like a price: send it as one."
    return Refusal(422, "price-out-of-range", detail, field, element)


def _wrong_measure(verdict: int, measures: list[float], field: str, price: float, element: int) -> Refusal:
    high, low, variance = measures
    if verdict == c.VARIANCE_WRONG:
        detail = f"realized_variance must lie from 0 to {MAX_RETURN**2:g}, got {variance!r}."
        return Refusal(422, "invalid-input", detail, "realized_variance", element)
    name, value = ("high", high) if verdict == c.HIGH_WRONG else ("low", low)
    if field != "price":
        name, detail = "low" if math.isnan(high) else "high", "high and low go with a price, not with a return."
    elif math.isnan(value):
        detail = f"{name} is missing: high and low go together."
    elif name == "high" or low > price:
        detail = f"The {name} {value!r} is {'below' if name == 'high' else 'above'} the price {price!r}."
    else:
        detail = f"The low {value!r} is not positive."
    return Refusal(422, "invalid-input", detail, name, element)
