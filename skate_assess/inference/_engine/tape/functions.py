"""The elementwise functions that a tape may hold, with their derivatives."""

# For each of PyTensor's scalar operations: z = f(x, y), then dz/dx and dz/dy ("" if none).
FORMULAS: dict[str, tuple[str, str, str]] = {
    "Identity": ("x", "1.0", ""),
    "Mul": ("x * y", "y", "x"),
    "Add": ("x + y", "1.0", "1.0"),
    "Sub": ("x - y", "1.0", "-1.0"),
    "TrueDiv": ("x / y", "1 / y", "-z / y"),
    "Neg": ("-x", "-1.0", ""),
    "Exp": ("exp(x)", "z", ""),
    "Log": ("log(x)", "1 / x", ""),
    "Sqr": ("x * x", "2 * x", ""),
    "Sqrt": ("np.sqrt(x)", "0.5 / z", ""),
    "Reciprocal": ("1 / x", "-z * z", ""),
    "Pow": (
        "x**y",
        "y * z / x if x != 0 else y * x ** (y - 1)",
        "z * log(x) if z != 0 else 0.0",
    ),
    "Log1p": ("log1p(x)", "1 / (1 + x)", ""),
    "Expm1": ("expm1(x)", "z + 1", ""),
    "Sigmoid": ("1 / (1 + exp(-x))", "z * (1 - z)", ""),
    "Softplus": ("max(x, 0.0) + log1p(exp(-abs(x)))", "-expm1(-z)", ""),
    "Log1mexp": ("log(-expm1(x))", "-1 / expm1(-x)", ""),
    "Tanh": ("np.tanh(x)", "1 - z * z", ""),
    "Erf": ("math.erf(x)", "2 / np.sqrt(np.pi) * exp(-x * x)", ""),
    "Erfc": ("math.erfc(x)", "-2 / np.sqrt(np.pi) * exp(-x * x)", ""),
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

# These are so cheap that copying an operand would double their cost. Each has a loop for every
# listed pair of steps through x and y, where a step of 0 repeats one number.
STEPS: dict[str, tuple[tuple[int, int], ...]] = {
    "Identity": ((1, 1), (0, 0)),
    **dict.fromkeys(("Mul", "Add", "Sub", "TrueDiv"), ((1, 1), (1, 0), (0, 1))),
}
