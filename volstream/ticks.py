"""Pushing ticks, numbered so that each counts once however often it has to be sent.

A `duplicate` proves that the tick is ours only after an attempt that may have landed: the service cannot compare a
tick that its bar has superseded. At a first attempt it means that another writer took the number.
"""

import re
import time as clock
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from datetime import date
from typing import Any

from volstream.documents import Forecast
from volstream.errors import Refused, Unreachable, VolstreamError, problem
from volstream.session import Answer, Session, encode, given, log, segment
from volstream.steps import Hold, Plan, Request, operation

Time = date | str | float
"""A datetime, RFC 3339 text or an epoch time. One with no zone is in UTC."""

Tick = Mapping[str, Any]
Outcome = Forecast | VolstreamError

_BULK = 1000
_BEYOND_ANY = 2**53 - 2**32
_FRESH_SECONDS = 1.0
_ROW = re.compile(r"/ticks/(\d+)")


class Ticks(Session):
    @operation
    def push(
        self,
        symbol: str,
        *,
        price: float | None = None,
        return_: float | None = None,
        time: Time | None = None,
        high: float | None = None,
        low: float | None = None,
        realized_variance: float | None = None,
        prices: Collection[float] | None = None,
        returns: Collection[float] | None = None,
        times: Collection[Time] | None = None,
        highs: Collection[float] | None = None,
        lows: Collection[float] | None = None,
        realized_variances: Collection[float] | None = None,
        seq: int | None = None,
    ) -> Plan[Forecast]:
        """Send one tick, or an array, and give the forecast after it. With `seq`, the numbering is the caller's."""
        body = given(price=price, return_=return_, time=time, high=high, low=low, realized_variance=realized_variance)
        body |= given(prices=prices, returns=returns, times=times)
        body |= given(highs=highs, lows=lows, realized_variances=realized_variances)
        path, size = f"/v1/symbols/{segment(symbol)}/ticks", len(body.get("prices", body.get("returns", [0])))
        yield Hold([symbol])
        if seq is None and size > 1:
            self._numbers.pop(symbol, None)  # the service would skip the start of an array whose number is out of date
        while True:
            first = (yield from self._take_numbers({symbol: size}))[symbol] if seq is None else seq
            answer = yield from self._send_ticks(path, body | {"seq": first})
            outcome: Outcome = answer.refusal or Forecast(answer.body)
            if seq is not None:
                self._numbers.pop(symbol, None)
            elif self._is_misnumbered(symbol, first, outcome, answer.repeated):
                continue
            else:
                outcome = _unless_in_doubt(outcome, first + size - 1)
            if isinstance(outcome, VolstreamError):
                raise outcome
            return outcome

    @operation
    def push_many(self, ticks: Iterable[Tick]) -> Plan[list[Forecast | VolstreamError]]:
        """Send ticks of any symbols, each a dict such as {"symbol": "SPX", "price": 5123.4, "time": now}.

        Gives each one's forecast or, in its place, its error: a tick that is refused holds up no other.
        """
        rows = [given(**tick) for tick in ticks]
        if not all(isinstance(row.get("symbol"), str) and "seq" not in row for row in rows):
            raise ValueError("each tick needs a symbol, and takes no seq: push_many numbers them")
        yield Hold({row["symbol"] for row in rows})
        outcomes: dict[int, Outcome] = {}
        for start in range(0, len(rows), _BULK):
            waiting = dict(enumerate(rows[start : start + _BULK], start))
            while waiting:
                outcomes |= yield from self._push_rows(waiting)
                waiting = {index: row for index, row in waiting.items() if index not in outcomes}
        return [outcomes[index] for index in range(len(rows))]

    def _push_rows(self, rows: dict[int, dict[str, Any]]) -> Plan[dict[int, Outcome]]:
        """The outcomes of those that are settled. The others are to be numbered anew."""
        counts = Counter(row["symbol"] for row in rows.values())
        numbers = yield from self._take_numbers(counts)
        firsts, sent = numbers.copy(), {}
        for index, row in rows.items():
            sent[index] = row | {"seq": numbers[row["symbol"]]}
            numbers[row["symbol"]] += 1
        answer = yield from self._send_ticks("/v1/ticks", {"ticks": list(sent.values())})
        if answer.refusal:
            self._numbers |= {symbol: (seq, clock.monotonic()) for symbol, seq in firsts.items()}
            return {list(rows)[_row_at_fault(answer.refusal)]: answer.refusal}
        settled: dict[int, Outcome] = {}
        passed_over: dict[str, list[int]] = {}
        for (index, row), result in zip(sent.items(), answer.body["results"], strict=True):
            symbol, outcome = row["symbol"], Refused(result["error"]) if "error" in result else Forecast(result)
            if self._is_misnumbered(symbol, row["seq"], outcome, answer.repeated, row["seq"] == firsts[symbol]):
                passed_over.setdefault(symbol, []).append(index)
                continue
            settled[index] = _unless_in_doubt(outcome, numbers[symbol] - 1)
            if isinstance(outcome, Forecast) and symbol in passed_over:
                detail = f"Another writer took this tick's number, and later ticks of {symbol!r} have gone ahead of it."
                settled |= dict.fromkeys(passed_over.pop(symbol), Refused(problem("seq-reused", detail, 409)))
        return settled

    def _send_ticks(self, path: str, body: dict[str, Any]) -> Plan[Answer]:
        return self._exchange(Request("POST", path, {}, encode(body)), True, _trouble_within)

    def _take_numbers(self, counts: Mapping[str, int]) -> Plan[dict[str, int]]:
        """Each symbol's next seq. It is forgotten until the reply, so that it is asked for again after a failure.

        A tick that is numbered beyond any changes nothing, and is told the next number. So one request asks for all.
        """
        numbers, now = {}, clock.monotonic()
        for symbol, count in counts.items():
            seq, known_at = self._numbers.pop(symbol, (0, now))
            numbers[symbol] = seq if count == 1 or now < known_at + _FRESH_SECONDS else 0
        unknown = [symbol for symbol, seq in numbers.items() if not seq]
        while unknown:
            probes = [{"symbol": symbol, "return": 0.0, "seq": _BEYOND_ANY} for symbol in unknown]
            answer = yield from self._send_ticks("/v1/ticks", {"ticks": probes})
            if answer.refusal:  # of a name, which the tick itself will be refused for
                numbers[unknown.pop(_row_at_fault(answer.refusal))] = 1
                continue
            results = zip(unknown, answer.body["results"], strict=True)
            return numbers | {symbol: result["error"].get("expected_seq", 1) for symbol, result in results}
        return numbers

    def _is_misnumbered(self, symbol: str, seq: int, outcome: Outcome, repeated: bool, first: bool = True) -> bool:
        """Whether a tick did not count because of its number. Notes the symbol's next one."""
        if isinstance(outcome, Forecast):
            self._numbers[symbol] = (outcome.seq + 1, clock.monotonic())
            return outcome.duplicate and not repeated
        if outcome.kind not in ("seq-gap", "seq-reused"):
            return False
        expected = outcome.problem["expected_seq"]
        self._numbers[symbol] = (expected, clock.monotonic())
        if first and expected < seq:
            lost = "it was deleted, or the store went back in time"
            log.warning(
                "%r no longer has its ticks %d to %d: %s. Going on from there.", symbol, expected, seq - 1, lost
            )
        return True


def _unless_in_doubt(outcome: Outcome, last_seq: int) -> Outcome:
    if isinstance(outcome, Forecast) and outcome.duplicate and outcome.bar and outcome.seq > last_seq:
        detail = f"A reply was lost while another writer pushed {outcome.symbol!r}, so this tick may or may not count."
        return Unreachable(problem("outcome-unknown", detail))
    return outcome


def _trouble_within(body: Any) -> dict[str, Any] | None:
    """A bulk request succeeds even if the store fails some of its ticks. It is then sent again, as it was."""
    errors = (result["error"] for result in body.get("results", ()) if "error" in result)
    return next((error for error in errors if error["status"] in (429, 503)), None)


def _row_at_fault(refusal: Refused) -> int:
    """Raises the refusal if it is not about one tick."""
    found = _ROW.match(refusal.problem.get("errors", [{}])[0].get("pointer", ""))
    if found is None:
        raise refusal
    return int(found[1])
