"""Distributions that PyMC lacks: compositions with fractional counts, and a drawable flat prior."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import _support_point
from pymc.logprob.abstract import _logprob
from pytensor.tensor.random.op import RandomVariable

from skate_assess.assessment.kernels.gamma_ratio import log_rising, log_rising_adjoint
from skate_assess.inference._engine.ops import kernel_op

_log_rising = kernel_op(log_rising, log_rising_adjoint, (1, 1, 1), differentiable=1)


def _draw_counts(rng: np.random.Generator, shares: Any, total: Any) -> Any:
    """Multinomial counts of the nearest whole sample size, scaled to sum to ``total``."""
    whole = np.maximum(np.rint(total), 1).astype(np.int64)
    shares = np.nan_to_num(shares) + 1e-300
    counts = rng.multinomial(whole, shares / shares.sum(axis=-1, keepdims=True))
    return counts * (total / whole)[..., None]


def _spread(values: Any, size: Any) -> Any:
    return values if size is None else np.broadcast_to(values, (*size, values.shape[-1]))


def _orderings(counts: Any) -> Any:
    return pt.gammaln(counts.sum(axis=-1) + 1) - pt.gammaln(counts + 1).sum(axis=-1)


class Multinomial(RandomVariable):
    """Counts by class (sample, class), given expected shares and sample sizes."""

    name = "multinomial_composition"
    signature = "(b),()->(b)"
    dtype = "float64"
    _print_name = ("Multinomial", "\\operatorname{Multinomial}")

    def rng_fn(self, rng: np.random.Generator, shares: Any, total: Any, size: Any) -> Any:
        return _draw_counts(rng, _spread(shares, size), total)


@_logprob.register(Multinomial)
def _multinomial_logp(op: Multinomial, values: list[Any], *inputs: Any, **_: Any) -> Any:
    return _orderings(values[0]) + (values[0] * pt.log(inputs[2])).sum(axis=-1)


class DirichletMultinomial(RandomVariable):
    """The linear form, with concentrations θ N p, as in Stock Synthesis."""

    name = "dirichlet_multinomial_composition"
    signature = "(b),(),()->(b)"
    dtype = "float64"
    _print_name = ("DirichletMultinomial", "\\operatorname{DirichletMultinomial}")

    def rng_fn(
        self, rng: np.random.Generator, shares: Any, total: Any, theta: Any, size: Any
    ) -> Any:
        alpha = _spread(np.nan_to_num(shares) * (theta * total)[..., None], size) + 1e-300
        # Drawn as logs, since a gamma variate with a small shape underflows.
        logs = np.log(rng.gamma(alpha + 1)) - rng.exponential(size=alpha.shape) / alpha
        return _draw_counts(rng, np.exp(logs - logs.max(axis=-1, keepdims=True)), total)


@_logprob.register(DirichletMultinomial)
def _dirichlet_logp(op: DirichletMultinomial, values: list[Any], *inputs: Any, **_: Any) -> Any:
    shares, total, theta = inputs[2:]
    concentration = (theta * total)[:, None]
    within = _log_rising(concentration * shares, values[0])[0]
    return _orderings(values[0]) + within - _log_rising(concentration, total[:, None])[0]


class FlatAboutZero(RandomVariable):
    """An improper flat prior whose prior draws are zero, so that predictive checks can run."""

    name = "flat_about_zero"
    signature = "->()"
    dtype = "float64"
    _print_name = ("Flat", "\\operatorname{Flat}")

    def rng_fn(self, rng: np.random.Generator, size: Any) -> Any:
        return np.zeros(() if size is None else size)


@_logprob.register(FlatAboutZero)
def _flat_logp(op: FlatAboutZero, values: list[Any], *inputs: Any, **_: Any) -> Any:
    return pt.zeros_like(values[0])


@_support_point.register(FlatAboutZero)
def _flat_start(op: FlatAboutZero, rv: Any, *inputs: Any) -> Any:
    return pt.zeros((), dtype="float64")
