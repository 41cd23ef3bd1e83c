"""Logistic selectivity (Frisk 2004, ch. 6, eq. 16)."""

import math

from skate_assess.core.arrays import Array
from skate_assess.core.curves import Form, Key, Keys, logistic


def formula(x: Array, keys: Keys) -> Array:
    slope = keys["slope"] if "slope" in keys else math.log(19) / keys["width"]
    return logistic(x, keys["l50"] if "l50" in keys else keys["a50"], slope)


FORM = Form(
    "logistic",
    (
        (
            Key("l50", "Length at 50% selection (cm)", axis="length"),
            Key("a50", "Age at 50% selection (years)", includes_low=True, axis="age"),
        ),
        (Key("slope", "Slope of selection"), Key("width", "Span from 50% to 95% selection")),
    ),
    formula,
    "Logistic",
    r"\frac{1}{1 + e^{-\kappa (x - x_{50})}}",
)
