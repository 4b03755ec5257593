"""A tick of `engine.replay`, with VaR and ES at two levels, against arch's append and forecast; and state sizes."""

from functools import partial

import numpy as np
from arch import arch_model

import engine
from benchmarks.data import packaged_returns
from benchmarks.timing import race
from engine.kernel import Vector
from engine.online.registry import STREAM_MODELS, new_state
from engine.online.replay import advance

PEER_WINDOW, PEER_TICKS = 1000, 100
TARGET_SPEEDUP, TARGET_BYTES = 1000, 2048


def arch_ticks(returns: Vector, params: Vector) -> None:
    """A GARCH(1,1) with known parameters takes returns one at a time, and forecasts after each."""
    model = arch_model(returns[:PEER_WINDOW], mean="zero")
    for value in returns[PEER_WINDOW : PEER_WINDOW + PEER_TICKS]:
        model.append(value)
        model.forecast(params, horizon=1)


def print_speeds(returns: Vector) -> None:
    params = np.asarray(arch_model(returns[:PEER_WINDOW], mean="zero").fit(disp="off").params)
    rivals = {model: partial(engine.replay, returns, model) for model in STREAM_MODELS}
    seconds = race({**rivals, "arch": partial(arch_ticks, returns, params)}, rounds=15)
    peer = seconds.pop("arch") / PEER_TICKS
    print(f"arch append + forecast: {peer * 1e6:,.0f} µs a tick")
    for model, total in seconds.items():
        tick = total / len(returns)
        verdict = f"target 1/{TARGET_SPEEDUP:,}: {'met' if peer / tick >= TARGET_SPEEDUP else 'MISSED'}"
        print(f"{model:9} {tick * 1e9:4.0f} ns a tick, 1/{peer / tick:,.0f} of arch; {verdict}")


def print_sizes(returns: Vector) -> None:
    states = {model: new_state(model) for model in STREAM_MODELS} | {"adavol(5,5)": new_state("adavol", p=5, q=5)}
    for name, state in states.items():
        advance(state, returns[:100])
        early = len(state.tobytes())
        advance(state, np.resize(returns, 999_900))
        late = len(state.tobytes())
        verdict = "met" if max(early, late) <= TARGET_BYTES else "MISSED"
        print(
            f"{name:12} {early:4} bytes after 100 ticks, {late:4} after a million; target {TARGET_BYTES:,}: {verdict}"
        )


if __name__ == "__main__":
    print_speeds(packaged_returns())
    print_sizes(packaged_returns())
