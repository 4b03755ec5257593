"""The ledger's verdicts, as problems that name the cause."""

from typing import Any

from app.problems import Problem
from app.services.ingest import ledger
from app.services.times import format_time
from app.store import layout as at
from engine.inputs import MAX_RETURN
from engine.kernel import Indices, Vector


class Refusal(Problem):
    """A run was refused for one `field` of its tick number `element`. The route knows where that is in the body."""

    def __init__(self, status: int, kind: str, detail: str, field: str, element: int, **extra: Any) -> None:
        super().__init__(status, kind, detail, **extra)
        self.field = field
        self.element = element

    def point_at(self, pointer: str) -> None:
        self.extra["errors"] = [{"pointer": pointer, "detail": self.detail}]


def explain(symbol: str, run: Indices, value: float, time: float, latest: Vector) -> Refusal:
    """`value` and `time` are those of the tick at fault, and `latest` is the symbol's entry before the run."""
    verdict, element, first_seq = (int(run[column]) for column in (ledger.VERDICT, ledger.ELEMENT, ledger.FIRST_SEQ))
    field = "price" if run[ledger.PRICED] else "return"
    transform = at.TRANSFORMS[at.tag_byte(latest[at.TAG], at.TRANSFORM_SHIFT)]
    expected = int(latest[at.SEQ]) + 1
    if verdict == ledger.SEQ_GAP:
        detail = f"seq {first_seq} leaves a gap: the next tick of {symbol!r} is number {expected}."
        return Refusal(409, "seq-gap", detail, "seq", 0, expected_seq=expected)
    if verdict == ledger.SEQ_REUSED:
        detail = (
            f"Tick {first_seq + element} of {symbol!r} has another {field} than {value!r}. The next seq is {expected}."
        )
        return Refusal(409, "seq-reused", detail, field, element, expected_seq=expected)
    if verdict == ledger.TIME_EARLIER:
        detail = f"The time {format_time(time)} is earlier than that of a tick of {symbol!r} before it."
        return Refusal(409, "time-out-of-order", detail, "time", element)
    if verdict == ledger.PRICE_NOT_POSITIVE:
        detail = (
            f"The price {value!r} is not positive, so it has no {transform} return. For rates, spreads and negative "
            'prices, give the symbol transform: diff, by a PUT of {"transform": "diff"}.'
        )
        return Refusal(422, "price-not-positive", detail, field, element)
    if verdict == ledger.RETURN_TOO_LARGE:
        detail = f"The {field} {value!r} is too large: a return must lie within ±{MAX_RETURN:g}."
        return Refusal(422, "return-too-large", detail, field, element)
    detail = f"The return {value!r}, read as a {transform} return, would take the last price to zero or out of range."
    return Refusal(422, "price-out-of-range", detail, field, element)
