"""What a gear meets at its time of year, as a kernel with its adjoint.

Each row of data belongs to a view: a gear with one selectivity. Beyond the arguments and results
of `dynamics`, the kernels take:

=============  ===================  ===========================================================
``year``       row, integer
``view``       row, integer
``fished``     view                 share of the year's fishing that has happened
``surviving``  view, period, age    share that has survived natural mortality by then
``seen``       view, class, age     what one animal adds to each class (an index has one class)
=============  ===================  ===========================================================
"""

import numpy as np

from skate_assess.assessment.kernels.dynamics import Floats, Integers, escape_fishing
from skate_assess.core.mortality import Removal
from skate_assess.inference._engine.kernels import kernel


@kernel
def encounter(
    options: Integers,
    period: Integers,
    year: Integers,
    view: Integers,
    fished: Floats,
    surviving: Floats,
    seen: Floats,
    selectivity: Floats,
    numbers: Floats,
    rate: Floats,
) -> tuple[Floats]:
    """Expected amounts (row, class)."""
    classes, ages = seen.shape[1:]
    expected, present = np.empty((year.size, classes)), np.empty(ages)
    for row in range(year.size):
        t, v = year[row], view[row]
        p = period[t]
        escape_fishing(rate, selectivity, t, p, fished[v], options[1], present)
        for a in range(ages):
            present[a] *= numbers[t, a] * surviving[v, p, a]
        for b in range(classes):
            total = 0.0
            for a in range(ages):
                total += present[a] * seen[v, b, a]
            expected[row, b] = total
    return (expected,)


@kernel
def encounter_adjoint(
    options: Integers,
    period: Integers,
    year: Integers,
    view: Integers,
    fished: Floats,
    surviving: Floats,
    seen: Floats,
    selectivity: Floats,
    numbers: Floats,
    rate: Floats,
    expected: Floats,
    d_expected: Floats,
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    """Gradient by each real input of `encounter`."""
    classes, ages = seen.shape[1:]
    d_fished, d_surviving = np.zeros(fished.size), np.zeros(surviving.shape)
    d_seen, d_selectivity = np.zeros(seen.shape), np.zeros(selectivity.shape)
    d_numbers, d_rate = np.zeros(numbers.shape), np.zeros(rate.shape)
    escaped, present, d_present = np.empty(ages), np.empty(ages), np.empty(ages)
    linear = 1.0 if options[1] == Removal.MID_YEAR else 0.0
    for row in range(year.size):
        t, v = year[row], view[row]
        p = period[t]
        escape_fishing(rate, selectivity, t, p, fished[v], options[1], escaped)
        for a in range(ages):
            present[a] = numbers[t, a] * surviving[v, p, a] * escaped[a]
            d_present[a] = 0.0
        for b in range(classes):
            d_class = d_expected[row, b]
            for a in range(ages):
                d_present[a] += d_class * seen[v, b, a]
                d_seen[v, b, a] += d_class * present[a]
        for a in range(ages):
            alive, natural, fishing = numbers[t, a], surviving[v, p, a], escaped[a]
            d_here = d_present[a]
            d_numbers[t, a] += d_here * natural * fishing
            d_surviving[v, p, a] += d_here * alive * fishing
            d_present[a] = -d_here * alive * natural * (linear + (1 - linear) * fishing)
        for f in range(rate.shape[1]):
            by_rate, taken = 0.0, fished[v] * rate[t, f]
            for a in range(ages):
                by_rate += d_present[a] * selectivity[p, f, a]
                d_selectivity[p, f, a] += d_present[a] * taken
            d_rate[t, f] += by_rate * fished[v]
            d_fished[v] += by_rate * rate[t, f]
    return d_fished, d_surviving, d_seen, d_selectivity, d_numbers, d_rate
