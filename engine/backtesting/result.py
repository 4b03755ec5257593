"""What a backtest gives back: each model's forecasts, and their comparison."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.backtesting.forecasts import Forecasts
from engine.backtesting.plan import Plan
from engine.backtesting.proxy import Proxy
from engine.backtesting.report import evaluate
from engine.display.shown import Shown
from engine.fitting.result import json_safe
from engine.frames.given import Given
from engine.intraday.bars import Pattern
from engine.risk import scores

FEW_OBSERVATIONS = 250


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Shown):
    """Models compared out of sample, all on the same periods.

    `models` holds each model's statistics and `forecasts` its arrays, by name. `ranking` lists the names from the
    lowest QLIKE up. `scored` marks the periods that count.
    """

    ranking: list[str]
    warnings: list[str]
    proxy: str
    models: dict[str, dict[str, Any]]
    forecasts: dict[str, Forecasts]
    scored: NDArray[np.bool_]
    plan: Plan
    given: Given
    pattern: Pattern | None = None

    _view = "backtest"

    def to_dict(self, forecasts: bool = False) -> dict[str, Any]:
        """The comparison, best model first, ready for JSON. `forecasts` adds each model's per-period arrays."""
        schedule = self.plan.schedule
        return json_safe(
            {
                "best": self.ranking[0],
                "ranking": self.ranking,
                "warnings": self.warnings,
                "nobs": schedule.nobs,
                "observations": np.count_nonzero(self.scored),
                "window": schedule.window,
                "expanding": schedule.expanding,
                "refit_every": schedule.refit_every,
                "levels": self.plan.levels,
                "proxy": self.proxy,
                **({"calendar": self.pattern.describe()} if self.pattern else {}),
                "models": [row | (self._arrays(name) if forecasts else {}) for name, row in self.models.items()],
            }
        )

    def _arrays(self, name: str) -> dict[str, Any]:
        return {key: getattr(self.forecasts[name], key) for key in ("variance", "value_at_risk", "expected_shortfall")}


def compare(
    given: Given, proxy: Proxy, plan: Plan, forecasts: dict[str, Forecasts], pattern: Pattern | None = None
) -> Backtest:
    """Score and rank the models on the periods that they all forecast. One that forecast nothing is left unranked."""
    returns = given.values
    made = {name: rows for name, own in forecasts.items() if (rows := own.made()).any()}
    scored = np.logical_and.reduce(list(made.values())) if made else np.zeros(returns.size, np.bool_)
    if not scored.any():
        reasons = "; ".join(f"{name}: {_why_missing(own)}" for name, own in forecasts.items())
        raise ValueError(f"there is no forecast to score ({reasons})")
    realised, truth = returns[scored], proxy.values[scored]
    with np.errstate(over="ignore", invalid="ignore"):
        losses = {name: scores.qlike(truth, forecasts[name].variance[scored]) for name in made}
        ranking = sorted(losses, key=lambda name: losses[name].mean())
        tests = {name: scores.diebold_mariano(losses[name], losses[ranking[0]]) for name in ranking}
    entries, models = {entry.name: entry for entry in plan.entries}, {}
    for name in ranking + [name for name in forecasts if name not in made]:
        own, test = forecasts[name], tests.get(name)
        arrays = own.variance[scored], own.value_at_risk[scored], own.expected_shortfall[scored]
        models[name] = {
            **entries[name].describe(),
            "rank": ranking.index(name) + 1 if name in made else None,
            "refits": own.refits,
            "failed_refits": len(own.failures),
            "diebold_mariano": None if test is None else test._asdict(),
            **evaluate(realised, *arrays, plan.levels, truth),
        }
    warnings = given.warnings + proxy.warnings + _warnings(plan, forecasts, ranking, realised.size)
    if np.mean(returns > 0.0) > 0.99:
        warnings.insert(0, "hardly any value is negative: they look like prices, not returns")
    return Backtest(ranking, warnings, proxy.name, models, forecasts, scored, plan, given, pattern)


def _why_missing(forecasts: Forecasts) -> str:
    if forecasts.failures:
        return forecasts.failures[min(forecasts.failures)]
    return "a stream model is ready only after 30 non-zero returns"


def _warnings(plan: Plan, forecasts: dict[str, Forecasts], ranking: list[str], observations: int) -> list[str]:
    warnings = []
    for name, own in forecasts.items():
        if name not in ranking:
            warnings.append(f"{name} made no forecast and is not ranked: {_why_missing(own)}")
        elif own.failures:
            warnings.append(
                f"{name}: {len(own.failures):,} of {own.refits:,} fits failed, and the last good parameters stood in. "
                f"The first, before return {min(own.failures):,}: {_why_missing(own)}"
            )
    if skipped := plan.schedule.nobs - plan.schedule.window - observations:
        warnings.append(f"{skipped:,} periods are not scored for any model, because some model had no forecast there")
    if observations < FEW_OBSERVATIONS:
        warnings.append(f"only {observations} periods are scored: the tests and the ranking say little")
    if any(entry.risk == "empirical" for entry in plan.entries):
        warnings += [
            f"a window of {plan.schedule.window:,} is too short for a historical VaR at {level:g}: "
            "fitted models use their worst residual, which understates it"
            for level in plan.levels
            if (1.0 - level) * (plan.schedule.window + 1) < 1.0 - 1e-9
        ]
    return warnings
