"""The growth-cessation curve of Maunder et al. (2018), as in the Stock Synthesis manual.

Length rises by ``rate`` cm a year until near L∞, and ``k`` is how abruptly it then stops.
"""

import numpy as np

from skate_assess.core.arrays import Array, Numeric
from skate_assess.core.curves import softplus
from skate_assess.core.growth.form import GrowthForm, GrowthKeys


def formula(age: Numeric, keys: GrowthKeys) -> Array:
    k, rate = keys["k"], keys["rate"]
    span = k * (keys["linf"] - keys["l0"]) / rate
    k_t50 = span + np.log(-np.expm1(-span))  # ln(exp(span) - 1), which would overflow
    return keys["linf"] - rate / k * softplus(k_t50 - k * age)


FORM = GrowthForm(
    "cessation",
    formula,
    {"l0": r"L_\infty - \frac{r}{k} \ln(1 + (e^{k (L_\infty - L_0) / r} - 1) e^{-k a})"},
    needs=("rate",),
)
