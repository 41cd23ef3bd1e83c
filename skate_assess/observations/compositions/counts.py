"""The distribution of a sample's counts by class, which need not be whole."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytensor.tensor as pt

from skate_assess.assessment.kernels.gamma_ratio import log_rising, log_rising_adjoint
from skate_assess.core.arrays import Floats, Integers
from skate_assess.inference._engine import Distribution, Tensor, data, kernel_op

_log_rising = kernel_op(log_rising, log_rising_adjoint, (1, 1, 1), differentiable=1)
_DRAWN_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Multinomial:
    """Animals that are sampled independently. Each family takes (sample, place) and (sample)."""

    def log_density(self, counts: Tensor, shares: Tensor, total: Tensor, *_: Tensor) -> Tensor:
        return _orderings(counts) + (counts * pt.log(shares)).sum(axis=-1)

    def effective_size(self, shares: Tensor, total: Tensor, *_: Tensor) -> Tensor:
        return total

    def draw(self, rng: np.random.Generator, shares: Floats, total: Floats, *_: Floats) -> Floats:
        """Counts of the nearest whole sample size, scaled to sum to ``total``."""
        whole = np.maximum(np.rint(total), 1).astype(np.int64)
        shares = np.nan_to_num(shares) + 1e-300
        counts = rng.multinomial(whole, shares / shares.sum(axis=-1, keepdims=True))
        return counts * (total / whole)[..., None]


@dataclass(frozen=True)
class DirichletMultinomial:
    """Concentrations are θ N p (Thorson et al. 2017), as in Stock Synthesis."""

    def log_density(
        self, counts: Tensor, shares: Tensor, total: Tensor, theta: Tensor, _: Tensor
    ) -> Tensor:
        concentration = (theta * total)[:, None]
        within = _log_rising(concentration * shares, counts)[0]
        return _orderings(counts) + within - _log_rising(concentration, total[:, None])[0]

    def effective_size(self, shares: Tensor, total: Tensor, theta: Tensor, _: Tensor) -> Tensor:
        return (1 + theta * total) / (1 + theta)

    def draw(
        self, rng: np.random.Generator, shares: Floats, total: Floats, theta: Floats, _: Floats
    ) -> Floats:
        alpha = np.nan_to_num(shares) * (theta * total)[..., None] + 1e-300
        # Drawn as logs, since a gamma variate with a small shape underflows.
        logs = np.log(rng.gamma(alpha + 1)) - rng.exponential(size=alpha.shape) / alpha
        return Multinomial().draw(rng, np.exp(logs - logs.max(axis=-1, keepdims=True)), total)


@dataclass(frozen=True, eq=False)
class LogisticNormal:
    """Log shares have normal errors, AR(1) along each sex's classes (LN2 of Francis 2014).

    ``used`` marks the classes that each sample has, by (sample, sex, class), and ``middles`` holds
    the length or age of each place.
    """

    used: np.ndarray
    middles: Floats

    @cached_property
    def present(self) -> np.ndarray:
        """``used``, with each sex's used classes moved to the front."""
        return np.sort(self.used, axis=-1)[..., ::-1]

    @cached_property
    def place(self) -> tuple[Integers, Integers]:
        """The sample and place that each of those came from; a gap repeats the sample's first."""
        samples, sexes, classes = self.used.shape
        order = np.argsort(~self.used, axis=-1, kind="stable") + classes * np.arange(sexes)[:, None]
        first = self.used.reshape(samples, -1).argmax(axis=1)[:, None, None]
        return np.arange(samples)[:, None, None], np.where(self.present, order, first)

    def packed(self, values: Tensor) -> Tensor:
        """Values by (sample, place), rearranged as `present` is."""
        flat = self.place[0] * self.used[0].size + self.place[1]
        return values.ravel()[data(flat)]

    def log_density(
        self, counts: Tensor, shares: Tensor, total: Tensor, sd: Tensor, correlation: Tensor
    ) -> Tensor:
        present, rho = data(self.present * 1.0), correlation[:, None, None]
        observed = pt.log(self.packed(counts) / total[:, None, None])
        error = observed - pt.log(self.packed(shares))
        scale = pt.sqrt(1 - rho**2)

        def innovations(x: Tensor) -> Tensor:
            later = (x[..., 1:] - rho * x[..., :-1]) / scale
            return pt.concatenate([x[..., :1], later], axis=-1) * present

        # Shares sum to 1, so the errors are known only up to a level, which is integrated out.
        e, level = innovations(error), innovations(data(np.ones(self.used.shape)))
        precision = (level**2).sum(axis=(1, 2))
        squares = (e**2).sum(axis=(1, 2)) - (e * level).sum(axis=(1, 2)) ** 2 / precision
        free = data(self.used.sum(axis=(1, 2)) - 1.0)
        links = data(self.present[..., 1:].sum(axis=(1, 2)) * 1.0)
        spread = free * pt.log(np.sqrt(2 * np.pi) * sd) + links * pt.log(scale[:, 0, 0])
        jacobian = (observed * present).sum(axis=(1, 2))
        return -squares / (2 * sd**2) - spread - pt.log(precision) / 2 - jacobian

    def effective_size(self, shares: Tensor, _: Tensor, sd: Tensor, correlation: Tensor) -> Tensor:
        """The multinomial sample whose mean length or age is as uncertain, by the delta method."""
        distance = data(self.middles) - (shares * data(self.middles)).sum(axis=-1, keepdims=True)
        gradient = self.packed(shares * distance) * data(self.present * 1.0)
        variance = (gradient**2).sum(axis=(1, 2))
        for lag in range(1, self.used.shape[-1]):
            variance += (
                2 * correlation**lag * (gradient[..., lag:] * gradient[..., :-lag]).sum(axis=(1, 2))
            )
        return (shares * distance**2).sum(axis=-1) / (sd**2 * variance + 1e-300)

    def draw(
        self, rng: np.random.Generator, shares: Floats, total: Floats, sd: Floats, rho: Floats
    ) -> Floats:
        error = rng.standard_normal((*shares.shape[:-2], *self.used.shape))
        for c in range(1, self.used.shape[-1]):
            kept = rho[..., None]
            error[..., c] = kept * error[..., c - 1] + np.sqrt(1 - kept**2) * error[..., c]
        factor = np.zeros(shares.shape)
        sample, place = (np.broadcast_to(x, self.used.shape)[self.present] for x in self.place)
        factor[..., sample, place] = np.exp(sd[..., sample] * error[..., self.present])
        amounts = shares * factor
        return amounts * (total / amounts.sum(axis=-1))[..., None]


