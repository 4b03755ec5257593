import numpy as np
import pytest

from engine.control import Control
from engine.fitting.qmle.coordinates import Coordinates
from engine.fitting.qmle.elementary import exp, log
from engine.fitting.qmle.problem import Problem
from engine.fitting.qmle.spec import Spec, read_request
from engine.fitting.qmle.starts import starting_points
from engine.fitting.qmle.sums import sum_of_logs

MODELS = ("garch", "gjr", "igarch", "egarch")
STEP = 1e-6


def central_differences(function, point):
    return np.array(
        [(function(point + step) - function(point - step)) / (2 * STEP) for step in STEP * np.eye(point.size)]
    )


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("dist", ["normal", "t", "skewt", "ged"])
@pytest.mark.parametrize("mean", ["zero", "constant", "ar1"])
@pytest.mark.parametrize(("p", "q", "targeting"), [(1, 1, False), (2, 3, False), (3, 0, False), (2, 1, True)])
def test_gradient_and_hessian_agree_with_finite_differences(sp500, model, dist, mean, p, q, targeting):
    if model == "igarch":
        q, targeting = max(q, 1), False
    spec = Spec(model, dist, mean, p, q, targeting)
    problem = Problem(spec, sp500[:403], Control())
    point = 0.9 * starting_points(spec)[0]
    point += np.random.default_rng(0).uniform(0.003, 0.01, point.size)
    if dist == "skewt":
        point[-1] = -0.3

    assert_exact_derivatives(problem, point)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("gjr", {"p": 2}),
        ("egarch", {}),
        ("aparch", {}),
        ("aparch", {"p": 2, "q": 3}),
        ("aparch", {"power": 1, "q": 0}),
        ("figarch", {}),
    ],
)
@pytest.mark.parametrize(("dist", "mean"), [("normal", "zero"), ("skewt", "ar1"), ("ged", "constant")])
@pytest.mark.parametrize("regressed", [False, True])
def test_derivatives_hold_for_every_family_with_regressors(sp500, model, options, dist, mean, regressed):
    generator = np.random.default_rng(1)
    if regressed:
        options = options | {f"{part}_regressors": generator.gamma(2, 3, (403, 2)) for part in ("mean", "variance")}
    request = read_request(model, 403, dist, mean, options)
    point = 0.9 * starting_points(request.spec)[0]
    point += generator.uniform(0.003, 0.01, point.size)
    assert_exact_derivatives(Problem(request.spec, sp500[:403], Control(), request.inputs), point)


def assert_exact_derivatives(problem, point):
    _, gradient, hessian = problem.derivatives(point)

    np.testing.assert_allclose(gradient, central_differences(problem.value, point), rtol=2e-6, atol=1e-5)
    numeric = central_differences(lambda at: problem.derivatives(at)[1], point)
    np.testing.assert_allclose(hessian, numeric, rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("model", MODELS)
def test_unconstrained_coordinates_have_the_right_jacobian(sp500, model):
    problem = Problem(Spec(model, "skewt", "ar1", 2, 2), sp500, Control())
    coordinates = Coordinates(problem.spec, problem.layout, problem.space)
    z = np.random.default_rng(1).uniform(0.0, 2.0, coordinates.size)
    np.testing.assert_allclose(coordinates.jacobian(z), central_differences(coordinates.point, z).T, atol=1e-8)


def test_log_and_exp_are_exact_to_rounding():
    powers = np.random.default_rng(3).uniform(-1, 1, 2000) * np.geomspace(1e-6, 600, 2000)
    np.testing.assert_allclose([exp(x) for x in powers], np.exp(powers), rtol=2e-13)
    np.testing.assert_allclose([log(x) for x in np.exp(powers)], np.log(np.exp(powers)), rtol=1e-15)


def test_batched_logs_neither_overflow_nor_lose_digits():
    values = np.append(10.0 ** np.random.default_rng(2).uniform(-300, 300, 3000), np.full(5000, 1.999999))
    assert sum_of_logs(values) == pytest.approx(np.log(values).sum(), abs=1e-8)
