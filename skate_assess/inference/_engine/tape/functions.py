"""The elementwise functions that a tape may hold, with their derivatives."""

import math

from numba.extending import register_jitable

# For each of PyTensor's scalar operations: z = f(x, y), then dz/dx and dz/dy ("" if none).
FORMULAS: dict[str, tuple[str, str, str]] = {
    "Mul": ("x * y", "y", "x"),
    "Add": ("x + y", "1.0", "1.0"),
    "Sub": ("x - y", "1.0", "-1.0"),
    "TrueDiv": ("x / y", "1 / y", "-z / y"),
    "Neg": ("-x", "-1.0", ""),
    "Exp": ("np.exp(x)", "z", ""),
    "Log": ("np.log(x)", "1 / x", ""),
    "Sqr": ("x * x", "2 * x", ""),
    "Sqrt": ("np.sqrt(x)", "0.5 / z", ""),
    "Reciprocal": ("1 / x", "-z * z", ""),
    "Pow": (
        "x**y",
        "y * z / x if x != 0 else y * x ** (y - 1)",
        "z * np.log(x) if z != 0 else 0.0",
    ),
    "Log1p": ("np.log1p(x)", "1 / (1 + x)", ""),
    "Expm1": ("np.expm1(x)", "z + 1", ""),
    "Sigmoid": ("1 / (1 + np.exp(-x))", "z * (1 - z)", ""),
    "Softplus": ("max(x, 0.0) + np.log1p(np.exp(-abs(x)))", "-np.expm1(-z)", ""),
    "Log1mexp": ("np.log(-np.expm1(x))", "-1 / np.expm1(-x)", ""),
    "Tanh": ("np.tanh(x)", "1 - z * z", ""),
    "Erf": ("math.erf(x)", "2 / np.sqrt(np.pi) * np.exp(-x * x)", ""),
    "Erfc": ("math.erfc(x)", "-2 / np.sqrt(np.pi) * np.exp(-x * x)", ""),
    "Erfcx": ("erfcx(x)", "2 * x * z - 2 / np.sqrt(np.pi)", ""),
    "GammaLn": ("math.lgamma(x)", "digamma(x)", ""),
    "Abs": ("abs(x)", "np.sign(x)", ""),
    "Maximum": ("np.maximum(x, y)", "1.0 * (x >= y)", "1.0 * (x < y)"),
    "Minimum": ("np.minimum(x, y)", "1.0 * (x <= y)", "1.0 * (x > y)"),
    # The two halves of a switch on x.
    "Keep": ("y if x != 0 else 0.0", "", "1.0 * (x != 0)"),
    "Drop": ("0.0 if x != 0 else y", "", "1.0 * (x == 0)"),
    "Sign": ("np.sign(x)", "", ""),
    "LT": ("x < y", "", ""),
    "LE": ("x <= y", "", ""),
    "GT": ("x > y", "", ""),
    "GE": ("x >= y", "", ""),
    "EQ": ("x == y", "", ""),
    "NEQ": ("x != y", "", ""),
    "AND": ("(x != 0) & (y != 0)", "", ""),
    "OR": ("(x != 0) | (y != 0)", "", ""),
    "Invert": ("x == 0", "", ""),
    "IsNan": ("np.isnan(x)", "", ""),
    "IsInf": ("np.isinf(x)", "", ""),
}


@register_jitable
def stirling(x: float, log_x: float) -> tuple[float, float]:
    """ln Γ(x) less its constant, and digamma(x), for x of 6 or more; good to 1e-10."""
    r = 1 / x
    s = r * r
    tail = 1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * (1 / 1680 - s / 1188)))
    slope = 1 / 12 - s * (1 / 120 - s * (1 / 252 - s * (1 / 240 - s / 132)))
    return (x - 0.5) * log_x - x + r * tail, log_x - r / 2 - s * slope


@register_jitable
def digamma(x: float) -> float:
    """Derivative of ln Γ at a positive x."""
    shift = 0.0
    for step in range(6):
        shift += 1 / (x + step)
    return stirling(x + 6, math.log(x + 6))[1] - shift if x > 0 else math.nan


@register_jitable
def erfcx(x: float) -> float:
    """exp(x²) erfc(x), by its asymptotic series where the product would overflow."""
    if x < 25:
        return math.exp(x * x) * math.erfc(x)
    s = 1 / (2 * x * x)
    return (1 - s * (1 - 3 * s * (1 - 5 * s * (1 - 7 * s)))) / (x * math.sqrt(math.pi))
