"""What a correction does to a kept entry. The words that were published stay, and the right values go beside them."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.problems import Problem, invalid
from app.services.symbols.replaying import corrected
from app.services.times import format_time
from app.store import layout as at
from app.store.record import Record
from engine.inputs import MAX_RETURN
from engine.kernel import Matrix, Vector
from engine.online import open_bar

_PRINTS = [
    at.EARLIER + word
    for word in range(open_bar.CLOSE, open_bar.OWN_SIZE)
    if word not in (open_bar.RETURN, open_bar.LAST_VARIANCE, open_bar.VARIANCE)
]
_OTHER_SCALE = 1.3  # prices that differ by this factor are told apart as right and wrong


@dataclass(frozen=True)
class Correction:
    """Names a tick by `seq` or by `at`, a time. What is None stays as it is."""

    seq: int | None = None
    at: float | None = None
    price: float | None = None
    ret: float | None = None
    time: float | None = None
    high: float | None = None
    low: float | None = None
    void: bool | None = None
    split: float | None = None

    @property
    def is_of_the_bar(self) -> bool:
        """A split holds for a whole bar, so any of its ticks may name it."""
        return self.split is not None and (self.price, self.ret, self.time, self.high, self.void) == (None,) * 5


@dataclass(frozen=True)
class Amendment:
    """An entry as a correction leaves it, and the note for the list of corrections."""

    entry: Vector
    note: dict[str, Any]


def seq_named(symbol: str, correction: Correction, entries: Matrix) -> int:
    """`at` is a tick's time, as sent or as corrected, or else any time in its bar."""
    if correction.seq is not None:
        return correction.seq
    moment, starts = correction.at or 0.0, entries[:, at.BAR_START]
    for found in (
        corrected(entries, at.TIME) == moment,
        (entries[:, at.TIME] == moment) | (entries[:, at.FIXED_TIME] == moment),
        (starts <= moment) & (moment < starts + entries[:, at.BAR]),
    ):
        seqs = entries[found, at.SEQ].astype(np.int64).tolist()
        if len(seqs) == 1:
            return seqs[0]
        if seqs:
            detail = f"Ticks {seqs[0]} to {seqs[-1]} of {symbol!r} are all at {format_time(moment)}: name one by seq."
            raise Problem(409, "ambiguous-tick", detail)
    if len(entries) and entries[0, at.FIRST_SEQ] > 1 and moment < entries[0, at.TIME]:
        raise _not_kept(f"The tick of {symbol!r} at {format_time(moment)}", entries)
    raise Problem(404, "unknown-tick", f"{symbol!r} has no tick at {format_time(moment)}.")


def row_of(symbol: str, correction: Correction, seq: int, entries: Matrix) -> int:
    """The entry that a correction of tick `seq` changes."""
    row = int(entries[:, at.SEQ].searchsorted(seq))
    if row == len(entries):
        latest = int(entries[-1, at.SEQ]) if row else 0
        raise Problem(404, "unknown-tick", f"{symbol!r} has no tick {seq}: its latest is {latest}.")
    if seq < entries[row, at.FIRST_SEQ]:
        raise _not_kept(f"Tick {seq} of {symbol!r}", entries)
    if seq != entries[row, at.SEQ] and not correction.is_of_the_bar:
        last = int(entries[row, at.SEQ])
        detail = f"Tick {seq} of {symbol!r} was superseded in its bar, and is not kept. The bar's close is tick {last}."
        raise Problem(409, "tick-superseded", detail, kept_seq=last)
    return row


def amend(record: Record, correction: Correction, stored: Vector) -> Amendment | None:
    """None if the entry is as the correction wants it already."""
    entry, old = stored.copy(), _values(stored)
    gives_value = correction.price is not None or correction.ret is not None
    if correction.void is not None or gives_value:
        entry[at.FLAGS] = int(entry[at.FLAGS]) & ~at.VOID | at.VOID * bool(correction.void)
    if correction.price is not None:
        _fix_price(record, entry, correction.price)
    if correction.ret is not None:
        if abs(correction.ret) > MAX_RETURN:
            raise invalid("/return", f"A return must lie within ±{MAX_RETURN:g}.", "return-too-large")
        entry[[at.FIXED_RETURN, at.FIXED_PRICE, at.HIGH, at.LOW]] = correction.ret, math.nan, math.nan, math.nan
    if correction.high is not None and correction.low is not None:
        if not correction.low <= _price(entry) <= correction.high or (
            correction.low <= 0 and record.transform != "diff"
        ):
            raise invalid("/high", f"high and low must be prices that enclose {_price(entry)!r}.")
        entry[[at.HIGH, at.LOW]] = correction.high, correction.low
    if correction.time is not None:
        entry[at.FIXED_TIME] = correction.time
    if correction.split is not None:
        _fix_split(entry, correction.split)
    new = _values(entry)
    changed = [name for name in new if new[name] != old[name]]
    if not changed and at.tag_byte(stored[at.FLAGS], at.CAUSE_SHIFT) and not _same(entry, stored):
        changed = ["time" if correction.time is not None else "price" if correction.price is not None else "return"]
    if not changed:
        return None
    note = {"seq": int(entry[at.SEQ]), "time": new["time"], "created_at": format_time(time.time())}
    old_and_new = {"old": old, "new": new}
    return Amendment(entry, note | {side: {name: of[name] for name in changed} for side, of in old_and_new.items()})


