"""The kernels that all families share can be compiled in a second process, while the first compiles its model's."""

from contextlib import AbstractContextManager, nullcontext

from engine.compiler.helper import compiling_elsewhere
from engine.fitting.qmle.estimate import unchecked_describe
from engine.fitting.qmle.model import QmleModel
from engine.fitting.qmle.objective import climb, unchecked_climb
from engine.fitting.qmle.starts import unchecked_is_clear
from engine.fitting.registry import find_model


def head_start(model: str) -> AbstractContextManager[object]:
    return compiling_elsewhere(__name__, climb) if isinstance(find_model(model), QmleModel) else nullcontext()


if __name__ == "__main__":
    unchecked_climb()
    unchecked_describe()
    unchecked_is_clear()
