import json

import numpy as np
import pytest
import statsmodels.api as sm

from engine.backtesting.report import evaluate
from engine.risk import scores
from engine.risk.distributions import lower_tail

LEVELS = (0.95, 0.99)


def t5_forecasts(nobs, seed=0, understated_by=1.0):
    """Student-t returns of unit variance, and their true variance, VaR and ES."""
    returns = understated_by * np.sqrt(0.6) * np.random.default_rng(seed).standard_t(5, nobs)
    value_at_risk, shortfall = -np.array([lower_tail(1 - level, "t", 5.0) for level in LEVELS]).T
    return returns, np.ones(nobs), np.tile(value_at_risk, (nobs, 1)), np.tile(shortfall, (nobs, 1))


def test_scores_match_a_worked_example():
    report = evaluate([-3.0, 1.0, -2.0, 4.0], [1.0, 2.0, 4.0, 4.0], [2.0] * 4, [2.5] * 4, 0.75)
    assert report["qlike"] == pytest.approx((9 + 0.5 + 1 + 4 + np.log(32)) / 4)
    assert (report["mse"], report["mae"]) == ((64 + 1 + 0 + 144) / 4, (8 + 1 + 0 + 12) / 4)
    (risk,) = report["risk"]
    assert (risk["breaches"], risk["expected_breaches"], risk["breach_rate"]) == (1, 1.0, 0.25)  # -2 is no breach
    assert risk["quantile_score"] == pytest.approx((0.75 * 1 + 0.25 * (3 + 0 + 6)) / 4)
    assert (risk["es_test"]["statistic"], risk["es_test"]["loss_over_es"]) == pytest.approx((-0.2, 1.2))


@pytest.mark.parametrize(("nobs", "breaches"), [(250, 0), (250, 1), (250, 250), (100_000, 1000), (100_000, 100_000)])
def test_statistics_are_defined_with_no_breach_one_all_or_100_000_rows(nobs, breaches):
    returns = np.where(np.arange(nobs) % (nobs // max(breaches, 1)) == 0, -3.0 if breaches else 9.0, 0.5)
    (risk,) = evaluate(returns, np.ones(nobs), np.full(nobs, 2.0), np.full(nobs, 3.0), 0.99)["risk"]
    assert risk["breaches"] == breaches
    for test in ("kupiec", "independence", "christoffersen", "es_test"):
        assert np.isfinite(risk[test]["statistic"])
        assert 0.0 <= risk[test]["p_value"] <= 1.0
    assert risk["traffic_light"] == ("red" if breaches == nobs else "green")


def test_rows_without_a_forecast_are_skipped_level_by_level():
    returns, variance, value_at_risk, shortfall = t5_forecasts(1000)
    variance[:30] = value_at_risk[:30] = value_at_risk[:400, 1] = np.nan
    report = evaluate(returns, variance, value_at_risk, shortfall, LEVELS)
    assert [report["observations"]] + [risk["observations"] for risk in report["risk"]] == [970, 970, 600]
    assert report["risk"][1] == evaluate(*(array[400:] for array in t5_forecasts(1000)), LEVELS)["risk"][1]


@pytest.mark.parametrize("nobs", [0, 10])
def test_no_forecast_at_all_gives_nulls(nobs):
    nothing = np.full((nobs, 2), np.nan)
    report = evaluate(np.ones(nobs), nothing[:, 0], nothing, nothing, LEVELS)
    assert (report["observations"], report["qlike"]) == (0, None)
    assert (report["risk"][0]["kupiec"], report["risk"][0]["traffic_light"]) == (None, None)
    json.dumps(report, allow_nan=False)


def test_the_last_250_periods_have_their_own_traffic_light():
    returns = np.append(np.zeros(2000), np.full(10, -5.0))
    (risk,) = evaluate(returns, np.ones(2010), np.ones(2010), np.ones(2010), 0.99)["risk"]
    assert (risk["traffic_light"], risk["last_250"]["traffic_light"]) == ("green", "red")


def test_arrays_of_unequal_length_are_refused_by_name():
    returns, variance, value_at_risk, shortfall = t5_forecasts(100)
    with pytest.raises(ValueError, match="expected_shortfall must have shape"):
        evaluate(returns, variance, value_at_risk, shortfall[1:], LEVELS)


def test_the_es_test_seldom_rejects_right_forecasts_and_mostly_rejects_low_ones():
    def rejected(understated_by):
        reports = [evaluate(*t5_forecasts(1000, seed, understated_by), LEVELS) for seed in range(300)]
        return np.mean([[risk["es_test"]["p_value"] < 0.05 for risk in report["risk"]] for report in reports], axis=0)

    assert rejected(1.0) == pytest.approx([0.05, 0.05], abs=0.03)
    assert (rejected(1.3) > 0.8).all()


def test_diebold_mariano_is_the_newey_west_t_statistic_of_the_loss_difference():
    rng = np.random.default_rng(2)
    rival, differences = rng.random(1000), 0.1 + np.convolve(rng.standard_normal(1002), np.ones(3), "valid")
    peer = sm.OLS(differences, np.ones(1000)).fit(cov_type="HAC", cov_kwds={"maxlags": 6, "use_correction": False})
    assert scores.diebold_mariano(rival + differences, rival) == pytest.approx((peer.tvalues[0], peer.pvalues[0]))
    assert scores.diebold_mariano(rival, rival) is None
