"""A change of variables that leaves the posterior as it is, and makes it nearly a standard normal.

It is `Bends` and then a dense matrix. A first guess comes from the curvature at the mode. Pilot
chains improve it, by minimising the `fisher` divergence.
"""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import islice

import numpy as np
from numba.core.ccallback import CFunc
from threadpoolctl import ThreadpoolController

from skate_assess.inference._engine.arithmetic import log
from skate_assess.inference._engine.bends import Bends, along
from skate_assess.inference._engine.density import Density
from skate_assess.inference._engine.fisher import Fisher, matrix_power
from skate_assess.inference._engine.tape.native import DENSITY, Native, c_function
from skate_assess.inference._engine.umbrella import Umbrella
from skate_assess.inference.newton import Cost, descend, hessian

_LEAST_CURVATURE = 0.25  # a flat direction is given an SD of 2
_MOST_STEPS, _TRIALS = 600, 31
_FAR, _HELD_AT, _HELD_SD = 4.0, (3.0, 1.5, 0.0), 0.3  # on the unconstrained scales
_ALGEBRA = threading.RLock()

type Target = Density | Umbrella

# The table holds the addresses of the density, of its data, of the rows of `scale` and `centre`
# (then the power, and five more to work in), and of the bends; then the number of their knots.
_SOURCE = """
def entry(size, white, white_gradient, logp, address):
    table, size = carray(address, (5,), np.int64), np.int64(size)
    rows = carray(pointer(table[2]), (size + 7, size), np.float64)
    bends = carray(pointer(table[3]), (size, 3, table[4]), np.float64)
    x, gradient, result, slope, bend = rows[-5], rows[-4], rows[-3], rows[-2], rows[-1]
    for j in range(size):
        x[j] = rows[size, j]
    for i in range(size):
        step = white[i]
        for j in range(size):
            x[j] += step * rows[i, j]
    for j in range(size):
        x[j], slope[j], bend[j] = along(bends[j], x[j], True)
    at = np.int64(x.ctypes.data)
    failed = call(table[0], (size, at, at + 8 * size, at + 16 * size, table[1]))
    total, power = result[0], rows[size + 1, 0]
    for j in range(size):
        total -= log(slope[j]) / power
        gradient[j] = (power * gradient[j] - bend[j] / slope[j]) / slope[j]
    logp[0] = power * total
    for i in range(size):
        total = 0.0
        for j in range(size):
            total += rows[i, j] * gradient[j]
        white_gradient[i] = total
    return failed
"""


@cache
def _wrapper() -> CFunc:
    return c_function(DENSITY, _SOURCE, along=along, log=log)


_libraries = cache(ThreadpoolController)


@contextmanager
def _one_thread() -> Iterator[None]:
    """Rounding in BLAS depends on its number of threads, and the draws must not."""
    with _ALGEBRA, _libraries().limit(limits=1, user_api="blas"):
        yield


def _cost(density: Target, point: np.ndarray, free: np.ndarray) -> Cost:
    """Minus the log density of the ``free`` parameters, with the others held at ``point``."""
    moved = point.copy()

    def cost(part: np.ndarray) -> tuple[float, np.ndarray]:
        moved[free] = part
        value, gradient = density(moved)
        return -value, -gradient[free]

    return cost


def climb(density: Target, start: np.ndarray, free: np.ndarray | None = None) -> np.ndarray:
    """The peak that a search from a possible point reaches, moving the ``free`` parameters."""
    free, peak = np.ones(start.size, bool) if free is None else free, start.copy()
    if free.any():
        with _one_thread():
            steps = descend(_cost(density, start, free), start[free], 0.05)
            peak[free] = deque(islice(steps, _MOST_STEPS), 1)[0][0]
    return peak


