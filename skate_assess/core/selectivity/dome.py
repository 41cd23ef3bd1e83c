"""A logistic curve that falls beyond ``dome_start`` as half a normal curve."""

import numpy as np

from skate_assess.core.arrays import Array, array_module
from skate_assess.core.curves import Form, Key, Keys
from skate_assess.core.selectivity import logistic


def formula(x: Array, keys: Keys) -> Array:
    beyond = x - keys["dome_start"]
    beyond = array_module(beyond).maximum(beyond, 0) / keys["dome_width"]
    return logistic.formula(x, keys) * np.exp(-(beyond**2) / 2)


FORM = Form(
    "dome",
    (
        *logistic.FORM.keys,
        Key("dome_start", "Start of falling selection"),
        Key("dome_width", "Width of falling selection"),
    ),
    formula,
    "Domed",
    r"\frac{\exp(-\max(x - x_d, 0)^2 / (2 \omega^2))}{1 + e^{-\kappa (x - x_{50})}}",
)
