"""Distributions that PyMC lacks: compositions with fractional counts, and a drawable flat prior."""

import numpy as np
import pytensor.tensor as pt

from skate_assess.assessment.kernels.gamma_ratio import log_rising, log_rising_adjoint
from skate_assess.inference._engine import Distribution, Tensor, kernel_op

type Size = tuple[int, ...] | None

_log_rising = kernel_op(log_rising, log_rising_adjoint, (1, 1, 1), differentiable=1)


def _draw_counts(rng: np.random.Generator, shares: np.ndarray, total: np.ndarray) -> np.ndarray:
    """Multinomial counts of the nearest whole sample size, scaled to sum to ``total``."""
    whole = np.maximum(np.rint(total), 1).astype(np.int64)
    shares = np.nan_to_num(shares) + 1e-300
    counts = rng.multinomial(whole, shares / shares.sum(axis=-1, keepdims=True))
    return counts * (total / whole)[..., None]


def _spread(values: np.ndarray, size: Size) -> np.ndarray:
    return values if size is None else np.broadcast_to(values, (*size, values.shape[-1]))


def _orderings(counts: Tensor) -> Tensor:
    return pt.gammaln(counts.sum(axis=-1) + 1) - pt.gammaln(counts + 1).sum(axis=-1)


class Multinomial(Distribution):
    """Counts by class (sample, class), given expected shares and sample sizes."""

    name = "multinomial"
    signature = "(b),()->(b)"

    def rng_fn(
        self, rng: np.random.Generator, shares: np.ndarray, total: np.ndarray, size: Size
    ) -> np.ndarray:
        return _draw_counts(rng, _spread(shares, size), total)

    def log_density(self, counts: Tensor, shares: Tensor, total: Tensor) -> Tensor:
        return _orderings(counts) + (counts * pt.log(shares)).sum(axis=-1)


class DirichletMultinomial(Distribution):
    """The linear form, with concentrations θ N p, as in Stock Synthesis."""

    name = "dirichlet_multinomial"
    signature = "(b),(),()->(b)"

    def rng_fn(
        self,
        rng: np.random.Generator,
        shares: np.ndarray,
        total: np.ndarray,
        theta: np.ndarray,
        size: Size,
    ) -> np.ndarray:
        alpha = _spread(np.nan_to_num(shares) * (theta * total)[..., None], size) + 1e-300
        # Drawn as logs, since a gamma variate with a small shape underflows.
        logs = np.log(rng.gamma(alpha + 1)) - rng.exponential(size=alpha.shape) / alpha
        return _draw_counts(rng, np.exp(logs - logs.max(axis=-1, keepdims=True)), total)

    def log_density(self, counts: Tensor, shares: Tensor, total: Tensor, theta: Tensor) -> Tensor:
        concentration = (theta * total)[:, None]
        within = _log_rising(concentration * shares, counts)[0]
        return _orderings(counts) + within - _log_rising(concentration, total[:, None])[0]


class FlatAboutZero(Distribution):
    """An improper flat prior whose prior draws are zero, so that predictive checks can run."""

    name = "flat"
    signature = "->()"

    def rng_fn(self, rng: np.random.Generator, size: Size) -> np.ndarray:
        return np.zeros(() if size is None else size)

    def log_density(self, value: Tensor) -> Tensor:
        return pt.zeros_like(value)

    def start(self) -> Tensor:
        return pt.zeros((), dtype="float64")
