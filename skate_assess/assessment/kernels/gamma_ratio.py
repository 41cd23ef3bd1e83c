"""ln Γ(α + n) - ln Γ(α), summed by row: the costly part of the Dirichlet-multinomial.

Both arguments are moved up by six and Stirling's series is applied, so the value and its
derivative share three logarithms. The error is below 1e-10.
"""

import numpy as np

from skate_assess.core.arrays import Floats, compilable
from skate_assess.inference._engine import kernel, log, stirling


@compilable
def _six_factors(x: float) -> tuple[float, float]:
    """x (x + 1) ... (x + 5) and its derivative."""
    y = x * (x + 5)
    return y * (y + 4) * (y + 6), (2 * x + 5) * (y * (3 * y + 20) + 24)


@kernel
def log_rising(alpha: Floats, count: Floats) -> tuple[Floats, Floats, Floats]:
    """Row sums, and each term's derivative by α and by its count."""
    a, n = alpha.ravel(), count.ravel()
    terms, by_alpha, by_count = np.empty(a.size), np.empty(a.size), np.empty(a.size)
    for i in range(a.size):
        low, high = a[i], a[i] + n[i]
        gamma_low, psi_low = stirling(low + 6, log(low + 6))
        gamma_high, psi_high = stirling(high + 6, log(high + 6))
        factors_low, slope_low = _six_factors(low)
        factors_high, slope_high = _six_factors(high)
        terms[i] = gamma_high - gamma_low + log(factors_low / factors_high)
        by_count[i] = psi_high - slope_high / factors_high
        by_alpha[i] = by_count[i] - psi_low + slope_low / factors_low
    rows, classes = alpha.shape
    sums = np.zeros(rows)
    for row in range(rows):
        for b in range(classes):
            sums[row] += terms[row * classes + b]
    return sums, by_alpha, by_count


@kernel
def log_rising_adjoint(
    alpha: Floats, count: Floats, sums: Floats, by_alpha: Floats, by_count: Floats, d_sums: Floats
) -> tuple[Floats, Floats]:
    """Gradient by α and by the counts."""
    rows, classes = alpha.shape
    d_alpha, d_count = np.empty(alpha.shape), np.empty(alpha.shape)
    for row in range(rows):
        for b in range(classes):
            d_alpha[row, b] = d_sums[row] * by_alpha[row * classes + b]
            d_count[row, b] = d_sums[row] * by_count[row * classes + b]
    return d_alpha, d_count
