"""The survival curve of Taylor et al. (2013), c = K^(1 - d^β) with K = φ^zfrac: Ricker's in d^β."""

import numpy as np

from skate_assess.core.arrays import Array, Numeric, compilable
from skate_assess.core.recruitment import ricker

WORDS = "the survival-based curve of Taylor et al. (2013)"
EQUATION = r"d_t K^{1 - d_t^\beta}"
FROM_STEEPNESS = r"K = (5 h)^{1 / (1 - 0.2^\beta)}"


@compilable
def compensation(depletion: Numeric, log_k: Numeric, beta: Numeric) -> Array:
    return ricker.compensation(depletion**beta, log_k, beta)


@compilable
def slopes(depletion: float, log_k: float, beta: float) -> tuple[float, float, float]:
    power = depletion**beta
    return -log_k * beta * power / depletion, 1 - power, -log_k * power * np.log(depletion)


def equilibrium(spr: Array, log_k: Array, beta: Array) -> Array:
    return ricker.equilibrium(spr, log_k, beta) ** (1 / beta)


def from_steepness(steepness: Array, beta: Array) -> Array:
    return (5 * steepness) ** (1 / (1 - 0.2**beta))
