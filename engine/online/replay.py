"""A stream model run over a whole series, on the kernels that the service runs."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.display.shown import Shown
from engine.frames.given import LOOK_LIKE_PRICES, Given, looks_like_prices, read_returns
from engine.inputs import DEFAULT_LEVELS, as_levels, as_returns
from engine.kernel import Matrix, Vector, kernel
from engine.online import cadence, chain, forecaster, open_bar
from engine.online.chain import CADENCE, FORECASTER, Feed
from engine.online.given_times import read_times
from engine.online.registry import DEFAULT_MODEL, describe, new_state
from engine.online.series import Columns, tick_columns
from engine.online.stream import step
from engine.online.zones import zone_vector
from engine.risk.horizons import risk_rows

IRREGULAR_TIMES = 'the times are irregular, so each return is one period: give bar, such as bar="1m", to make bars'


@dataclass(frozen=True, eq=False, repr=False)
class Replay(Shown):
    """Row t is the forecast made after return t - 1, and NaN during the warm-up. Columns follow `levels`."""

    variance: Vector
    value_at_risk: Matrix
    expected_shortfall: Matrix
    breached: NDArray[np.bool_]
    """Whether the bar's return so far passed the VaR published before the bar, scaled for an unexpected gap."""
    levels: tuple[float, ...]
    periods: Vector
    """The bars that each return spans: 1, but after an unexpected gap."""
    factors: Vector
    """What each squared return is divided by before the model sees it: the calendar's pattern, and the gap."""
    opens: NDArray[np.bool_]
    """Whether each return opens a bar, or else adds to the one before."""
    chain: Vector
    """After the last return."""
    timezone: str
    given: Given
    warnings: list[str] = field(default_factory=list)

    _view = "replay"

    @property
    def forecaster(self) -> Vector:
        return self.chain[FORECASTER:]

    @property
    def state(self) -> Vector:
        """The model's part of `chain`."""
        return forecaster.model_state(self.forecaster)

    @property
    def bar(self) -> str | None:
        """The duration in force."""
        return chain.bar_in_force(self.chain)

    @property
    def side(self) -> str:
        return chain.SIDES[int(self.chain[chain.SIDE])]

    @property
    def params(self) -> dict[str, float | None]:
        """The model's parameters after the last return."""
        return describe(self.state)["params"]

    def forecast(self, horizon: int = 1) -> Vector:
        """The variances of the periods after the last return."""
        return forecaster.variance_path(self.forecaster, horizon)

    def risk(self, levels: Any = None, horizon: int = 1, side: str | None = None) -> list[dict[str, float]]:
        """The VaR and ES of the sum of the next `horizon` returns. The levels and the side are by default the run's."""
        wanted, code = as_levels(self.levels if levels is None else levels), chain.side_code(side or self.side)
        return risk_rows(wanted, *forecaster.horizon_risk(self.forecaster, code, wanted, horizon))


def replay(
    returns: Any,
    model: str = DEFAULT_MODEL,
    levels: Any = DEFAULT_LEVELS,
    *,
    times: Any = None,
    timezone: str | None = None,
    high: Any = None,
    low: Any = None,
    close: Any = None,
    realized_variance: Any = None,
    bar: str = "auto",
    calendar: bool = True,
    side: str = "long",
    **options: Any,
) -> Replay:
    """Stream `returns` through a new state of `model`, and keep each forecast. `options` are those of `new_state`.

    `times`, `high`, `low`, `close` and `realized_variance` have an element for each return, of the bar that ends it.
    A Series of intraday returns brings its own times and zone.
    """
    given, confidences, feed = read_returns(returns), as_levels(levels), Feed(bar, calendar=calendar, side=side)
    series, (seconds, zone) = given.values, read_times(given, times, timezone, feed.bar)
    columns, transform = tick_columns(series, seconds, *map(given.align, (high, low, close, realized_variance)))
    state = chain.new_chain(new_state(model, **options), replace(feed, timezone=zone, transform=transform))
    variances, periods, factors = np.empty((3, len(series)))
    value_at_risk, shortfall = np.empty((2, len(series), len(confidences)))
    breached, opens = np.zeros(value_at_risk.shape, np.bool_), np.zeros(len(series), np.bool_)
    results = variances, periods, factors, value_at_risk, shortfall, breached, opens
    _run(state, zone_vector(zone), columns, confidences, *results)
    remarks = {LOOK_LIKE_PRICES: looks_like_prices(series), IRREGULAR_TIMES: state[CADENCE + cadence.IRREGULAR]}
    warnings = given.warnings + [remark for remark, applies in remarks.items() if applies]
    published = variances, value_at_risk, shortfall, breached, tuple(confidences.tolist())
    return Replay(*published, periods, factors, opens, chain.trimmed(state), zone, given, warnings)


def advance(state: Vector, returns: Any) -> None:
    """Step a model's state over `returns`, in place. Bad input leaves it untouched."""
    _advance(state, as_returns(returns))


@kernel
def _run(
    state: Vector,
    zone: Vector,
    columns: Columns,
    levels: Vector,
    variances: Vector,
    periods: Vector,
    factors: Vector,
    value_at_risk: Matrix,
    shortfall: Matrix,
    breached: NDArray[np.bool_],
    opens: NDArray[np.bool_],
) -> None:
    times, returns, closes, highs, lows, realized = columns
    tick, ahead, first = np.full(open_bar.TICK_SIZE, math.nan), state[FORECASTER:], 0
    for t in range(len(returns)):
        variances[t] = forecaster.variance(ahead)
        forecaster.risk(ahead, int(state[chain.SIDE]), levels, value_at_risk[t], shortfall[t])
        tick[open_bar.TICK_RETURN] = returns[t]
        if times.size:
            tick[open_bar.TICK_TIME] = times[t]
        if closes.size:
            tick[open_bar.TICK_PRICE], tick[open_bar.TICK_HIGH], tick[open_bar.TICK_LOW] = closes[t], highs[t], lows[t]
        if realized.size:
            tick[open_bar.TICK_VARIANCE] = realized[t]
        if chain.enter(state, zone, tick[open_bar.TICK_TIME], False):
            first, opens[t] = t, True
        chain.apply(state, zone, tick)
        periods[t], factors[t], loss = forecaster.periods(ahead), forecaster.factor(ahead), chain.loss(state)
        for level in range(len(levels)):
            breached[t, level] = loss > value_at_risk[first, level]


@kernel
def _advance(state: Vector, returns: Vector) -> None:
    for t in range(len(returns)):
        step(state, returns[t])
