"""Which options go with which rule, and their defaults."""

from typing import Any

import httpx

from app.problems import invalid
from app.services.alerts.addresses import MASK, public_url
from app.services.alerts.formats import has_secret_path, usual_format
from app.services.alerts.rules import Kind, Rule

Options = dict[str, Any]
"""Fields of a `Rule`, without those that are None."""

_REQUIRED = None
_OF_KIND: dict[Kind, dict[str, float | None]] = {
    "var_breach": {"level": 0.99, "cooldown": 0.0},
    "var_above": {"level": 0.99, "threshold": _REQUIRED, "cooldown": 60.0},
    "volatility_above": {"threshold": _REQUIRED, "cooldown": 60.0},
    "volatility_jump": {"factor": 1.5, "cooldown": 60.0},
    "backtest_red": {"level": 0.99, "cooldown": 60.0},
    "suspect_tick": {"cooldown": 0.0},
    "stale": {"seconds": _REQUIRED},
    "refit_failed": {},
}
_FOR_PORTFOLIOS = ("var_breach", "var_above", "volatility_above", "volatility_jump", "backtest_red")
_OF_WEBHOOK = {"format", "headers", "group_seconds", "secret"}
_COMMON = {"kind", "name", "symbols", "portfolios", "webhook_url", "created_at", *_OF_WEBHOOK}


def complete(given: Options) -> Options:
    """What was given, checked as a whole, with the defaults of the kind."""
    kind = given["kind"]
    defaults = _OF_KIND[kind]
    taken = [*defaults, *(["max_age"] if "cooldown" in defaults else [])]
    if stray := given.keys() - _COMMON - set(taken):
        expected = f"its options are {', '.join(taken)}" if taken else "it has no options"
        raise invalid(f"/{min(stray)}", f"A {kind} rule takes no {min(stray)}: {expected}.")
    options = defaults | given
    for name, value in options.items():
        if value is _REQUIRED:
            raise invalid(f"/{name}", f"A {kind} rule needs the field {name}.")
    if ("symbols" in given) == ("portfolios" in given):
        raise invalid("/symbols", 'A rule needs either symbols or portfolios: some names, or ["*"] for all.')
    if "portfolios" in given and kind not in _FOR_PORTFOLIOS:
        raise invalid("/portfolios", f"A {kind} rule watches symbols. Portfolios take {', '.join(_FOR_PORTFOLIOS)}.")
    watched = "symbols" if "symbols" in given else "portfolios"
    options[watched] = list(dict.fromkeys(given[watched]))
    if "webhook_url" in given:
        options.setdefault("format", usual_format(given["webhook_url"]))
    return options


def amended(rule: Rule, changes: dict[str, Any]) -> Options:
    """A rule's options after an edit, in which None removes one. What is given back masked stays as it is."""
    if changes.get("kind", rule.kind) != rule.kind:
        raise invalid("/kind", f"A rule keeps its kind, {rule.kind}. Make another rule.")
    options, changes = rule.options(), dict(changes)
    for given, other in (("symbols", "portfolios"), ("portfolios", "symbols")):
        if changes.get(given) and other in options:
            raise invalid(f"/{given}", f"This rule watches {other}. Make another rule for {given}.")
    if changes.get("webhook_url", "") == shown_url(rule):
        del changes["webhook_url"]
    if "webhook_url" in changes:
        _move(rule, options, changes)
    if headers := changes.get("headers"):
        kept = options.get("headers", {})
        if unknown := [name for name, value in headers.items() if value == MASK and name not in kept]:
            raise invalid("/headers", f"The header {unknown[0]} needs its value, in place of {MASK}.")
        changes["headers"] = {name: kept[name] if value == MASK else value for name, value in headers.items()}
    return complete({name: value for name, value in (options | changes).items() if value is not None})


def shown_url(rule: Rule) -> str | None:
    return rule.webhook_url and public_url(rule.webhook_url, with_path=not has_secret_path(rule))


def _move(rule: Rule, options: Options, changes: dict[str, Any]) -> None:
    """Take from `options` what belongs to the old receiver. Headers are never passed on to another host."""
    url = changes["webhook_url"]
    if url is None:
        for name in _OF_WEBHOOK:
            options.pop(name, None)
    elif rule.webhook_url and httpx.URL(url).host != httpx.URL(rule.webhook_url).host:
        if options.pop("headers", None) and "headers" not in changes:
            raise invalid("/headers", "The receiver's host changes, so give its headers anew, or null for none.")
        if usual_format(url) != usual_format(rule.webhook_url):
            options.pop("format", None)
