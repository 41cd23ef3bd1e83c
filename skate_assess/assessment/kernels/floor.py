"""The floor: the smallest R0 that could have given the catch.

Below it lies a cliff on which NUTS diverges, so ln R0 is sampled as its height above the floor.
The floor is where the 10-norm of the yearly fishing rates, a smooth maximum, reaches a limit.
The kernels take the arguments of `dynamics`, but with the catch in tonnes, and that limit.
"""

import numpy as np

from skate_assess.assessment.kernels.dynamics import Floats, Integers, dynamics_adjoint, run_years
from skate_assess.core.mortality import largest_rate
from skate_assess.inference._engine.kernels import kernel

NORM = 10
# The step that follows is exact to rounding, and the rates are close enough for the gradient.
_TOLERANCE = 1e-7


@kernel
def _peak_rate(rate: Floats) -> tuple[float, float]:
    """The 10-norm and the maximum of the yearly rates, summed over fleets."""
    powers, largest = 0.0, 0.0
    for t in range(rate.shape[0]):
        total = 0.0
        for f in range(rate.shape[1]):
            total += rate[t, f]
        powers += total**NORM
        largest = max(largest, total)
    return powers ** (1 / NORM), largest


@kernel
def _first_guess(
    initial: Floats, survival: Floats, exposed: Floats, catch: Floats, limit: float
) -> float:
    """R0 at which the first year's biomass could give the worst run of catches."""
    worst, missing = 0.0, 0.0
    for t in range(catch.shape[0]):
        needed = 0.0
        for f in range(catch.shape[1]):
            biomass = 1e-300
            for a in range(initial.size):
                biomass += initial[a] * exposed[0, f, a]
            needed += catch[t, f] / biomass
        worst = max(worst, missing + needed / limit)
        missing = (missing + needed) * survival[0, -1]
    return worst


@kernel
def floor(
    options: Integers,
    period: Integers,
    initial: Floats,
    survival: Floats,
    selectivity: Floats,
    exposed: Floats,
    spawning: Floats,
    factor: Floats,
    curve: Floats,
    catch: Floats,
    limit: Floats,
) -> tuple[Floats, Floats, Floats]:
    """ln R0 at the floor (NaN if none is found), with the numbers and rates there.

    The inverse of the peak rate is nearly linear in R0, so secant steps converge in a few passes.
    They are kept inside a bracket, which is halved where the stock crashes.
    """
    numbers = np.empty((catch.shape[0] + 1, initial.size))
    rate = np.empty(catch.shape)
    found = np.full(1, np.nan)
    cap = largest_rate(options[1]) * (1 - 1e-12)
    r0 = _first_guess(initial, survival, exposed, catch, limit[0])
    low, high, previous, previous_gap, last_step = 0.0, np.inf, np.nan, np.nan, np.inf
    for _ in range(200):
        run_years(
            options, period, initial, survival, selectivity, exposed, spawning, factor, curve,
            catch, 1 / r0, numbers, rate,
        )  # fmt: skip
        peak, largest = _peak_rate(rate)
        gap = limit[0] / peak - 1
        if np.isnan(gap):
            break
        if gap > 0:
            high = r0
        else:
            low = r0
        proposal = np.nan
        if largest < cap:
            if np.isnan(previous):
                proposal = r0 * (1 + gap) ** -0.25
            else:
                proposal = r0 - gap * (r0 - previous) / (gap - previous_gap)
            previous, previous_gap = r0, gap
        if abs(gap) < _TOLERANCE or high - low < 1e-14 * low:
            found[0] = np.log(proposal if low <= proposal <= high else r0)
            break
        stalled = low > 0 and high < np.inf and abs(proposal - r0) > 0.9 * last_step
        if stalled or not low < proposal < high:
            proposal = 1.6 * r0 if high == np.inf else (low + high) / 2
        last_step = abs(proposal - r0)
        r0 = proposal
    return found, numbers, rate


@kernel
def floor_adjoint(
    options: Integers,
    period: Integers,
    initial: Floats,
    survival: Floats,
    selectivity: Floats,
    exposed: Floats,
    spawning: Floats,
    factor: Floats,
    curve: Floats,
    catch: Floats,
    limit: Floats,
    log_r0: Floats,
    numbers: Floats,
    rate: Floats,
    d_log_r0: Floats,
) -> tuple[Floats, ...]:
    """Gradient of the floor, by the implicit function theorem."""
    d_rate = np.empty(rate.shape)
    for t in range(rate.shape[0]):
        total = 0.0
        for f in range(rate.shape[1]):
            total += rate[t, f]
        for f in range(rate.shape[1]):
            d_rate[t, f] = (total / limit[0]) ** (NORM - 1)
    slopes = dynamics_adjoint(
        options, period, initial, survival, selectivity, exposed, spawning, factor, curve, catch,
        numbers, rate, np.zeros(numbers.shape), d_rate,
    )  # fmt: skip
    # R0 enters only by dividing the catch.
    per_r0, by_log_r0 = np.exp(-log_r0[0]), 0.0
    d_catch = slopes[7]
    for t in range(rate.shape[0]):
        for f in range(rate.shape[1]):
            d_catch[t, f] *= per_r0
            by_log_r0 -= d_catch[t, f] * catch[t, f]
    weight = -d_log_r0[0] / by_log_r0
    for flat in (
        slopes[0], slopes[1].ravel(), slopes[2].ravel(), slopes[3].ravel(), slopes[4], slopes[5],
        slopes[6], d_catch.ravel(),
    ):  # fmt: skip
        for i in range(flat.size):
            flat[i] *= weight
    return (*slopes, np.full(1, -weight))
