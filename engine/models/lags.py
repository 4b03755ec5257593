"""A recursion that several families share, with up to five lags.

    x[t+1] = ω + Σ (α[k]·size[t-k] + γ[k]·sign[t-k] + β[k]·x[t-k])

In place of past values the state keeps, for each coming period, the sum of the terms that are known already.
"""

from engine.kernel import Vector, kernel
from engine.models.fixed import OWN, new_fixed_state
from engine.models.interface import Fields, numbered
from engine.models.state import MAX_VARIANCE

OMEGA, P, GAMMAS, Q, TABLE = range(OWN, OWN + 5)
ALPHA, GAMMA, BETA, KNOWN = range(4)  # the columns of the table, which has a row for each lag
WIDTH = 4


@kernel
def push(state: Vector, size: float, sign: float, value: float) -> float:
    """Add period t's terms, and give x[t+1]."""
    rows = int(max(state[P], state[Q]))
    for lag in range(rows):
        row = TABLE + WIDTH * lag
        known = state[row + WIDTH + KNOWN] if lag + 1 < rows else 0.0
        state[row + KNOWN] = known + state[row + ALPHA] * size + state[row + GAMMA] * sign + state[row + BETA] * value
    return state[OMEGA] + state[TABLE + KNOWN]


@kernel
def fill(state: Vector, size: float, sign: float, value: float) -> float:
    """Make every past period the same, and give the first x."""
    first = 0.0
    for _ in range(int(max(state[P], state[Q]))):
        first = push(state, size, sign, value)
    return first


def new_lag_state(options: Fields, params: Fields, *, asymmetric: bool, logarithmic: bool) -> Vector:
    """A state whose orders are read off the parameters' names. Only a recursion in logs takes negative ω, α or β."""
    p, q = max(params.order("alpha"), 1), params.order("beta")
    state = new_fixed_state(options, params, TABLE - OWN + WIDTH * max(p, q))
    state[P], state[GAMMAS], state[Q] = p, p * asymmetric, q
    lowest = -100.0 if logarithmic else 0.0
    state[OMEGA] = params.number("omega", None, *((-1e3, 1e3) if logarithmic else (0.0, MAX_VARIANCE)))
    for name, index, order, low in (
        ("alpha", ALPHA, P, lowest),
        ("gamma", GAMMA, GAMMAS, -100.0),
        ("beta", BETA, Q, lowest),
    ):
        for lag in range(int(state[order])):
            column(state, index)[lag] = params.number(f"{name}{lag + 1}", None, low, 100.0)
    return state


def column(state: Vector, index: int) -> Vector:
    """A view of one column of the table."""
    return state[TABLE + index :: WIDTH]


def lag_params(state: Vector) -> dict[str, float | None]:
    """omega, alpha1, ..., gamma1, ..., beta1, ..."""
    params: dict[str, float | None] = {"omega": float(state[OMEGA])}
    for name, index, order in (("alpha", ALPHA, P), ("gamma", GAMMA, GAMMAS), ("beta", BETA, Q)):
        params |= numbered(name, column(state, index)[: int(state[order])])
    return params
