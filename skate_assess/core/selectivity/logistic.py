"""Logistic selectivity (Frisk 2004, ch. 6, eq. 16)."""

from skate_assess.core.arrays import Array
from skate_assess.core.curves import Form, Key, Keys, logistic


def formula(x: Array, keys: Keys) -> Array:
    return logistic(x, keys["l50"] if "l50" in keys else keys["a50"], keys["slope"])


FORM = Form(
    "logistic",
    (
        (
            Key("l50", "Length at 50% selection (cm)", axis="length"),
            Key("a50", "Age at 50% selection (years)", includes_low=True, axis="age"),
        ),
        Key("slope", "Slope of selection"),
    ),
    formula,
    "Logistic",
    r"\frac{1}{1 + e^{-\kappa (x - x_{50})}}",
)
