import math

import numpy as np
import pytest
from arch.univariate import backtest as peer

from engine.risk import coverage


def breach_patterns():
    rng = np.random.default_rng(5)
    yield from (rng.random(size) < rate for size in (2, 30, 250, 3000) for rate in (0.01, 0.05, 0.2))
    yield np.repeat(rng.random(300) < 0.03, 3)
    yield from (np.zeros(250, bool), np.ones(250, bool), np.arange(250) == 0, np.arange(250) == 249)
    yield rng.random(100_000) < 0.011


@pytest.mark.parametrize("level", [0.95, 0.99, 0.999])
def test_kupiec_christoffersen_and_the_traffic_light_agree_with_arch(level):
    for breached in breach_patterns():
        returns, value_at_risk = np.where(breached, -2.0, 0.5), np.ones(breached.size)
        count = int(breached.sum())
        pairs = [
            (coverage.kupiec(count, breached.size, level), peer.kupiec_pof(returns, value_at_risk, 1 - level)),
            (coverage.independence(breached), peer.christoffersen_independence(returns, value_at_risk)),
            (
                coverage.conditional_coverage(breached, level),
                peer.christoffersen_conditional_coverage(returns, value_at_risk, 1 - level),
            ),
        ]
        for ours, theirs in pairs:
            assert ours.statistic == pytest.approx(theirs.stat, rel=1e-9, abs=1e-9)
            assert ours.p_value == pytest.approx(theirs.pval, abs=1e-6)
        zone = peer.traffic_light(returns, value_at_risk, 1 - level, breached.size).zone
        assert coverage.traffic_light(count, breached.size, level) == zone.replace("yellow", "amber")


@pytest.mark.parametrize(("level", "cutoffs"), [(0.99, (5, 10)), (0.95, (18, 27))])
def test_a_year_of_days_has_the_basel_cutoffs(level, cutoffs):
    amber, red = coverage.zone_cutoffs(250, level)
    assert (amber, red) == cutoffs
    zones = [coverage.traffic_light(count, 250, level) for count in (amber - 1, amber, red - 1, red)]
    assert zones == ["green", "amber", "amber", "red"]


@pytest.mark.parametrize("observations", [0, 1, 3])
def test_no_breach_is_green_however_short_the_sample(observations):
    assert coverage.traffic_light(0, observations, 0.99) == "green"


def test_a_breach_in_every_one_of_100_000_periods_has_a_finite_statistic():
    verdict = coverage.conditional_coverage(np.ones(100_000, bool), 0.99)
    assert verdict.statistic == pytest.approx(-200_000 * math.log(0.01))
    assert verdict.p_value == 0.0
