"""The warnings of a forecast: what looks wrong with a tick, and what would mend it."""

from collections.abc import Sequence
from urllib.parse import quote

import orjson

from app.services.times import format_time
from app.store import layout as at
from engine.online import suspects

Caution = dict[str, object]

_OF_FLAGS = {
    at.IRREGULAR_TIMES: (
        "irregular-times",
        "The ticks' times are irregular, so each tick is one period, and VaR is for the next tick. For VaR over a "
        'length of time, give the symbol a bar, by a PUT of {"bar": "1m"} or another duration.',
    ),
    at.MISSING_TIME: (
        "missing-time",
        "The symbol has a bar, but this tick has no time, so it counts as a whole new bar. Send each tick's time.",
    ),
    at.TIME_LIKE_DATE: (
        "time-like-date",
        'The time was read as epoch seconds, in 1970, but it looks like a date. Send a date as text: "2021-02-22".',
    ),
}


def corrections_path(symbol: str) -> str:
    return f"/v1/symbols/{quote(symbol, safe='')}/corrections"


def warnings_of(symbol: str, entry: Sequence[float]) -> list[Caution]:
    flags = int(entry[at.FLAGS])
    found: list[Caution] = [{"code": code, "detail": text} for flag, (code, text) in _OF_FLAGS.items() if flags & flag]
    if cause := flags >> at.CAUSE_SHIFT & 0xFF:
        value = entry[at.PRICE if flags & at.PRICED else at.RETURN]
        found.insert(0, suspect_warning(symbol, cause, int(entry[at.SEQ]), entry[at.TIME], value, entry[at.RATIO]))
    return found


def suspect_warning(symbol: str, cause: int, seq: int, time: float, value: float, ratio: float) -> Caution:
    """`correction` is the body that most likely mends the tick. The arguments are as in engine.online.suspects."""
    mend: dict[str, object] = {"void": True}
    otherwise = ""
    if cause == suspects.DECIMAL_POINT:
        times = ratio if ratio > 1.0 else 1.0 / ratio
        finding = f"price {value:.10g} is about {times:.10g} times too {'high' if ratio > 1.0 else 'low'}"
        name, likely, mend = "decimal-point", "a misplaced decimal point", {"price": float(f"{value / ratio:.15g}")}
        if times <= 100.0:
            otherwise = f" If it was a {_split_name(1.0 / ratio)}, POST {_body(seq, {'split': 1.0 / ratio})} instead."
    elif cause == suspects.SPLIT:
        finding = f"price {value:.10g} is about {1.0 / ratio:.3g} times the last close"
        name, likely, mend = "split", f"a {_split_name(ratio)}", {"split": ratio}
    elif cause == suspects.ODD_PRICE:
        finding = f"price {value:.10g} is {ratio:.3g} times the last close"
        name, likely = "bad-price", "a bad print, or a return sent as a price"
    elif cause == suspects.PRICE_AS_RETURN:
        finding = f"return {value:.10g} is close to the last price"
        name, likely, mend = "price-as-return", "a price sent as a return", {"price": value}
    elif cause == suspects.ODD_RETURN:
        finding = f"return {value:.10g} is {ratio:,.0f} times the usual size"
        name, likely = "price-as-return", "a price sent as a return, or a return in other units"
        otherwise = f' To put it right instead, POST {{"seq": {seq}, "return": ...}}.'
    else:
        finding, name, likely = (
            f"time {format_time(time)} is far in the future of the ticks before",
            "time",
            "a wrong date",
        )
        otherwise = (
            f' To put it right instead, POST {{"seq": {seq}, "time": ...}}. Until then, earlier times are refused.'
        )
    detail = (
        f"Tick {seq} was accepted, but its {finding}, which looks like {likely}. If so, POST {_body(seq, mend)} to "
        f"{corrections_path(symbol)}.{otherwise}"
    )
    return {"code": "suspect-tick", "detail": detail, "seq": seq, "cause": name, "correction": {"seq": seq} | mend}


def _split_name(ratio: float) -> str:
    if ratio == 1.5:
        return "3-for-2 split"
    return f"{ratio:.6g}-for-1 split" if ratio > 1.0 else f"1-for-{1.0 / ratio:.6g} reverse split"


def _body(seq: int, fields: dict[str, object]) -> str:
    whole = {name: int(v) if isinstance(v, float) and v % 1 == 0 and v < 1e15 else v for name, v in fields.items()}
    return orjson.dumps({"seq": seq} | whole).decode().replace(":", ": ").replace(",", ", ")
