"""Time zones as vectors that kernels can read."""

import functools
import math
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from engine.kernel import Vector, lean_kernel
from engine.online.zone_names import UTC

_WEEK = 7 * 86_400
_FIRST, _LAST = -2_208_988_800, 4_133_980_800  # 1900 and 2101; the offset stays as it is beyond them


@functools.cache
def zone_vector(name: str) -> Vector:
    """The count of offsets, then each as the epoch second that it starts at and its seconds east of UTC."""
    if name == UTC:
        return np.array([1.0, -math.inf, 0.0])
    zone = ZoneInfo(name)

    def offset(second: int) -> float:
        shift = datetime.fromtimestamp(second, zone).utcoffset()
        return shift.total_seconds() if shift else 0.0

    changes = [-math.inf, offset(_FIRST)]
    for late in range(_FIRST, _LAST, _WEEK):
        if offset(late) != changes[-1]:
            early = late - _WEEK
            while late - early > 1:
                middle = (early + late) // 2
                early, late = (middle, late) if offset(middle) == changes[-1] else (early, middle)
            changes += late, offset(late)
    return np.array([len(changes) // 2, *changes])


@lean_kernel
def offset_at(zone: Vector, time: float) -> float:
    """The zone's seconds east of UTC at an epoch time. `zone` may go on past its own words."""
    low, high = 0, int(zone[0]) - 1
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if zone[1 + 2 * middle] <= time else (low, middle - 1)
    return zone[2 + 2 * low]
