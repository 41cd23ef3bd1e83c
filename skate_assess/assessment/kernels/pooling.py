"""Expected shares of each sample's classes, as a kernel with its adjoint.

=============  ==================  ==========================================================
``sample``     stratum, integer    a stratum is one sex of one sample
``target``     stratum, class      the place of its sample in which each amount is counted
``amounts``    stratum, class      expected animals, per unfished recruit
``added``      sample, place       added to each share, before the shares are rescaled
=============  ==================  ==========================================================
"""

import numpy as np

from skate_assess.core.arrays import Floats, Integers
from skate_assess.inference._engine import kernel

# A sample in which no animal is expected gets even shares.
_FEWEST = 1e-100


@kernel
def pooled_shares(
    sample: Integers, target: Integers, amounts: Floats, added: Floats
) -> tuple[Floats, Floats]:
    """Shares (sample, place), and the two totals that each sample was divided by."""
    samples, places = added.shape
    shares, totals = np.zeros((samples, places)), np.empty((samples, 2))
    for s in range(sample.size):
        own = shares[sample[s]]
        for c in range(target.shape[1]):
            own[np.uint64(target[s, c])] += amounts[s, c]
    for i in range(samples):
        animals = extra = 0.0
        for p in range(places):
            animals += shares[i, p]
            extra += added[i, p]
        totals[i, 0] = first = animals + _FEWEST
        totals[i, 1] = second = animals / first + extra
        for p in range(places):
            shares[i, p] = (shares[i, p] / first + added[i, p]) / second
    return shares, totals


@kernel
def pooled_shares_adjoint(
    sample: Integers,
    target: Integers,
    amounts: Floats,
    added: Floats,
    shares: Floats,
    totals: Floats,
    d_shares: Floats,
) -> tuple[Floats, Floats]:
    """Gradient by the amounts and by the added constants."""
    samples, places = added.shape
    d_amounts, d_added = np.empty(amounts.shape), np.empty(added.shape)
    d_total = np.empty(samples)
    for i in range(samples):
        mean = through_total = 0.0
        for p in range(places):
            mean += d_shares[i, p] * shares[i, p]
        for p in range(places):
            d_added[i, p] = (d_shares[i, p] - mean) / totals[i, 1]
            through_total += d_added[i, p] * (shares[i, p] * totals[i, 1] - added[i, p])
        d_total[i] = through_total
    for s in range(sample.size):
        i = sample[s]
        own, scale = d_added[i], 1 / totals[i, 0]
        for c in range(target.shape[1]):
            d_amounts[s, c] = (own[np.uint64(target[s, c])] - d_total[i]) * scale
    return d_amounts, d_added
