"""log and exp in plain arithmetic. Unlike the C library's, they let the loop around them use SIMD."""

import math

import numpy as np

from engine.fitting.qmle.layout import in_loop

MANTISSA_BITS = 52
EXPONENT_BIAS = 1023
BITS_OF_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
LOG_TWO = math.log(2.0)
MAX_EXPONENT = 700.0


@in_loop
def log(x: float) -> float:
    """Of a positive, finite x = m·2^e, with m within a factor √2 of 1: log m = 2·artanh s, s = (m - 1)/(m + 1)."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - BITS_OF_ROOT_HALF) >> MANTISSA_BITS
    mantissa = np.int64(bits - (exponent << MANTISSA_BITS)).view(np.float64)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    u = s * s
    high = 1 / 11 + u * (1 / 13 + u * (1 / 15 + u * (1 / 17 + u * (1 / 19))))
    return float(
        exponent * LOG_TWO + 2.0 * s * (1.0 + u * (1 / 3 + u * (1 / 5 + u * (1 / 7 + u * (1 / 9 + u * high)))))
    )


@in_loop
def exp(x: float) -> float:
    """2^k·exp(r) by Taylor's series, with |r| ≤ ½·log 2. An x beyond ±MAX_EXPONENT counts as that."""
    x = MAX_EXPONENT if x > MAX_EXPONENT else -MAX_EXPONENT if x < -MAX_EXPONENT else x
    biased = np.int64(x * (1.0 / LOG_TWO) + (EXPONENT_BIAS + 0.5))
    r = x - (biased - EXPONENT_BIAS) * LOG_TWO
    high = 1 / 40320 + r * (1 / 362880 + r * (1 / 3628800 + r * (1 / 39916800 + r * (1 / 479001600))))
    middle = 1 / 24 + r * (1 / 120 + r * (1 / 720 + r * (1 / 5040 + r * high)))
    power = np.int64(biased << MANTISSA_BITS).view(np.float64)
    return float(power * (1.0 + r * (1.0 + r * (1 / 2 + r * (1 / 6 + r * middle)))))
