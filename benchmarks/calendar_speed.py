"""What a calendar and ranges add to `engine.replay`, the size of the state, and the time of a long horizon's risk."""

from functools import partial

import numpy as np
import pandas as pd

import engine
from benchmarks.timing import race
from engine.online.durations import parse_bar

COUNT = 50_000
TARGET_RATIO, TARGET_BYTES = 2.0, 8192


def stock_times(bar: str) -> pd.DatetimeIndex:
    """The starts of COUNT bars in New York's sessions."""
    offsets = pd.to_timedelta(np.arange(9.5 * 3600, 16 * 3600, parse_bar(bar)), "s").to_numpy()
    days = pd.bdate_range("2015-01-05", periods=COUNT // offsets.size + 1).to_numpy()
    return pd.DatetimeIndex((days[:, None] + offsets).ravel()[:COUNT]).tz_localize("America/New_York")


def main() -> None:
    returns = 0.1 * engine.simulate(COUNT, "gjr", nu=6, seed=1).returns
    close, reach = np.exp(returns.cumsum()), np.exp(returns.std() * np.random.default_rng(1).random((2, COUNT)))
    plain = partial(engine.replay, returns)
    for bar in ("1s", "5m", "15m"):
        timed = partial(plain, times=stock_times(bar))
        ranged = partial(timed, high=close * reach[0], low=close / reach[1], close=close)
        run = ranged()
        seconds = race({"plain": plain, "calendar": timed, "both": ranged, "risk": partial(run.risk, horizon=1000)}, 15)
        ratio = seconds["both"] / seconds["plain"]
        verdict = "met" if ratio <= TARGET_RATIO and run.chain.nbytes <= TARGET_BYTES else "MISSED"
        print(
            f"{bar:>3} bars: plain {seconds['plain'] / COUNT * 1e9:.0f} ns a bar; with a calendar "
            f"{seconds['calendar'] / seconds['plain']:.2f} times that, and with ranges too {ratio:.2f}; "
            f"{run.chain.nbytes:,} bytes. Targets {TARGET_RATIO:g} and {TARGET_BYTES:,}: {verdict}. "
            f"Risk over 1,000 bars: {seconds['risk'] * 1e3:.1f} ms"
        )


if __name__ == "__main__":
    main()
