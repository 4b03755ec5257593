"""What a CGARCH fit reports, checked against plain formulas."""

import json

import numpy as np
import pytest
from scipy import stats

import engine
from engine.control import Cancelled, Control
from engine.models.cgarch import by_newton
from engine.solvers import spsa


def plain_loglik(params, returns):
    """The log-likelihood of each return and the components' paths, by the model's definition."""
    residuals = returns - params.get("mu", 0.0)
    if "ar1" in params:
        residuals = residuals[1:] - params["ar1"] * returns[:-1]
    omega, alpha, beta = (
        np.array([value for name, value in params.items() if name.startswith(kind)])
        for kind in ("omega", "alpha", "beta")
    )
    paths = [(omega + alpha * np.mean(residuals**2)) / (1 - beta)]
    for residual in residuals[:-1]:
        paths.append(omega + alpha * residual**2 + beta * paths[-1])
    deviation = np.sqrt(np.sum(paths, axis=1))
    if nu := params.get("nu"):
        return stats.t.logpdf(residuals, nu, scale=deviation * np.sqrt(1 - 2 / nu)), np.transpose(paths)
    return stats.norm.logpdf(residuals, scale=deviation), np.transpose(paths)


@pytest.mark.parametrize("mean", ["zero", "constant", "ar1"])
@pytest.mark.parametrize("dist", ["normal", "t"])
def test_paths_and_likelihood_follow_from_the_parameters(returns, dist, mean):
    fit = engine.fit(returns, "cgarch", dist, mean)
    logliks, paths = plain_loglik(fit.params, returns)
    assert (fit.solver, fit.nobs) == ("spsa", logliks.size)
    assert fit.loglik == pytest.approx(logliks.sum(), abs=1e-6)
    np.testing.assert_allclose([part["variance"] for part in fit.details["components"]], paths, rtol=1e-9)
    np.testing.assert_allclose(fit.variance, paths.sum(axis=0), rtol=1e-9)
    assert fit.loglik == pytest.approx(engine.fit(returns, "cgarch", dist, mean, solver="newton").loglik, abs=0.01)


def test_loglik_is_that_of_the_reported_variances(returns, solver):
    fit = engine.fit(returns, "cgarch", solver=solver)
    assert fit.loglik == pytest.approx(stats.norm.logpdf(returns, fit.params["mu"], np.sqrt(fit.variance)).sum())


@pytest.mark.parametrize("components", [1, 3, 5])
def test_components_come_slowest_first_and_sum_to_the_variance(returns, solver, components):
    fit = engine.fit(returns[-600:], "cgarch", solver=solver, components=components)
    parts = json.loads(json.dumps(fit.to_dict(), allow_nan=False))["components"]
    betas = [part["beta"] for part in parts]
    assert betas == [fit.params[f"beta{i + 1}"] for i in range(components)] == sorted(betas, reverse=True)
    np.testing.assert_allclose(np.sum([part["variance"] for part in parts], axis=0), fit.variance)
    assert parts[0]["persistence"] == parts[0]["alpha"] + parts[0]["beta"]
    assert parts[0]["persistence"] ** parts[0]["half_life"] == pytest.approx(0.5)


@pytest.mark.parametrize("components", [1, 2, 3])
def test_equivalent_garch_gives_the_same_variances(components):
    truth = {"omega1": 0.001, "alpha1": 0.004, "beta1": 0.99, "omega2": 0.01, "alpha2": 0.05, "beta2": 0.85}
    truth |= {"omega3": 0.01, "alpha3": 0.2, "beta3": 0.1}
    returns = engine.simulate(5000, "cgarch", truth, seed=1).returns
    fit = engine.fit(returns, "cgarch", mean="zero", solver="newton", components=components)
    garch = fit.details["equivalent_garch"]
    rebuilt = garch["omega"]
    for lag in range(1, components + 1):
        past = slice(components - lag, -lag)
        rebuilt = rebuilt + garch[f"alpha{lag}"] * returns[past] ** 2 + garch[f"beta{lag}"] * fit.variance[past]
    assert fit.params[f"alpha{components}"] > 0
    np.testing.assert_allclose(rebuilt, fit.variance[components:], rtol=1e-9)


def test_forecasts_near_the_long_run_variance_at_the_rate_of_the_persistence(solver):
    fit = engine.fit(engine.simulate(4000, "cgarch", seed=3).returns, "cgarch", solver=solver)
    gaps = fit.forecast(20_000) / fit.long_run_variance - 1
    assert abs(gaps[-1]) < 1e-6
    assert gaps[301] / gaps[300] == pytest.approx(fit.persistence, abs=0.01 if solver == "qcksa" else 1e-6)


def test_filter_starts_at_the_forecast_and_never_looks_ahead(returns, solver):
    fit = engine.fit(returns[:1400], "cgarch", mean="ar1", solver=solver)
    later = returns[1400:]
    means, variances = fit.filter(later)
    assert variances[0] == pytest.approx(fit.forecast(1)[0], rel=1e-12)
    np.testing.assert_allclose(means, fit.params["mu"] + fit.params["ar1"] * returns[1399:-1])
    later[50] = 20.0
    shocked = fit.filter(later)[1]
    assert np.array_equal(shocked[:51], variances[:51]) and shocked[51] > 10 * variances[51]
    assert [part.size for part in fit.filter([])] == [0, 0]