type Family = Multinomial | DirichletMultinomial | LogisticNormal


def _orderings(counts: Tensor) -> Tensor:
    return pt.gammaln(counts.sum(axis=-1) + 1) - pt.gammaln(counts + 1).sum(axis=-1)


@dataclass(frozen=True, eq=False)
class Families:
    """The family of each run of samples, and each sample's weight."""

    runs: tuple[tuple[slice, Family], ...]
    weight: Floats

    def log_density(self, *arguments: Tensor) -> Tensor:
        """Weighted log density of each sample's counts, given the arguments of `Counts`."""
        parts = [family.log_density(*(x[rows] for x in arguments)) for rows, family in self.runs]
        return data(self.weight) * pt.concatenate(parts)

    def misfit(self, counts: Tensor, shares: Tensor, total: Tensor, *rest: Tensor) -> Tensor:
        """Negative log density; as in Stock Synthesis, a multinomial's is 0 at a perfect fit."""
        plain = np.zeros(len(self.weight))
        for rows, family in self.runs:
            plain[rows] = isinstance(family, Multinomial)
        perfect = Multinomial().log_density(counts, counts / total[:, None] + 1e-300, total)
        return data(self.weight * plain) * perfect - self.log_density(counts, shares, total, *rest)


class Counts(Distribution):
    """Counts (sample, place), given expected shares, sample sizes, θ or SD, and correlation."""

    __props__ = (*Distribution.__props__, "families")
    name = "composition"
    signature = "(b),(),(),()->(b)"

    def __init__(self, families: Families, **props: object) -> None:
        self.families = families
        super().__init__(**props)

    def rng_fn(self, rng: np.random.Generator, shares: Floats, *rest: Floats) -> Floats:
        *by_sample, size = rest
        asked = () if size is None else tuple(size)
        shape = np.broadcast_shapes(shares.shape[:-1], *map(np.shape, by_sample), asked)
        samples, places = shares.shape[-2:]
        shares = np.broadcast_to(shares, (*shape, places)).reshape(-1, samples, places)
        by_sample = [np.broadcast_to(x, shape).reshape(-1, samples) for x in by_sample]
        counts, step = np.empty(shares.shape), 1 + _DRAWN_AT_ONCE // (samples * places)
        for start in range(0, len(counts), step):
            for rows, family in self.families.runs:
                at = slice(start, start + step), rows
                # An extreme draw of the priors can give an expected share just under zero.
                expected = np.maximum(shares[at], 0)
                counts[at] = family.draw(rng, expected, *(x[at] for x in by_sample))
        return counts.reshape(*shape, places)

    def log_density(self, *arguments: Tensor) -> Tensor:
        return self.families.log_density(*arguments)
