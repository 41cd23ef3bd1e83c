"""Eigenvalues, eigenvectors and derivatives of any non-negative matrices, draws leading.

The formulas are those of Caswell (2001) as quoted in Cortés (2002) and Frisk et al. (2005).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skate_assess.demography.matrices.euler_lotka import Floats
from skate_assess.demography.matrices.zero_pattern import blocks

_TIE = 1e-9


class Eigen(NamedTuple):
    """The dominant eigenvalue and its vectors, which are NaN where it is zero or repeated."""

    growth_rate: Floats
    right: Floats
    """The stable structure; it sums to 1."""
    left: Floats
    """Reproductive value, scaled so that left · right = 1."""
    damping_ratio: Floats
    period: NDArray[np.int_]
    irreducible: NDArray[np.bool_]


def dominant(matrix: ArrayLike) -> Eigen:
    """The dominant eigenvalue of each matrix, right also for cyclic and reducible ones.

    Eigenvalues are found block by block, since a numerical routine given the whole matrix cannot
    tell a repeated root from two close ones.
    """
    matrices = np.asarray(matrix, dtype=float)
    batch, size = matrices.shape[:-2], matrices.shape[-1]
    flat = matrices.reshape(-1, size, size)
    packed = np.packbits((flat > 0).reshape(len(flat), -1), axis=1)
    _, first, kind = np.unique(packed, axis=0, return_index=True, return_inverse=True)
    members = [np.flatnonzero(kind == index) for index in range(len(first))]
    parts = [_one_pattern(flat[rows]) for rows in members]
    order = np.argsort(np.concatenate(members))
    fields = (np.concatenate(field)[order] for field in zip(*parts, strict=True))
    return Eigen(*(field.reshape(batch + field.shape[1:]) for field in fields))


def _one_pattern(matrices: Floats) -> Eigen:
    found = blocks(matrices[0] > 0)
    moduli = [
        np.abs(np.linalg.eigvals(matrices[:, block.stages[:, None], block.stages]))
        for block in found
    ]
    radii = np.stack([modulus.max(axis=-1) for modulus in moduli], axis=-1)
    rate, leader = radii.max(axis=-1), radii.argmax(axis=-1)
    simple = (rate > 0) & ((radii >= rate[:, None] * (1 - _TIE)).sum(axis=-1) == 1)
    period = np.array([block.period for block in found])[leader]

    second = np.sort(np.concatenate([np.zeros((len(rate), 1)), *moduli], axis=-1))[:, -2]
    with np.errstate(divide="ignore", invalid="ignore"):
        damping = np.where(period > 1, 1.0, rate / second)

    right, left = np.full((2, *matrices.shape[:2]), np.nan)
    feeds = np.array([block.feeds for block in found])[leader[simple]]
    fed_by = np.array([block.fed_by for block in found])[leader[simple]]
    right[simple] = _vector(matrices[simple], rate[simple]) * feeds
    left[simple] = _vector(matrices[simple].mT, rate[simple]) * fed_by
    right /= right.sum(axis=-1, keepdims=True)
    left /= np.vecdot(left, right)[:, None]
    return Eigen(rate, right, left, damping, period, np.full(len(rate), len(found) == 1))


def _vector(matrices: Floats, rate: Floats) -> Floats:
    """The right eigenvector of a simple dominant root, by inverse iteration from just above it.

    There (μI - A)^-1 has no negative entry, so small components keep their sign and their digits.
    """
    size = matrices.shape[-1]
    shifted = np.eye(size) * (1 + _TIE / 1000) - matrices / rate[:, None, None]
    inverse = np.abs(np.linalg.inv(shifted))
    vector = np.ones((len(rate), size))
    for _ in range(5):
        vector = np.matvec(inverse, vector)
        vector /= vector.sum(axis=-1, keepdims=True)
    return vector


def sensitivity(eigen: Eigen) -> Floats:
    """∂λ/∂a(i,j) = v(i) w(j) / <v, w>, for every entry, zero or not."""
    return eigen.left[..., :, None] * eigen.right[..., None, :]


def elasticity(matrix: Floats, eigen: Eigen) -> Floats:
    """∂ ln λ / ∂ ln a(i,j). The entries sum to 1."""
    return matrix * sensitivity(eigen) / eigen.growth_rate[..., None, None]


def second_derivative(matrix: Floats, eigen: Eigen, row: int, column: int) -> Floats:
    """∂²λ / ∂a(row, column) ∂a(k,l) for every k, l.

    This is v(i) S(j,k) w(l) + v(k) S(l,i) w(j), with S the group inverse of λI - A. Unlike the
    usual sum over all eigenvectors it holds for matrices that lack a full set, as Leslie matrices
    with post-reproductive ages do.
    """
    v, w = eigen.left, eigen.right
    known = np.isfinite(w[..., :1, None])
    rate, identity = eigen.growth_rate[..., None, None], np.eye(w.shape[-1])
    projector = w[..., :, None] * v[..., None, :]
    inverse = np.linalg.inv(np.where(known, rate * (identity + projector) - matrix, identity))
    group_inverse = inverse - projector / rate
    return (
        v[..., row, None, None] * group_inverse[..., column, :, None] * w[..., None, :]
        + v[..., :, None] * group_inverse[..., None, :, row] * w[..., column, None, None]
    )


def elasticity_derivative(matrix: Floats, eigen: Eigen, row: int, column: int) -> Floats:
    """∂e(row, column) / ∂a(k,l) for every k, l (Frisk et al. 2005, equation 6)."""
    rate, first = eigen.growth_rate[..., None, None], sensitivity(eigen)
    entry, own = matrix[..., row, column, None, None], first[..., row, column, None, None]
    result = entry * (second_derivative(matrix, eigen, row, column) - own * first / rate) / rate
    result[..., row, column] += (own / rate)[..., 0, 0]
    return result


def generations(matrix: Floats, fertility: Floats, eigen: Eigen) -> tuple[Floats, Floats, Floats]:
    """Net reproductive rate, generation time and cohort generation time.

    With A = U + F and N = (I - U)^-1, the first is the dominant eigenvalue of F N, the second is
    1 over the summed elasticity of F, and the third is the mean age at which a cohort breeds, its
    kinds of offspring weighted by the eigenvectors of F N. Where U lets some animals live for
    ever, the first and third are NaN.
    """
    identity = np.eye(matrix.shape[-1])
    survival = matrix - fertility
    mortal = np.abs(np.linalg.eigvals(survival)).max(axis=-1) < 1 - _TIE
    years = np.linalg.inv(identity - survival * mortal[..., None, None]).clip(min=0)
    births = fertility @ years
    lifetime = dominant(births)
    with np.errstate(divide="ignore", invalid="ignore"):
        aged = np.vecdot(lifetime.left, np.matvec(births @ years, lifetime.right))
        cohort_time = aged / lifetime.growth_rate
        mean_age = eigen.growth_rate / np.vecdot(eigen.left, np.matvec(fertility, eigen.right))
    net = np.where(mortal, lifetime.growth_rate, np.nan)
    return net, mean_age, np.where(mortal, cohort_time, np.nan)
