"""log and exp as plain arithmetic, good to a few units in the last place of a float64.

A call into the C library keeps the loop around it from being vectorised, which more than doubles a step.
"""

import math

import numpy as np

from gyresweep_solver import inline, like

_LN2 = math.log(2)
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ATANH_SERIES = tuple(2 / n for n in range(19, 0, -2))
_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(12, -1, -1))


@inline
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    total = 0.0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@inline
def log(x: float) -> float:
    """For a positive, finite x."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _SQRT_HALF_BITS) >> _MANTISSA_BITS
    mantissa = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    return like(x, np.float64(np.int32(exponent)) * _LN2 + ratio * _polynomial(_ATANH_SERIES, ratio * ratio))


@inline
def exp(x: float) -> float:
    """For x below 700. Under -700 it stays at exp(-700)."""
    wide = np.float64(x) if x > -700 else -700.0
    exponent = np.floor(wide * (1 / _LN2) + 0.5)
    scale = np.int64((np.int64(np.int32(exponent)) + _EXPONENT_BIAS) << _MANTISSA_BITS).view(np.float64)
    return like(x, scale * _polynomial(_EXP_SERIES, wide - exponent * _LN2))
