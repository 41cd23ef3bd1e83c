"""Ricker's curve, c = K^(1 - d)."""

import numpy as np

from skate_assess.core.arrays import Array, Numeric, compilable

WORDS = "the Ricker curve"
EQUATION = r"d_t K^{1 - d_t}"
FROM_STEEPNESS = r"K = (5 h)^{1.25}"


@compilable
def compensation(depletion: Numeric, log_k: Numeric, beta: Numeric) -> Array:
    return np.exp(log_k * (1 - depletion))


@compilable
def slopes(depletion: float, log_k: float, beta: float) -> tuple[float, float, float]:
    return -log_k, 1 - depletion, 0.0


def equilibrium(spr: Array, log_k: Array, beta: Array) -> Array:
    return (1 + np.log(spr) / log_k).clip(0, np.inf)


def from_steepness(steepness: Array, beta: Array) -> Array:
    return (5 * steepness) ** 1.25
