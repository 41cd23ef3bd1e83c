"""A damped quasi-Newton search for the minimum of a smooth function with a cheap gradient.

Steps are damped as by Levenberg and Marquardt. The curvature is measured by differences of the
gradient, and kept up in between by BFGS (Nocedal and Wright 2006, chapters 4, 6 and 8).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv

type Cost = Callable[[np.ndarray], tuple[float, np.ndarray]]
"""A value and its gradient; the value is infinite where the point is impossible."""

_DIFFERENCE = 1e-5
_MOST_HESSIANS = 40
_LEAST_DAMPING, _MOST_DAMPING = 1e-10, 1e100


def hessian(cost: Cost, point: np.ndarray, central: bool = False) -> np.ndarray:
    """Second derivatives by differences of the gradient, from one side beside a hard limit."""
    rows, here = np.zeros((point.size, point.size)), cost(point)[1]
    for i in range(point.size):
        sides = []
        for step in (_DIFFERENCE, -_DIFFERENCE):
            moved = point.copy()
            moved[i] += step
            value, slope = cost(moved)
            if np.isfinite(value):
                sides.append((slope - here) / step)
                if not central:
                    break
        if sides:
            rows[i] = sum(sides) / len(sides)
    return (rows + rows.T) / 2


@dataclass(frozen=True)
class Curvature:
    """A Hessian as the eigenvalues of its scaled form, in which small entries keep their digits."""

    scale: np.ndarray
    values: np.ndarray
    vectors: np.ndarray

    @classmethod
    def of(cls, matrix: np.ndarray) -> "Curvature":
        scale = np.sqrt(np.abs(np.diag(matrix)) + 1e-9 * np.abs(matrix).max(axis=1) + 1e-12)
        return cls(scale, *np.linalg.eigh(matrix / np.outer(scale, scale)))

    def positive(self, power: int = 1) -> np.ndarray:
        """The matrix, or with -1 its inverse, with every downward bend turned upward."""
        vectors = self.vectors * self.scale[:, None] ** power
        return (vectors * np.maximum(np.abs(self.values), 1e-12) ** power) @ vectors.T

    def gain(self, slope: np.ndarray) -> float:
        """How far a full Newton step would lower the value."""
        return float(slope @ self.positive(-1) @ slope / 2)


def descend(
    cost: Cost, point: np.ndarray, tolerance: float, matrix: np.ndarray | None = None
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each lower point with its curvature, until a step would gain under ``tolerance``.

    The first is ``point`` itself, which must be possible. ``matrix`` may guess its curvature.
    """
    (value, slope), damping, identity = cost(point), 1.0, np.eye(point.size)
    for _ in range(_MOST_HESSIANS):
        measured = matrix is None
        if matrix is None:
            matrix = Curvature.of(hessian(cost, point)).positive()
        yield point, matrix
        before, damping = value, min(damping, 1.0)
        for _ in range(20 + point.size):
            _, step, failed = dposv(matrix + damping * identity, -slope)
            # Long steps land on the flat ends of bounded parameters, or in another valley.
            if failed or not (np.abs(step) <= 1 + 0.1 * np.abs(point)).all():
                damping = max(4 * damping, 1e-4 * float(np.abs(slope).max()))
                if not damping < _MOST_DAMPING:
                    break
                continue
            bent = matrix @ step
            expected = -step @ (slope + bent / 2)
            if expected < tolerance / 10 and damping * (step @ step) < expected / 100 + 1e-300:
                break
            new_value, new_slope = cost(point + step)
            gained = value - new_value if np.isfinite(new_value) else -np.inf
            change = new_slope - slope
            if gained > -10 * expected and step @ change > 1e-3 * (step @ bent) > 0:
                matrix = matrix + np.outer(change, change / (step @ change))
                matrix -= np.outer(bent, bent / (step @ bent))
            if gained > 0:
                point, value, slope = point + step, new_value, new_slope
                yield point, matrix
            if gained > 0.6 * expected:
                damping = max(damping / 5, _LEAST_DAMPING)
            elif gained < 0.2 * expected:
                if expected < tolerance / 100:
                    break
                damping = 4 * damping + expected / (step @ step) / 4
        if measured and before - value < tolerance:
            return
        matrix = None
