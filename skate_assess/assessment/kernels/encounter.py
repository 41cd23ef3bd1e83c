"""What a gear meets at its time of year, as kernels with their adjoints.

Each row of data has a year and a moment. Beyond a `Recursion`'s fields and results, `met` takes:

=============  =====================  =========================================================
``year``       row, integer
``moment``     row, integer
``during``     moment, integer        whether it is the mean through a year of Baranov fishing
``fished``     moment                 otherwise, the share of the year's fishing that is done,
``surviving``  moment, period, cell   and the share that has survived natural mortality
=============  =====================  =========================================================
"""

import numpy as np

from skate_assess.core.arrays import Floats, compilable, weighted_sum
from skate_assess.core.fishing import escapement, escapement_slope, expose, mean_alive
from skate_assess.core.step import rules_of
from skate_assess.inference._engine import kernel


@compilable
def _fill(inputs: tuple[Floats, ...], present: Floats) -> None:
    rules, period, curve, year, moment, during = inputs[:6]
    fished, surviving, mortality, selectivity, numbers, rate = inputs[6:]
    fishing = rules_of(rules).fishing  # type: ignore[arg-type]
    for row in range(year.size):
        t, m, here = year[row], moment[row], present[row]
        now, natural, M, done = numbers[t], surviving[m, period[t]], mortality[period[t]], fished[m]
        expose(rate[t], selectivity, curve[t], here)
        if during[m]:
            for c in range(here.size):
                here[c] = now[c] * mean_alive(M[c] + here[c])[0]
        else:
            for c in range(here.size):
                here[c] = now[c] * natural[c] * escapement(done * here[c], fishing)


@kernel
def met(*inputs: Floats) -> tuple[Floats]:
    """Numbers (row, cell); `_fill` names the inputs."""
    present = np.empty((inputs[3].size, inputs[8].shape[1]))
    _fill(inputs, present)
    return (present,)


@compilable
def _fill_back(inputs: tuple[Floats, ...], slopes: tuple[Floats, ...], exposure: Floats) -> None:
    rules, period, curve, year, moment, during = inputs[:6]
    fished, surviving, mortality, selectivity, numbers, rate, _, d_present = inputs[6:]
    d_fished, d_surviving, d_mortality, d_selectivity, d_numbers, d_rate = slopes
    fishing, d_exposure = rules_of(rules).fishing, exposure  # type: ignore[arg-type]
    for row in range(year.size):
        t, m, d_here = year[row], moment[row], d_present[row]
        now, d_now, p, done = numbers[t], d_numbers[t], period[t], fished[m]
        expose(rate[t], selectivity, curve[t], exposure)
        if during[m]:
            M, d_M, done = mortality[p], d_mortality[p], 1.0
            for c in range(now.size):
                alive, slope = mean_alive(M[c] + exposure[c])
                d_now[c] += d_here[c] * alive
                d_exposure[c] = d_here[c] * now[c] * slope
                d_M[c] += d_exposure[c]
        else:
            natural, d_natural = surviving[m, p], d_surviving[m, p]
            for c in range(now.size):
                escaped = escapement(done * exposure[c], fishing)
                d_now[c] += d_here[c] * natural[c] * escaped
                d_natural[c] += d_here[c] * now[c] * escaped
                d_exposure[c] = d_here[c] * now[c] * natural[c] * escapement_slope(escaped, fishing)  # type: ignore[arg-type]
        for f in range(rate.shape[1]):
            by_rate = weighted_sum(d_exposure, selectivity[curve[t, f]])
            taken, d_selected = done * rate[t, f], d_selectivity[curve[t, f]]
            d_rate[t, f] += by_rate * done
            d_fished[m] += by_rate * rate[t, f] * (not during[m])
            if taken != 0:
                for c in range(now.size):
                    d_selected[c] += d_exposure[c] * taken


@kernel
def met_adjoint(*inputs: Floats) -> tuple[Floats, ...]:
    """Gradient by each real input of `met`."""
    fished, surviving, mortality, selectivity, numbers, rate = inputs[6:12]
    slopes = (
        np.zeros(fished.shape), np.zeros(surviving.shape), np.zeros(mortality.shape),
        np.zeros(selectivity.shape), np.zeros(numbers.shape), np.zeros(rate.shape),
    )  # fmt: skip
    _fill_back(inputs, slopes, np.empty(numbers.shape[1]))
    return slopes
