"""The Euler-Lotka equation, solved for any number of draws at once without forming a matrix.

Every array holds draws on its leading axes and age classes on its last. A Leslie matrix is given
by `fertility`, its first row, and `survival`, its subdiagonal followed by its bottom-right corner
(0 when there is no plus group).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skate_assess.core.arrays import Floats

_TOLERANCE = 1e-12
_MAX_STEPS = 200


class Root(NamedTuple):
    """The rate that makes discounted lifetime reproduction one."""

    rate: Floats
    shares: Floats
    """Each class's share of discounted reproduction, the last including the whole plus group."""
    extra_years: Floats
    """Mean years that a parent in the plus group has already spent there."""


class LeslieSolution(NamedTuple):
    """Growth, generation times (years) and entry elasticities of Leslie matrices."""

    growth_rate: Floats
    net_reproductive_rate: Floats
    generation_time: Floats
    cohort_generation_time: Floats
    replacement_time: Floats
    fertility_elasticity: Floats
    survival_elasticity: Floats


def solve_leslie(fertility: ArrayLike, survival: ArrayLike) -> LeslieSolution:
    """Solve Σ l(x) f(x) λ^-x = 1, as in Cortés (2002), and derive what follows from its terms.

    `generation_time` is the mean age of parents at the stable structure, `cohort_generation_time`
    the same over one cohort's life, and `replacement_time` ln(net reproductive rate) / ln λ.
    A draw that never breeds has λ = 0 and NaN for the rest. A plus group that does not breed has
    no bearing on λ.
    """
    log_terms, corner = _lifetime_terms(fertility, survival)
    ages = np.arange(1.0, log_terms.shape[-1] + 1)
    rate, shares, extra_years = _solve(log_terms, ages, corner, 1.0)

    plus_years = shares[..., -1] * extra_years
    generation_time = shares @ ages + plus_years
    # Surviving a class is on the path to every later birth, and the corner once per extra year.
    later = np.empty_like(shares)
    later[..., :-1] = np.cumsum(shares[..., :0:-1], axis=-1)[..., ::-1]
    later[..., -1] = plus_years

    with np.errstate(divide="ignore", invalid="ignore"):
        terms = np.exp(log_terms)
        corner = np.where(terms[..., -1] > 0, corner, 0.0)
        terms[..., -1] /= 1 - corner
        net = terms.sum(axis=-1)
        cohort_time = (terms @ ages + terms[..., -1] * corner / (1 - corner)) / net
        replacement = replacement_time(net, np.exp(rate), (generation_time + cohort_time) / 2)
    scale = generation_time[..., None]
    return LeslieSolution(
        np.exp(rate), net, generation_time, cohort_time, replacement, shares / scale, later / scale
    )


def stable_ages(fertility: ArrayLike, survival: ArrayLike) -> Floats:
    """The stable share of each class, l(x) λ^-x rescaled; a cohort's where nothing breeds."""
    rate = solve_leslie(fertility, survival).growth_rate[..., None]
    rate = np.where(rate > 0, rate, 1.0)
    log_alive, corner = _lifetime_terms(np.ones_like(rate), survival)
    log_share = log_alive - np.arange(log_alive.shape[-1]) * np.log(rate)
    # A plus group that outlasts the decline of the breeders ends as the whole population.
    log_share[..., -1] -= np.log(np.maximum(1 - corner / rate[..., 0], 1e-300))
    share = np.exp(log_share - log_share.max(axis=-1, keepdims=True))
    return share / share.sum(axis=-1, keepdims=True)


