"""The random part of a projection: recruitment deviations, and births and deaths of individuals."""

from collections.abc import Iterator

import numpy as np

from skate_assess.core.arrays import Floats

ANIMALS_PER_UNIT = 1000.0
"""A stock's numbers are thousands; chance and thresholds count individuals."""

# Above this variance a count's skewness is under 0.1, and a rounded normal stands in for it.
_NORMAL_VARIANCE = 100.0


def deviations(sigma: Floats, autocorrelation: float, rng: np.random.Generator) -> Iterator[Floats]:
    """Yearly log recruitment deviations: a stationary AR(1) series with marginal SD `sigma`."""
    standard = rng.standard_normal(sigma.shape)
    while True:
        yield sigma * standard
        shock = rng.standard_normal(sigma.shape)
        standard = autocorrelation * standard + np.sqrt(1 - autocorrelation**2) * shock


def survivors(count: Floats, survival: Floats, normal: Floats, rng: np.random.Generator) -> Floats:
    """Binomial survivors of whole animals; large counts use the standard deviates `normal`."""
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
    few = mean < _NORMAL_VARIANCE
    born[few] = rng.poisson(mean[few])
    return born
