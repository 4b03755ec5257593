"""AdaVol and the projected SGD against the results that their authors published."""

import numpy as np

import engine
from benchmarks import data
from engine.kernel import Matrix

ADAVOL_ERROR = 9.66e-5
"""Of an independent implementation on the same returns. The paper has 9.736e-5, on a slightly different sample."""

ADAVOL_SIMULATIONS = {
    "4.2": ({"omega": 1e-8, "alpha1": 0.6}, {"alpha1": 0.4}),
    "4.7": ({"omega": 1e-8, "alpha1": 0.2, "beta1": 0.7}, {"alpha1": 0.1, "beta1": 0.8}),
}
"""By the paper's equation: the true parameters, and the start."""

SGD_TRUTH, SGD_START = {"omega": 2.0, "alpha1": 0.3, "beta1": 0.5}, {"omega": 5.0, "alpha1": 0.9, "beta1": 0.1}
SGD_REFERENCE = (2.74, 0.31, 0.40)
"""An independent implementation's mean over 20 runs. The source has (2.05, 0.308, 0.472), from one run."""


def adavol_error() -> float:
    """Mean |r² - σ²| on the first 17,505 daily log returns of the S&P 500."""
    returns = data.log_returns("sp500")[:17_505]
    return float(np.nanmean(np.abs(returns**2 - engine.replay(returns, "adavol").variance)))


def adavol_estimates(equation: str, runs: int) -> Matrix:
    """A row of final ω, α and β for each run of 20,000 draws."""
    truth, start = ADAVOL_SIMULATIONS[equation]
    samples = (engine.simulate(20_000, "garch", truth, seed=seed).returns for seed in range(runs))
    replays = (engine.replay(sample, "adavol", params=start, q=int("beta1" in truth)) for sample in samples)
    return np.array([list(run.params.values()) for run in replays])


def sgd_estimates(runs: int) -> Matrix:
    """A row of final ω, α and β for each run of a million draws, by the unscaled step with η = 0.005."""
    samples = (engine.simulate(1_000_000, "garch", SGD_TRUTH, seed=seed).returns for seed in range(runs))
    replays = (engine.replay(sample, "sgd", params=SGD_START, scaled=False, eta=0.005) for sample in samples)
    return np.array([list(run.params.values()) for run in replays])


def _spread(estimates: Matrix) -> str:
    return ", ".join(f"{column.mean():.3g} ± {column.std():.1g}" for column in estimates.T)


def main() -> None:
    if data.series_names():
        error = adavol_error()
        verdict = "met" if abs(error / ADAVOL_ERROR - 1.0) <= 0.02 else "MISSED"
        print(f"AdaVol on the S&P 500: mean error {error:.4g}; target within 2% of {ADAVOL_ERROR}: {verdict}")
    for equation, (truth, _) in ADAVOL_SIMULATIONS.items():
        print(f"AdaVol ({equation}), 100 runs: {_spread(adavol_estimates(equation, 100))}; true {(*truth.values(),)}")
    print(f"SGD, 20 runs: {_spread(sgd_estimates(20))}; reference {SGD_REFERENCE}, true {(*SGD_TRUTH.values(),)}")


if __name__ == "__main__":
    main()
