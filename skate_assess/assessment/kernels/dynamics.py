"""The age-structured recursion, and its adjoint, as numba kernels.

Numbers and catch are per unfished recruit (divided by R0), so the stock's size does not enter.
Years with the same mortality and selectivity share a period. Every kernel takes:

==============  ====================  ==========================================================
``options``     3, integer            `Curve`, `Removal`, and whether there is a plus group
``period``      year, integer         each year's period
``initial``     age                   numbers in the first year
``survival``    period, age           exp(-M)
``selectivity`` period, fleet, age
``exposed``     period, fleet, age    see `mortality.exposed_weight`
``spawning``    age                   spawning output per animal, divided by φ
``factor``      year                  multiplier on the recruits that the year's spawners produce
``curve``       2                     ln K and β
``catch``       year, fleet
==============  ====================  ==========================================================
"""

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from skate_assess.core.mortality import Removal, escapement, largest_rate
from skate_assess.core.recruitment import compensation, compensation_slopes
from skate_assess.inference._engine.kernels import kernel

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


# Without reference counting, which would otherwise take a third of a year's time.
@register_jitable(_nrt=False, forceinline=True)
def escape_fishing(
    rate: Floats, selectivity: Floats, t: int, p: int, share: float, removal: int, escaped: Floats
) -> None:
    """Fill ``escaped`` with the part of each age that a ``share`` of year t's fishing leaves."""
    taken = share * rate[t, 0]
    if rate.shape[1] == 1 and removal == Removal.MID_YEAR:  # the usual case, in one pass
        for a in range(escaped.size):
            escaped[a] = escapement(taken * selectivity[p, 0, a], Removal.MID_YEAR)
    else:
        for a in range(escaped.size):
            exposure = 0.0
            for f in range(rate.shape[1]):
                exposure += share * rate[t, f] * selectivity[p, f, a]
            escaped[a] = escapement(exposure, removal)


@kernel
def run_years(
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
    catch_scale: float,
    numbers: Floats,
    rate: Floats,
) -> None:
    """Fill ``numbers`` (year + 1, age) and ``rate`` (year, fleet), with the catch rescaled."""
    years, fleets = catch.shape
    ages = initial.size
    removal = options[1]
    cap = largest_rate(removal)
    escaped, last = np.empty(ages), ages - 1
    for a in range(ages):
        numbers[0, a] = initial[a]
    for t in range(years):
        p = period[t]
        total, depletion = 0.0, 0.0
        for f in range(fleets):
            biomass, depletion = 1e-300, 0.0
            for a in range(ages):
                biomass += numbers[t, a] * exposed[p, f, a]
                depletion += numbers[t, a] * spawning[a]
            rate[t, f] = catch[t, f] * (1.0 if removal == Removal.EFFORT else catch_scale / biomass)
            total += rate[t, f]
        if total > cap:
            for f in range(fleets):
                rate[t, f] *= cap / total
        escape_fishing(rate, selectivity, t, p, 1.0, removal, escaped)
        for a in range(ages - 1):
            numbers[t + 1, a + 1] = numbers[t, a] * survival[p, a] * escaped[a]
        if options[2]:
            numbers[t + 1, last] += numbers[t, last] * survival[p, last] * escaped[last]
        per_spawner = compensation(depletion, curve[0], curve[1], options[0])
        numbers[t + 1, 0] = depletion * per_spawner * factor[t]


@kernel
def dynamics(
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
) -> tuple[Floats, Floats]:
    """Numbers (year + 1, age) at the start of each year, and fishing rates (year, fleet)."""
    numbers = np.empty((catch.shape[0] + 1, initial.size))
    rate = np.empty(catch.shape)
    run_years(
        options, period, initial, survival, selectivity, exposed, spawning, factor, curve, catch,
        1.0, numbers, rate,
    )  # fmt: skip
    return numbers, rate


@kernel
def dynamics_adjoint(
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
    numbers: Floats,
    rate: Floats,
    d_numbers: Floats,
    d_rate: Floats,
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats, Floats, Floats]:
    """Gradient by each real input of `dynamics`, given the gradient by its outputs.

    A capped fishing rate counts as a constant, which is exact for one fleet. With several, the
    sampler never reaches the cap.
    """
    years, fleets = catch.shape
    ages = initial.size
    removal = options[1]
    d_survival, d_spawning = np.zeros(survival.shape), np.zeros(ages)
    d_selectivity, d_exposed = np.zeros(selectivity.shape), np.zeros(exposed.shape)
    d_factor, d_curve, d_catch = np.zeros(years), np.zeros(2), np.zeros(catch.shape)
    d_now, d_survivors = d_numbers[years].copy(), np.empty(ages)
    escaped, d_exposure = np.empty(ages), np.empty(ages)
    # Escapement falls with exposure at a slope of 1 at mid-year, and otherwise of itself.
    linear = 1.0 if removal == Removal.MID_YEAR else 0.0
    for t in range(years - 1, -1, -1):
        p = period[t]
        depletion, total = 0.0, 0.0
        for a in range(ages):
            depletion += numbers[t, a] * spawning[a]
        for f in range(fleets):
            total += rate[t, f]

        value = numbers[t + 1, 0] / (depletion * factor[t] + 1e-300)
        by_depletion, by_log_k, by_beta = compensation_slopes(
            depletion, curve[0], curve[1], options[0], value
        )
        d_log_recruits = d_now[0] * numbers[t + 1, 0]
        d_depletion = d_now[0] * value * factor[t] + d_log_recruits * by_depletion
        d_factor[t] = d_now[0] * depletion * value
        d_curve[0] += d_log_recruits * by_log_k
        d_curve[1] += d_log_recruits * by_beta

        escape_fishing(rate, selectivity, t, p, 1.0, removal, escaped)
        for a in range(ages - 1):
            d_survivors[a] = d_now[a + 1]
        d_survivors[ages - 1] = d_now[ages - 1] if options[2] else 0.0
        for a in range(ages):
            alive, d_after = numbers[t, a], d_survivors[a]
            natural, fishing = survival[p, a], escaped[a]
            d_now[a] = d_numbers[t, a] + d_after * natural * fishing + d_depletion * spawning[a]
            d_exposure[a] = -d_after * alive * natural * (linear + (1 - linear) * fishing)
            d_survival[p, a] += d_after * alive * fishing
            d_spawning[a] += d_depletion * alive

        for f in range(fleets):
            taken, d_taken, biomass = rate[t, f], d_rate[t, f], 1e-300
            for a in range(ages):
                d_taken += d_exposure[a] * selectivity[p, f, a]
                biomass += numbers[t, a] * exposed[p, f, a]
            d_biomass = 0.0
            if total < largest_rate(removal) * (1 - 1e-12):
                d_catch[t, f] = d_taken if removal == Removal.EFFORT else d_taken / biomass
                d_biomass = 0.0 if removal == Removal.EFFORT else -d_catch[t, f] * taken
            for a in range(ages):
                d_selectivity[p, f, a] += d_exposure[a] * taken
                d_exposed[p, f, a] += d_biomass * numbers[t, a]
                d_now[a] += d_biomass * exposed[p, f, a]
    return d_now, d_survival, d_selectivity, d_exposed, d_spawning, d_factor, d_curve, d_catch
