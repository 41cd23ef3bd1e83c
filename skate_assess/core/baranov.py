"""Solving the Baranov equations for each fleet's F, by Newton's method.

C(f) = F(f) Σ N exposed(f) (1 - exp(-Z)) / Z,    Z = M + Σ F(g) selectivity(g)
"""

from typing import NamedTuple

from skate_assess.core.arrays import Floats, compilable, total_of
from skate_assess.core.fishing import Deaths, expose, mean_alive, reach

# Newton's error after a step is about the square of that step.
_LAST_STEP = 1e-6
_MOST_STEPS = 50


class Work(NamedTuple):
    """Room for a year's arithmetic: four arrays by cell, a matrix and a vector by fleet."""

    exposure: Floats
    presence: Floats
    slope: Floats
    scratch: Floats
    jacobian: Floats
    gap: Floats


@compilable
def presence_during(deaths: Deaths, rate: Floats, work: Work) -> None:
    """Fill the exposure, the mean share alive through the year, and its derivative by Z."""
    expose(rate, deaths.selectivity, deaths.curve, work.exposure)
    for c in range(work.exposure.size):
        work.presence[c], work.slope[c] = mean_alive(deaths.mortality[c] + work.exposure[c])


@compilable
def linearise(deaths: Deaths, numbers: Floats, rate: Floats, work: Work) -> None:
    """Fill the derivative of each catch by each F, and put the catches in ``work.gap``."""
    presence_during(deaths, rate, work)
    for f in range(rate.size):
        for g in range(rate.size):
            work.jacobian[f, g] = 0.0
        work.jacobian[f, f], work.gap[f] = 1.0, 0.0
        if rate[f] == 0:
            continue
        exposed = deaths.exposed[deaths.curve[f]]
        for c in range(numbers.size):
            work.scratch[c] = rate[f] * exposed[c] * work.slope[c]
        for g in range(rate.size):
            if rate[g] != 0:
                selected = deaths.selectivity[deaths.curve[g]]
                work.jacobian[f, g] = reach(numbers, work.scratch, selected)
        per_rate = reach(numbers, work.presence, exposed)
        work.jacobian[f, f] += per_rate
        work.gap[f] = rate[f] * per_rate


@compilable
def solve_in_place(matrix: Floats, vector: Floats) -> None:
    """Gaussian elimination. A fleet's catch depends most on its own F, so it needs no pivoting."""
    size = vector.size
    for i in range(size):
        for j in range(i + 1, size):
            if matrix[j, i] != 0:
                multiple = matrix[j, i] / matrix[i, i]
                for k in range(i + 1, size):
                    matrix[j, k] -= multiple * matrix[i, k]
                vector[j] -= multiple * vector[i]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            vector[i] -= matrix[i, k] * vector[k]
        vector[i] /= matrix[i, i]


@compilable
def solve_rates(
    deaths: Deaths,
    numbers: Floats,
    catch: Floats,
    scale: float,
    cap: float,
    rate: Floats,
    work: Work,
) -> bool:
    """Improve a first guess of the rates; False if rates within the cap cannot take the catch."""
    for _ in range(_MOST_STEPS):
        if not total_of(rate) < cap:
            return False
        linearise(deaths, numbers, rate, work)
        for f in range(rate.size):
            work.gap[f] = catch[f] * scale - work.gap[f]
        solve_in_place(work.jacobian, work.gap)
        settled = True
        for f in range(rate.size):
            if rate[f] + work.gap[f] < 0:  # beyond the most that the fleets can take
                return False
            settled &= abs(work.gap[f]) <= _LAST_STEP * rate[f]
            rate[f] += work.gap[f]
        if settled:
            return True
    return False
