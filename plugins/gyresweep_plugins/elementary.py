"""log and exp as plain arithmetic, good to a few units in the last place of a float64.

A call into the C library keeps the loop around it from being vectorised, which more than doubles a step.
"""

import math

import numpy as np

from gyresweep_solver import inline, like

_LN2 = math.log(2)
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ATANH_SERIES = tuple(2 / n for n in range(1, 24, 2))
_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(1, 13))


@inline
def _polynomial(c: tuple[float, ...], x: float) -> float:
    """Evaluate a polynomial of twelve terms by Estrin's scheme, in which few operations wait for each other."""
    square = x * x
    low, middle = c[0] + c[1] * x + square * (c[2] + c[3] * x), c[4] + c[5] * x + square * (c[6] + c[7] * x)
    high, fourth = c[8] + c[9] * x + square * (c[10] + c[11] * x), square * square
    return low + fourth * (middle + fourth * high)


@inline
def log(x: float) -> float:
    """Return the natural logarithm of a positive, finite x."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _SQRT_HALF_BITS) >> _MANTISSA_BITS
    mantissa = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    return like(x, np.float64(np.int32(exponent)) * _LN2 + ratio * _polynomial(_ATANH_SERIES, ratio * ratio))


@inline
def exp(x: float) -> float:
    """Return the exponential of an x below 700. Below -700 the result stays at exp(-700)."""
    wide = np.float64(x) if x > -700 else -700.0
    exponent = np.floor(wide * (1 / _LN2) + 0.5)
    scale = np.int64((np.int64(np.int32(exponent)) + _EXPONENT_BIAS) << _MANTISSA_BITS).view(np.float64)
    rest = wide - exponent * _LN2
    return like(x, scale + scale * rest * _polynomial(_EXP_SERIES, rest))
