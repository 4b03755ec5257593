"""Stored alerts as the documents that clients read, each with a sentence for people."""

from collections.abc import Callable

from app.services.alerts.rules import subject_of
from app.services.symbols.forecasts import Document
from app.services.times import format_time
from app.store.alerts.log import Facts

_MESSAGES = {
    ("var_breach", "firing"): "{symbol} returned {return:.4g}, a loss beyond its {percent} VaR of {value_at_risk:.4g}.",
    ("var_above", "firing"): "The {percent} VaR of {symbol} is {value_at_risk:.4g}, above {threshold:.4g}.",
    ("var_above", "cleared"): "The {percent} VaR of {symbol} is {value_at_risk:.4g}, no longer above {threshold:.4g}.",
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
    ("suspect_tick", "firing"): "Tick {seq} of {symbol} is suspect: {detail}",
    ("stale", "firing"): "{symbol} has had no tick for {seconds:.10g} s.",
    ("stale", "cleared"): "Ticks of {symbol} are arriving again.",
    ("refit_failed", "firing"): "A refit of {symbol} failed, and its old model goes on serving: {detail}",
    ("level_missing", "firing"): (
        "Rule {rule_id} cannot watch {symbol}, which publishes no {percent} VaR. Add {level} to its levels."
    ),
    ("level_missing", "cleared"): "{symbol} publishes a {percent} VaR, so rule {rule_id} watches it.",
    ("test", "firing"): "This is a trial of rule {rule_id}. Its alerts will arrive here.",
}
_WITHIN_ARRAY = "{symbol} breached its {percent} VaR in {breaches} of an array's ticks, last at seq {seq}."
_PORTFOLIO_BREACH = "{symbol} lost {loss:.4g}, beyond its {percent} VaR of {value_at_risk:.4g}."


def document(alert_id: int, facts: Facts) -> Document:
    times = {name: format_time(facts[name]) for name in ("time", "created_at") if facts[name] is not None}
    return {"id": str(alert_id), **facts, **times, "message": sentence(facts)}


def sentence(facts: Facts, quote: Callable[[str], str] = str) -> str:
    """`quote` is applied to the text that users have a say in."""
    template = _MESSAGES[facts["kind"], facts["status"]]
    # JSON holds a number that overflowed as null.
    values = {name: float("nan") if value is None else value for name, value in facts.items()}
    values |= {"symbol": quote(subject_of(facts)), "detail": quote(facts.get("detail", ""))}
    if "portfolio" in facts:
        if facts["kind"] == "var_breach":
            template, values["loss"] = _PORTFOLIO_BREACH, -values["pnl"]
        template = template.replace(":.4g", ":,.2f").replace(" ticks", " periods").replace(" tick", " period")
        values["symbol"] = f"{'Portfolio' if template.startswith('{symbol}') else 'portfolio'} {values['symbol']}"
    elif facts["kind"] == "var_breach" and (facts["breaches"] > 1 or facts["return"] is None):
        template = _WITHIN_ARRAY
    return template.format(**values, percent=f"{100 * facts.get('level', 0):.10g}%")


def summary(alerts: list[Document]) -> str:
    """The first line of a digest, whose alerts are of one rule."""
    subjects, cleared = len(set(map(subject_of, alerts))), sum(alert["status"] == "cleared" for alert in alerts)
    noun = "symbol" if "symbol" in alerts[0] else "portfolio"
    counts = f"{_counted(len(alerts), 'alert')} on {_counted(subjects, noun)}"
    return f"{counts}: {len(alerts) - cleared:,} firing, {cleared:,} cleared." if cleared else f"{counts}."


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
