"""The list of stream models. A new one needs an entry in `MODELS` and a branch in `update`.

The branches are written out because numba caches only calls that it can see in the source.
"""

from engine.kernel import Vector, kernel
from engine.models.aparch import stream as aparch
from engine.models.cgarch import stream as cgarch
from engine.models.egarch import stream as egarch
from engine.models.figarch import stream as figarch
from engine.models.garch import stream as garch
from engine.models.state import MODEL
from engine.online import adaptive, adavol, ewma, sgd

MODELS = (
    adaptive.MODEL,  # the default
    adavol.MODEL,
    sgd.MODEL,
    ewma.MODEL,
    garch.GARCH,
    garch.GJR,
    garch.IGARCH,
    egarch.MODEL,
    cgarch.MODEL,
    aparch.MODEL,
    figarch.MODEL,
)

FIRST_FIXED_CODE = 100
"""Self-learning models have codes below this one, and models with fixed parameters the rest."""


@kernel
def update(state: Vector, ret: float) -> float:
    """Give a return to the state's own model, and get its next variance."""
    code = state[MODEL]
    if code == adaptive.CODE:
        return adaptive.update(state, ret)
    if code == adavol.CODE:
        return adavol.update(state, ret)
    if code == sgd.CODE:
        return sgd.update(state, ret)
    if code == ewma.CODE:
        return ewma.update(state, ret)
    if code == egarch.CODE:
        return egarch.update(state, ret)
    if code == cgarch.CODE:
        return cgarch.update(state, ret)
    if code == aparch.CODE:
        return aparch.update(state, ret)
    if code == figarch.CODE:
        return figarch.update(state, ret)
    return garch.update(state, ret)  # gjr and igarch too
