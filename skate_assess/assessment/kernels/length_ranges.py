"""What one animal of each age adds to each range of lengths, as a kernel with its adjoint.

A piece is the part of one bin of the population's lengths that lies in one range.

==========  ================  ===============================================================
``source``  piece, integer    its bin
``target``  piece, integer    its range; the last piece has the last range
``key``     sex, bin, age     the share of each age in each bin
``weight``  sex, piece        the piece's share of its bin, times selectivity and any amount
==========  ================  ===============================================================
"""

import numpy as np

from skate_assess.core.arrays import Floats, Integers
from skate_assess.inference._engine import kernel


@kernel
def in_ranges(source: Integers, target: Integers, key: Floats, weight: Floats) -> tuple[Floats]:
    """Amounts (sex, range, age)."""
    sexes, _, ages = key.shape
    amounts = np.zeros((sexes, target[-1] + 1, ages))
    for s in range(sexes):
        for p in range(source.size):
            into, shares, factor = amounts[s, target[p]], key[s, source[p]], weight[s, p]
            for a in range(ages):
                into[a] += factor * shares[a]
    return (amounts,)


@kernel
def in_ranges_adjoint(
    source: Integers,
    target: Integers,
    key: Floats,
    weight: Floats,
    amounts: Floats,
    d_amounts: Floats,
) -> tuple[Floats, Floats]:
    """Gradient by the key and by the weights."""
    sexes, _, ages = key.shape
    d_key, d_weight = np.zeros(key.shape), np.empty(weight.shape)
    for s in range(sexes):
        for p in range(source.size):
            slope, shares, into = d_amounts[s, target[p]], key[s, source[p]], d_key[s, source[p]]
            total, factor = 0.0, weight[s, p]
            for a in range(ages):
                total += slope[a] * shares[a]
                into[a] += factor * slope[a]
            d_weight[s, p] = total
    return d_key, d_weight
