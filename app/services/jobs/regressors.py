"""Regressors in a job. Their values are stored as rows of its input, and its options keep their names."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from engine.fitting.regressors import AHEAD, OPTIONS, read_all
from engine.kernel import Vector


def named_in(options: dict[str, Any]) -> list[str]:
    """The options that hold regressors: a fit's own, or those of a backtest's models."""
    return [option for each in _holders(options) for option in OPTIONS if each.get(option) is not None]


def lift(options: dict[str, Any], nobs: int) -> tuple[dict[str, Any], list[Vector]]:
    """The options with only the values ahead left in their regressors, and a row of the others for each column."""
    rows: list[Vector] = []

    def lifted(own: dict[str, Any]) -> dict[str, Any]:
        found = read_all({name: own[name] for name in (*OPTIONS, AHEAD) if own.get(name) is not None}, nobs)
        rows.extend(row for table in found.values() for row in table.values[:, :nobs])
        return {
            option: dict(zip(table.names, table.values[:, nobs:].tolist(), strict=True))
            for option, table in found.items()
        }

    return _amended(options, lifted), rows


def count_rows(options: dict[str, Any]) -> int:
    """How many rows were lifted out of these options."""
    return sum(len(each.get(option) or ()) for each in _holders(options) for option in OPTIONS)


def restore(options: dict[str, Any], rows: Iterable[Vector]) -> dict[str, Any]:
    """The inverse of `lift`."""
    waiting = iter(rows)

    def restored(own: dict[str, Any]) -> dict[str, Any]:
        held = [option for option in OPTIONS if own.get(option)]
        return {
            option: {name: np.append(next(waiting), ahead) for name, ahead in own[option].items()} for option in held
        }

    return _amended(options, restored)


def _holders(options: dict[str, Any]) -> list[dict[str, Any]]:
    return [options, *(entry for entry in options.get("models", ()) if isinstance(entry, dict))]


def _amended(options: dict[str, Any], changes: Callable[[dict[str, Any]], dict[str, Any]]) -> dict[str, Any]:
    if "models" not in options:
        return options | changes(options)
    return options | {
        "models": [each | changes(each) if isinstance(each, dict) else each for each in options["models"]]
    }
