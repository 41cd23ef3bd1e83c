"""Stock-recruit curves, each in a file of its own, for kernels, NumPy and PyTensor alike.

With depletion d = S/S0, every curve is R = R0 d c(d), where the compensation c falls from K at
d = 0 to 1 at d = 1. Each file gives c, the derivatives of ln c by d, ln K and β, the depletion at
which a spawning potential ratio replaces itself, K from steepness, and its words for the report.
"""

import numpy as np

from skate_assess.core.arrays import Array, Numeric, compilable
from skate_assess.core.recruitment import beverton_holt, ricker, survival

CURVES = {"ricker": ricker, "beverton-holt": beverton_holt, "survival": survival}
CAP_SHARPNESS = 100.0


def curve_number(name: str) -> int:
    """A curve's place in `CURVES`, by which kernels know it."""
    return list(CURVES).index(name)


@compilable
def compensation(depletion: Numeric, log_k: Numeric, beta: Numeric, curve: int) -> Array:
    """Recruits per spawner relative to the unfished stock."""
    if curve == 0:
        return ricker.compensation(depletion, log_k, beta)
    if curve == 1:
        return beverton_holt.compensation(depletion, log_k, beta)
    return survival.compensation(depletion, log_k, beta)


@compilable
def slopes(depletion: float, log_k: float, beta: float, curve: int) -> tuple[float, float, float]:
    """Derivatives of ln c by depletion, ln K and β."""
    if curve == 0:
        return ricker.slopes(depletion, log_k, beta)
    if curve == 1:
        return beverton_holt.slopes(depletion, log_k, beta)
    return survival.slopes(depletion, log_k, beta)


@compilable
def below_cap(pup_survival: Numeric) -> Array:
    """The weight on a pup survival in its smooth cap at 1; the rest is on 1 (Stock Synthesis)."""
    return 1 / (1 + np.exp(CAP_SHARPNESS * (pup_survival - 1)))


def steepness_of(K: Numeric, beta: Numeric, curve: str) -> Array:
    """Steepness, the share of R0 that a fifth of S0 produces."""
    return CURVES[curve].compensation(0.2, np.log(K), beta) / 5


def deviation_factor(deviation: Numeric, sigma: Numeric, bias_correction: Numeric) -> Array:
    """Multiplier on recruits, exp(ε - σ²/2); without the correction its median is 1."""
    return np.exp(deviation - bias_correction * sigma**2 / 2)
