"""Stored alerts as the documents that clients read, each with a sentence for people."""

from app.services.symbols.forecasts import Document
from app.services.times import format_time
from app.store.alerts.log import Facts

_MESSAGES = {
    ("var_breach", "firing"): "{symbol} returned {return:.4g}, a loss beyond its {percent} VaR of {value_at_risk:.4g}.",
    ("volatility_above", "firing"): "The volatility of {symbol} is {volatility:.4g}, above {threshold:.4g}.",
    ("volatility_above", "cleared"): "The volatility of {symbol} is {volatility:.4g}, no longer above {threshold:.4g}.",
    ("volatility_jump", "firing"): (
        "The volatility of {symbol} jumped from {previous_volatility:.4g} to {volatility:.4g} in one tick."
    ),
    ("volatility_jump", "cleared"): (
        "The volatility of {symbol} is {volatility:.4g}, back under {threshold:.4g} after its jump."
    ),
    ("backtest_red", "firing"): (
        "The {percent} VaR of {symbol} is in the red zone: {breaches} breaches in {observations} ticks."
    ),
    ("backtest_red", "cleared"): (
        "The {percent} VaR of {symbol} has left the red zone: {breaches} breaches in {observations} ticks."
    ),
    ("stale", "firing"): "{symbol} has had no tick for {seconds:.10g} s.",
    ("stale", "cleared"): "Ticks of {symbol} are arriving again.",
    ("refit_failed", "firing"): "A refit of {symbol} failed, and its old model goes on serving: {detail}",
    ("level_missing", "firing"): (
        "Rule {rule_id} cannot watch {symbol}, which publishes no {percent} VaR. Add {level} to the symbol's levels."
    ),
    ("level_missing", "cleared"): "{symbol} publishes a {percent} VaR, so rule {rule_id} watches it.",
}
_WITHIN_ARRAY = "{symbol} breached its {percent} VaR in {breaches} of an array's ticks, last at seq {seq}."


def document(alert_id: int, facts: Facts) -> Document:
    times = {name: format_time(facts[name]) for name in ("time", "created_at") if facts[name] is not None}
    return {"id": str(alert_id), **facts, **times, "message": _message(facts)}


def _message(facts: Facts) -> str:
    template = _MESSAGES[facts["kind"], facts["status"]]
    if facts["kind"] == "var_breach" and (facts["breaches"] > 1 or facts["return"] is None):
        template = _WITHIN_ARRAY
    # JSON holds a number that overflowed as null.
    values = {name: float("nan") if value is None else value for name, value in facts.items()}
    return template.format(**values, percent=f"{100 * facts.get('level', 0):.10g}%")
