"""A block of a GARCH-type model's windows, fitted in one call that does not hold the GIL."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from engine.backtesting import any_model
from engine.backtesting.entries import Entry
from engine.backtesting.windows import Block, Windows
from engine.control import Control
from engine.fitting import rolling, stale
from engine.fitting.qmle.model import QmleModel
from engine.fitting.registry import find_model
from engine.kernel import Indices, Matrix, Vector
from engine.risk.distributions import quantile, tail_mean, tail_parameter


def suits(entry: Entry) -> bool:
    """Whether the entry is such a model, and asks for nothing but its default solver."""
    model = find_model(entry.model)
    return isinstance(model, QmleModel) and entry.options.keys() <= {"dist", "mean", *model.family.options}


def fit_block(windows: Windows, ends: range, control: Control) -> Block:
    """Fit each window and write its forecasts."""
    entry, schedule = windows.entry, windows.schedule
    options = {"dist": "normal", "mean": "constant"} | entry.options
    stops, starts = np.array(ends), np.array([schedule.start(end) for end in ends])
    ranks = _tail_ranks(windows.levels, stops - starts - (options["mean"] == "ar1"))
    offset, ahead = starts[0], min(ends.step, schedule.nobs - ends[0])
    refits = rolling.refit_windows(
        windows.returns[offset : ends[-1] + ahead],
        starts - offset,
        stops - offset,
        entry.model,
        ahead=ahead,
        lowest=int(ranks.max()) if entry.risk == "empirical" else 0,
        control=control,
        **options,
    )
    if entry.risk == "empirical":
        quantiles, tail_means = _empirical_tails(refits.lowest, ranks)
    else:
        quantiles, tail_means = _model_tails(refits, options["dist"], windows.levels)

    good = refits.succeeded & np.isfinite(refits.variances[:, 0])
    good[good] = ~_collapsed(windows.returns, starts[good], stops[good], refits.variances[good, 0])
    rows = stops[:, None] + np.arange(ahead)
    wanted = good[:, None] & (rows < schedule.nobs)
    owner = np.nonzero(wanted)[0]
    windows.forecasts.write(
        rows[wanted], refits.means[wanted], refits.variances[wanted], quantiles[owner], tail_means[owner]
    )
    return _settle(windows, ends, refits, good, control.part(1.0, 1.0))


def _collapsed(returns: Vector, starts: Indices, stops: Indices, next_variances: Vector) -> NDArray[np.bool_]:
    """The windows whose forecast a whole fit would hold up, because a stale price has collapsed it."""
    first = starts.min(initial=returns.size)
    zeros = first + np.flatnonzero(returns[first : stops.max(initial=0)] == 0.0)
    counts, collapsed = zeros.searchsorted(stops) - zeros.searchsorted(starts), np.zeros(stops.size, np.bool_)
    for index in np.flatnonzero(counts >= stale.MIN_ZEROS):
        window = returns[starts[index] : stops[index]]
        if stale.is_stale(window, counts[index]):
            collapsed[index] = stale.least_forecast(window, next_variances[index]) > 0.0
    return collapsed


def _settle(windows: Windows, ends: range, refits: rolling.Refits, good: NDArray[np.bool_], control: Control) -> Block:
    """Hand the windows that failed or collapsed to a whole fit, which tries harder; keep the good ones before them."""
    block = Block()
    for index in np.flatnonzero(~good).tolist():
        retried = any_model.fit_block(windows, ends[index : index + 1], control)
        block.failures |= retried.failures
        block.recalls |= retried.recalls
    for index in np.flatnonzero(good & ~np.append(good[1:], False)).tolist():
        params = dict(zip(refits.names, refits.params[index].tolist(), strict=True))
        block.recalls[ends[index]] = partial(windows.fit, ends[index], params)
    return block


def _tail_ranks(levels: tuple[float, ...], sizes: Indices) -> Indices:
    """By window and level, how many of the lowest residuals make the tail, as in `empirical_tail`."""
    return np.maximum(np.floor(np.outer(sizes + 1, 1.0 - np.array(levels)) + 1e-9), 1).astype(np.int64)


def _empirical_tails(lowest: Matrix, ranks: Indices) -> tuple[Matrix, Matrix]:
    sums = np.take_along_axis(lowest.cumsum(axis=1), ranks - 1, axis=1)
    return np.take_along_axis(lowest, ranks - 1, axis=1), sums / ranks


def _model_tails(refits: rolling.Refits, dist: str, levels: tuple[float, ...]) -> tuple[Matrix, Matrix]:
    columns = dict(zip(refits.names, refits.params.T[:, :, None], strict=True))
    probabilities = np.tile(1.0 - np.array(levels), (refits.params.shape[0], 1))
    shape = dist, tail_parameter(columns), columns.get("skew")
    return quantile(probabilities, *shape), tail_mean(probabilities, *shape)
