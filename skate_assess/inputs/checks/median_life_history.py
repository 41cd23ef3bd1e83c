"""A life history at the medians of its priors, for rough checks that need no sampling."""

import numpy as np
from numpy.typing import NDArray

from skate_assess.core.curves import length_at_age, logistic, weight_at_length
from skate_assess.inputs.spec.biology import Biology, Maturity
from skate_assess.inputs.spec.gears import Selectivity
from skate_assess.inputs.spec.priors import Quantity, typical

type Array = NDArray[np.float64]


def by_age(values: tuple[Quantity, ...], max_age: int) -> Array:
    """A list by age, whose last value holds for older ages; ones if it is empty."""
    listed = np.array([typical(value) for value in values] or [1.0])
    return listed[np.minimum(np.arange(max_age + 1), len(listed) - 1)]


def lengths(biology: Biology) -> Array:
    """Mean length (cm) at each age."""
    growth = biology.growth
    t0, l0 = (None if value is None else typical(value) for value in (growth.t0, growth.l0))
    ages = np.arange(biology.max_age + 1.0)
    linf, k = typical(growth.linf), typical(growth.k)
    return np.maximum(length_at_age(ages, linf, k, t0=t0, l0=l0, curve=growth.curve), 0)


def weights(biology: Biology, length: Array) -> Array:
    """Weight (kg) at each length (cm)."""
    return weight_at_length(length, typical(biology.weight.a), typical(biology.weight.b))


def survival(biology: Biology) -> Array:
    """The share of each age that survives a year without fishing."""
    return np.exp(-typical(biology.M) * by_age(biology.M_by_age, biology.max_age))


def numbers_per_recruit(biology: Biology) -> Array:
    """Unfished numbers at age, with a plus group."""
    yearly = survival(biology)
    alive = np.cumprod(np.append(1, yearly[:-1]))
    alive[-1] /= max(1 - yearly[-1], 1e-9)
    return alive


def eggs_per_recruit(biology: Biology, fecundity: Quantity) -> float:
    """Eggs or pups that a recruit leaves without fishing; half of the recruits are female."""
    per_female = typical(fecundity) * by_age(biology.fecundity_by_age, biology.max_age)
    mature = rising_selectivity(biology.maturity, biology)
    return float(numbers_per_recruit(biology) @ (mature * per_female) / 2)


def rising_selectivity(selectivity: Selectivity | Maturity, biology: Biology) -> Array:
    """Maturity, or selectivity without its dome, at age; at mean length where it goes by length."""
    if selectivity.at_age is not None:
        return by_age(selectivity.at_age, biology.max_age)
    slope = typical(selectivity.slope or 1.0)
    if selectivity.l50 is not None:
        return logistic(lengths(biology), typical(selectivity.l50), slope)
    return logistic(np.arange(biology.max_age + 1.0), typical(selectivity.a50 or 0.0), slope)
