"""Refits of one model on window after window, for backtests: no standard errors, no Fit, and no GIL.

    refits = refit_windows(returns, starts, stops, model="gjr", dist="t", mean="zero", ahead=1, lowest=51)

Window w is returns[starts[w]:stops[w]], so windows may roll or expand. To use several cores, call this from threads
on consecutive runs of windows.

Each fit starts from the one before. So that it cannot stay long on a lesser maximum, it also tries the cold starts
in turn, one for each return that the window has moved, unless its maximum is clearly the only one.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.compiler.views import local_matrix, local_vector
from engine.control import Control
from engine.fitting import regressors
from engine.fitting.qmle.layout import Layout, new_work
from engine.fitting.qmle.objective import Evaluation, climb, fill_theta, new_evaluation
from engine.fitting.qmle.problem import MAX_STEPS
from engine.fitting.qmle.routines import FORWARD, Routines, call_forward
from engine.fitting.qmle.scaling import load, to_params
from engine.fitting.qmle.space import Space
from engine.fitting.qmle.spec import layout_of, parameter_names, read_request, routines_of, space_of
from engine.fitting.qmle.starts import is_clear, starting_points
from engine.fitting.result import CEILING
from engine.inputs import as_returns
from engine.kernel import Indices, Matrix, Vector, kernel
from engine.solvers.newton import CONVERGED
from engine.solvers.small import small_kernel

TOLERANCE = 1e-6
BATCH = 250_000
"""The returns fitted, over all windows, between two reports of progress."""


class Refits(NamedTuple):
    """A row for each window, in the units of the returns. A constant window has NaN throughout."""

    names: tuple[str, ...]
    params: Matrix  # in the order of `names`
    succeeded: NDArray[np.bool_]  # False where Newton did not converge; the row is then the best point found
    loglik: Vector
    means: Matrix  # [w, k] is for returns[stops[w] + k], forecast before it; NaN past the end of the returns
    variances: Matrix
    lowest: Matrix  # the window's lowest standardised residuals, ascending; +inf where it has too few


class _Batch(NamedTuple):
    """What the kernel fills in for some windows."""

    params: Matrix
    succeeded: NDArray[np.bool_]
    loglik: Vector
    means: Matrix
    variances: Matrix
    residuals: Matrix


def refit_windows(
    returns: Any,
    starts: Any,
    stops: Any,
    model: str = "garch",
    dist: str = "normal",
    mean: str = "zero",
    *,
    ahead: int = 1,
    lowest: int = 0,
    control: Control | None = None,
    **options: Any,
) -> Refits:
    """Fit a GARCH-type model to each window, and forecast the `ahead` returns after it one step at a time.

    `lowest` is how many standardised residuals to keep. `options` are the model's, such as p and q.
    """
    series, control = as_returns(returns), control or Control()
    starts, stops = np.array(starts, dtype=np.int64), np.array(stops, dtype=np.int64)
    if not starts.size or starts.shape != stops.shape or starts.min() < 0 or stops.max() > series.size:
        raise ValueError("starts and stops must mark one or more windows within the returns")
    if given := [option for option in regressors.OPTIONS if option in options]:
        raise ValueError(f"refit_windows takes no {given[0]}: use engine.backtest")
    count, longest = starts.size, int((stops - starts).max())
    spec = read_request(model, int((stops - starts).min()), dist, mean, options).spec
    layout, space, cold = layout_of(spec, longest), space_of(spec), starting_points(spec)
    work, at, point = new_work(layout), new_evaluation(layout), cold[0].copy()
    kernels = routines_of(model, dist), FORWARD.address(spec.family.recursion.forward)
    tried = len(cold) + np.cumsum(np.minimum(np.abs(np.diff(stops, prepend=stops[0])), len(cold)))
    turns = np.column_stack([np.append(0, tried[:-1]), tried])

    params, means, variances = (np.full((count, width), np.nan) for width in (layout.size, ahead, ahead))
    succeeded, loglik, tails = np.zeros(count, np.bool_), np.full(count, np.nan), np.empty((count, lowest))
    per_batch = 1 + BATCH // (longest * len(cold))
    for first in range(0, count, per_batch):
        control.report(first / count)
        rows = slice(first, first + per_batch)
        residuals = np.full((starts[rows].size, max(longest, lowest)), np.inf)
        batch = _Batch(params[rows], succeeded[rows], loglik[rows], means[rows], variances[rows], residuals)
        _refit(layout, *kernels, work, space, at, series, starts[rows], stops[rows], cold, turns[rows], point, batch)
        if lowest:
            residuals.partition(lowest - 1)
            tails[rows] = np.sort(residuals[:, :lowest])
    tails[np.isnan(loglik)] = np.nan
    return Refits(parameter_names(spec), params, succeeded, loglik, means, variances, tails)


@small_kernel
def _refit(
    widest: Layout,
    routines: Routines,
    forward: int,
    work: Matrix,
    space: Space,
    at: Evaluation,
    series: Vector,
    starts: Indices,
    stops: Indices,
    cold: Matrix,
    turns: Indices,
    point: Vector,
    out: _Batch,
) -> None:
    """Fit each window from `point`, which follows the best maximum, and from the cold starts whose turn it is."""
    size = widest.size
    trial, scaling, jacobian = local_vector(point.size), local_matrix(size, size), local_matrix(size, size)
    for window in range(starts.size):
        start, stop = starts[window], stops[window]
        layout = Layout(stop - start - widest.lagged, *widest[1:])
        scale = load(layout, work, series[start:stop], scaling)
        if scale == 0.0:
            continue
        best, turn, last = -math.inf, turns[window, 0] - 1, turns[window, 1]
        while turn < last:
            is_cold = turn >= turns[window, 0]
            for index in range(point.size):
                trial[index] = cold[turn % cold.shape[0], index] if is_cold else point[index]
            value, outcome, _ = climb(layout, routines, work, space, trial, at, TOLERANCE, np.int64(MAX_STEPS), is_cold)
            if value > best + (TOLERANCE if out.succeeded[window] or outcome != CONVERGED else -TOLERANCE):
                best, out.succeeded[window] = value, outcome == CONVERGED
                for index in range(point.size):
                    point[index] = trial[index]
            if not is_cold and outcome != CONVERGED:
                last = turn + 1 + cold.shape[0]
            elif not is_cold and is_clear(layout, work, space.region, trial):
                break
            turn += 1
        fill_theta(space.origin, space.basis, point, at.theta)
        start_variance = to_params(layout, routines, scaling, at.theta, out.params[window], jacobian)
        out.loglik[window] = best - layout.nobs * math.log(scale)
        known = series[start : stop + out.means.shape[1]]
        _forecast(layout, forward, start_variance, known, out, window)


@kernel(compact=True, lean=False)
def _forecast(layout: Layout, forward: int, start_variance: float, returns: Vector, out: _Batch, window: int) -> None:
    """Run through a window and the returns after it, for its residuals and its forecasts."""
    count, params = returns.size - layout.lagged, out.params[window]
    means, residuals, variances = np.empty(count), np.empty(count), np.empty(count)
    for t in range(count):
        means[t] = (params[0] if layout.constant else 0.0) + (params[1] * returns[t] if layout.lagged else 0.0)
        residuals[t], variances[t] = returns[layout.lagged + t] - means[t], 0.0
    call_forward(forward, layout, params, start_variance, residuals, variances)
    largest = abs(returns[0])
    for t in range(count):
        if t < layout.nobs:
            out.residuals[window, t] = residuals[t] / math.sqrt(variances[t])
        else:
            out.means[window, t - layout.nobs] = means[t]
            out.variances[window, t - layout.nobs] = min(variances[t], CEILING * largest * largest)
        largest = max(largest, abs(returns[layout.lagged + t]))
