"""Beverton and Holt's curve, c = K / (1 + (K - 1) d)."""

import numpy as np

from skate_assess.core.arrays import Array, Numeric, array_module, compilable

WORDS = "the Beverton-Holt curve"
EQUATION = r"\frac{K d_t}{1 + (K - 1) d_t}"
FROM_STEEPNESS = r"K = 4 h / (1 - h)"


@compilable
def compensation(depletion: Numeric, log_k: Numeric, beta: Numeric) -> Array:
    return 1 / (depletion + (1 - depletion) * np.exp(-log_k))


@compilable
def slopes(depletion: float, log_k: float, beta: float) -> tuple[float, float, float]:
    inverse_k, value = np.exp(-log_k), float(compensation(depletion, log_k, beta))
    return (inverse_k - 1) * value, (1 - depletion) * inverse_k * value, 0.0


def equilibrium(spr: Array, log_k: Array, beta: Array) -> Array:
    return ((spr * np.exp(log_k) - 1) / np.expm1(log_k)).clip(0, np.inf)


def from_steepness(steepness: Array, beta: Array) -> Array:
    # A steepness of 1 stands for recruits that do not depend on spawners; K must stay finite.
    return 4 * steepness / array_module(steepness).maximum(1 - steepness, 1e-9)
