"""A bar's range or realised variance, blended with the forecast σ² that `adaptive` makes from returns alone.

    blend = Σ w[k]·average[k] + w[own]·σ²          the weights are positive and sum to 1
    gain  = blend·exp(c·trend + bias) / σ²         what the model's forecast is multiplied by

The averages are of the measure in the units of r². Each kind of measure has its own unit, its long-run ratio to σ², so
a range and a variance that leaves out the night both serve. The model itself never sees a measure, so when they stop
the gain fades to exactly 1.
"""

import math

import numpy as np

from engine.kernel import Vector, lean_kernel
from engine.models.state import clip, damp

AVERAGE_COUNT = 3
OWN, TREND, BIAS, PARAM_COUNT = range(AVERAGE_COUNT, AVERAGE_COUNT + 4)  # the last weight, and then the two tilts

GAIN = 0
TRUST = 1  # from 0 to 1: how far the gain follows the blend
BLEND, SIGNAL, TILTED, AVERAGES = range(2, 6)
PARAMS = AVERAGES + AVERAGE_COUNT
ACCUMULATORS = PARAMS + PARAM_COUNT
COUNT, UNIT, LARGEST, DRIFT, UNIT_SIZE = range(5)  # the slots of each kind of measure
RANGE_UNIT = ACCUMULATORS + PARAM_COUNT
VARIANCE_UNIT = RANGE_UNIT + UNIT_SIZE
SIZE = VARIANCE_UNIT + UNIT_SIZE

AVERAGE_RATES = np.array([0.75, 0.18, 0.0125])
PRIORS = np.array([0.22, 0.22, 0.17, 0.39, -0.09, 0.0])
STEPS = np.array([0.45, 0.45, 0.45, 0.45, 0.05, 0.035])  # AdaGrad's η
INERTIAS = np.array([2.0, 2.0, 2.0, 2.0, 24.0, 24.0])  # where its accumulators start
FORGETTING = 0.00015
MEASURE_SHARE, MAX_SURPRISE = 0.3, 30.0  # the score sees this mix of the measure with r², up to this many σ²
DAMPED_FROM = 2.5
AFTER_RISE, AFTER_FALL = 0.95, 1.15  # what a bar's measure counts for
MAX_TILT, MAX_SIGNAL, MAX_GAIN = 0.5, 4.0, 4.0
FLOOR_KEEP, FLOOR_GAIN, HIGHEST_FLOOR = 0.3, 0.095, 1.05  # a return past 2.74σ always raises the variance

SEED_COUNT, UNIT_RATE = 8.0, 0.002
ABSURD = 100.0  # a measure this many times above both σ² and r², or below r² or a tenth of σ², is left out
DRIFT_RATE, MAX_DRIFT = 0.1, 0.8  # of the mean of (m - 1)/(m + 1): measures that stay nine times too high or low
TRUST_RATE, LEAST_TRUST = 0.25, 0.02
FADING = 0.93
"""What is left of the gain's logarithm after each period of a multi-step forecast."""


def new_measures() -> Vector:
    measures = np.zeros(SIZE)
    measures[GAIN], measures[PARAMS:ACCUMULATORS], measures[ACCUMULATORS:RANGE_UNIT] = 1.0, PRIORS, INERTIAS
    return measures


@lean_kernel
def read(measures: Vector, squared_range: float, realized_variance: float, surprise: float) -> float:
    """A bar's measures as one, in the units of its `surprise`, r²/σ². They too come over σ². NaN if neither serves."""
    by_range = _in_units(measures[RANGE_UNIT:VARIANCE_UNIT], squared_range, surprise)
    by_variance = _in_units(measures[VARIANCE_UNIT:SIZE], realized_variance, surprise)
    if math.isnan(by_range) or math.isnan(by_variance):
        return by_variance if math.isnan(by_range) else by_range
    return 0.5 * (by_range + by_variance)


