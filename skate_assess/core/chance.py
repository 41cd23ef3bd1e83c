"""The random part of a projection: recruitment deviations, and births and deaths of individuals."""

from collections.abc import Iterator

import numpy as np

from skate_assess.core.arrays import Floats
from skate_assess.core.series import step_share

ANIMALS_PER_UNIT = 1000.0
"""A stock's numbers are thousands; chance and thresholds count individuals."""

# Above this variance a count's skewness is under 0.1, and a rounded normal stands in for it.
_NORMAL_VARIANCE = 100.0


def deviations(
    sigma: Floats, correlation: Floats | float, rng: np.random.Generator, last: Floats | None = None
) -> Iterator[Floats]:
    """Yearly log recruitment deviations: an AR(1) series with marginal SD `sigma`.

    It follows on from the ``last`` deviation, in SDs, or else starts stationary.
    """
    standard = rng.standard_normal(sigma.shape) if last is None else last
    if last is None:
        yield sigma * standard
    while True:
        shock = rng.standard_normal(sigma.shape)
        standard = correlation * standard + step_share(correlation) * shock
        yield sigma * standard


def survivors(count: Floats, survival: Floats, normal: Floats, rng: np.random.Generator) -> Floats:
    """Binomial survivors of whole animals; large counts use the standard deviates `normal`.

    A survival above 1 is net immigration: all stay, and a Poisson number arrives.
    """
    if survival.max() > 1:
        arrivals = births(count * np.maximum(survival - 1, 0), normal, rng)
        return survivors(count, np.minimum(survival, 1), normal, rng) + arrivals
    mean = count * survival
    alive = 1 - survival
    alive *= mean  # the variance; this is a projection's inner loop, so it works in place
    few = (alive < _NORMAL_VARIANCE) & (alive > 0)
    np.sqrt(alive, out=alive)
    alive *= normal
    alive += mean
    np.rint(alive, out=alive)
    few = few.T
    if few.any():
        alive.T[few] = rng.binomial(count.T[few].astype(np.int64), survival.T[few])
    return alive


def births(mean: Floats, normal: Floats, rng: np.random.Generator) -> Floats:
    """Poisson numbers of recruits; large counts use the standard deviates `normal`."""
    born = np.rint(mean + np.sqrt(mean) * normal)
    few = (mean < _NORMAL_VARIANCE) & (mean > 0)
    born[few] = rng.poisson(mean[few])
    return born