def replacement_time(net: Floats, growth_rate: Floats, limit: Floats) -> Floats:
    """Years to grow by the net reproductive rate; `limit` where λ = 1 makes that 0/0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        rate = np.log(growth_rate)
        return np.where(np.abs(rate) < 1e-7, limit, np.log(net) / rate)


def critical_mortality(
    fertility: ArrayLike, survival: ArrayLike, selectivity: ArrayLike, newborn: float = 0.0
) -> Floats:
    """The added mortality F, per year, at which λ = 1 when survival is multiplied by exp(-F v).

    `selectivity` is v by class, and `newborn` is v in the year that `fertility` already spans.
    The answer is 0 where λ is at most 1 unfished, and infinite where animals replace themselves
    before they can be caught.
    """
    log_terms, corner = _lifetime_terms(fertility, survival)
    selectivity = np.asarray(selectivity, dtype=float)
    exposure = newborn + np.cumsum(selectivity, axis=-1) - selectivity
    return np.maximum(_solve(log_terms, exposure, corner, selectivity[..., -1]).rate, 0.0)


def _lifetime_terms(fertility: ArrayLike, survival: ArrayLike) -> tuple[Floats, Floats]:
    """ln(l f) by class, and the corner. Logarithms keep very long or hard lives from underflow."""
    first_row, below = np.broadcast_arrays(
        np.asarray(fertility, dtype=float), np.asarray(survival, dtype=float)
    )
    with np.errstate(divide="ignore"):
        log_terms = np.log(first_row)
        log_terms[..., 1:] += np.cumsum(np.log(below[..., :-1]), axis=-1)
    return log_terms, below[..., -1]


def _solve(log_terms: Floats, exposure: Floats, corner: Floats, yearly: ArrayLike) -> Root:
    """Find d with Σ exp(log_terms - d exposure) = 1, the last term over 1 - corner exp(-d yearly).

    The logarithm of that sum is convex and falls with d, so Newton's method climbs to the root
    without overshooting from any start where the sum is at least one.
    """
    shape = np.broadcast_shapes(log_terms.shape, exposure.shape)
    batch, size = shape[:-1], shape[-1]
    log_terms = np.broadcast_to(log_terms, shape).reshape(-1, size).copy()
    exposure = np.broadcast_to(exposure, shape).reshape(-1, size)
    corner = np.broadcast_to(corner, batch).ravel()
    step_exposure = np.broadcast_to(np.asarray(yearly, dtype=float), batch).ravel()

    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        has_tail = (corner > 0) & (log_terms[:, -1] > -np.inf)
        sheltered = has_tail & (step_exposure == 0)
        log_terms[sheltered, -1] -= np.log1p(-corner[sheltered])
        has_tail &= ~sheltered
        start, gap = _start(log_terms, exposure, corner, step_exposure, has_tail)
        beyond_reach = np.zeros(len(start), dtype=bool)
        if not exposure.all():
            untouched = np.where(exposure == 0, np.exp(log_terms), 0.0)
            beyond_reach = untouched.sum(axis=-1) >= 1

    rate = np.where(beyond_reach, np.inf, start)
    shares, extra_years = np.full(log_terms.shape, np.nan), np.full(len(rate), np.nan)
    rows = np.flatnonzero(np.isfinite(rate))
    exposure, gap, step_exposure = exposure[rows], gap[rows], step_exposure[rows]
    log_terms = log_terms[rows] - start[rows, None] * exposure
    # The climb is kept apart from the start so that a root a hair above the pole stays distinct.
    climb = np.zeros(len(rows))
    for _ in range(_MAX_STEPS):
        terms = np.exp(log_terms - climb[:, None] * exposure)
        with np.errstate(over="ignore", invalid="ignore"):
            tail = np.where(np.isinf(gap), 0.0, 1 / np.expm1((gap + climb) * step_exposure))
        terms[:, -1] *= 1 + tail
        total = terms.sum(axis=-1)
        slope = np.einsum("ij,ij->i", terms, exposure) + terms[:, -1] * tail * step_exposure
        excess = np.maximum(np.log(total), 0.0)
        climb += excess * total / slope
        done = excess < _TOLERANCE
        if done.any():
            rate[rows[done]] += climb[done]
            shares[rows[done]] = terms[done] / total[done, None]
            extra_years[rows[done]] = tail[done]
            left = ~done
            rows, climb, gap = rows[left], climb[left], gap[left]
            log_terms, exposure, step_exposure = (
                log_terms[left],
                exposure[left],
                step_exposure[left],
            )
        if not len(rows):
            return Root(rate.reshape(batch), shares.reshape(shape), extra_years.reshape(batch))
    raise ArithmeticError(f"The Euler-Lotka equation did not converge for {len(rows)} draws.")


def _start(
    log_terms: Floats, exposure: Floats, corner: Floats, yearly: Floats, has_tail: NDArray[np.bool_]
) -> tuple[Floats, Floats]:
    """A rate at which one term alone is at least one, and its distance above the tail's pole."""
    start = np.where(exposure > 0, log_terms / exposure, -np.inf).max(axis=-1)
    pole = np.log(corner) / yearly
    at_pole = np.exp(log_terms[:, -1] - pole * exposure[:, -1])
    near = np.minimum(at_pole / (np.e * yearly), 1 / exposure[:, -1])
    gap = np.where(has_tail, np.maximum(start - pole, np.maximum(near, 1e-150)), np.inf)
    return np.where(has_tail, pole + gap, start), gap
