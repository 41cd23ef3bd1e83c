"""A dense mass matrix, as a linear change of variables that leaves the posterior as it is.

A first guess comes from the curvature at the mode. Pilot chains improve it with the matrix that
minimises the Fisher divergence from a standard normal (Seyboldt, Carlson and Carpenter 2026,
arXiv:2603.18845).
"""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import islice

import numpy as np
from numba.core.ccallback import CFunc
from threadpoolctl import ThreadpoolController

from skate_assess.inference._engine.density import Density
from skate_assess.inference._engine.tape.native import DENSITY, Native, c_function
from skate_assess.inference.newton import descend, hessian

_LEAST_CURVATURE = 0.25  # a flat direction is given an SD of 2
_SHRINKAGE = 10  # weight of the previous matrix, in draws
_MOST_STEPS, _TRIALS = 600, 31
_FAR, _HELD_AT, _HELD_SD = 4.0, (3.0, 1.5, 0.0), 0.3  # on the unconstrained scales
_ALGEBRA = threading.RLock()

# The table holds three addresses: the density, its data, and the rows of `scale` and `centre`
# with three more to work in.
_SOURCE = """
def entry(size, white, white_gradient, logp, address):
    table = carray(address, (3,), np.int64)
    rows = carray(pointer(table[2]), (np.int64(size) + 4, np.int64(size)), np.float64)
    work = rows[np.int64(size) + 1 :]
    for j in range(size):
        work[0, j] = rows[size, j]
    for i in range(size):
        along = white[i]
        for j in range(size):
            work[0, j] += along * rows[i, j]
    at, row = np.int64(work.ctypes.data), 8 * np.int64(size)
    failed = call(table[0], (np.int64(size), at, at + row, at + 2 * row, table[1]))
    logp[0] = work[2, 0]
    for i in range(size):
        total = 0.0
        for j in range(size):
            total += rows[i, j] * work[1, j]
        white_gradient[i] = total
    return failed
"""


@cache
def _wrapper() -> CFunc:
    return c_function(DENSITY, _SOURCE)


_libraries = cache(ThreadpoolController)


@contextmanager
def _one_thread() -> Iterator[None]:
    """Rounding in BLAS depends on its number of threads, and the draws must not."""
    with _ALGEBRA, _libraries().limit(limits=1, user_api="blas"):
        yield


def _power(matrix: np.ndarray, exponent: float, least: float = 1e-12) -> np.ndarray:
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    return (vectors * np.maximum(np.abs(values), least) ** exponent) @ vectors.T


@dataclass(frozen=True)
class Whitening:
    """position = centre + white @ scale, where ``white`` is nearly a standard normal."""

    density: Density
    centre: np.ndarray
    scale: np.ndarray

    @classmethod
    def at_mode(cls, density: Density, start: np.ndarray) -> "Whitening":
        """Laplace's approximation at the mode, or short of it if that has more `log_mass`.

        The mode may lie far down a funnel, as when an index could be fitted exactly and its SD
        runs to zero. So what has run far is also tried held at places along its way.
        """
        guesses = [cls._laplace(density, start, np.ones(start.size, bool))]
        way = guesses[0].centre - start
        held = np.abs(way) > _FAR
        for distance in _HELD_AT if held.any() else ():
            point = np.where(held, start + distance * np.sign(way), guesses[-1].centre)
            if np.isfinite(density(point)[0]):
                guesses.append(cls._laplace(density, point, ~held))
        return max(guesses, key=lambda guess: guess.log_mass)

    @classmethod
    def _laplace(cls, density: Density, start: np.ndarray, free: np.ndarray) -> "Whitening":
        centre, scale = start.copy(), _HELD_SD * np.eye(start.size)

        def cost(part: np.ndarray) -> tuple[float, np.ndarray]:
            centre[free] = part
            value, gradient = density(centre)
            return -value, -gradient[free]

        if free.any():
            with _one_thread():
                mode = deque(islice(descend(cost, start[free], 0.05), _MOST_STEPS), 1)[0][0]
                scale[np.ix_(free, free)] = _power(hessian(cost, mode), -0.5, _LEAST_CURVATURE)
            centre[free] = mode
        return cls(density, centre, scale)

    @cached_property
    def log_mass(self) -> float:
        """The evidence lower bound, with a median for its mean, which one wild draw would rule."""
        noise = np.random.default_rng(0).normal(size=(_TRIALS, self.centre.size))
        values = np.array([self.density(point)[0] for point in self.positions(noise)])
        possible = values[np.isfinite(values)]
        with _one_thread():
            volume = np.linalg.slogdet(self.scale)[1]
        return float(np.median(possible) + volume) if possible.size else -np.inf

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """A point of this normal, drawn in until the density is about what a normal's would be."""
        white, top = rng.normal(size=self.centre.size), self.density(self.centre)[0]
        for shrink in 0.6 ** np.arange(12):
            point = self.positions(shrink * white)
            if self.density(point)[0] > top - white @ white - 5:
                return point
        return self.centre

    def refined(self, white: np.ndarray, gradient: np.ndarray) -> "Whitening":
        """A better one, from rows of draws and of their gradients in the present variables.

        The new covariance is the geometric mean of the draws' covariance and the inverse of the
        gradients'. For a normal posterior it is exact, as their sampling errors cancel.
        """
        with _one_thread():
            spread = ((white.var(axis=0) + 1e-12) / (gradient.var(axis=0) + 1e-12)) ** 0.25
            ridge = _SHRINKAGE / len(white) * np.eye(spread.size)
            of_draws = np.cov(white / spread, rowvar=False) + ridge
            of_gradients = np.cov(gradient * spread, rowvar=False) + ridge
            root, inverse_root = _power(of_gradients, 0.5), _power(of_gradients, -0.5)
            covariance = inverse_root @ _power(root @ of_draws @ root, 0.5) @ inverse_root
            centre = self.centre + white.mean(axis=0) @ self.scale
            return Whitening(self.density, centre, (_power(covariance, 0.5) * spread) @ self.scale)

    def positions(self, white: np.ndarray) -> np.ndarray:
        """The model's unconstrained parameters, from rows of whitened ones."""
        with _one_thread():
            return self.centre + white @ self.scale

    def white(self, position: np.ndarray) -> np.ndarray:
        """The reverse of `positions`, for one point."""
        with _one_thread():
            return np.linalg.solve(self.scale.T, position - self.centre)

    def native(self) -> Native:
        """The density of the whitened variables, for one chain."""
        inner = self.density.native()
        rows = np.vstack([self.scale, self.centre, np.empty((3, self.centre.size))])
        table = [inner.function.address, inner.user_data.ctypes.data, rows.ctypes.data]
        return Native(_wrapper(), np.array(table, np.int64), (inner, rows))
