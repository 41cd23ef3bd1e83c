"""Functions of one number for compiled loops. Unlike the C library's, they vectorise."""

import math
from functools import partial

import numpy as np

from skate_assess.inference._engine.kernels import part

# No reordering of sums: the corrections below would cancel.
_inlined = partial(part, fastmath={"contract"})
_ROOT_HALF = int(np.sqrt(0.5).view(np.int64))
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_TAYLOR = tuple(1 / math.factorial(n) for n in range(13, 0, -1))


@_inlined
def _power_of_two(exponent: np.int64) -> float:
    return np.int64((exponent + 1023) << 52).view(np.float64)


@_inlined
def _exp_parts(x: float) -> tuple[float, float, float]:
    """e^r - 1, and two factors of 2^k, where x = r + k ln 2. One factor alone could overflow."""
    held = 710.0 if x > 710 else x if x > -746 else -746.0
    k = np.rint(held * (1 / math.log(2)))
    r, series = held - k * _LN2_HIGH - k * _LN2_LOW, 0.0
    for term in _TAYLOR:
        series = series * r + term
    whole = np.int64(np.int32(k))
    return series * r, _power_of_two(whole >> 1), _power_of_two(whole - (whole >> 1))


@_inlined
def exp(x: float) -> float:
    """e^x, to within two units in the last place."""
    rest, first, second = _exp_parts(x)
    value = (1 + rest) * first * second
    return value if x == x else x


@_inlined
def expm1(x: float) -> float:
    """e^x - 1."""
    rest, first, second = _exp_parts(x)
    value = rest if abs(x) < 0.34 else (1 + rest) * first * second - 1
    return value if x == x else x


@_inlined
def log(x: float) -> float:
    """ln x, by the series of artanh."""
    tiny = x < 1e-300
    bits = np.float64(x * 2.0**100 if tiny else x).view(np.int64)
    exponent = (bits - _ROOT_HALF) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    q = s * s
    series = 1 / 9 + q * (1 / 11 + q * (1 / 13 + q * (1 / 15 + q * (1 / 17 + q * (1 / 19)))))
    series = 1 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * series)))
    value = float((np.int32(exponent) - (100.0 if tiny else 0.0)) * math.log(2) + 2 * s * series)
    edge = -math.inf if x == 0 else x if x > 0 else math.nan
    return value if (x > 0) & (x < math.inf) else edge


@_inlined
def log1p(x: float) -> float:
    """ln(1 + x), with the rounding of the sum put right."""
    u = 1 + x
    lost = (x - (u - 1)) / u
    return log(u) + (lost if (u > 0) & (u < math.inf) else 0.0)


@_inlined
def stirling(x: float, log_x: float) -> tuple[float, float]:
    """ln Γ(x) less its constant, and digamma(x), for x of 6 or more; good to 1e-10."""
    r = 1 / x
    s = r * r
    tail = 1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * (1 / 1680 - s * (1 / 1188))))
    slope = 1 / 12 - s * (1 / 120 - s * (1 / 252 - s * (1 / 240 - s * (1 / 132))))
    return (x - 0.5) * log_x - x + r * tail, log_x - r / 2 - s * slope


@_inlined
def digamma(x: float) -> float:
    """Derivative of ln Γ at a positive x."""
    shift = 0.0
    for step in range(6):
        shift += 1 / (x + step)
    return stirling(x + 6, log(x + 6))[1] - shift if x > 0 else math.nan


@_inlined
def erfcx(x: float) -> float:
    """exp(x²) erfc(x), by its asymptotic series where the product would overflow."""
    if x < 25:
        return math.exp(x * x) * math.erfc(x)
    s = 1 / (2 * x * x)
    return (1 - s * (1 - 3 * s * (1 - 5 * s * (1 - 7 * s)))) / (x * math.sqrt(math.pi))