@lean_kernel
def update(measures: Vector, ret: float, measure: float, before: float, after: float, trend: float) -> None:
    """Take a bar's return and what `read` gave, and set the gain for the next bar.

    `before` and `after` are the model's variances for the two bars, and `trend` is its short moving sum of returns.
    """
    if math.isnan(measure):
        measure = ret * ret / before
        measures[TRUST] *= (1.0 - TRUST_RATE) * (measures[TRUST] > LEAST_TRUST)
        if measures[TRUST] == 0.0:
            measures[GAIN] = 1.0
            return
    else:
        if measures[TRUST] == 0.0:
            measures[BLEND], measures[SIGNAL], measures[TILTED] = before, 0.0, before
            for index in range(AVERAGE_COUNT):
                measures[AVERAGES + index] = before
        measures[TRUST] += TRUST_RATE * (1.0 - measures[TRUST])

    variance = measures[TILTED]
    measure, surprise = damp(measure * before / variance, DAMPED_FROM), ret * ret / variance
    _learn(measures, 0.5 * (min(surprise + MEASURE_SHARE * (measure - surprise), MAX_SURPRISE) - 1.0), before)
    square = measure * variance * (AFTER_FALL if ret < 0.0 else AFTER_RISE)
    blend = measures[PARAMS + OWN] * after
    for index in range(AVERAGE_COUNT):
        measures[AVERAGES + index] += AVERAGE_RATES[index] * (square - measures[AVERAGES + index])
        blend += measures[PARAMS + index] * measures[AVERAGES + index]
    measures[BLEND], measures[SIGNAL] = blend, clip(trend / math.sqrt(blend), -MAX_SIGNAL, MAX_SIGNAL)
    tilt = math.exp(measures[PARAMS + TREND] * measures[SIGNAL] + measures[PARAMS + BIAS])
    measures[TILTED] = clip(blend * tilt, after / MAX_GAIN, after * MAX_GAIN)

    published = measures[GAIN] * before
    floor = min(FLOOR_KEEP * published + FLOOR_GAIN * ret * ret, HIGHEST_FLOOR * published)
    measures[GAIN] = max(after + measures[TRUST] * (measures[TILTED] - after), floor) / after


@lean_kernel
def _in_units(unit: Vector, measure: float, surprise: float) -> float:
    """A measure over its long-run mean; NaN if it is absent, absurd or among the first few.

    Of those, the largest counts at most as all the rest. If measures stay far off, their unit is found anew.
    """
    if not (0.0 < measure < math.inf or (measure == 0.0 and surprise == 0.0 and unit[COUNT] >= SEED_COUNT)):
        return math.nan
    unit[COUNT] += 1.0
    if unit[COUNT] <= SEED_COUNT:
        unit[UNIT] += min(measure, unit[LARGEST])
        unit[LARGEST] = max(measure, unit[LARGEST])
        if unit[COUNT] == SEED_COUNT:
            unit[UNIT] = (unit[UNIT] + min(unit[LARGEST], unit[UNIT])) / SEED_COUNT
        return math.nan
    scaled = measure / unit[UNIT]
    if scaled > 0.0:
        unit[DRIFT] += DRIFT_RATE * (1.0 - 2.0 / (scaled + 1.0) - unit[DRIFT])
    if abs(unit[DRIFT]) > MAX_DRIFT:
        unit[COUNT] = unit[UNIT] = unit[LARGEST] = unit[DRIFT] = 0.0
        return math.nan
    if scaled > ABSURD * max(surprise, 1.0) or 0.0 < scaled * ABSURD < max(surprise, 0.1):
        return math.nan
    unit[UNIT] *= 1.0 + max(1.0 / unit[COUNT], UNIT_RATE) * (damp(scaled, DAMPED_FROM) - 1.0)
    return scaled


@lean_kernel
def _learn(measures: Vector, score: float, own: float) -> None:
    """Each weight grows or shrinks by a factor, and each tilt by a step, as in `adaptive`."""
    total = 0.0
    for index in range(OWN + 1):
        part = own if index == OWN else measures[AVERAGES + index]
        _step(measures, index, score * (part / measures[BLEND] - 1.0), measures[PARAMS + index])
        total += measures[PARAMS + index]
    for index in range(OWN + 1):
        measures[PARAMS + index] /= total
    for index in range(TREND, PARAM_COUNT):
        _step(measures, index, score * (measures[SIGNAL] if index == TREND else 1.0), 1.0)
        measures[PARAMS + index] = clip(measures[PARAMS + index], -MAX_TILT, MAX_TILT)


@lean_kernel
def _step(measures: Vector, index: int, gradient: float, scale: float) -> None:
    """AdaGrad, with the parameter and its accumulator pulled back to their priors."""
    squares, value = measures[ACCUMULATORS + index], measures[PARAMS + index]
    squares += gradient * gradient + FORGETTING * (INERTIAS[index] - squares)
    value += STEPS[index] * scale * gradient / math.sqrt(squares) + FORGETTING * (PRIORS[index] - value)
    measures[ACCUMULATORS + index], measures[PARAMS + index] = squares, value
