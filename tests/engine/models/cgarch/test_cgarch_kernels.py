"""The compiled pieces, against plain versions."""

import numpy as np
import pytest
from scipy import stats

from engine.models.cgarch.derivatives import derivatives
from engine.models.cgarch.kalman import KalmanRecursion
from engine.models.cgarch.sample import Sample
from engine.models.cgarch.space import MAX_WEIGHT, WEIGHTS, Limits, bounds, from_angles, to_angles


@pytest.mark.parametrize(("dist", "tail"), [("normal", 0.0), ("t", 0.15)])
def test_derivatives_match_differences(returns, dist, tail):
    sample, theta = Sample(returns, dist, "ar1"), np.array([0.03, -0.1, tail, 0.1, 0.3, 4.0, 0.4, 1.5, 0.1, 0.3])
    free = sample.estimated(theta.size)
    gradient, hessian, _ = derivatives(theta, sample)
    for index in np.flatnonzero(free):
        step = 1e-6 * np.eye(theta.size)[index]
        slope = (sample.loss(theta + step) - sample.loss(theta - step)) / 2e-6
        bends = (derivatives(theta + step, sample)[0] - derivatives(theta - step, sample)[0]) / 2e-6
        assert gradient[index] == pytest.approx(slope, abs=1e-4)
        np.testing.assert_allclose(hessian[index, free], bends[free], atol=1e-4)


def test_any_angles_give_a_stationary_model_and_can_be_recovered():
    theta, again = np.empty(14), np.empty(14)
    for angles in np.random.default_rng(0).normal(scale=5.0, size=(100, 14)):
        from_angles(angles, Limits(), theta)
        lower, upper = bounds(theta, Limits())
        assert (lower <= theta).all() and (theta <= upper).all() and theta[WEIGHTS].sum() <= MAX_WEIGHT + 1e-15
        from_angles(to_angles(theta, Limits()), Limits(), again)
        np.testing.assert_allclose(again, theta, rtol=1e-9, atol=2e-5)


@pytest.mark.parametrize(("omega", "alpha", "beta"), [(0.005, 0.04, 0.9), (0.5, 0.4, 0.3), (1e-6, 0.3, 0.6)])
def test_the_kalman_filter_follows_the_papers_equations(returns, omega, alpha, beta):
    squares, p = returns[:200] ** 2, alpha + beta
    room = 1 - beta**2 - 2 * alpha * beta - 3 * alpha**2
    noise = 2 * omega**2 * (1 + p) / ((1 - p) * room)
    mean, error = omega / (1 - p), 2 * omega**2 * alpha**2 / ((1 - p) ** 2 * room)
    predictions, deviations = np.empty((2, squares.size))
    for t, square in enumerate(squares):
        mean, error = omega + p * mean, p**2 * error + alpha**2 * noise
        predictions[t], deviations[t] = mean, np.sqrt(error)
        gain = error / (error + noise)
        mean, error = mean + gain * (square - mean), (1 - gain) * error
    expected = stats.truncnorm.mean(-predictions / deviations, 2.575, predictions, deviations)
    paths, _ = KalmanRecursion.begin(np.array([[omega, alpha, beta]])).run(squares)
    np.testing.assert_allclose(paths[0], expected, rtol=1e-6)
