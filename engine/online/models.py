"""The list of stream models. A new one is a file beside this one, an entry in `MODELS` and a branch in `update`.

The branch is written out because numba caches only calls that it can see in the source.
"""

from engine.kernel import Vector, kernel
from engine.online import adaptive, adavol, ewma, sgd
from engine.online.state import MODEL

MODELS = (adaptive.MODEL, adavol.MODEL, sgd.MODEL, ewma.MODEL)
"""The first is the default."""

FIRST_FIXED_CODE = 100
"""Self-learning models have codes below this one, and models with fixed parameters the rest."""


@kernel
def update(state: Vector, ret: float) -> float:
    """Give a return to the state's own model, and get its next variance."""
    code = state[MODEL]
    if code == adaptive.CODE:
        return adaptive.update(state, ret)
    if code == sgd.CODE:
        return sgd.update(state, ret)
    if code == adavol.CODE:
        return adavol.update(state, ret)
    return ewma.update(state, ret)