def require_order(symbol: str, entries: Matrix) -> None:
    """The corrected times must not run backwards."""
    times = corrected(entries, at.TIME)
    rows = np.flatnonzero(~np.isnan(times))
    opened = np.fmin(times, entries[:, at.EARLIER + open_bar.OPENED])
    late = times < entries[:, at.EARLIER + open_bar.STAMP]
    late[rows[1:]] |= opened[rows[1:]] < times[rows[:-1]]
    if late.any():
        row = int(late.argmax())
        detail = (
            f"Tick {int(entries[row, at.SEQ])} of {symbol!r}, at {format_time(float(times[row]))}, would be earlier "
            "than a tick before it. A corrected time must lie between those of its neighbours."
        )
        raise Problem(409, "time-out-of-order", detail, errors=[{"pointer": "/time", "detail": detail}])


def corrected_values(entry: Vector | Sequence[float]) -> dict[str, Any]:
    """What corrections have set in an entry."""
    words = {"price": at.FIXED_PRICE, "return": at.FIXED_RETURN, "split": at.SPLIT, "time": at.FIXED_TIME}
    values: dict[str, Any] = {name: entry[word] for name, word in words.items() if not math.isnan(entry[word])}
    if "time" in values:
        values["time"] = format_time(values["time"])
    return values | {"void": True} if int(entry[at.FLAGS]) & at.VOID else values


def _fix_price(record: Record, entry: Vector, price: float) -> None:
    if price <= 0.0 and record.transform != "diff":
        detail = f"The price {price!r} is not positive, so it has no {record.transform} return."
        raise invalid("/price", detail, "price-not-positive")
    if int(entry[at.FLAGS]) & at.PRICED:
        _rescale(entry, _PRINTS, _price(entry), price)
        if _rescale(entry, [at.HIGH, at.LOW], _price(entry), price) == 1:
            entry[[at.HIGH, at.LOW]] = math.nan  # one of them was the wrong price, so the true range is not known
        entry[[at.HIGH, at.LOW]] = np.maximum(entry[at.HIGH], price), np.minimum(entry[at.LOW], price)
    entry[[at.FIXED_PRICE, at.FIXED_RETURN]] = price, math.nan


def _fix_split(entry: Vector, split: float) -> None:
    if math.isnan(_price(entry)):
        detail = f"Tick {int(entry[at.SEQ])} has no price to split. Correct its return instead."
        raise invalid("/split", detail)
    if not int(entry[at.FLAGS]) & at.PRICED:
        entry[at.FIXED_PRICE] = _price(entry)
    _rescale(entry, _PRINTS, _price(entry) * split, _price(entry))
    entry[at.SPLIT] = math.nan if split == 1.0 else split


def _rescale(entry: Vector, words: list[int], wrong: float, right: float) -> int:
    """Bring those of these prices that are on the scale of `wrong` to that of `right`, and count them."""
    if not (wrong > 0.0 and right > 0.0) or 1.0 / _OTHER_SCALE < wrong / right < _OTHER_SCALE:
        return 0
    middle = math.sqrt(wrong) * math.sqrt(right)
    chosen = [word for word in words if (entry[word] > middle if wrong > right else entry[word] < middle)]
    entry[chosen] *= right / wrong
    return len(chosen)


def _price(entry: Vector) -> float:
    return float(entry[at.PRICE if math.isnan(entry[at.FIXED_PRICE]) else at.FIXED_PRICE])


def _values(entry: Vector) -> dict[str, Any]:
    """The last tick as it counts now, with None for what it lacks."""
    sent = {"time": format_time(float(entry[at.TIME])), "high": entry[at.HIGH], "low": entry[at.LOW]}
    values = sent | {"price": math.nan, "return": math.nan, "split": 1.0, "void": False}
    if math.isnan(entry[at.FIXED_PRICE]) and math.isnan(entry[at.FIXED_RETURN]):
        if int(entry[at.FLAGS]) & at.PRICED:
            values["price"] = entry[at.PRICE]
        else:
            values["return"] = entry[at.RETURN if math.isnan(entry[at.TICK_RETURN]) else at.TICK_RETURN]
    values |= corrected_values(entry)
    return {
        name: (None if math.isnan(value) else float(value)) if isinstance(value, float) else value
        for name, value in values.items()
    }


def _same(entry: Vector, other: Vector) -> bool:
    return np.array_equal(entry, other, equal_nan=True)


def _not_kept(tick: str, entries: Matrix) -> Problem:
    first = int(entries[0, at.FIRST_SEQ])
    detail = f"{tick} has left the kept history, which starts at tick {first}, so it cannot be corrected."
    return Problem(409, "tick-expired", detail, first_kept_seq=first)
