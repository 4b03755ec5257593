"""A stream model run over a whole series, on the kernels that the service runs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.inputs import DEFAULT_LEVELS, as_levels, as_returns
from engine.kernel import Matrix, Vector, kernel
from engine.online.registry import DEFAULT_MODEL, describe, forecast_path, new_state
from engine.online.stream import risk, step, variance


@dataclass(frozen=True, eq=False)
class Replay:
    """Row t is the forecast for return t, made before it, and NaN during the warm-up. Columns follow `levels`."""

    variance: Vector
    value_at_risk: Matrix
    expected_shortfall: Matrix
    breached: NDArray[np.bool_]
    levels: tuple[float, ...]
    state: Vector
    """After the last return."""

    @property
    def params(self) -> dict[str, float | None]:
        """The model's parameters after the last return."""
        return describe(self.state)["params"]

    def forecast(self, horizon: int = 1) -> Vector:
        """The variances of the periods after the last return."""
        return forecast_path(self.state, horizon)


def replay(returns: Any, model: str = DEFAULT_MODEL, levels: Any = DEFAULT_LEVELS, **options: Any) -> Replay:
    """Stream `returns` through a new state of `model`, and keep each forecast. `options` are those of `new_state`."""
    series, confidences, state = as_returns(returns), as_levels(levels), new_state(model, **options)
    variances = np.empty(len(series))
    value_at_risk = np.empty((len(series), len(confidences)))
    expected_shortfall = np.empty_like(value_at_risk)
    _run(state, series, confidences, variances, value_at_risk, expected_shortfall)
    breached = value_at_risk < -series[:, None]
    return Replay(variances, value_at_risk, expected_shortfall, breached, tuple(confidences.tolist()), state)


def advance(state: Vector, returns: Any) -> None:
    """Step a state over `returns`, in place. Bad input leaves it untouched."""
    _advance(state, as_returns(returns))


@kernel
def _run(
    state: Vector, returns: Vector, levels: Vector, variances: Vector, value_at_risk: Matrix, expected_shortfall: Matrix
) -> None:
    for t in range(len(returns)):
        variances[t] = variance(state)
        risk(state, levels, value_at_risk[t], expected_shortfall[t])
        step(state, returns[t])


@kernel
def _advance(state: Vector, returns: Vector) -> None:
    for t in range(len(returns)):
        step(state, returns[t])
