"""Stock-recruit curves, for the kernel and for NumPy arrays alike.

With depletion d = S/S0, every curve is R = R0 d c(d), where the compensation c falls from K at
d = 0 to 1 at d = 1.
"""

from enum import IntEnum
from typing import Any

import numpy as np
from numba.extending import register_jitable

from skate_assess.core.curves import array_module


class Curve(IntEnum):
    """The curves, as the kernel knows them."""

    RICKER = 0
    BEVERTON_HOLT = 1
    SURVIVAL = 2

    @classmethod
    def named(cls, name: str) -> "Curve":
        return cls[name.upper().replace("-", "_")]


@register_jitable
def compensation(depletion: Any, log_k: Any, beta: Any, curve: int) -> Any:
    """Recruits per spawner relative to the unfished stock.

    The survival curve of Taylor et al. (2013) is K^(1 - d^β), with K = φ^zfrac; β = 1 is Ricker's.
    """
    if curve == Curve.BEVERTON_HOLT:
        return 1 / (depletion + (1 - depletion) * np.exp(-log_k))
    if curve == Curve.SURVIVAL:
        return np.exp(log_k * (1 - depletion**beta))
    return np.exp(log_k * (1 - depletion))


@register_jitable
def compensation_slopes(
    depletion: float, log_k: float, beta: float, curve: int, value: float
) -> tuple[float, float, float]:
    """Derivatives of ln c by depletion, ln K and β, given c as ``value``."""
    if curve == Curve.BEVERTON_HOLT:
        inverse_k = np.exp(-log_k)
        return (inverse_k - 1) * value, (1 - depletion) * inverse_k * value, 0.0
    if curve == Curve.SURVIVAL:
        power = depletion**beta
        return -log_k * beta * power / depletion, 1 - power, -log_k * power * np.log(depletion)
    return -log_k, 1 - depletion, 0.0


def equilibrium(spr: Any, log_k: Any, beta: Any, curve: int) -> Any:
    """Depletion at which a stock with this spawning potential ratio replaces itself, or 0."""
    if curve == Curve.BEVERTON_HOLT:
        return np.maximum((spr * np.exp(log_k) - 1) / np.expm1(log_k), 0)
    with np.errstate(divide="ignore"):
        ricker = np.maximum(1 + np.log(spr) / log_k, 0)
    return ricker ** (1 / beta) if curve == Curve.SURVIVAL else ricker


def compensation_ratio(steepness: Any, beta: Any, curve: int) -> Any:
    """K from steepness, the share of R0 that a fifth of S0 produces."""
    if curve == Curve.BEVERTON_HOLT:
        return 4 * steepness / (1 - steepness)
    return (5 * steepness) ** (1 / (1 - 0.2 ** (beta if curve == Curve.SURVIVAL else 1)))


def steepness_of(K: Any, beta: Any, curve: int) -> Any:
    """Steepness from K."""
    if curve == Curve.BEVERTON_HOLT:
        return K / (4 + K)
    return K ** (1 - 0.2 ** (beta if curve == Curve.SURVIVAL else 1)) / 5


def deviation_factor(deviation: Any, sigma: Any, bias_correction: Any) -> Any:
    """Multiplier on recruits, exp(ε - σ²/2); without the correction its median is 1."""
    return array_module(deviation, sigma).exp(deviation - bias_correction * sigma**2 / 2)
