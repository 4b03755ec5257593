"""The way of a tick through the engine, on one float64 vector: cadence -> open bar -> forecaster.

A tick goes through `enter`, which says whether it opens a bar, and then `apply`. A chain's bytes are stored, so a
slot's place and meaning are fixed for good.
"""

import math
from dataclasses import dataclass

import numpy as np

from engine.kernel import Vector, lean_kernel
from engine.online import cadence as cadences
from engine.online import forecaster, open_bar, suspects
from engine.online.durations import AUTO, NONE, format_bar, parse_bar
from engine.online.open_bar import TICK_PRICE, TICK_RETURN
from engine.online.transforms import TRANSFORMS
from engine.online.zone_names import UTC, check_zone

SIDES = ("long", "short")

TRANSFORM, SIDE, PATTERNED = range(3)
RETURNS_SEEN = 3  # whether a bar before the open one had a return
EXPECTED = 4  # the open bar's variance, as forecast before it and for the time that it spans
PLAIN = 5  # the same without the pattern and the gap
CADENCE = 6
BAR = CADENCE + cadences.SIZE
SUSPECTS = BAR + open_bar.SIZE
FORECASTER = SUSPECTS + suspects.SIZE


@dataclass(frozen=True)
class Feed:
    """How ticks become bars, and whose losses count. A ValueError names a setting that is not valid."""

    bar: str = "auto"
    timezone: str = UTC
    calendar: bool = True
    side: str = "long"
    transform: str = "log"

    def __post_init__(self) -> None:
        object.__setattr__(self, "bar", format_bar(parse_bar(self.bar)))
        object.__setattr__(self, "timezone", check_zone(self.timezone))
        if not isinstance(self.calendar, bool | np.bool_):
            raise ValueError(f"calendar must be true or false, got {self.calendar!r:.40}")
        side_code(self.side)
        if self.transform not in TRANSFORMS:
            raise ValueError(f"transform must be one of {', '.join(TRANSFORMS)}, got {self.transform!r:.40}")


def side_code(side: object) -> int:
    if not isinstance(side, str) or side not in SIDES:
        raise ValueError(f'side must be "long" or "short", got {side!r:.40}')
    return SIDES.index(side)


def new_chain(model_state: Vector, feed: Feed, decided: Vector | None = None) -> Vector:
    """A chain that has had no tick. An `auto` bar is the one that the chain `decided` has found, if that is given."""
    header = np.zeros(CADENCE)
    header[:RETURNS_SEEN] = TRANSFORMS.index(feed.transform), side_code(feed.side), feed.calendar
    header[EXPECTED:] = math.nan
    cadence = cadences.new_cadence(parse_bar(feed.bar))
    if decided is not None and cadence[cadences.SETTING] == AUTO:
        cadence[: cadences.START] = decided[CADENCE : CADENCE + cadences.START]
    state = forecaster.new_forecaster(model_state, feed.calendar)
    if cadence[cadences.BAR] > NONE:
        forecaster.set_bar(state, cadence[cadences.BAR], math.nan, math.nan)
    return trimmed(np.concatenate([header, cadence, open_bar.new_bar(), np.zeros(suspects.SIZE), state]))


def trimmed(chain: Vector) -> Vector:
    """Without the room for a calendar, once it is sure that there is none."""
    if chain[CADENCE + cadences.BAR] == AUTO:
        return chain
    return np.concatenate([chain[:FORECASTER], forecaster.trimmed(chain[FORECASTER:])])


def with_model(chain: Vector, model_state: Vector) -> Vector:
    """The same bars and calendar, with a model that starts from the next bar."""
    return np.concatenate([chain[:FORECASTER], forecaster.with_model(chain[FORECASTER:], model_state)])


def feed_of(chain: Vector, timezone: str) -> Feed:
    bar = format_bar(chain[CADENCE + cadences.SETTING])
    return Feed(bar, timezone, bool(chain[PATTERNED]), SIDES[int(chain[SIDE])], TRANSFORMS[int(chain[TRANSFORM])])


def bar_in_force(chain: Vector) -> str | None:
    seconds = chain[CADENCE + cadences.BAR]
    return format_bar(seconds) if seconds > NONE else None


@lean_kernel
def enter(chain: Vector, zone: Vector, time: float, priced: bool) -> bool:
    """Whether a tick at `time` opens a bar. If so, the last one is settled, and the new one is empty."""
    cadence, bar, state = chain[CADENCE:BAR], chain[BAR:SUSPECTS], chain[FORECASTER:]
    if not cadences.place(cadence, zone, time, bar[open_bar.STAMP], math.isnan(bar[open_bar.NEWER]), priced):
        return False
    if not math.isnan(bar[open_bar.RETURN]):
        chain[RETURNS_SEEN] = 1.0
    previous = bar[open_bar.PREVIOUS] / bar[open_bar.SPLIT]
    suspects.settle(chain[SUSPECTS:FORECASTER], bar[open_bar.RETURN], previous, bar[open_bar.CLOSE])
    open_bar.begin(bar)
    published = forecaster.variance(state)
    chain[PLAIN] = published / forecaster.next_factor(state)
    forecaster.open_bar(state, cadence[cadences.START], cadence[cadences.OFFSET])
    chain[EXPECTED] = published * forecaster.gap_scale(state)
    return True


@lean_kernel
def apply(chain: Vector, zone: Vector, tick: Vector) -> None:
    """Add a tick to the open bar, and step the model with the bar as it now stands.

    A tick with neither a return nor a price adds nothing. The first return's range is not used, since a series of
    returns lacks the close before it.
    """
    cadence, bar, state = chain[CADENCE:BAR], chain[BAR:SUSPECTS], chain[FORECASTER:]
    transform, priced = int(chain[TRANSFORM]), math.isnan(tick[TICK_RETURN])
    if not (priced and math.isnan(tick[TICK_PRICE])):
        open_bar.add(bar, tick, transform)
    ret, previous = bar[open_bar.RETURN], bar[open_bar.PREVIOUS] / bar[open_bar.SPLIT]
    if priced and not math.isnan(bar[open_bar.CLOSE]):
        suspects.judge_price(chain[SUSPECTS:FORECASTER], previous, bar[open_bar.CLOSE], transform)
    else:
        suspects.judge_return(chain[SUSPECTS:FORECASTER], ret, previous, chain[EXPECTED])
    squared_range = open_bar.squared_range(bar, transform) if chain[RETURNS_SEEN] else math.nan
    forecaster.revise(state, ret, squared_range, open_bar.realized_variance(bar))
    if cadence[cadences.BAR] == AUTO and forecaster.is_ready(state):
        cadences.decide(cadence, zone, bar[open_bar.STAMP])
        if cadence[cadences.BAR] > NONE:
            forecaster.set_bar(state, cadence[cadences.BAR], cadence[cadences.START], cadence[cadences.OFFSET])


@lean_kernel
def loss(chain: Vector) -> float:
    """The open bar's loss so far on the chain's side, to set against the VaR that was published before the bar."""
    ret = chain[BAR + open_bar.RETURN] / math.sqrt(forecaster.gap_scale(chain[FORECASTER:]))
    return ret if chain[SIDE] == forecaster.SHORT else -ret
