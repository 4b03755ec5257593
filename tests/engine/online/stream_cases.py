"""Every stream model, with whatever it needs to start, and the returns that the tests share."""

import math

import numpy as np
import pytest

import engine
from engine.online.registry import FIXED_MODELS, STREAM_MODELS
from engine.simulation import DEFAULT_PARAMS

CASES = {
    **{model: {"model": model} for model in STREAM_MODELS},
    **{model: {"model": model, "params": DEFAULT_PARAMS[model]} for model in FIXED_MODELS},
    "adavol(5,5)": {"model": "adavol", "p": 5, "q": 5},
    "adavol(2,1)-t": {"model": "adavol", "p": 2, "dist": "t", "nu": 5},
    "gjr-ar1": {"model": "gjr", "params": DEFAULT_PARAMS["gjr"] | {"mu": 3e-4, "ar1": -0.05, "nu": 6.0, "skew": -0.1}},
}

every_model = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


def daily_returns(count=3000, seed=1):
    """Decimal returns with clustered volatility and t(6) noise."""
    return engine.simulate(count, "gjr", nu=6, seed=seed).returns


def memory_of(case):
    """How many past returns the model keeps whole."""
    return 1000 if case["model"] == "figarch" else 0


def rescaled(case, scale):
    """The same model for returns times `scale`."""
    params = dict(case.get("params", {}))
    for name, value in params.items():
        if name == "omega" and case["model"] == "egarch":
            params[name] = value + (1 - params["beta1"]) * 2 * math.log(scale)
        elif name.startswith("omega"):
            params[name] = value * scale ** params.get("delta", 2)
        elif name == "mu":
            params[name] = value * scale
    return case | {"params": params}


def assert_sane(run, returns):
    """No number before 30 moves; after them a positive variance, and ES > VaR > 0, all finite."""
    ready = np.cumsum(np.append(False, np.asarray(returns)[:-1] != 0)) >= 30
    for values in (run.variance, run.value_at_risk, run.expected_shortfall):
        assert np.isnan(values[~ready]).all()
        assert np.isfinite(values[ready]).all()
        assert (values[ready] > 0).all()
    assert (run.expected_shortfall > run.value_at_risk)[ready].all()