@dataclass(frozen=True)
class Whitening:
    """bends(position) = centre + white @ scale. The density is raised to a ``power``."""

    density: Target
    centre: np.ndarray
    scale: np.ndarray
    bends: Bends
    power: float = 1.0

    def heated(self, power: float) -> "Whitening":
        """The same for a power of the posterior, which is wider if that is under 1."""
        return replace(self, scale=self.scale / np.sqrt(power), power=power)

    @classmethod
    def at_mode(cls, density: Target, start: np.ndarray) -> "Whitening":
        """Laplace's approximation at the mode that a search from ``start`` finds, `held_back`."""
        return cls.laplace(density, climb(density, start)).held_back(start)

    @classmethod
    def laplace(
        cls, density: Target, peak: np.ndarray, free: np.ndarray | None = None
    ) -> "Whitening":
        """The normal with a peak's curvature in the ``free`` parameters, by default all."""
        free = np.ones(peak.size, bool) if free is None else free
        scale = _HELD_SD * np.eye(peak.size)
        if free.any():
            with _one_thread():
                curvature = hessian(_cost(density, peak, free), peak[free])
                scale[np.ix_(free, free)] = matrix_power(curvature, -0.5, _LEAST_CURVATURE)
        return cls(density, peak, scale, Bends.straight(peak.size))

    def held_back(self, usual: np.ndarray) -> "Whitening":
        """This approximation, or one nearer to the ``usual`` start if that has more `log_mass`.

        A peak may lie deep in a funnel, as when an index could be fitted exactly and its SD goes
        to zero. So parameters that moved far are also tried at fixed values nearer to the start.
        """
        guesses, way = [self], self.centre - usual
        held = np.abs(way) > _FAR
        for distance in _HELD_AT if held.any() else ():
            point = np.where(held, usual + distance * np.sign(way), guesses[-1].centre)
            if np.isfinite(self.density(point)[0]):
                guesses.append(self.laplace(self.density, climb(self.density, point, ~held), ~held))
        return max(guesses, key=lambda guess: guess.log_mass)

    @cached_property
    def log_volume(self) -> float:
        """Of the linear part of the change: the log of the determinant of ``scale``."""
        with _one_thread():
            return float(np.linalg.slogdet(self.scale)[1])

    @cached_property
    def log_mass(self) -> float:
        """The evidence lower bound, but with a median, as one extreme draw can dominate a mean."""
        noise = np.random.default_rng(0).normal(size=(_TRIALS, self.centre.size))
        values = np.array([self.density(point)[0] for point in self.positions(noise)])
        possible = values[np.isfinite(values)]
        return float(np.median(possible) + self.log_volume) if possible.size else -np.inf

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """A draw of this normal, moved towards its centre until its density is plausible."""
        white, top = rng.normal(size=self.centre.size), self.density(self.centre)[0]
        for shrink in 0.6 ** np.arange(12):
            point = self.positions(shrink * white)
            if self.density(point)[0] > top - white @ white - 5:
                return point
        return self.centre

    def refined(self, draws: np.ndarray, gradients: np.ndarray, bent: bool) -> "Whitening":
        """A better whitening, from rows of positions and of the density's gradients there."""
        with _one_thread():
            _, slope, _ = self.bends(draws)
            unit = self.scale / np.sqrt((slope**2).mean(axis=0))
            bends = self.bends
            if bent:
                bends = Bends.fitted(draws, gradients, Fisher(unit, draws, gradients).misfit)
            y, new_slope, bend = bends(draws)
            pulled = (gradients - bend / new_slope) / new_slope
            fisher = Fisher(
                self.scale * np.sqrt(((new_slope / slope) ** 2).mean(axis=0)), y, pulled
            )
            scale = matrix_power(fisher.covariance(*fisher.white(y, pulled)), 0.5) @ fisher.scale
            return Whitening(self.density, y.mean(axis=0), scale, bends)

    def positions(self, white: np.ndarray) -> np.ndarray:
        """The model's unconstrained parameters, from rows of whitened ones."""
        with _one_thread():
            return self.bends(self.centre + white @ self.scale, inverse=True)[0]

    def gradients(self, positions: np.ndarray, white_gradients: np.ndarray) -> np.ndarray:
        """The density's gradients at rows of positions, from those in the whitened variables."""
        _, slope, bend = self.bends(positions)
        with _one_thread():
            return (white_gradients @ self._inverse.T * slope + bend / slope) / self.power

    def white(self, positions: np.ndarray) -> np.ndarray:
        """The reverse of `positions`."""
        with _one_thread():
            return (self.bends(positions)[0] - self.centre) @ self._inverse

    def log_normal(self, positions: np.ndarray) -> np.ndarray:
        """The log density, less a constant, that is standard normal in the whitened variables."""
        log_slopes = np.log(self.bends(positions)[1])
        return (log_slopes - self.white(positions) ** 2 / 2).sum(axis=-1) - self.log_volume

    @cached_property
    def _inverse(self) -> np.ndarray:
        with _one_thread():
            return np.linalg.inv(self.scale)

    def native(self) -> Native:
        """The density of the whitened variables, for one chain."""
        inner, bends = self.density.native(), self.bends.tables
        rows = np.vstack([self.scale, self.centre, np.full((6, self.centre.size), self.power)])
        table = [inner.function.address, *(x.ctypes.data for x in (inner.user_data, rows, bends))]
        return Native(_wrapper(), np.array([*table, bends.shape[-1]]), (inner, rows, bends))
