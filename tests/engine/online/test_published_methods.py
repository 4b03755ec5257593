"""The kernels against plain transcriptions of their algorithms, and against published results."""

import math

import numpy as np
import pytest
from scipy import stats

import engine
from benchmarks import stream_papers
from benchmarks.data import packaged_returns
from engine.models.interface import MAX_PERSISTENCE
from engine.online.replay import advance
from tests.reference import needs_reference


def project(theta):
    """Onto θ ≥ 0, Σθ ≤ cap, by sorting (Duchi and others, 2008)."""
    if np.maximum(theta, 0).sum() <= MAX_PERSISTENCE:
        return np.maximum(theta, 0)
    ordered = np.sort(theta)[::-1]
    shifts = (np.cumsum(ordered) - MAX_PERSISTENCE) / np.arange(1, len(theta) + 1)
    return np.maximum(theta - shifts[ordered > shifts][-1], 0)


def plain_adavol(returns, p, q):
    theta = np.array([0.05 / p] * p + [0.9 / max(q, 1)] * q)
    squares, variances, slopes = [0.0] * p, [0.0] * q + [returns[0] ** 2], [np.zeros(p + q)] * (q + 1)
    mean, target, accumulator = 0.0, 0.0, 0.0
    for t, ret in enumerate(returns, start=1):
        mean = t / (t + 1) * mean + ret / (t + 1)
        target = (t - 1) / t * target + (ret - mean) ** 2 / t
        gradient = slopes[-1] * (variances[-1] - ret**2) / (2 * variances[-1] ** 2)
        accumulator = accumulator + gradient**2
        theta = project(theta - 0.1 * gradient / np.sqrt(accumulator + 1e-8))
        squares.append(ret**2)
        gaps = np.array([squares[-1 - i] for i in range(p)] + [variances[-1 - j] for j in range(q)]) - target
        slopes.append(gaps + sum(theta[p + j] * slopes[-1 - j] for j in range(q)))
        variances.append(target + theta @ gaps)
    return variances[q:-1]


def plain_sgd(returns, omega, alpha, beta, eta):
    """From the 31st return on, with the mean square of the first 30 as the past."""
    last_square = last_variance = np.mean(returns[:30] ** 2)

    def variance():
        return omega + alpha * last_square + beta * last_variance

    forecasts = []
    for ret in returns[30:]:
        forecasts.append(variance())
        omega += eta * (ret**2 - variance()) / (2 * variance() ** 2)
        alpha += eta * last_square * (ret**2 - variance()) / (2 * variance() ** 2)
        alpha = min(alpha, MAX_PERSISTENCE - beta)
        beta += eta * last_variance * (ret**2 - variance()) / (2 * variance() ** 2)
        beta = min(beta, MAX_PERSISTENCE - alpha)
        last_square, last_variance = ret**2, forecasts[-1]
    return forecasts


@pytest.mark.parametrize(("p", "q"), [(1, 1), (1, 0), (2, 1), (1, 3), (5, 5)])
def test_adavol_agrees_with_a_plain_transcription(p, q):
    returns = packaged_returns()[:2000]
    run = engine.replay(returns, "adavol", p=p, q=q)
    np.testing.assert_allclose(run.variance[30:], plain_adavol(returns, p, q)[30:], rtol=1e-7)


@pytest.mark.parametrize("options", [{"model": "adavol", "p": 3, "q": 2, "eta": 0}, {"model": "ewma"}])
def test_the_path_is_what_returns_of_the_expected_size_would_give(options):
    run = engine.replay(np.tile(packaged_returns(), 20), **options)
    for expected in run.forecast(8):
        assert run.forecast(1)[0] == pytest.approx(expected, rel=1e-4)
        advance(run.state, [math.sqrt(expected)])


@needs_reference
def test_adavol_has_the_reference_error_on_the_sp500():
    assert stream_papers.adavol_error() == pytest.approx(stream_papers.ADAVOL_ERROR, rel=0.02)


@pytest.mark.parametrize("equation", stream_papers.ADAVOL_SIMULATIONS)
def test_adavol_converges_on_average_in_its_papers_simulations(equation):
    truth = list(stream_papers.ADAVOL_SIMULATIONS[equation][0].values())
    estimates = stream_papers.adavol_estimates(equation, runs=30).mean(axis=0)
    assert estimates[0] / truth[0] == pytest.approx(1, abs=0.2)
    assert estimates[1:] == pytest.approx(truth[1:], abs=0.03)


def test_unscaled_sgd_agrees_with_a_plain_transcription():
    returns = engine.simulate(3000, "garch", stream_papers.SGD_TRUTH, seed=1).returns
    run = engine.replay(returns, "sgd", params={"omega": 3, "alpha1": 0.4, "beta1": 0.4}, scaled=False, eta=0.002)
    np.testing.assert_allclose(run.variance[30:], plain_sgd(returns, 3, 0.4, 0.4, 0.002), rtol=1e-9)


def test_sgd_reproduces_its_reference():
    assert stream_papers.sgd_estimates(runs=6).mean(axis=0) == pytest.approx(stream_papers.SGD_REFERENCE, abs=0.05)


def test_annealed_sgd_settles():
    returns = engine.simulate(50_000, seed=1).returns

    def drift(anneal):
        early, late = (engine.replay(part, "sgd", anneal=anneal).params for part in (returns[:-1000], returns))
        return abs(late["alpha1"] - early["alpha1"]) + abs(late["beta1"] - early["beta1"])

    assert drift(0.6) < 0.05 * drift(0)


def test_ewma_is_the_riskmetrics_recursion():
    returns = packaged_returns()
    variance = engine.replay(returns, "ewma", decay=0.97).variance
    assert variance[30] == pytest.approx(np.mean(returns[:30] ** 2))
    np.testing.assert_allclose(variance[31:], 0.97 * variance[30:-1] + 0.03 * returns[30:-1] ** 2, rtol=1e-12)


@pytest.mark.parametrize("nu", [2.05, 3, 8, 500, None])
def test_normal_and_t_risk_agree_with_scipy(nu):
    law = stats.norm() if nu is None else stats.t(nu, scale=math.sqrt(1 - 2 / nu))
    levels = np.array([0.51, 0.95, 0.99, 0.9999, 1 - 1e-12])
    run = engine.replay(packaged_returns()[:40], levels=levels, dist="normal" if nu is None else "t", nu=nu)
    volatility = math.sqrt(run.variance[-1])
    np.testing.assert_allclose(run.value_at_risk[-1] / volatility, law.isf(1 - levels), rtol=1e-8)
    shortfall = [law.expect(lambda x: x, lb=law.ppf(level), conditional=True) for level in levels[:3]]
    np.testing.assert_allclose(run.expected_shortfall[-1, :3] / volatility, shortfall, rtol=1e-6)
