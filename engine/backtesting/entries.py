"""The entries of a backtest's `models`: from names and dicts to checked contenders."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from engine.fitting import regressors
from engine.fitting.fit import check_request
from engine.fitting.options import choice
from engine.fitting.registry import MODELS as FITTED_MODELS
from engine.fitting.regressors import Regressors
from engine.frames.given import Given
from engine.online.registry import STREAM_MODELS, new_state

MAX_MODELS = 20
MAX_NAME = 64


@dataclass(frozen=True)
class Entry:
    """A model to test. `options` go to `engine.fit` if it is refitted, and to `engine.replay` if not."""

    name: str
    model: str
    options: dict[str, Any]
    refitted: bool
    risk: str | None
    """Where a refitted model's tail comes from: its residuals ("empirical") or its distribution ("model")."""

    def describe(self) -> dict[str, Any]:
        """The entry as a report shows it."""
        named = {key: list(value.names) for key, value in self.options.items() if isinstance(value, Regressors)}
        options = self.options | named | ({"risk": self.risk} if self.refitted else {})
        kind = "fitted" if self.refitted else "stream"
        return {"name": self.name, "model": self.model, "kind": kind, "options": options}


def read_entries(models: Any, window: int, nobs: int) -> list[Entry]:
    """Check each entry, for fits of `window` returns out of `nobs`. A ValueError names the entry and its flaw."""
    given = [models] if isinstance(models, str | Mapping) else models
    if not isinstance(given, list | tuple) or not 1 <= len(given) <= MAX_MODELS:
        raise ValueError(f"models must be a list of 1 to {MAX_MODELS} names or objects, got {models!r:.60}")
    entries: dict[str, Entry] = {}
    for index, item in enumerate(given):
        try:
            entry = _read_entry(item, window, nobs)
        except ValueError as error:
            raise ValueError(f"models[{index}]: {error}") from None
        if entry.name in entries:
            raise ValueError(f"models[{index}]: {entry.name!r} is listed twice: drop one, or give it another name")
        entries[entry.name] = entry
    return list(entries.values())


def align_entries(models: Any, given: Given) -> Any:
    """The entries, with any regressors in the order of the returns."""
    if isinstance(models, list | tuple):
        return [regressors.aligned(item, given) if isinstance(item, Mapping) else item for item in models]
    return regressors.aligned(models, given) if isinstance(models, Mapping) else models


def options_from(options: dict[str, Any], start: int, end: int) -> dict[str, Any]:
    """The options for a fit of returns[start:end]. The later rows of regressors are those ahead of it."""
    tables = {key: value.rows(start) for key, value in options.items() if isinstance(value, Regressors)}
    if not tables:
        return options
    return options | tables | {regressors.AHEAD: next(iter(tables.values())).values.shape[1] - (end - start)}


def _read_entry(item: Any, window: int, nobs: int) -> Entry:
    if isinstance(item, str):
        item = {"model": item}
    if not isinstance(item, Mapping) or not isinstance(item.get("model"), str):
        raise ValueError(f"expected a name such as 'gjr-t', or an object with a `model`, got {item!r:.60}")
    options = {str(key): value for key, value in item.items() if value is not None}
    model, dash, dist = options.pop("model").partition("-")
    choice("model", model, (*STREAM_MODELS, *FITTED_MODELS))
    if dash and options.setdefault("dist", dist) != dist:
        raise ValueError(f"the model's name says dist {dist!r:.40}, but its options say {options['dist']!r:.40}")
    if regressors.AHEAD in options:
        raise ValueError(f"a backtest has no option {regressors.AHEAD!r}: give its regressors a row for each return")
    options |= regressors.read_all(options, nobs)
    name = options.pop("name") if "name" in options else _label(model, options)
    if not isinstance(name, str) or not 1 <= len(name) <= MAX_NAME or not name.isprintable():
        raise ValueError(f"name must be 1 to {MAX_NAME} printable characters, got {name!r:.80}")
    if "nobs" in options:
        raise ValueError(f"model {model} has no option 'nobs'")
    if model in STREAM_MODELS or "params" in options:
        new_state(model, **options)
        return Entry(name, model, options, refitted=False, risk=None)
    risk = choice("risk", options.pop("risk", "empirical"), ("empirical", "model"))
    try:
        check_request(window, model, **options_from(options, 0, window))
    except ValueError as error:
        raise ValueError(f"{error} (the window)" if "too few" in str(error) else str(error)) from None
    return Entry(name, model, options, refitted=True, risk=risk)


def _label(model: str, options: Mapping[str, Any]) -> str:
    """Such as gjr, gjr-t or gjr-t(p=2)."""
    label = f"{model}-{options['dist']}" if "dist" in options else model
    rest = [
        key if isinstance(value, Mapping | Regressors) else f"{key}={value}"
        for key, value in options.items()
        if key != "dist"
    ]
    label += f"({', '.join(rest)})" if rest else ""
    label = "".join(character if character.isprintable() else "?" for character in label)
    return label if len(label) <= MAX_NAME else label[: MAX_NAME - 1] + "…"
