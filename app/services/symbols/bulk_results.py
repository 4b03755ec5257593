"""The `results` of many ticks as JSON, without a dictionary for each.

Forecasts that differ only in their numbers share a template, which is made from the Forecast of one of them. A byte
below a space, which JSON never holds, is a slot: it takes the next item of one of four lists.
"""

import numpy as np
import orjson

from app.octets import Octets, octets_of
from app.services.ingest.ticks import Outcomes
from app.services.symbols.forecasts import Document, forecast, results
from app.services.times import format_time
from app.store import layout as at
from engine.kernel import Indices, Matrix, is_compiled, lean_kernel

_FEWEST = 16
_SYMBOL, _SEQ, _TIME, _NUMBER, _UNUSED_NUMBER, _END = range(6)
_AFTER_SYMBOL, _COMMA, _SPACE = b"\x7f, "  # no symbol holds the first, and JSON leaves it as it is
_SLOTS = {
    "symbol": orjson.Fragment(b'"%c"' % _SYMBOL),
    "seq": orjson.Fragment(bytes([_SEQ])),
    "time": orjson.Fragment(bytes([_TIME])),
    **dict.fromkeys(("return", "variance", "volatility"), orjson.Fragment(bytes([_NUMBER]))),
}


def bulk_results(symbols: list[str], outcomes: Outcomes) -> list[Document] | orjson.Fragment:
    """What orjson writes as it would `results`."""
    if len(symbols) < _FEWEST or outcomes.problems or not is_compiled(_fill):
        return results(symbols, outcomes)
    entries, duplicate = outcomes.entries, outcomes.applied == 0
    flags, risk = entries[:, at.FLAGS].astype(np.int64), range(at.RISK, entries.shape[1], at.RISK_WORDS)
    shapes = np.empty((len(symbols), 6 + len(risk)))
    shapes[:, 0] = 4 * (flags & (at.SHORT | at.WARNINGS)) + 2 * duplicate + (entries[:, at.VARIANCE] > 0.0)
    shapes[:, 1] = np.where(flags >> at.CAUSE_SHIFT, np.arange(len(symbols)), -1)  # a suspect tick's warning is its own
    shapes[:, 2:] = entries[:, [at.TAG, at.BAR, at.BAR_START, at.PERIODS, *risk]]
    firsts: dict[bytes, int] = {}
    keys = shapes.view(f"V{shapes[0].nbytes}").ravel().tolist()
    like = np.fromiter(map(firsts.setdefault, keys, range(len(keys))), np.int64, len(keys))
    runs = list(firsts.values())
    templates = [_template(symbols[run], entries[run].tolist(), bool(duplicate[run]), len(risk)) for run in runs]
    measures = (level + word for level in risk for word in (at.VALUE_AT_RISK, at.EXPECTED_SHORTFALL))
    numbers = entries.take([at.RETURN, at.VARIANCE, at.VARIANCE, *measures], axis=1)
    numbers[:, 2] = np.sqrt(numbers[:, 2])
    names = orjson.dumps(chr(_AFTER_SYMBOL).join([*symbols, ""]))[1:-1]
    lists = [names, _texts(entries[:, at.SEQ].astype(np.int64)), _times(entries), _texts(numbers.ravel())]
    return orjson.Fragment(_filled(templates, np.searchsorted(runs, like), lists))


def compile_results() -> None:
    _filled([bytes([_COMMA, _END])], np.zeros(1, np.int64), [b""])


def _template(symbol: str, entry: list[float], duplicate: bool, levels: int) -> bytes:
    """Takes three numbers, and then the VaR and ES of so many levels."""
    document = forecast(symbol, entry, duplicate) | _SLOTS
    for measure in document["risk"]:
        measure["value_at_risk"] = measure["expected_shortfall"] = _SLOTS["return"]
    return orjson.dumps(document) + bytes([_UNUSED_NUMBER] * 2 * (levels - len(document["risk"])) + [_COMMA, _END])


def _texts(column: np.ndarray) -> bytes:
    return orjson.dumps(column, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1] + b","


def _times(entries: Matrix) -> bytes:
    distinct, places = np.unique(entries[:, at.TIME], return_inverse=True)
    texts = [orjson.dumps(format_time(time)) + b"," for time in distinct.tolist()]
    return texts[0] * len(places) if len(texts) == 1 else b"".join(map(texts.__getitem__, places.tolist()))


def _filled(templates: list[bytes], chosen: Indices, lists: list[bytes]) -> bytes:
    """A JSON array of the chosen templates, with their slots filled."""
    sizes = np.fromiter(map(len, lists + templates), np.int64)
    starts, size = sizes.cumsum() - sizes, sizes[: len(lists)].sum() + sizes[len(lists) + chosen].sum()
    text = np.empty(size + 1, np.uint8)
    end = _fill(octets_of(b"".join(lists + templates)), starts, starts[len(lists) + chosen], text)
    text[0], text[end - 1] = b"[]"
    return text[:end].tobytes()


@lean_kernel
def _fill(source: Octets, cursors: Indices, templates: Indices, text: Octets) -> int:
    """Write `text` from its second byte on, and give its end. `cursors` and `templates` are places in `source`."""
    one = np.uint64(1)  # an unsigned index is not checked for its sign
    end = one
    for row in range(templates.size):
        place = np.uint64(templates[row])
        while source[place] != _END:
            if source[place] >= _SPACE:
                text[end] = source[place]
                end += one
            else:
                slot = min(source[place], _NUMBER)
                item, last = np.uint64(cursors[slot]), _AFTER_SYMBOL if slot == _SYMBOL else _COMMA
                start = end
                while source[item] != last:
                    text[end] = source[item]
                    end, item = end + one, item + one
                cursors[slot], end = item + one, start if source[place] == _UNUSED_NUMBER else end
            place += one
    return int(end)
