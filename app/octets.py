"""Bytes as kernels take them."""

import numpy as np
from numpy.typing import NDArray

from engine.kernel import kernel

Octets = NDArray[np.uint8]


def octets_of(text: bytes) -> Octets:
    return np.frombuffer(text, np.uint8)


@kernel(lean=True, apart=True)
def copy_octets(source: Octets, target: Octets, start: int) -> int:
    """Gives where the copy ends."""
    part = target[start:]
    for index in range(source.size):
        part[index] = source[index]
    return start + source.size