@pytest.mark.parametrize(("dist", "mean", "components"), [("normal", "constant", 2), ("t", "ar1", 5)])
def test_a_stream_of_the_fit_forecasts_the_same(returns, dist, mean, components):
    fit = engine.fit(returns, "cgarch", dist, mean, solver="newton", components=components)
    run = engine.replay(returns, "cgarch", params=fit.params, start_variance=fit.start_variance)
    np.testing.assert_allclose(run.variance[-1400:], fit.variance[-1400:], rtol=1e-9)
    np.testing.assert_allclose(run.forecast(50), fit.forecast(50), rtol=1e-9)
    assert fit.details.get("streamable", True)


def test_qcksa_says_that_it_cannot_be_streamed(returns):
    fit = engine.fit(returns, "cgarch", solver="qcksa")
    assert fit.details["streamable"] is False and "Kalman" in fit.details["not_streamable_because"]
    assert set(fit.std_errors.values()) == {None}


def test_standard_errors_match_differences_of_the_plain_likelihood(returns):
    returns = returns[:500] + 0.5
    fit = engine.fit(returns, "cgarch", "t", "ar1", solver="newton", components=1)
    point = np.array(list(fit.params.values()))
    steps = np.diag(3e-4 * np.array(list(fit.classic_std_errors.values())))

    def differences(function, at):
        return np.array([(function(at + step) - function(at - step)) / (2 * step.sum()) for step in steps])

    def scores(at):
        return differences(lambda x: plain_loglik(dict(zip(fit.params, x, strict=True)), returns)[0], at)

    classic = np.linalg.inv(-differences(lambda x: scores(x).sum(axis=1), point))
    robust = classic @ scores(point) @ scores(point).T @ classic
    np.testing.assert_allclose(list(fit.classic_std_errors.values()), np.sqrt(classic.diagonal()), rtol=2e-3)
    np.testing.assert_allclose(list(fit.std_errors.values()), np.sqrt(robust.diagonal()), rtol=2e-3)


def test_omegas_are_not_identified_but_their_level_is():
    fit = engine.fit(engine.simulate(4000, "cgarch", seed=3).returns, "cgarch")
    assert [name for name, error in fit.std_errors.items() if error is None] == ["omega1", "omega2"]
    for i in (1, 2):
        assert fit.params[f"omega{i}"] / (1 - fit.params[f"beta{i}"]) == pytest.approx(fit.details["level"] / 2)
    assert fit.details["level_std_error"] > 0


@pytest.mark.parametrize("solver", ["spsa", "qcksa"])
def test_the_seed_fixes_the_result(returns, solver):
    first, again, other = (engine.fit(returns, "cgarch", solver=solver, seed=seed).params for seed in (7, 7, 8))
    assert first == again != other


def test_spsa_owes_nothing_to_newton(returns, monkeypatch):
    best = engine.fit(returns, "cgarch", solver="newton")
    monkeypatch.delattr(by_newton, "solve")
    assert engine.fit(returns, "cgarch").loglik == pytest.approx(best.loglik, abs=0.01)


def test_more_components_never_fit_worse(returns):
    logliks = [engine.fit(returns, "cgarch", solver="newton", components=n).loglik for n in range(1, 6)]
    assert np.diff(logliks).min() > -1e-9


@pytest.mark.parametrize("solver", ["spsa", "newton"])
@pytest.mark.parametrize("components", [1, 2])
def test_a_warm_start_reaches_the_same_fit_with_less_work(returns, solver, components):
    start = engine.fit(returns[:-20], "cgarch", solver=solver, components=components).params
    cold_reports, warm_reports = [], []
    cold = engine.fit(returns, "cgarch", solver=solver, control=Control(cold_reports.append))
    warm = engine.fit(returns, "cgarch", solver=solver, control=Control(warm_reports.append), start=start)
    assert warm.loglik == pytest.approx(cold.loglik, abs=0.01)
    assert len(warm_reports) < len(cold_reports)


def test_a_wild_warm_start_is_passed_over(returns):
    start = {"mu": 1e308, "omega1": 1e308, "alpha1": 0.9, "beta1": 0.9}
    assert engine.fit(returns, "cgarch", start=start).params == engine.fit(returns, "cgarch").params


def test_progress_rises_to_one_in_small_steps(returns, solver):
    reports = []
    engine.fit(returns, "cgarch", solver=solver, control=Control(reports.append))
    assert reports[-1] == 1.0 and np.diff(reports).min() >= 0.0 and np.diff(reports).max() < 0.35


def test_cancel_stops_a_fit_midway(returns, solver):
    control = Control(lambda fraction: control.cancel() if fraction > 0.4 else None)
    with pytest.raises(Cancelled):
        engine.fit(returns, "cgarch", solver=solver, control=control)
    assert control.progress < 0.8


def test_a_solver_that_runs_out_of_iterations_says_so(returns, solver, monkeypatch):
    monkeypatch.setattr(spsa, "MAX_ROUNDS", 1)
    monkeypatch.setattr(by_newton, "MAX_ITERATIONS", 1)
    fit = engine.fit(returns, "cgarch", solver=solver)
    assert fit.status == "fallback" and f"{solver} did not converge" in fit.message
    assert fit.message in fit.warnings and set(fit.std_errors.values()) == {None}
